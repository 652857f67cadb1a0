//! From a batch's cases to the rows of its file.

use super::description::describe;
use super::job::{Job, Run, next_group};
use super::output::Output;
use super::workbook::Workbook;
use super::{files, sheet};
use crate::workers::{Workers, in_order};
use crate::{Batch, BatchSummary};
use std::io;
use std::path::Path;
use twinstock_engine::Options;
use twinstock_formats::batch::{Fingerprint, Sidecar, rows_of};
use twinstock_report::{Error, Progress};

/// The rows of a group of cases.
struct Written {
    bytes: Vec<u8>,
    rows: u64,
    failed: u64,
}

impl Written {
    fn solve(group: &[Job], workers: &Workers, run: &Run, source: &Path) -> Result<Self, Error> {
        let mut out = csv::Writer::from_writer(Vec::new());
        let mut failed = 0;
        for job in group {
            let is_answered = job.solve(workers, run, &mut out)?;
            failed += u64::from(!is_answered);
        }
        let bytes = out
            .into_inner()
            .map_err(|error| Error::at(source)(error.into_error()))?;
        let rows = group.len() as u64;
        Ok(Self {
            bytes,
            rows,
            failed,
        })
    }
}

/// Solves the cases into the file `target`, beside its sidecar.
pub fn batch(options: &Options, mut batch: Batch, target: &Path) -> Result<BatchSummary, Error> {
    options.check_long_run()?;
    let cases = batch.prepare()?;
    let path = &rows_of(target);
    let source = batch.source(target);
    if batch.table.is_some() {
        files::check_differs(target, &source)?;
        files::check_differs(path, &source)?;
    }
    let workbook = Workbook::claim(target, batch.existing)?;
    if workbook.is_some() {
        sheet::check_rows(target, batch.shard.size(cases))?;
        sheet::check_table(target, &mut batch)?;
    }
    let mut sidecar = sidecar(options, &mut batch, cases).map_err(Error::at(&source))?;
    if let Some(workbook) = &workbook {
        sidecar.workbooks.extend(workbook.older.clone());
    }
    let (mut output, sidecar, mut summary) =
        Output::open(path, batch.existing, sidecar, &batch.header())?;
    let result = append_rows(
        options,
        &mut batch,
        &sidecar,
        &source,
        &mut output,
        &mut summary,
    );
    result.and(output.sync())?;
    if let Some(workbook) = workbook {
        output.make_workbook(workbook, sidecar)?;
    }
    Ok(summary)
}

fn sidecar(options: &Options, batch: &mut Batch, cases: u64) -> io::Result<Sidecar> {
    let shard = batch.shard;
    let mut sidecar = Sidecar::new(batch.fingerprint(options)?, cases, shard, options.limit());
    sidecar.searched_columns = batch.searched_columns();
    let first = batch.jobs(shard.cases(cases))?.next().transpose()?;
    sidecar.first_row = first
        .map(|job| Fingerprint::of_inputs(job.inputs().into_iter(), &sidecar.searched_columns));
    sidecar.description = Some(describe(batch, options)?);
    Ok(sidecar)
}

/// Solves the cases after those that `summary` counts.
fn append_rows(
    options: &Options,
    batch: &mut Batch,
    sidecar: &Sidecar,
    source: &Path,
    output: &mut Output,
    summary: &mut BatchSummary,
) -> Result<(), Error> {
    let mut planned = options.clone().memory_limit(sidecar.memory_limit);
    planned.memory_on_hand = Some(options.limit());
    let total = sidecar.shard.size(sidecar.cases);
    let numbers = sidecar
        .shard
        .cases(sidecar.cases)
        .skip(summary.rows as usize);
    let run = Run {
        planned_limit: sidecar.memory_limit,
        sharing: batch
            .time_sharing(sidecar.cases)
            .map_err(Error::at(source))?,
    };
    let count = (total - summary.rows).min(run.sharing.groups().unwrap_or(u64::MAX));
    let mut jobs = batch.jobs(numbers).map_err(Error::at(source))?.peekable();
    // Passing over the rows that are done must not count towards the pace of this run.
    jobs.peek();
    let work = |group: io::Result<Vec<Job>>, workers: &Workers| {
        let group = group.map_err(Error::at(source))?;
        Written::solve(&group, workers, &run, source)
    };
    let tell_done = |done| options.tell(Progress::counting(done, total));
    tell_done(summary.rows)?;
    let groups = std::iter::from_fn(|| next_group(&mut jobs).transpose());
    in_order(&planned, count, groups, work, |written: Written| {
        output.append(&written.bytes)?;
        summary.rows += written.rows;
        summary.failed += written.failed;
        tell_done(summary.rows)
    })
}
