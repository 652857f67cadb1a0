//! Derivatives are right, or left out with a warning, for constants and prices of any size.

use crate::properties::{assert_relative, model};
use twinstock::{Problem, Scenario, Solver};

/// That of the last measure that has any, with the warnings.
fn derivative(problem: &Problem, parameter: &str) -> (Option<f64>, Vec<String>) {
    let instance = Solver::new().instantiate(problem).unwrap();
    let mut solved = instance.stationary().unwrap();
    let index = problem.parameters().find(parameter).unwrap();
    let all = &solved.differentiate().unwrap().last().unwrap().derivatives;
    let value = all
        .iter()
        .find(|found| found.parameter == index)
        .unwrap()
        .value;
    (value, solved.warnings())
}

/// A switch that goes on at the first rate and off at the second, and earns while it is on.
fn switch(constants: &str, [on, off, reward]: [&str; 3]) -> Problem {
    model(&format!(
        "ctmc {constants} module m x:[0..1]; [] x=0 -> {on} : (x'=1); [] x=1 -> {off} : (x'=0); endmodule
        rewards true : {reward}; endrewards"
    ))
}

#[test]
fn constants_of_any_size_have_their_derivatives() {
    for size in [1e-40, 1e-12, 1e-7, 1.0, 1e12] {
        let constants = format!("const double a = {size:e}; const double b = {size:e};");
        let (found, warnings) = derivative(&switch(&constants, ["a*a/(a+b)", "b", "x"]), "a");
        assert_relative(found.unwrap(), 1.0 / 3.0 / size, 1e-6);
        assert!(warnings.is_empty());
    }
    // The second rate does not change over a short step.
    let rare = switch("const double a = 1e-14;", ["1+3*a", "1-a", "x"]);
    assert_relative(derivative(&rare, "a").0.unwrap(), 1.0, 1e-6);
}

#[test]
fn an_offset_in_a_reward_costs_no_digits() {
    let problem = switch(
        "const double a = 1; const double c = 2;",
        ["a", "3", "1e9+c*x"],
    );
    assert_relative(derivative(&problem, "a").0.unwrap(), 6.0 / 16.0, 1e-6);
    assert_relative(derivative(&problem, "c").0.unwrap(), 0.25, 1e-5);
}

#[test]
fn one_that_rounding_hides_is_left_out_with_a_warning() {
    let problem = switch("const double a = 1e-13;", ["1+a*a/(a+1e-13)", "1", "x"]);
    let (found, warnings) = derivative(&problem, "a");
    assert!(
        found.is_none() && warnings[0].contains("`a` is left out"),
        "{found:?} {warnings:?}"
    );
}

pub fn paper_with(keys: &[(&str, f64)]) -> Problem {
    let paper = Problem::from(&Scenario::paper());
    keys.iter().fold(paper, |problem, &(key, value)| {
        problem.set(key, value).unwrap()
    })
}

/// By a central difference of two eliminations.
fn by_solving(problem: &Problem, key: &str, value: f64) -> f64 {
    let cost = |share: f64| {
        let problem = problem.clone().set(key, value * share).unwrap();
        let instance = Solver::new()
            .method(twinstock::Method::Direct)
            .instantiate(&problem)
            .unwrap();
        instance
            .stationary()
            .unwrap()
            .measure("total_cost")
            .unwrap()
            .value
            .unwrap()
    };
    (cost(1.00001) - cost(0.99999)) / (2e-5 * value)
}

#[test]
fn a_huge_price_on_a_rare_event_has_its_part_in_the_derivative() {
    let keys = [
        ("capacity_1", 6.0),
        ("capacity_2", 6.0),
        ("reorder_level_1", 2.0),
        ("reorder_level_2", 2.0),
    ];
    let problem = paper_with(
        &[
            &keys[..],
            &[("max_customers", 150.0), ("balking_cost", 2e26)],
        ]
        .concat(),
    );
    assert_relative(
        derivative(&problem, "replenish_rate").0.unwrap(),
        by_solving(&problem, "replenish_rate", 0.5),
        1e-5,
    );
}

#[test]
fn a_scenario_whose_rates_span_seven_decades_has_derivatives() {
    let problem = paper_with(&[
        ("reorder_level_1", 3.0),
        ("reorder_level_2", 0.0),
        ("capacity_1", 4.0),
        ("capacity_2", 0.0),
        ("max_customers", 3.0),
        ("arrival_rate", 4.1e-5),
        ("service_rate_1", 2.19e-4),
        ("perish_rate_1", 431.0),
        ("replenish_rate", 533.0),
    ]);
    for (key, value) in [("service_rate_1", 2.19e-4), ("replenish_rate", 533.0)] {
        assert_relative(
            derivative(&problem, key).0.unwrap(),
            by_solving(&problem, key, value),
            1e-5,
        );
    }
}
