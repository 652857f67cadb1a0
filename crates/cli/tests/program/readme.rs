//! The commands of the README and of the manual's walk-throughs run, and print what is shown.

use crate::{Desk, repository};

const FROM_SOURCE: &str = "cargo run --release -- ";

/// Residuals are rounding noise, which differs between processors.
fn steady(line: &str) -> &str {
    line.split(", residual").next().unwrap()
}

/// Runs a page's commands, and returns how many there were. A `diff` block edits `shop.prism`,
/// and what `cat` shows is written to its file.
fn follow(page: &str) -> usize {
    let page = std::fs::read_to_string(repository().join(page)).unwrap();
    let desk = Desk::new();
    std::fs::remove_file(desk.path("shop.toml")).unwrap();
    let mut commands = 0;
    let mut printed: Option<String> = None;
    let mut is_diff = false;
    let mut shown_file = None;
    for line in page.lines() {
        if let Some(arguments) = line.strip_prefix(FROM_SOURCE) {
            let output = desk.command(arguments).current_dir(repository()).output();
            assert!(output.unwrap().status.success(), "{line}");
            commands += 1;
        } else if let Some(arguments) = line.strip_prefix("$ twinstock ") {
            shown_file = None;
            printed = Some(desk.succeed(&arguments.split(" #").next().unwrap().replace('\'', "")));
            commands += 1;
        } else if let Some(name) = line.strip_prefix("$ cat ") {
            shown_file = Some(name);
            desk.write(name, "");
        } else if line.starts_with("```") {
            shown_file = None;
            printed = None;
            is_diff = line == "```diff";
        } else if let Some(name) = shown_file {
            desk.write(name, &format!("{}{line}\n", desk.read(name)));
        } else if is_diff {
            desk.write("shop.prism", &edited(&desk.read("shop.prism"), line));
        } else if let Some(printed) = printed.as_ref().filter(|_| line != "...") {
            assert!(
                printed.lines().any(|own| steady(own) == steady(line)),
                "{line:?} is not in:\n{printed}"
            );
        }
    }
    commands
}

/// A new line goes into the module if it is indented, and otherwise after it.
fn edited(model: &str, change: &str) -> String {
    let (sign, line) = change.split_at(1);
    match sign {
        "-" => model.replace(line, ""),
        _ if line.starts_with(' ') => model.replace("endmodule", &format!("{line}\nendmodule")),
        _ => format!("{model}{line}\n"),
    }
}

#[test]
fn the_commands_run_and_print_what_is_shown() {
    assert!(follow("README.md") >= 5);
    assert!(follow("docs/text_models.md") >= 5);
    assert!(follow("docs/variants.md") >= 3);
    assert!(follow("docs/waits.md") >= 5);
    assert!(follow("docs/control.md") >= 3);
    assert!(follow("docs/properties.md") >= 3);
    assert!(follow("docs/decisions.md") >= 6);
}
