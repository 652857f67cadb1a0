//! A batch's row and a search give what the single question gives, warnings included.

use crate::families::Random;
use crate::properties::{assert_relative, model};
use std::collections::HashMap;
use twinstock::{
    Batch, Key, Optimization, Problem, PropertyValue, Record, Scenario, Solver, Status,
};

/// Each value by its name, unless it has none, and the warnings.
struct Answer {
    values: Vec<(String, Option<f64>)>,
    warnings: Vec<String>,
}

fn json_warnings(record: &dyn Record) -> Vec<String> {
    let mut text = Vec::new();
    record.write_json(&mut text).unwrap();
    let json: serde_json::Value = serde_json::from_slice(&text).unwrap();
    serde_json::from_value(json["warnings"].clone()).unwrap()
}

/// The measures of a solve, whose properties must be those of a check.
fn alone(problem: &Problem) -> Answer {
    let instance = Solver::new().instantiate(problem).unwrap();
    let (solved, checked) = (instance.stationary().unwrap(), instance.check().unwrap());
    let warnings = json_warnings(&solved);
    assert!(
        json_warnings(&checked)
            .iter()
            .all(|warning| warnings.contains(warning))
    );
    for result in &checked.results {
        let measure = solved.measure(result.name.as_ref().unwrap()).unwrap();
        assert_eq!(result.value, measure.value.map(PropertyValue::Number));
    }
    let values = solved
        .measures()
        .iter()
        .map(|found| (found.name.clone(), found.value));
    Answer {
        values: values.collect(),
        warnings,
    }
}

#[track_caller]
fn assert_same(found: Option<f64>, right: Option<f64>) {
    assert_eq!(found.is_some(), right.is_some());
    assert_relative(found.unwrap_or(0.0), right.unwrap_or(0.0), 1e-6);
}

/// Compares the paths for two values of a parameter, and returns the single answers.
fn compare_paths(
    problem: &Problem,
    parameter: &str,
    values: [f64; 2],
    objective: &str,
) -> [Answer; 2] {
    let axis = format!("{parameter}={:e},{:e}", values[0], values[1]);
    let singles = values.map(|value| alone(&problem.clone().set(parameter, value).unwrap()));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rows.csv");
    let summary = Solver::new()
        .batch(Batch::of(problem).grid(&axis).unwrap(), &path)
        .unwrap();
    assert_eq!(summary.rows, 2);
    let mut reader = csv::Reader::from_path(&path).unwrap();
    for (row, single) in reader
        .deserialize::<HashMap<String, String>>()
        .zip(&singles)
    {
        let row = row.unwrap();
        for (name, value) in &single.values {
            assert_same(row[name].parse().ok(), *value);
            assert!(value.is_some() || row["message"].contains(&format!("{name}: ")));
        }
        assert_eq!(
            row["status"] == "converged",
            single.values.iter().all(|entry| entry.1.is_some())
        );
        assert!(
            single
                .warnings
                .iter()
                .all(|warning| row["message"].contains(warning)),
            "{row:?} {:?}",
            single.warnings
        );
    }
    let search = Optimization::new(problem)
        .vary(&axis)
        .unwrap()
        .minimize(objective)
        .unwrap();
    let found = Solver::new().search(&search).unwrap();
    assert_eq!(found.status, Status::Converged);
    let best = found.best.as_ref().unwrap();
    let single = &singles[usize::from(best.policy[0] == values[1])];
    for (&value, right) in best.measures.iter().zip(&single.values) {
        assert_same(Some(value).filter(|value| !value.is_nan()), right.1);
    }
    let warnings = json_warnings(&found);
    assert!(
        single
            .warnings
            .iter()
            .all(|warning| warnings.contains(warning)),
        "{warnings:?} {:?}",
        single.warnings
    );
    singles
}

#[test]
fn a_text_model_has_the_same_values_and_warnings_on_every_path() {
    let mut random = Random(7);
    let (mut missing, mut doubts, mut deadlocks) = (0, 0, 0);
    for _ in 0..12 {
        let (top, flip) = (2 + random.below(6), 10f64.powf(random.between(0.0, 12.0)));
        let repair = ["", "[] x=top -> 1 : (x'=0);"][random.below(2)];
        let text = format!(
            "ctmc const double wear = 1; const int top = {top};
            module m x:[0..top]; b:bool;
              [] x<top -> {flip:e} : (b'=!b); [] x<top & b -> wear : (x'=x+1); {repair}
            endmodule rewards \"level\" true : x; endrewards"
        );
        let time = 10f64.powf(random.between(0.0, 2.5));
        let properties = format!(
            "\"plain\": P=? [ F<={time} x=top ]; \"worst\": filter(max, P=? [ F<={time} x=top ], x<top);
            \"rest\": 1 - P=? [ F<={time} x=top ]; \"none\": filter(min, R=? [ S ], x>top)"
        );
        let problem = model(&text).properties("the test", &properties).unwrap();
        let wears = [random.between(0.01, 1.0), random.between(1.0, 3.0)];
        for single in compare_paths(&problem, "wear", wears, "plain") {
            missing += single
                .values
                .iter()
                .filter(|entry| entry.0 == "rest" && entry.1.is_none())
                .count();
            doubts += single
                .warnings
                .iter()
                .filter(|text| text.contains("may be off"))
                .count();
            deadlocks += single
                .warnings
                .iter()
                .filter(|text| text.contains("deadlock"))
                .count();
        }
    }
    assert!(
        missing > 0 && doubts > 0 && deadlocks > 0,
        "{missing} {doubts} {deadlocks}"
    );
}

