//! FILE.meta.json, which says what a batch's file belongs to.

use super::description::Description;
use super::{BatchError, Shard};
use crate::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::{Digest, Sha256};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use twinstock_formats::AtomicFile;

const VERSION: u64 = 1;
pub(super) const SUFFIX: &str = ".meta.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sidecar {
    version: u64,
    /// The SHA-256 of the inputs.
    pub inputs: String,
    /// In the whole batch, over all shards.
    pub cases: u64,
    #[serde(serialize_with = "write_shard", deserialize_with = "read_shard")]
    pub shard: Shard,
    /// The bytes that guided the choice of method.
    pub memory_limit: u64,
    /// The SHA-256 of the inputs in the file's first row, which ties the two files together.
    pub first_row: Option<String>,
    /// The columns that `first_row` leaves out, since a search fills them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub searched_columns: Vec<usize>,
    /// Older sidecars have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<Description>,
    /// Beside a journal: the SHA-256 of each workbook that a resumed run may replace.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub workbooks: Vec<String>,
}

/// A SHA-256 of labelled values.
#[derive(Default)]
pub(super) struct Fingerprint(Sha256);

impl Fingerprint {
    pub fn add(&mut self, label: &str, bytes: &[u8]) {
        self.0.update(label);
        self.0.update((bytes.len() as u64).to_le_bytes());
        self.0.update(bytes);
    }

    pub fn finish(self) -> String {
        hexadecimal(&self.0.finalize())
    }

    pub fn of_inputs(cells: impl Iterator<Item = impl AsRef<[u8]>>, left_out: &[usize]) -> String {
        let mut hash = Self::default();
        let kept = cells
            .enumerate()
            .filter(|(column, _)| !left_out.contains(column));
        kept.for_each(|(_, cell)| hash.add("", cell.as_ref()));
        hash.finish()
    }
}

pub(super) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn write_shard<S: Serializer>(shard: &Shard, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(shard)
}

fn read_shard<'de, D: Deserializer<'de>>(input: D) -> Result<Shard, D::Error> {
    String::deserialize(input)?
        .parse()
        .map_err(serde::de::Error::custom)
}

pub(super) fn path_beside(output: &Path) -> PathBuf {
    let mut path = output.as_os_str().to_owned();
    path.push(SUFFIX);
    path.into()
}

impl Sidecar {
    pub fn new(inputs: String, cases: u64, shard: Shard, memory_limit: u64) -> Self {
        Self {
            version: VERSION,
            inputs,
            cases,
            shard,
            memory_limit,
            first_row: None,
            searched_columns: Vec::new(),
            description: None,
            workbooks: Vec::new(),
        }
    }

    pub fn read(output: &Path) -> Result<Self, BatchError> {
        Self::read_at(path_beside(output))
    }

    /// By the sidecar's own path.
    pub fn read_at(path: PathBuf) -> Result<Self, BatchError> {
        let mut text = String::new();
        let refuse = |cause: &dyn std::fmt::Display| BatchError::Sidecar {
            path: path.clone(),
            cause: cause.to_string(),
        };
        std::fs::File::open(&path)
            .and_then(|file| file.take(1 << 20).read_to_string(&mut text))
            .map_err(|error| refuse(&error))?;
        let value: serde_json::Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| refuse(&error))?;
        if let Some(version) = value["version"]
            .as_u64()
            .filter(|&version| version > VERSION)
        {
            return Err(BatchError::Newer { path, version });
        }
        let sidecar: Self = serde_json::from_value(value).map_err(|error| refuse(&error))?;
        crate::grid::within_limit(sidecar.cases as f64).map_err(|error| refuse(&error))?;
        Ok(sidecar)
    }

    pub fn write(&self, output: &Path) -> Result<(), Error> {
        let path = path_beside(output);
        let write = || -> io::Result<()> {
            let mut file = AtomicFile::create(&path)?;
            serde_json::to_writer_pretty(&mut file, self)?;
            writeln!(file)?;
            file.commit()
        };
        write().map_err(Error::at(&path))
    }

    pub fn has_inputs_of(&self, other: &Self) -> bool {
        (&self.inputs, self.cases) == (&other.inputs, other.cases)
    }
}
