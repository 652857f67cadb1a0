use crate::arguments::{self, Merge, Share};
use crate::console;
use crate::failure::{Ending, Failure};
use crate::files::check_not_input;
use crate::output::grouped;
use std::path::Path;
use std::time::Instant;
use twinstock::formats::CaseTable;
use twinstock::{Batch, BatchSummary, Existing, Shard};

pub fn batch(arguments: &arguments::Batch) -> Result<Ending, Failure> {
    let (began, solver, output) = (Instant::now(), arguments.options.start()?, &arguments.output);
    let existing = if arguments.resume { Existing::Resume } else { forced(arguments.force) };
    let mut batch =
        arguments.vary.iter().cloned().fold(Batch::new(&arguments.scenario.read()?).existing(existing), Batch::vary);
    check_not_input(output, [arguments.scenario.path.as_path()].into_iter())?;
    match arguments.shard {
        Some(Share::Given(shard)) => batch = batch.shard(shard),
        Some(Share::Slurm) => batch = batch.shard(Shard::from_slurm(output)?),
        None => {}
    }
    if let Some(path) = &arguments.cases {
        let table = CaseTable::read(path, &arguments.keep)?;
        table.notes().iter().for_each(console::note);
        batch = batch.cases(table);
    }
    Ok(conclude(solver.batch(batch, output)?, output, began))
}

pub fn merge(Merge { parts, output, force }: &Merge) -> Result<Ending, Failure> {
    let began = Instant::now();
    Ok(conclude(twinstock::merge(parts, output, forced(*force))?, output, began))
}

fn forced(force: bool) -> Existing {
    if force { Existing::Replace } else { Existing::Refuse }
}

fn conclude(summary: BatchSummary, output: &Path, began: Instant) -> Ending {
    let (path, time) = (output.display(), console::duration(began.elapsed().as_secs_f64()));
    let resumed =
        if summary.resumed > 0 { format!(", {} of them from before", grouped(summary.resumed)) } else { String::new() };
    console::remark(format_args!("{path} holds {} cases{resumed} ({time})", grouped(summary.rows)));
    if summary.failed == 0 {
        return Ending::Answered;
    }
    console::error(format_args!(
        "{path}: no answer for {} of {} cases; see the columns `status` and `message`",
        grouped(summary.failed),
        grouped(summary.rows)
    ));
    Ending::Unanswered
}
