//! The program against what its first release wrote.
//!
//! That release made the outputs in `fixtures/released`, so they must never be made anew.
//! `outputs.json` holds its exit code, JSON and CSV for each command.

use crate::{Desk, repository};
use serde_json::Value;

const TOLERANCE: f64 = 1e-9;

/// Members and columns that keep their type, but whose values depend on the machine, on the
/// method's course or on wording.
const VOLATILE: [&str; 8] = [
    "assembly_seconds",
    "solve_seconds",
    "threads",
    "simd",
    "memory_bytes",
    "iterations",
    "residual",
    "message",
];

/// The command that wrote `whole.csv` and, with `--shard`, the two parts.
const BATCH: &str = "batch shop.toml cases.csv --keep region --vary N=1,2 --memory-limit 1G";

/// The stored batch has invalid cases, to be kept and counted too.
const UNANSWERED: i32 = 3;

fn desk_with_fixtures() -> Desk {
    let desk = Desk::new();
    for entry in repository().join("fixtures/released").read_dir().unwrap() {
        let entry = entry.unwrap();
        let content = std::fs::read_to_string(entry.path()).unwrap();
        desk.write(entry.file_name().to_str().unwrap(), &content);
    }
    desk
}

/// `name` is that of the member which holds the values. New members are allowed.
fn assert_kept(released: &Value, found: &Value, name: &str, command: &str) {
    let is_volatile = VOLATILE.contains(&name);
    let is_kept = match (released, found) {
        (Value::Object(released), Value::Object(found)) => {
            for (name, value) in released {
                assert!(found.contains_key(name), "{command}: `{name}` is gone");
                assert_kept(value, &found[name], name, command);
            }
            true
        }
        (Value::Array(released), Value::Array(found)) => {
            for (released, found) in released.iter().zip(found) {
                assert_kept(released, found, name, command);
            }
            released.len() == found.len()
        }
        (Value::Number(released), Value::Number(found)) => {
            let expected = released.as_f64().unwrap();
            let error = (found.as_f64().unwrap() - expected).abs();
            let is_close = error <= TOLERANCE * expected.abs().max(1.0);
            released.is_f64() == found.is_f64() && (is_volatile || is_close)
        }
        (Value::String(_), Value::String(_)) if is_volatile => true,
        _ => released == found,
    };
    assert!(
        is_kept,
        "{command}: `{name}` was {released}, and is {found}"
    );
}

/// An empty cell is null, and one that is no number or truth value is text.
fn typed(cell: &str) -> Value {
    match cell {
        "" => Value::Null,
        _ => serde_json::from_str(cell).unwrap_or_else(|_| cell.into()),
    }
}

fn records(table: &str) -> Vec<csv::StringRecord> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(table.as_bytes());
    reader.into_records().map(Result::unwrap).collect()
}

fn assert_same_table(released: &str, found: &str, command: &str) {
    let released = records(released);
    let found = records(found);
    assert_eq!(found.first(), released.first(), "{command}");
    assert_eq!(found.len(), released.len(), "{command}");
    for (released_row, found_row) in released.iter().zip(&found).skip(1) {
        for (column, name) in released[0].iter().enumerate() {
            assert_kept(
                &typed(&released_row[column]),
                &typed(&found_row[column]),
                name,
                command,
            );
        }
    }
}

#[test]
fn released_members_and_columns_keep_their_values() {
    let desk = desk_with_fixtures();
    let outputs: Vec<Value> = serde_json::from_str(&desk.read("outputs.json")).unwrap();
    assert!(!outputs.is_empty());
    for released in &outputs {
        let command = released["command"].as_str().unwrap();
        let code = released["exit_code"].as_i64().unwrap() as i32;
        let output_as = |format: &str| desk.run(&format!("{command} --format {format}"), code).0;
        assert_kept(&released["json"], &typed(&output_as("json")), "", command);
        assert_same_table(
            released["csv"].as_str().unwrap(),
            &output_as("csv"),
            command,
        );
    }
}

/// Cuts a stored file in the middle of a row, and completes it.
fn cut_and_resume(desk: &Desk, name: &str, options: &str) {
    let released = desk.read(name);
    let torn = &released[..released.len() * 2 / 3];
    desk.write(name, torn);
    let command = format!("{BATCH} {options} --resume -o {name}");
    desk.run(&command, UNANSWERED);
    let resumed = desk.read(name);
    let whole_rows = &torn[..torn.rfind('\n').unwrap()];
    assert!(resumed.starts_with(whole_rows), "{command}");
    assert_same_table(&released, &resumed, &command);
}

#[test]
fn a_released_batch_resumes() {
    cut_and_resume(&desk_with_fixtures(), "whole.csv", "");
}

#[test]
fn released_shards_merge_and_resume() {
    let desk = desk_with_fixtures();
    let whole = desk.read("whole.csv");
    desk.run("merge part1.csv part2.csv -o stored.csv", UNANSWERED);
    assert_eq!(desk.read("stored.csv"), whole);

    cut_and_resume(&desk, "part1.csv", "--shard 1/2");
    desk.run("merge part1.csv part2.csv -o resumed.csv", UNANSWERED);
    assert_same_table(&whole, &desk.read("resumed.csv"), "merge");
}
