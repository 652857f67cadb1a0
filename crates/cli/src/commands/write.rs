//! The commands that solve nothing.

use crate::arguments::{Arguments, Export, Init};
use crate::console;
use crate::failure::{ExitStatus, Failure, usage};
use crate::output::print;
use crate::progress::{self, Activity};
use crate::text::grouped;
use clap::CommandFactory;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use twinstock::formats::AtomicFile;
use twinstock::{Error, Example, Solver};

const DEFAULT_FILE: &str = "scenario.toml";

/// The file's format decides, unless a text model is asked for by name.
fn example_for(path: &Path, example: Option<Example>) -> Option<String> {
    match example {
        _ if path.as_os_str() != "-" => Example::for_file(path, example),
        Some(example) => Some(example.text()),
        None => Example::for_file(Path::new(DEFAULT_FILE), None),
    }
}

pub fn init(Init { file, example }: &Init) -> Result<ExitStatus, Failure> {
    let own_name = example.map(|example| format!("{}.prism", example.name()));
    let own_name = own_name.as_deref().unwrap_or(DEFAULT_FILE);
    let path = file.as_deref().unwrap_or(Path::new(own_name));
    let is_printed = path.as_os_str() == "-";
    let name = path.display();
    let Some(content) = example_for(path, *example) else {
        return usage(format!(
            "{name}: a scenario's file must end in .toml or .json, and a text model's in .prism or .sm"
        ));
    };
    if is_printed {
        print(|out| out.write_all(content.as_bytes()))?;
        return Ok(ExitStatus::Answered);
    }
    match write_new(path, &content) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            return usage(format!(
                "{name}: the file exists, and init never overwrites; choose another name"
            ));
        }
        result => result.map_err(Error::at(path))?,
    }
    console::remark(format_args!("wrote {name}"));
    Ok(ExitStatus::Answered)
}

fn write_new(path: &Path, content: &str) -> io::Result<()> {
    if path.symlink_metadata().is_ok() {
        return Err(ErrorKind::AlreadyExists.into());
    }
    let mut file = AtomicFile::create(path)?;
    file.write_all(content.as_bytes())?;
    file.commit_new()
}

pub fn export(Export { model, file: path }: &Export) -> Result<ExitStatus, Failure> {
    let solver = progress::watched(Solver::new());
    let problem = model.read(&solver)?;
    progress::begin(Activity::Writing);
    let mut warnings = Vec::new();
    let states = problem.export_with_warnings(path, &solver, &mut warnings)?;
    warnings.iter().for_each(console::warn);
    console::remark(format_args!(
        "wrote {} states to {}",
        grouped(states as u64),
        path.display()
    ));
    Ok(ExitStatus::Answered)
}

pub fn completions(shell: clap_complete::Shell) -> Result<ExitStatus, Failure> {
    // The generator panics if its writer fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "twinstock", &mut script);
    print(|out| out.write_all(&script))?;
    Ok(ExitStatus::Answered)
}
