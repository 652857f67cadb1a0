//! FILE.meta.json, which says what a batch's file belongs to.

use super::{BatchError, Description, MOST_CASES, Shard};
use crate::AtomicFile;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::{Digest, Sha256};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

const VERSION: u64 = 1;
/// What a sidecar's name has after its output's.
pub const SUFFIX: &str = ".meta.json";

/// What a batch's file belongs to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sidecar {
    version: u64,
    /// The SHA-256 of the inputs.
    pub inputs: String,
    /// In the whole batch, over all shards.
    pub cases: u64,
    /// The share that the file holds.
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
pub struct Fingerprint(Sha256);

impl Fingerprint {
    /// Adds one value.
    pub fn add(&mut self, label: &str, bytes: &[u8]) {
        self.0.update(label);
        self.0.update((bytes.len() as u64).to_le_bytes());
        self.0.update(bytes);
    }

    /// The hash, in hexadecimal.
    pub fn finish(self) -> String {
        hexadecimal(&self.0.finalize())
    }

    /// The hash of a row's cells, but for the columns that are left out.
    pub fn of_inputs(cells: impl Iterator<Item = impl AsRef<[u8]>>, left_out: &[usize]) -> String {
        let mut hash = Self::default();
        let kept = cells
            .enumerate()
            .filter(|(column, _)| !left_out.contains(column));
        kept.for_each(|(_, cell)| hash.add("", cell.as_ref()));
        hash.finish()
    }
}

/// Two digits for each byte.
pub fn hexadecimal(bytes: &[u8]) -> String {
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

/// The path of the sidecar of this output.
pub fn path_beside(output: &Path) -> PathBuf {
    let mut path = output.as_os_str().to_owned();
    path.push(SUFFIX);
    path.into()
}

impl Sidecar {
    /// One of the current version, with nothing optional in it.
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

    /// Reads the sidecar beside `output`.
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
        if sidecar.cases as f64 > MOST_CASES {
            return Err(refuse(&format_args!("it counts over {MOST_CASES:e} cases")));
        }
        Ok(sidecar)
    }

    /// Replaces the sidecar beside `output`.
    pub fn write(&self, output: &Path) -> io::Result<()> {
        let mut file = AtomicFile::create(path_beside(output))?;
        serde_json::to_writer_pretty(&mut file, self)?;
        writeln!(file)?;
        file.commit()
    }

    /// Whether both belong to one batch.
    pub fn has_inputs_of(&self, other: &Self) -> bool {
        (&self.inputs, self.cases) == (&other.inputs, other.cases)
    }
}
