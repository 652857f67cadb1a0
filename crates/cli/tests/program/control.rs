//! `control` against published and independent values, and its files.

use crate::variants::column;
use crate::{Desk, repository};

fn desk() -> Desk {
    let desk = Desk::new();
    for name in ["speeds.prism", "orders.prism"] {
        std::fs::copy(
            repository().join("fixtures/control").join(name),
            desk.path(name),
        )
        .unwrap();
    }
    desk
}

#[test]
fn the_expected_rules_are_found_and_proven() {
    let expected =
        std::fs::read_to_string(repository().join("fixtures/control/expected.json")).unwrap();
    for case in serde_json::from_str::<Vec<serde_json::Value>>(&expected).unwrap() {
        let (found, right) = (
            desk().json(case["command"].as_str().unwrap(), 0),
            case["objective"].as_f64().unwrap(),
        );
        let [objective, bound] =
            ["objective", "bound"].map(|name| found[name].as_f64().unwrap() / right);
        assert!(
            (objective - 1.0).abs() < 1e-8 && bound <= objective && bound > 1.0 - 1e-6,
            "{case}: {found}"
        );
    }
}

#[test]
fn a_rule_is_a_file_a_map_and_a_row_of_a_batch() {
    let desk = desk();
    let rule = desk.json(
        "control orders.prism --decide order --decide admit --policy rule.csv --plot rule.svg",
        0,
    );
    let policy = desk.read("rule.csv");
    assert!(
        policy.starts_with("on_order,i,k,m,order,admit,probability\n")
            && desk.read("rule.svg").contains("no matter")
    );
    let total: f64 = column(&policy, "probability")
        .iter()
        .map(|cell| cell.parse::<f64>().unwrap())
        .sum();
    assert!((total - 1.0).abs() < 1e-12);
    let batch =
        "batch orders.prism --decide order --decide admit --vary lambda=1,2 -o out.csv --resume";
    desk.succeed(batch);
    let results = desk.read("out.csv");
    for name in ["objective", "bound", "saving"] {
        assert_eq!(
            column(&results, name)[0]
                .parse::<f64>()
                .ok()
                .map(|value| value as f32),
            rule[name].as_f64().map(|value| value as f32)
        );
    }
    desk.succeed(batch);
    assert_eq!(desk.read("out.csv"), results);
    desk.run(&format!("{batch} --discount 0.1"), 2);
    desk.run(
        "batch orders.prism --decide order --vary order=false,true -o other.csv",
        2,
    );
    desk.run("control speeds.prism --decide gear=1,2,3 --set lambda=2 --set slow_price=0 --max-iterations 1", 3);
}
