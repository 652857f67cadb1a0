use crate::support::*;
use proptest::prelude::*;
use std::ops::ControlFlow;
use std::time::Duration;
use twinstock::{Error, Key, Measure, Method, Race, Scenario, Shortfall, Solver, State, Status};

/// These take half a minute, so they have a test of their own that runs beside the others.
const HUGE: [&str; 2] = ["size_1e9", "size_1e10"];

fn assert_expected_measures(name: &str, method: Method) {
    let solution = Solver::new().method(method).solve(&scenario(name)).unwrap();
    for (measure, value) in entries(&expected("stationary")[name]) {
        let found = solution.measures()[measure.parse().unwrap()];
        assert_close(
            found,
            value.as_f64().unwrap(),
            1e-9,
            (name, method, measure),
        );
    }
    if method == Method::Auto {
        assert!(solution.report().iterations <= 30, "{name}");
    }
}

#[test]
fn fixtures_give_the_expected_measures() {
    for (name, _) in entries(&expected("stationary")) {
        if HUGE.contains(&name) {
            continue;
        }
        let states = scenario(name).states();
        assert_expected_measures(name, Method::Auto);
        if states < 10_000 || name == "size_1e5" {
            assert_expected_measures(name, Method::Direct);
        }
        if states < 10_000 {
            assert_expected_measures(name, Method::Gmres);
        }
    }
}

#[test]
fn huge_fixtures_give_the_expected_measures() {
    for name in HUGE {
        assert_expected_measures(name, Method::Auto);
    }
}

#[test]
fn table_1_comes_out_right_and_with_the_papers_slip_as_printed() {
    for [first, second, printed, right] in table_1() {
        let scenario = paper_with([15.0, 15.0, first, second]);
        let solution = Solver::new().solve(&scenario).unwrap();
        let (cost, distribution) = (
            solution.measures()[Measure::TotalCost],
            solution.distribution().unwrap(),
        );
        assert_close(cost, right, 1e-11, (first, second));
        // The second sum of equation (4), up to a level of stock 1.
        let sum_to = |last: f64| -> f64 {
            let states = (1..=last as usize).flat_map(|stock| {
                (1..=4).map(move |customers| State::new(stock, second as usize + 1, customers))
            });
            states
                .map(|state| distribution[scenario.index_of(state).unwrap()])
                .sum()
        };
        let slip = scenario[Key::OrderCost]
            * scenario[Key::DemandShare2]
            * scenario[Key::ServiceRate2]
            * (sum_to(second) - sum_to(first));
        assert!(
            (cost + slip - printed).abs() < 6e-5,
            "({first}, {second}): {}",
            cost + slip
        );
    }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn the_methods_agree(scenario in scenarios(1..12, 1..7, 1.0)) {
        let solve = |method| Solver::new().method(method).solve(&scenario).and_then(|solution| solution.distribution());
        let reference = solve(Method::Direct)?;
        for method in [Method::Cycle, Method::Multilevel, Method::Gmres, Method::Bicgstab, Method::GaussSeidel, Method::Power] {
            match solve(method) {
                Err(Error::NotConverged { .. }) if !matches!(method, Method::Cycle | Method::Gmres) => {}
                found => prop_assert!(distance(&found?, &reference) < 1e-9, "{method}"),
            }
        }
    }
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn stiff_rates_never_give_a_wrong_number(scenario in prop_oneof![scenarios(1..9, 1..40, 4.0), scenarios(1..9, 1..12, 10.0), scenarios(1..6, 1..6, 25.0)]) {
        let reference = *Solver::new().method(Method::Direct).solve(&scenario)?.measures();
        for method in [Method::Auto, Method::Cycle] {
            match Solver::new().method(method).solve(&scenario) {
                Err(Error::NotConverged { .. }) if method == Method::Cycle => {}
                found => for (measure, value) in found?.measures().iter() {
                    prop_assert!((value - reference[measure]).abs() <= 1e-9 * reference[measure] + 1e-12, "{method} {measure}: {value:e}, not {:e}", reference[measure]);
                },
            }
        }
    }
}

#[test]
fn the_wait_is_right_when_nearly_nobody_comes_or_gets_in() {
    // From the direct solver, which is right entry by entry.
    let cases = [
        (
            [
                2.0, 8.0, 1.0, 7.0, 15.0, 5.58e-6, 0.793, 280.0, 0.01, 41200.0, 19900.0, 27100.0,
            ],
            0.005012156279741178,
        ),
        (
            [
                6.0, 5.0, 0.0, 4.0, 9.0, 11500.0, 3.52e-12, 2e-6, 0.5, 2.8e6, 2.56e10, 580.0,
            ],
            368396315039615.94,
        ),
    ];
    for ((values, wait), method) in cases
        .into_iter()
        .flat_map(|case| [(case, Method::Cycle), (case, Method::Gmres)])
    {
        match Solver::new().method(method).solve(&paper_with(values)) {
            Err(Error::NotConverged { .. }) if method == Method::Gmres => {}
            found => assert_close(
                found.unwrap().measures()[Measure::MeanWait],
                wait,
                1e-9,
                method,
            ),
        }
    }
}

