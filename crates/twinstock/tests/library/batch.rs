use crate::support::*;
use calamine::{Data, Reader, Xlsx};
use std::fs;
use std::path::{Path, PathBuf};
use twinstock::formats::CaseTable;
use twinstock::{
    Batch, BatchError, BatchSummary, Error, Existing, Key, Measure, Scenario, Shard, Solver, merge,
};

/// Awkward text, an invalid row, and an empty cell.
const CASES: &str =
    "name,lambda,s1,status\n\"two\nlines, \"\"quoted\"\"\",2,3,ok\n=1+1,,15,\n-5,x,1,@a\n";

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("cases.csv"), CASES).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn batch(&self) -> Batch {
        Batch::new(&Scenario::paper())
            .cases(CaseTable::read(self.path("cases.csv"), &["status".to_owned()]).unwrap())
            .vary("N=1..2".parse().unwrap())
    }

    fn whole(&self) -> Vec<u8> {
        let summary = Solver::new()
            .batch(self.batch(), self.path("whole.csv"))
            .unwrap();
        assert_eq!((summary.rows, summary.failed), (6, 4));
        fs::read(self.path("whole.csv")).unwrap()
    }

    fn shards(&self, count: u32) -> Vec<PathBuf> {
        let part = |number| {
            let path = self.path(&format!("part-{number}-{count}.csv"));
            _ = Solver::new()
                .batch(
                    self.batch().shard(Shard::new(number, count).unwrap()),
                    &path,
                )
                .unwrap();
            path
        };
        (1..=count).rev().map(part).collect()
    }
}

fn refusal(result: Result<BatchSummary, Error>) -> BatchError {
    match result {
        Err(Error::Batch(error)) => error,
        other => panic!("{other:?}"),
    }
}

fn column(path: &Path, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let at = reader
        .headers()
        .unwrap()
        .iter()
        .position(|heading| heading == name)
        .unwrap();
    reader
        .records()
        .map(|record| record.unwrap()[at].to_owned())
        .collect()
}

#[test]
fn rows_hold_the_cases_in_order() {
    let folder = Folder::new();
    folder.whole();
    let column = |name| column(&folder.path("whole.csv"), name);
    assert_eq!(
        column("name").iter().step_by(2).collect::<Vec<_>>(),
        ["two\nlines, \"quoted\"", "'=1+1", "-5"]
    );
    assert_eq!(column("input_status"), ["ok", "ok", "", "", "'@a", "'@a"]);
    assert_eq!(
        column("status"),
        [
            "converged",
            "converged",
            "invalid",
            "invalid",
            "invalid",
            "invalid"
        ]
    );
    assert_eq!(column("arrival_rate"), ["2.0", "2.0", "1.0", "1.0", "", ""]);
    let alone = Solver::new()
        .solve(&paper_with([15.0, 15.0, 3.0, 4.0, 2.0, 2.0]))
        .unwrap();
    assert_eq!(
        column("total_cost")[1].parse(),
        Ok(alone.measures()[Measure::TotalCost])
    );
}

#[test]
fn a_file_cut_anywhere_resumes_to_the_same_bytes() {
    let folder = Folder::new();
    let whole = folder.whole();
    let is_awkward = |&length: &usize| {
        length % 37 == 0
            || whole[length.saturating_sub(2)..length]
                .iter()
                .any(|byte| b"\n\"".contains(byte))
    };
    for length in (0..=whole.len()).filter(is_awkward) {
        fs::write(folder.path("whole.csv"), &whole[..length]).unwrap();
        let summary = Solver::new()
            .batch(
                folder.batch().existing(Existing::Resume),
                folder.path("whole.csv"),
            )
            .unwrap();
        assert!(
            fs::read(folder.path("whole.csv")).unwrap() == whole && summary.failed == 4,
            "cut at {length}"
        );
    }
}

