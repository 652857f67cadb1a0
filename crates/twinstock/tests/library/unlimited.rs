//! A user's expressions on an unlimited queue, against the closed forms of M/M/1.

use crate::derivatives::paper_with;
use crate::every_path::single_server;
use crate::properties::assert_relative;
use twinstock::{
    Distributions, Instance, Method, PassageQuestion, Problem, PropertyValue, Solver, Status,
};

fn instance(problem: &Problem) -> Instance {
    Solver::new().instantiate(problem).unwrap()
}

#[test]
fn a_mean_that_grows_nearly_as_fast_as_the_tail_falls_is_followed_to_its_end() {
    let problem = single_server(f64::INFINITY)
        .mean("v=pow(1.9,customers)")
        .unwrap();
    assert_relative(
        instance(&problem)
            .stationary()
            .unwrap()
            .measure("v")
            .unwrap()
            .value
            .unwrap(),
        10.0,
        1e-7,
    );
    for mean in ["v=pow(2.1,customers)", "v=1+pow(3.0,customers-200)"] {
        let endless = instance(&single_server(f64::INFINITY).mean(mean).unwrap());
        assert_eq!(
            endless.stationary().unwrap_err().status(),
            Some(Status::NotConverged)
        );
    }
}

#[test]
fn a_mean_beyond_the_cut_is_found_at_finite_times() {
    for mean in [
        "y=customers>=160?1:0",
        "y=floor(customers/160)",
        "y=(stock_1=2?customers:0)>=160",
        "y=pow(2.5,customers)",
    ] {
        let at = |room: f64| {
            let keys = [
                ("capacity_1", 5.0),
                ("capacity_2", 5.0),
                ("replenish_rate", 2.0),
                ("max_customers", room),
            ];
            let problem = paper_with(&keys).mean(mean).unwrap();
            let time = if mean.contains("pow") { 20.0 } else { 100.0 };
            let instance = instance(&problem);
            let found = instance.transient(&[time], Distributions::Dropped).unwrap();
            *found.points[0].means.last().unwrap()
        };
        assert!(at(300.0) > 0.0);
        assert_relative(at(f64::INFINITY), at(300.0), 1e-6);
    }
}

#[test]
fn a_set_is_looked_for_however_its_threshold_is_written() {
    let properties =
        "P=? [ G customers/50<20 ]; S=? [ customers*customers>=90000 ]; P=? [ G customers<1e30 ]";
    let problem = single_server(f64::INFINITY)
        .properties("the test", properties)
        .unwrap();
    let results = instance(&problem).check().unwrap().results;
    assert_eq!(results[0].value, Some(PropertyValue::Number(0.0)));
    let Some(PropertyValue::Number(far)) = results[1].value else {
        panic!("{results:?}")
    };
    assert_relative(far, 0.5_f64.powi(300), 1e-7);
    assert_eq!(
        (results[2].value, results[2].status),
        (None, Status::NotConverged)
    );
    let passage = instance(&problem)
        .passage(&PassageQuestion::to("customers/20>=10"))
        .unwrap();
    assert_relative(passage.mean_time.unwrap(), 4.0 * 2f64.powi(200), 1e-7);
}

#[test]
fn an_iterated_transform_warns_of_its_small_values() {
    let problem = single_server(100.0).mean("y=customers>=60").unwrap();
    for (method, is_warned) in [(Method::Auto, true), (Method::Direct, false)] {
        let instance = Solver::new().method(method).instantiate(&problem).unwrap();
        let warnings = instance
            .laplace(&[1e-3], Distributions::Dropped)
            .unwrap()
            .warnings();
        assert_eq!(
            warnings
                .iter()
                .any(|text| text.contains("absolute accuracy")),
            is_warned,
            "{warnings:?}"
        );
    }
}

/// An arrival finds k others with a chance in proportion to 4ᵏ, and stays for k + 1 services.
#[test]
fn a_short_wait_in_a_saturated_queue_keeps_its_digits() {
    let problem = single_server(60.0).set("arrival_rate", 4.0).unwrap();
    let wait = instance(&problem).wait(&[1.0], &[]).unwrap();
    let poisson = |count: i32| (1..=count).fold((-1.0_f64).exp(), |term, at| term / f64::from(at));
    let found = |others: i32| 3.0 * 4f64.powi(others - 60);
    let right: f64 = (0..60)
        .map(|others| found(others) * (others + 1..120).map(poisson).sum::<f64>())
        .sum();
    assert_relative(wait.points[0].probability, right, 1e-6);
    assert!(wait.warnings.is_empty());
}

#[test]
fn an_inner_operator_over_all_queue_lengths_gets_a_warning() {
    let properties = r#"filter(forall, P>0.5 [ F<=400 customers=0 ]); P=? [ F R{"mean_customers"}>400 [ I=1 ] ];
        filter(min, P=? [ F<=4 customers=0 ], customers<5)"#;
    let problem = single_server(f64::INFINITY)
        .properties("the test", properties)
        .unwrap();
    let results = instance(&problem).check().unwrap().results;
    let is_warned = |at: usize| {
        results[at]
            .warnings
            .iter()
            .any(|text| text.contains("states beyond"))
    };
    assert!(
        (0..2).all(|at| is_warned(at) || results[at].value.is_none()),
        "{results:?}"
    );
    assert!(!is_warned(2) && results[2].value.is_some());
}
