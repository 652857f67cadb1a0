//! The `twinstock` program.

use std::process::ExitCode;

fn main() -> ExitCode {
    twinstock_cli::run(std::env::args_os()).into()
}
