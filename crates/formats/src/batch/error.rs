use std::path::{Path, PathBuf};
use twinstock_model::option::{FORCE, RESUME, SHARD};

/// Why a batch or a merge was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum BatchError {
    #[error(
        "{}: the file exists; pass {FORCE} to replace it, or for a batch {RESUME} to carry on",
        path.display()
    )]
    Exists { path: PathBuf },
    #[error(
        "{}: another run is writing this file; wait for it or choose another output",
        path.display()
    )]
    Busy { path: PathBuf },
    #[error("{}: the output is also an input; choose another output", path.display())]
    OutputIsInput { path: PathBuf },
    #[error(
        "{}: {cause}; without its sidecar there is no telling which inputs a batch's file belongs \
         to",
        path.display()
    )]
    Sidecar { path: PathBuf, cause: String },
    #[error(
        "{}: this is format version {version}, from a later release; upgrade twinstock",
        path.display()
    )]
    Newer { path: PathBuf, version: u64 },
    #[error(
        "{}: it belongs to other inputs (scenario, cases or solver options); give the same inputs, \
         or {FORCE} to start again",
        path.display()
    )]
    OtherInputs { path: PathBuf },
    #[error(
        "{}: it holds shard {found}, not {wanted}; give that shard or choose another output",
        path.display()
    )]
    OtherShard {
        path: PathBuf,
        found: super::Shard,
        wanted: super::Shard,
    },
    #[error(
        "{}:{line}: this is not the row that the batch wrote there; restore the file, or cut it \
         off before this line and resume",
        path.display()
    )]
    Damaged { path: PathBuf, line: u64 },
    #[error("{}: cannot be read: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error(
        "{}: it comes from other inputs than {}, so its cases ({cases}) do not belong; leave it \
         out",
        path.display(),
        first.display()
    )]
    ForeignPart {
        path: PathBuf,
        first: PathBuf,
        cases: String,
    },
    #[error("the parts do not make a whole: {faults}")]
    Incomplete { faults: String },
    #[error(
        "{}: its rows are not those of its sidecar; was it replaced by another batch's file? Move \
         each file with its .meta.json",
        path.display()
    )]
    OtherRows { path: PathBuf },
    #[error(
        "`{key}` is varied, and the table of cases has a column for it too; give its values in one \
         place"
    )]
    VariedColumn { key: twinstock_inventory::Key },
    #[error("there are no parts to merge")]
    NoParts,
    #[error("{text:?} is not a shard; write K/N with K from 1 to N, such as 2/8, or `slurm`")]
    Shard { text: String },
    #[error("{SHARD} slurm: {cause}")]
    Slurm { cause: &'static str },
    #[error("{}: there are {excess}; end the output's name in .csv", path.display())]
    BeyondWorkbook { path: PathBuf, excess: String },
    #[error(
        "{}: this workbook has been changed, or the journal beside it is not its own; move it away \
         and {RESUME}, or pass {FORCE} to start again",
        path.display()
    )]
    OtherWorkbook { path: PathBuf },
    #[error(
        "`{name}` is varied, and the table of cases has a column for it too; give its values in \
         one place"
    )]
    AxisIsColumn { name: String },
    #[error(
        "{}: twinstock was built without the feature `workbooks`; end the output's name in .csv",
        path.display()
    )]
    NoWorkbooks { path: PathBuf },
}

impl BatchError {
    /// For an output that is there already.
    pub fn exists(path: &Path) -> Self {
        Self::Exists {
            path: path.to_owned(),
        }
    }
}
