//! The options and warnings that go with a table of cases.

use crate::{Desk, repository};

/// The results and the messages of a batch that must succeed.
#[track_caller]
fn batch(desk: &Desk, arguments: &str) -> (String, String) {
    let messages = desk
        .run(
            &format!("batch shop.toml {arguments} --output results.csv --force"),
            0,
        )
        .1;
    (desk.read("results.csv"), messages)
}

#[test]
fn a_sheet_and_an_encoding_can_be_named() {
    let desk = Desk::new();
    std::fs::copy(
        repository().join("fixtures/cases/cases.ods"),
        desk.path("cases.ods"),
    )
    .unwrap();
    assert!(
        batch(&desk, "cases.ods --sheet Sheet1")
            .0
            .contains(",42.533")
    );
    assert!(
        desk.run(
            "batch shop.toml cases.ods --sheet other --output other.csv",
            2
        )
        .1
        .contains("`Sheet1`")
    );
    std::fs::write(desk.path("cases.csv"), b"name,lambda\n\x93\x8c\x8b\x9e,2\n").unwrap();
    assert!(
        batch(&desk, "cases.csv --encoding cp932")
            .0
            .contains("東京")
    );
}

#[test]
fn an_option_that_a_column_overrules_is_warned_of() {
    let desk = Desk::new();
    desk.write("cases.csv", "name,G,lambda\na,7,2\n");
    assert!(
        batch(&desk, "cases.csv --keep G")
            .1
            .contains("warning: cases.csv: column `G` is listed in --keep")
    );
    assert!(
        batch(&desk, "cases.csv --set lambda=3")
            .1
            .contains("warning: --set lambda=3 holds only where")
    );
    assert!(!batch(&desk, "cases.csv --set beta=3").1.contains("warning"));
}

#[test]
fn a_fraction_is_a_number_everywhere() {
    let desk = Desk::new();
    desk.write(
        "shop.toml",
        &desk
            .read("shop.toml")
            .replace("\narrival_rate = ", "\narrival_rate = \"1/3\" # "),
    );
    desk.write("cases.csv", "beta\n1/6\n");
    let results = batch(&desk, "cases.csv --set mu1=1/7 --vary p1=1/9").0;
    for below in [3.0, 6.0, 7.0, 9.0] {
        assert!(
            results.contains(&format!(",{},", 1.0 / below)),
            "1/{below}: {results}"
        );
    }
    assert!(
        desk.succeed("transient shop.toml --times 1/11 --format csv")
            .contains("0.090909")
    );
}
