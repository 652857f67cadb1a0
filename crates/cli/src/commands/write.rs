//! The commands that solve nothing.

use crate::arguments::{Arguments, Export, Init};
use crate::console;
use crate::failure::{Ending, Failure, usage};
use crate::files::has_extension;
use crate::output::{grouped, print, scenario_record};
use crate::progress::{self, Activity};
use clap::CommandFactory;
use serde_json::Value;
use std::io::{ErrorKind, Write};
use twinstock::formats::{AtomicFile, ChainFormat, scenario_template, write_chain};
use twinstock::{Error, Scenario};

/// The text of this many states takes about 170 GB, and other tools' indices end soon after.
const MOST_EXPORTED_STATES: usize = 2_000_000_000;

pub fn init(Init { file: path }: &Init) -> Result<Ending, Failure> {
    let content = if path.as_os_str() == "-" {
        return print(|out| out.write_all(scenario_template().as_bytes()))
            .map(|()| Ending::Answered);
    } else if has_extension(path, "toml") {
        scenario_template()
    } else if has_extension(path, "json") {
        format!("{:#}\n", Value::from(scenario_record(&Scenario::paper())))
    } else {
        return usage(format!(
            "{}: a scenario's file must end in .toml or .json",
            path.display()
        ));
    };
    let write = || {
        if path.symlink_metadata().is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let mut file = AtomicFile::create(path)?;
        file.write_all(content.as_bytes())?;
        file.commit_new()
    };
    match write() {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            return usage(format!(
                "{}: the file exists, and init never overwrites; choose another name",
                path.display()
            ));
        }
        result => result.map_err(Error::at(path))?,
    }
    console::remark(format_args!("wrote {}", path.display()));
    Ok(Ending::Answered)
}

pub fn export(
    Export {
        scenario,
        file: path,
    }: &Export,
) -> Result<Ending, Failure> {
    let (name, scenario) = (scenario.path.display(), scenario.read()?);
    let [states, most] =
        [scenario.states(), MOST_EXPORTED_STATES].map(|count| grouped(count as u64));
    if !matches!(
        ChainFormat::of(path),
        Some(ChainFormat::MatrixMarket | ChainFormat::Transitions)
    ) {
        return usage(format!(
            "{}: the file must end in .mtx or .tra, with or without .gz",
            path.display()
        ));
    } else if scenario.states() > MOST_EXPORTED_STATES {
        return usage(format!(
            "{name}: the model has {states} states, and export takes at most {most}; make it smaller"
        ));
    }
    progress::begin(Activity::Writing);
    let mut file = AtomicFile::create(path).map_err(Error::at(path))?;
    write_chain(&scenario, path, &mut file)
        .and_then(|()| file.commit())
        .map_err(Error::at(path))?;
    console::remark(format_args!("wrote {states} states to {}", path.display()));
    Ok(Ending::Answered)
}

pub fn completions(shell: clap_complete::Shell) -> Result<Ending, Failure> {
    // The generator panics if its writer fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "twinstock", &mut script);
    print(|out| out.write_all(&script)).map(|()| Ending::Answered)
}