#[test]
fn long_queues_converge_on_both_sides_of_saturation() {
    for arrival in [1.0, 4.0, 4.7, 5.0, 8.0] {
        let scenario = paper_with([100.0, 100.0, 25.0, 25.0, 2000.0, arrival]);
        let solution = Solver::new().solve(&scenario).unwrap();
        let measures = solution.measures();
        let used = measures[Measure::AdmissionRate]
            + measures[Measure::WasteRate1]
            + measures[Measure::WasteRate2];
        assert_close(150.0 * measures[Measure::ReorderRate], used, 1e-10, arrival);
        assert!(
            solution.report().iterations < 50,
            "{arrival}: {}",
            solution.report().iterations
        );
    }
}

#[test]
fn derivatives_match_the_fixture_and_differences() {
    let expected = expected("sensitivity");
    let uneven = Solver::new()
        .solve(&scenario(expected["scenario"].as_str().unwrap()))
        .unwrap()
        .sensitivity()
        .unwrap();
    entries(&expected["total_cost"]).for_each(|(key, value)| {
        assert_close(
            uneven[key.parse().unwrap()],
            value.as_f64().unwrap(),
            1e-6,
            key,
        )
    });
    for name in [
        "paper",
        "smallest",
        "small_orders",
        "reorder_at_zero",
        "durable",
        "one_sided_demand",
        "thin",
    ] {
        let scenario = scenario(name);
        let found = Solver::new()
            .solve(&scenario)
            .unwrap()
            .sensitivity()
            .unwrap();
        for key in found.ranked() {
            // One-sided, so that it also works at the end of a range.
            let step = if scenario[key] == 1.0 {
                -1e-5
            } else {
                1e-5 * scenario[key].max(0.01)
            };
            let cost = |steps: f64| {
                Solver::new()
                    .solve(&scenario.with(key, scenario[key] + steps * step).unwrap())
                    .unwrap()
                    .measures()[Measure::TotalCost]
            };
            let difference = (4.0 * cost(1.0) - 3.0 * cost(0.0) - cost(2.0)) / (2.0 * step);
            assert!(
                (found[key] - difference).abs()
                    <= 1e-5 * difference.abs() + 1e-12 * cost(0.0) / step.abs(),
                "{name} {key}: {} {difference}",
                found[key]
            );
        }
    }
}

#[test]
fn marginals_match_the_distribution() {
    let [swept, stored] = [Method::Cycle, Method::Direct].map(|method| {
        Solver::new()
            .method(method)
            .solve(&scenario("uneven"))
            .unwrap()
    });
    assert!(distance(&swept.queue(), &stored.queue()) < 1e-12);
    for bins in [1, 5, 100] {
        let [ours, theirs] = [&swept, &stored].map(|solution| {
            solution
                .stocks(bins)
                .unwrap()
                .iter()
                .map(|bin| bin.1)
                .collect::<Vec<_>>()
        });
        assert!(distance(&ours, &theirs) < 1e-12);
    }
}

#[test]
fn failures_say_why() {
    let paper = Scenario::paper();
    for method in [
        Method::Auto,
        Method::Cycle,
        Method::Gmres,
        Method::Power,
        Method::GaussSeidel,
    ] {
        let result = Solver::new().method(method).max_iterations(3).solve(&paper);
        assert!(
            matches!(
                result,
                Err(Error::NotConverged {
                    cause: Shortfall::IterationLimit,
                    ..
                })
            ),
            "{method}"
        );
        assert!(matches!(
            Solver::new()
                .method(method)
                .monitor(|_| ControlFlow::Break(()))
                .solve(&paper),
            Err(Error::Cancelled)
        ));
    }
    for method in [Method::Direct, Method::Gmres] {
        let result = Solver::new()
            .method(method)
            .memory_limit(1 << 30)
            .solve(&scenario("size_1e9"));
        assert!(matches!(
            result,
            Err(Error::TooLarge {
                fitting: Some(Method::Cycle),
                ..
            })
        ));
    }
    for tolerance in [0.0, -1.0, 1.0, f64::NAN] {
        assert_eq!(
            Solver::new()
                .tolerance(tolerance)
                .solve(&paper)
                .unwrap_err()
                .status(),
            Some(Status::Invalid)
        );
    }
}

#[test]
fn a_race_reports_every_ending() {
    let comparison = Solver::new()
        .compare(&Race::new(&Scenario::paper()))
        .unwrap();
    assert_eq!(
        (comparison.runs.len(), comparison.reference),
        (7, Some(Method::Direct))
    );
    assert!(
        comparison
            .runs
            .iter()
            .all(|run| run.distance.unwrap() < 1e-10)
    );
    let scenario = scenario("size_1e5");
    let statuses = |solver: Solver, race: Race| {
        let runs = solver
            .compare(&race.methods(&[Method::Power, Method::Cycle]))
            .unwrap()
            .runs;
        [runs[0].status, runs[1].status]
    };
    assert_eq!(
        statuses(Solver::new().memory_limit(4 << 20), Race::new(&scenario)),
        [Status::TooLarge, Status::Converged]
    );
    assert_eq!(
        statuses(Solver::new().max_iterations(30), Race::new(&scenario)),
        [Status::NotConverged, Status::Converged]
    );
    assert_eq!(
        statuses(
            Solver::new(),
            Race::new(&scenario).time_limit(Duration::ZERO)
        ),
        [Status::TimedOut; 2]
    );
}
