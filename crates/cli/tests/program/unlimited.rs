//! Text models with unlimited variables, in every command.

use crate::{Desk, repository};
use serde_json::Value;

/// With the models of `fixtures/unlimited`.
fn desk() -> Desk {
    let desk = Desk::new();
    for entry in std::fs::read_dir(repository().join("fixtures/unlimited")).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), desk.0.path().join(entry.file_name())).unwrap();
    }
    desk
}

#[track_caller]
fn assert_close(found: &Value, expected: f64, share: f64) {
    let found = found.as_f64().unwrap();
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not {expected}"
    );
}

#[test]
fn published_values_rare_tails_and_distant_modes_are_right() {
    let desk = desk();
    let cases: Vec<Value> = serde_json::from_str(&desk.read("expected.json")).unwrap();
    for case in cases {
        let mut line = case["command"].as_str().unwrap().to_owned();
        if let Some(property) = case["property"].as_str() {
            desk.write("asked.props", property);
            line += " asked.props";
        }
        let answer = desk.json(&line, case["exit"].as_i64().unwrap_or(0) as i32);
        if let Some(allowed) = case["status"].as_array() {
            assert!(allowed.contains(&answer["status"]), "{line}");
            assert!(answer["variable"].is_string(), "{line}");
            continue;
        }
        assert!(
            answer["truncation"]["error"].as_f64().unwrap() <= 1e-8,
            "{line}"
        );
        for (name, value) in case["measures"].as_object().into_iter().flatten() {
            assert_close(&answer["measures"][name], value.as_f64().unwrap(), 1e-8);
        }
        if let Some(value) = case["value"].as_f64() {
            assert_close(&answer["results"][0]["value"], value, 1e-7);
        }
    }
}

#[test]
fn only_a_proven_tail_gives_intervals() {
    let desk = desk();
    let answer = desk.json("solve queue.prism --set K=inf --certify --sensitivity", 0);
    assert_eq!(answer["truncation"]["proven"], true);
    assert_eq!(answer["constants"]["K"], "inf");
    assert_eq!(
        answer["truncation"]["ranges"]["n"][1].as_u64().unwrap() + 1,
        answer["states"]
    );
    let [low, high] = [0, 1].map(|end| answer["bounds"]["customers"][end].as_f64().unwrap());
    // The load is the double nearest to 0.9.
    assert!(low <= 9.000000000000002 && 9.000000000000002 <= high && high - low < 1e-7);
    assert_close(&answer["sensitivity"]["customers"]["load"], 100.0, 1e-5);

    assert_eq!(
        desk.json("solve orbit.prism --set K=inf", 0)["truncation"]["proven"],
        false
    );
    let (_, message) = desk.run("solve orbit.prism --set K=inf --certify", 2);
    assert!(message.contains("no interval can be proven"), "{message}");
}

#[test]
fn an_unstable_case_is_one_row_and_never_the_best() {
    let desk = desk();
    desk.write(
        "desk.prism",
        &desk.read("queue.prism").replace("pow(1.05, n)", "1"),
    );
    desk.run(
        "batch desk.prism --vary K=1,inf --vary load=0.5,1.5 --output rows.csv",
        3,
    );
    let rows = desk.read("rows.csv");
    let statuses: Vec<bool> = rows
        .lines()
        .skip(1)
        .map(|row| row.contains("unstable"))
        .collect();
    assert_eq!(statuses, [false, false, false, true], "{rows}");
    let search = desk.json(
        "optimize desk.prism --set K=inf --vary load=0.5,0.8,1,1.5 --maximize customers",
        0,
    );
    assert_close(&search["best"]["measures"]["customers"], 4.0, 1e-8);
}

#[test]
fn an_exported_queue_stays_unlimited() {
    let desk = desk();
    for variant in [
        "",
        "--set lost_sales=true --set servers=2",
        "--set reneging_rate=0.3",
    ] {
        let scenario = desk.json(
            &format!("solve shop.toml --set N=inf --set lambda=1.5 {variant}"),
            0,
        );
        assert_eq!(scenario["truncation"]["proven"], true);
        desk.succeed(&format!(
            "export shop.toml shop.prism --set N=inf --set lambda=0.1 {variant}"
        ));
        let text = desk.json("solve shop.prism --set lambda=1.5", 0);
        for (name, value) in text["measures"].as_object().unwrap() {
            assert_close(value, scenario["measures"][name].as_f64().unwrap(), 1e-8);
        }
    }
}

#[test]
fn an_infinite_rate_or_start_is_refused_by_name() {
    let desk = desk();
    for (variable, rate, cause) in [
        ("[0..K] init K", "1", "`n` would start at inf"),
        ("[-K..0]", "1", "`n` has no least value"),
        ("[0..K]", "K-n", "the rate is infinite"),
    ] {
        desk.write(
            "bad.prism",
            &format!(
                "ctmc const int K; module m n : {variable}; [] n<K -> {rate} : (n'=n+1); endmodule"
            ),
        );
        let (_, message) = desk.run("solve bad.prism --set K=inf", 2);
        assert!(
            message.contains(cause) && message.contains("`K` is inf"),
            "{message}"
        );
    }
}
