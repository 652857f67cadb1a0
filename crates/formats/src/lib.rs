//! The files that twinstock reads and writes: scenarios, case tables, chains, rewards and distributions.
//!
//! Readers take files as people save them (byte-order marks, UTF-16, CRLF, decimal commas), and
//! an error names the file, the line and the cause. Writers replace files atomically.
//!
//! ```
//! use twinstock_formats::{ScenarioSource, scenario_template};
//! use twinstock_inventory::Key;
//!
//! let mut source = ScenarioSource::from_toml("example.toml", &scenario_template())?;
//! source.set("lambda=2.5")?;
//! assert_eq!(source.build()?[Key::ArrivalRate], 2.5);
//! # Ok::<(), twinstock_formats::ReadError>(())
//! ```

mod assignments;
mod atomic;
mod axis;
pub mod batch;
mod cases;
mod chain;
mod distribution;
mod error;
mod lines;
mod list;
pub mod number;
mod released;
mod reward;
mod spreadsheet;
mod state;
mod state_table;
mod tar;
mod text;
mod thousands;
mod workbook_writer;

pub use assignments::parse_assignment;
pub use atomic::{AtomicFile, is_same_file};
pub use axis::Axis;
pub use cases::{CaseReader, ParameterTable, ResultRow, TableRow, read_results};
pub use chain::{ChainFile, ChainFormat, ChainReader, CompressedRows, explicit, write_chain};
pub use distribution::{DistributionFormat, DistributionWriter, Shape};
pub use error::ReadError;
pub use list::List;
pub use released::{Case, CaseTable, ScenarioSource, Vary, scenario_template};
pub use reward::{Initial, Label, Reward, read_initial, read_reward, states_in_initial};
pub use spreadsheet::{spreadsheet_text, unguarded_text};
pub use state::{parse_state, parse_values, state_name};
pub use state_table::{StateColumn, write_state_table};
pub use text::read_text;
pub use workbook_writer::{SheetCell, WorkbookWriter};
