//! Batches that are killed, or whose disk fills.
#![cfg(unix)]

use crate::Desk;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

const BATCH: &str = "batch shop.toml --vary lambda=1..100 --vary mu1=1..150";

/// Sends the signal once the file has grown to this length, unless the run ends first.
fn signal_at(child: &mut Child, signal: &str, file: &Path, goal: u64) {
    while file.metadata().map_or(0, |file| file.len()) < goal && child.try_wait().unwrap().is_none()
    {
        std::thread::sleep(Duration::from_millis(1));
    }
    if child.try_wait().unwrap().is_none() {
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
    }
}

#[test]
fn a_hang_up_does_not_stop_a_batch_under_nohup() {
    let desk = Desk::new();
    let mut command = Command::new("nohup");
    command
        .arg(env!("CARGO_BIN_EXE_twinstock"))
        .args(BATCH.split(' '))
        .args(["--output", "out.csv"]);
    let mut child = command
        .current_dir(&desk.0)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    signal_at(&mut child, "HUP", &desk.path("out.csv"), 1);
    assert!(child.wait().unwrap().success());
    assert_eq!(desk.read("out.csv").lines().count(), 15_001);
}

#[test]
fn a_killed_batch_resumes_to_the_same_bytes() {
    let desk = Desk::new();
    desk.succeed(&format!("{BATCH} --output whole.csv"));
    let (whole, line) = (
        desk.read("whole.csv"),
        format!("{BATCH} --output killed.csv --resume"),
    );
    let length = || {
        desk.path("killed.csv")
            .metadata()
            .map_or(0, |file| file.len())
    };
    let mut interrupted = 0;
    for (signal, share) in [("KILL", 0.0), ("INT", 0.1), ("TERM", 0.2), ("KILL", 0.4)] {
        let goal = (length() + 1).max((share * whole.len() as f64) as u64);
        let mut child = desk.command(&line).stderr(Stdio::null()).spawn().unwrap();
        signal_at(&mut child, signal, &desk.path("killed.csv"), goal);
        let status = child.wait().unwrap();
        assert!(
            status.success() || status.code() == (signal != "KILL").then_some(130),
            "{signal}: {status}"
        );
        interrupted += usize::from(length() < whole.len() as u64);
    }
    desk.succeed(&line);
    assert!(interrupted > 0 && desk.read("killed.csv") == whole);

    // A limit on the size of files fails a write as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 100; exec \"$0\" {BATCH} --output full.csv");
    let output = Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_twinstock")])
        .current_dir(&desk.0)
        .output()
        .unwrap();
    assert!(output.status.code() == Some(1) && !desk.read("full.csv").is_empty());
    desk.succeed(&format!("{BATCH} --output full.csv --resume"));
    assert!(desk.read("full.csv") == whole);
}

#[test]
fn array_tasks_merge_to_the_same_bytes() {
    let desk = Desk::new();
    let batch = "batch shop.toml --vary s1=0..10";
    desk.succeed(&format!("{batch} --output whole.csv"));
    let task =
        |[id, first, last, count]: [u32; 4]| {
            let values = [
                ("ID", id),
                ("MIN", first),
                ("MAX", last),
                ("STEP", 5),
                ("COUNT", count),
            ];
            let mut command =
                desk.command(&format!("{batch} --shard slurm --resume --output {id}.csv"));
            assert!(
                command
                    .envs(values.map(|(name, value)| (
                        format!("SLURM_ARRAY_TASK_{name}"),
                        value.to_string()
                    )))
                    .output()
                    .unwrap()
                    .status
                    .success()
            );
        };
    [0, 5, 10].into_iter().for_each(|id| task([id, 0, 10, 3]));
    desk.write("5.csv", &desk.read("5.csv")[..700]);
    assert!(
        desk.run("merge 0.csv 5.csv 10.csv --output merged.csv", 2)
            .1
            .contains("shard 2/3")
    );
    task([5, 5, 5, 1]);
    desk.succeed("merge 0.csv 5.csv 10.csv --output merged.csv");
    assert_eq!(desk.read("merged.csv"), desk.read("whole.csv"));

    for name in ["5.csv", "5.csv.meta.json", "10.csv", "10.csv.meta.json"] {
        std::fs::remove_file(desk.path(name)).unwrap();
    }
    task([10, 5, 10, 2]);
    task([5, 5, 10, 2]);
    desk.succeed("merge 0.csv 5.csv 10.csv --output redone.csv");
    assert_eq!(desk.read("redone.csv"), desk.read("whole.csv"));
}

#[test]
fn a_workbook_that_fills_the_disk_is_finished_by_resuming() {
    let desk = Desk::new();
    let batch = "batch shop.toml --vary lambda=1..200 --resume --output";
    desk.succeed(&format!("{batch} whole.xlsx"));
    desk.succeed(&format!("{batch} full.xlsx"));
    std::fs::remove_file(desk.path("full.xlsx")).unwrap();
    let script = format!("trap '' XFSZ; ulimit -f 20; exec \"$0\" {batch} full.xlsx");
    let mut command = Command::new("sh");
    let output = command
        .args(["-c", &script, env!("CARGO_BIN_EXE_twinstock")])
        .current_dir(&desk.0)
        .output()
        .unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(
        message.contains("is the disk full?") && !message.contains("panicked"),
        "{message}"
    );
    assert!(!desk.path("full.xlsx").exists());
    desk.succeed(&format!("{batch} full.xlsx"));
    assert!(
        std::fs::read(desk.path("full.xlsx")).unwrap()
            == std::fs::read(desk.path("whole.xlsx")).unwrap()
    );
}

#[test]
fn resuming_removes_the_temporary_file_of_a_killed_workbook() {
    let desk = Desk::new();
    let line = "batch shop.toml --vary lambda=1..200 --resume --output out.xlsx";
    let hidden_files = || {
        let entries = desk.path("").read_dir().unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names.filter(|name| name.starts_with('.')).count()
    };
    desk.succeed(line);
    // The workbook's temporary file lives for a moment, which a kill may miss.
    let is_left_by_a_kill = |_| {
        let mut child = desk.command(line).stderr(Stdio::null()).spawn().unwrap();
        while hidden_files() == 0 && child.try_wait().unwrap().is_none() {}
        child.kill().unwrap();
        child.wait().unwrap();
        hidden_files() > 0
    };
    assert!((0..50).any(is_left_by_a_kill));
    desk.succeed(line);
    assert_eq!(hidden_files(), 0);
}