/// One commodity that is hardly ever out of stock, so the queue is all but M/M/1 with a load of λ.
pub fn single_server(room: f64) -> Problem {
    let keys = [
        ("capacity_2", 0.0),
        ("reorder_level_2", 0.0),
        ("capacity_1", 6.0),
        ("reorder_level_1", 5.0),
        ("replenish_rate", 1000.0),
        ("perish_rate_1", 0.0),
        ("arrival_rate", 0.5),
        ("service_rate_1", 1.0),
        (Key::MaxCustomers.name(), room),
    ];
    let paper = Problem::from(&Scenario::paper());
    keys.into_iter().fold(paper, |problem, (key, value)| {
        problem.set(key, value).unwrap()
    })
}

#[test]
fn added_means_keep_their_digits_on_every_path() {
    let mut random = Random(11);
    for room in [400.0, f64::INFINITY, 400.0, f64::INFINITY] {
        let (far, base) = (60 + random.below(100), random.between(1.2, 1.6));
        let problem = single_server(room)
            .mean(&format!("far=customers/2>={far}/2 ? 1e30 : 0"))
            .unwrap()
            .mean(&format!("growing=pow({base}, customers)"))
            .unwrap()
            .measure("odds=1/far")
            .unwrap()
            .measure("balance=admission_rate+balking_rate-arrival_rate")
            .unwrap()
            .properties("the test", "\"idle\": S=? [ customers=0 ]")
            .unwrap();
        let loads = [random.between(0.3, 0.4), random.between(0.4, 0.55)];
        for (single, load) in compare_paths(&problem, "arrival_rate", loads, "far")
            .iter()
            .zip(loads)
        {
            let value = |name: &str| {
                single
                    .values
                    .iter()
                    .find(|entry| entry.0 == name)
                    .unwrap()
                    .1
                    .unwrap()
            };
            assert_relative(value("far"), 1e30 * load.powi(far as i32), 1e-7);
            assert_relative(value("odds"), 1e-30 / load.powi(far as i32), 1e-7);
            assert_relative(value("growing"), (1.0 - load) / (1.0 - load * base), 1e-7);
            assert_eq!(
                (value("balance"), single.warnings.len()),
                (0.0, 1),
                "{:?}",
                single.warnings
            );
        }
    }
}

#[test]
fn a_requirement_that_is_met_only_within_the_error_gets_a_warning() {
    let problem = single_server(100.0)
        .properties("the test", "\"idle\": S=? [ customers=0 ]")
        .unwrap();
    for (requirement, is_close) in [
        ("idle>=0.4999999999999999", true),
        ("2*idle>=0.9999999999999998", true),
        ("idle>=0.49", false),
    ] {
        let search = Optimization::new(&problem)
            .vary("arrival_rate=0.5")
            .unwrap()
            .require(requirement)
            .unwrap();
        let found = Solver::new().search(&search).unwrap();
        assert_eq!(
            found.warnings().len(),
            usize::from(is_close),
            "{requirement}"
        );
    }
}

#[test]
fn a_small_scenario_gets_the_digits_of_a_tiny_built_in_measure() {
    let instance = Solver::new().instantiate(&single_server(100.0)).unwrap();
    let found = instance
        .stationary()
        .unwrap()
        .measure("balking_rate")
        .unwrap()
        .value;
    assert_relative(found.unwrap(), 0.5_f64.powi(102), 1e-5);
}

/// Of M/M/1/N at a load of 1/2, the share that is turned away is about 2 to the minus N + 1.
#[test]
fn a_search_gets_the_digits_of_a_tiny_built_in_measure() {
    let search = Optimization::new(single_server(100.0))
        .vary("max_customers=78..84")
        .unwrap();
    let least = Solver::new()
        .search(&search.clone().minimize("balking_rate").unwrap())
        .unwrap();
    assert_relative(least.best.unwrap().objective, 0.5_f64.powi(86), 1e-6);
    let enough = search
        .require("balking_rate<1e-25")
        .unwrap()
        .minimize("max_customers")
        .unwrap();
    let found = Solver::new().search(&enough).unwrap();
    assert_eq!(
        (
            found.best.as_ref().unwrap().objective,
            found.warnings().len()
        ),
        (82.0, 0)
    );
}