#[test]
fn threads_and_neighbours_do_not_change_a_row() {
    let folder = Folder::new();
    let run = |threads: usize| {
        // The last size is solved alone, on all threads.
        let batch = Batch::new(&Scenario::paper())
            .vary("S1=5..60,60000".parse().unwrap())
            .vary("lambda=1..3".parse().unwrap());
        let path = folder.path(&format!("{threads}.csv"));
        assert_eq!(
            Solver::new()
                .threads(threads)
                .batch(batch, &path)
                .unwrap()
                .failed,
            0
        );
        fs::read(path).unwrap()
    };
    assert!(run(1) == run(2) && run(3) == run(8));
    assert_eq!(
        column(&folder.path("1.csv"), "total_cost"),
        column(&folder.path("8.csv"), "total_cost")
    );
}

#[test]
fn nothing_is_overwritten_or_mixed() {
    let folder = Folder::new();
    let (whole, path) = (folder.whole(), folder.path("whole.csv"));
    let resume = |solver: Solver, batch: Batch| {
        refusal(solver.batch(batch.existing(Existing::Resume), &path))
    };
    assert!(matches!(
        refusal(Solver::new().batch(folder.batch(), &path)),
        BatchError::Exists { .. }
    ));
    assert!(matches!(
        resume(Solver::new().tolerance(1e-6), folder.batch()),
        BatchError::OtherInputs { .. }
    ));
    assert!(matches!(
        resume(Solver::new(), Batch::new(&Scenario::paper())),
        BatchError::OtherInputs { .. }
    ));
    assert!(matches!(
        resume(Solver::new(), folder.batch().shard("1/2".parse().unwrap())),
        BatchError::OtherShard { .. }
    ));
    fs::hard_link(folder.path("cases.csv"), folder.path("link.csv")).unwrap();
    let onto_input = Solver::new().batch(
        folder.batch().existing(Existing::Replace),
        folder.path(if cfg!(unix) { "link.csv" } else { "cases.csv" }),
    );
    assert!(matches!(
        refusal(onto_input),
        BatchError::OutputIsInput { .. }
    ));
    let other_run = fs::File::open(&path).unwrap();
    other_run.lock().unwrap();
    assert!(matches!(
        refusal(Solver::new().batch(folder.batch().existing(Existing::Replace), &path)),
        BatchError::Busy { .. }
    ));
    drop(other_run);
    assert!(fs::read(&path).unwrap() == whole);

    fs::write(
        &path,
        String::from_utf8(whole).unwrap().replace("\n3,", "\n"),
    )
    .unwrap();
    assert!(matches!(
        resume(Solver::new(), folder.batch()),
        BatchError::Damaged { line: 6, .. }
    ));
    fs::write(folder.path("whole.csv.meta.json"), r#"{"version": 2}"#).unwrap();
    assert!(matches!(
        resume(Solver::new(), folder.batch()),
        BatchError::Newer { .. }
    ));
    fs::remove_file(folder.path("whole.csv.meta.json")).unwrap();
    assert!(matches!(
        resume(Solver::new(), folder.batch()),
        BatchError::Sidecar { .. }
    ));
}

#[test]
fn any_sharding_merges_to_the_same_bytes() {
    let folder = Folder::new();
    let whole = folder.whole();
    for count in [1, 2, 4, 9] {
        assert_eq!(
            merge(
                &folder.shards(count),
                folder.path("merged.csv"),
                Existing::Replace
            )
            .unwrap()
            .failed,
            4
        );
        assert!(
            fs::read(folder.path("merged.csv")).unwrap() == whole,
            "{count} shards"
        );
        assert_eq!(
            Solver::new()
                .batch(
                    folder.batch().existing(Existing::Resume),
                    folder.path("merged.csv")
                )
                .unwrap()
                .resumed,
            6
        );
    }
}

#[test]
fn a_merge_names_what_is_wrong() {
    let folder = Folder::new();
    let (parts, foreign) = (folder.shards(3), folder.path("foreign.csv"));
    _ = Solver::new()
        .batch(
            Batch::new(&Scenario::paper().with(Key::ArrivalRate, 2.0).unwrap()),
            &foreign,
        )
        .unwrap();
    let message = |parts: &[&PathBuf]| {
        refusal(merge(parts, folder.path("merged.csv"), Existing::Refuse)).to_string()
    };
    let cases = column(&parts[0], "case").join(", ");
    assert!(
        message(&[&parts[1], &parts[2]])
            .contains(&format!("missing cases: {cases} (add or resume shard 3/3"))
    );
    assert!(
        message(&[&parts[0], &parts[0], &parts[1], &parts[2]])
            .contains(&format!("repeated cases: {cases} "))
    );
    assert!(message(&[&parts[0], &foreign]).contains("other inputs"));
    _ = Solver::new()
        .batch(
            Batch::new(&Scenario::paper()).shard("1/3".parse().unwrap()),
            folder.path("other.csv"),
        )
        .unwrap();
    fs::copy(folder.path("other.csv"), &foreign).unwrap();
    assert!(message(&[&foreign]).contains("not those of its sidecar"));
    assert!(!folder.path("merged.csv").exists());
}

#[test]
fn a_stored_part_of_format_1_still_resumes() {
    let folder = Folder::new();
    for name in ["part.csv", "part.csv.meta.json"] {
        fs::copy(
            fixture(&format!("batch_format_1/{name}")),
            folder.path(name),
        )
        .unwrap();
    }
    let batch = folder
        .batch()
        .shard("2/2".parse().unwrap())
        .existing(Existing::Resume);
    let summary = Solver::new().batch(batch, folder.path("part.csv")).unwrap();
    assert_eq!((summary.resumed, summary.rows), (2, 3));
}

#[test]
fn too_many_cases_are_refused_at_once() {
    let folder = Folder::new();
    let error = Solver::new()
        .batch(
            folder.batch().vary("h1=0..1e9".parse().unwrap()),
            folder.path("out.csv"),
        )
        .unwrap_err();
    assert!(error.to_string().contains("the limit is 1e9") && !folder.path("out.csv").exists());
}

fn sheet(path: &Path, name: &str) -> Vec<Vec<Data>> {
    let mut workbook: Xlsx<_> = calamine::open_workbook(path).unwrap();
    assert!(workbook.worksheet_formula(name).unwrap().is_empty());
    workbook
        .worksheet_range(name)
        .unwrap()
        .rows()
        .map(<[Data]>::to_vec)
        .collect()
}

fn text(text: &str) -> Data {
    Data::String(text.to_owned())
}

#[test]
fn a_workbook_holds_the_numbers_of_the_csv_file() {
    let folder = Folder::new();
    let whole = folder.whole();
    let path = folder.path("whole.xlsx");
    assert_eq!(
        Solver::new().batch(folder.batch(), &path).unwrap().failed,
        4
    );
    let rows = sheet(&path, "results");
    assert_eq!(rows.len(), 7);
    for (row, record) in rows[1..]
        .iter()
        .zip(csv::Reader::from_reader(&whole[..]).records())
    {
        let record = record.unwrap();
        assert_eq!(row.len(), record.len());
        for at in [0].into_iter().chain(3..row.len()) {
            let other = if record[at].is_empty() {
                Data::Empty
            } else {
                text(&record[at])
            };
            assert_eq!(row[at], record[at].parse().map_or(other, Data::Float));
        }
    }
    let inputs = sheet(&path, "inputs");
    assert!(inputs.contains(&vec![text("max_customers"), text("varied: 1, 2")]));
    assert!(inputs.contains(&vec![text("capacity_1"), Data::Float(15.0)]));
    assert!(inputs.contains(&vec![text("table"), text("cases.csv")]));
}

#[test]
fn text_reaches_a_workbook_as_it_was_written() {
    let folder = Folder::new();
    let names = [
        "=1+1",
        "'=1+1",
        "''=1",
        "'plain",
        "007",
        "-5",
        "@a",
        "Zürich <&>",
        "_x0041_",
    ];
    let rows: String = names.iter().map(|name| format!("{name},2\n")).collect();
    fs::write(folder.path("cases.csv"), format!("name,lambda\n{rows}")).unwrap();
    let batch = || {
        let table = CaseTable::read(folder.path("cases.csv"), &[]).unwrap();
        Batch::new(&Scenario::paper())
            .cases(table)
            .vary("N=1..2".parse().unwrap())
    };
    _ = Solver::new()
        .batch(batch(), folder.path("direct.xlsx"))
        .unwrap();
    _ = Solver::new()
        .batch(batch(), folder.path("part.csv"))
        .unwrap();
    _ = merge(
        &[folder.path("part.csv")],
        folder.path("merged.xlsx"),
        Existing::Refuse,
    )
    .unwrap();
    for name in ["direct.xlsx", "merged.xlsx"] {
        let found: Vec<Data> = sheet(&folder.path(name), "results")[1..]
            .iter()
            .map(|row| row[1].clone())
            .collect();
        assert_eq!(
            found,
            names
                .iter()
                .flat_map(|name| [text(name), text(name)])
                .collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_workbook_resumes_and_merges_to_the_same_bytes() {
    let folder = Folder::new();
    let (path, journal) = (folder.path("whole.xlsx"), folder.path("whole.xlsx.journal"));
    _ = Solver::new().batch(folder.batch(), &path).unwrap();
    let whole = fs::read(&path).unwrap();
    let rows = fs::read(&journal).unwrap();
    fs::write(&journal, &rows[..rows.len() - 9]).unwrap();
    fs::remove_file(&path).unwrap();
    for resumed in [5, 6] {
        assert_eq!(
            Solver::new()
                .batch(folder.batch().existing(Existing::Resume), &path)
                .unwrap()
                .resumed,
            resumed
        );
        assert!(fs::read(&path).unwrap() == whole);
    }

    let mut parts = folder.shards(3);
    parts[0] = folder.path("third.xlsx");
    _ = Solver::new()
        .batch(folder.batch().shard("3/3".parse().unwrap()), &parts[0])
        .unwrap();
    parts.extend(
        ["third.xlsx.journal", "third.xlsx.journal.meta.json"].map(|name| folder.path(name)),
    );
    _ = merge(&parts, folder.path("merged.xlsx"), Existing::Refuse).unwrap();
    assert!(fs::read(folder.path("merged.xlsx")).unwrap() == whole);
    _ = merge(&parts, folder.path("merged.csv"), Existing::Refuse).unwrap();
    assert!(fs::read(folder.path("merged.csv")).unwrap() == folder.whole());
}

#[test]
fn only_force_replaces_a_changed_workbook() {
    let folder = Folder::new();
    let path = folder.path("out.xlsx");
    let run = |solver: Solver, existing| solver.batch(folder.batch().existing(existing), &path);
    _ = run(Solver::new(), Existing::Refuse).unwrap();
    fs::write(&path, "edited").unwrap();
    assert!(matches!(
        refusal(run(Solver::new(), Existing::Refuse)),
        BatchError::Exists { .. }
    ));
    assert!(matches!(
        refusal(run(Solver::new(), Existing::Resume)),
        BatchError::OtherWorkbook { .. }
    ));
    assert!(matches!(
        refusal(merge(&folder.shards(1), &path, Existing::Refuse)),
        BatchError::Exists { .. }
    ));

    let cancelled = Solver::new().monitor(|_| std::ops::ControlFlow::Break(()));
    assert!(matches!(
        run(cancelled, Existing::Replace),
        Err(Error::Cancelled)
    ));
    assert_eq!(fs::read(&path).unwrap(), b"edited");
    _ = run(Solver::new(), Existing::Resume).unwrap();
    assert_eq!(sheet(&path, "results").len(), 7);
}

#[test]
fn what_no_workbook_holds_is_refused_before_the_work() {
    let folder = Folder::new();
    let refuse = |batch: Batch| {
        let error = refusal(Solver::new().batch(batch, folder.path("out.xlsx")));
        assert!(
            matches!(error, BatchError::BeyondWorkbook { .. }),
            "{error}"
        );
        assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 1);
    };
    refuse(Batch::new(&Scenario::paper()).vary("lambda=1..1048576".parse().unwrap()));
    fs::write(
        folder.path("cases.csv"),
        format!("name,lambda,status\n{},1,\n", "a".repeat(32_768)),
    )
    .unwrap();
    refuse(folder.batch());
}
