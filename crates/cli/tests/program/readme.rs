//! The README's commands run, and print what it shows.

use crate::{Desk, repository};

const FROM_SOURCE: &str = "cargo run --release -- ";

/// Residuals are rounding noise, which differs between processors.
fn steady(line: &str) -> &str {
    line.split(", residual").next().unwrap()
}

#[test]
fn the_commands_run_and_print_what_is_shown() {
    let readme = std::fs::read_to_string(repository().join("README.md")).unwrap();
    let desk = Desk::new();
    std::fs::remove_file(desk.path("shop.toml")).unwrap();
    let (mut commands, mut printed) = (0, None::<String>);
    for line in readme.lines() {
        if let Some(arguments) = line.strip_prefix(FROM_SOURCE) {
            assert!(
                desk.command(arguments)
                    .current_dir(repository())
                    .output()
                    .unwrap()
                    .status
                    .success(),
                "{line}"
            );
            commands += 1;
        } else if let Some(arguments) = line.strip_prefix("$ twinstock ") {
            printed = Some(desk.succeed(&arguments.split(" #").next().unwrap().replace('\'', "")));
            commands += 1;
        } else if line.starts_with("```") {
            printed = None;
        } else if let Some(printed) = printed.as_ref().filter(|_| line != "...") {
            assert!(
                printed.lines().any(|own| steady(own) == steady(line)),
                "{line:?} is not in:\n{printed}"
            );
        }
    }
    assert!(commands >= 5);
}
