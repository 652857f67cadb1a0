//! The optional keys, against expected values, product forms and an independent construction.

use crate::rules::{Keys, Kind, variants};
use crate::support::{assert_close, config, entries, expected, fixture};
use proptest::prelude::*;
use std::collections::BTreeMap;
use twinstock::{
    Distributions, Error, Instance, Key, Method, Optimization, Problem, ReadOptions, Scenario,
    ScenarioError, Solver, Stationary, Status, Transient,
};

const UNLIMITED: f64 = f64::INFINITY;

pub fn read(name: &str) -> Instance {
    let folder = if name == "paper" { "" } else { "variants/" };
    let path = fixture(&format!("scenarios/{folder}{name}.toml"));
    let problem = Problem::read(path, &ReadOptions::default(), &Solver::new()).unwrap();
    Solver::new().instantiate(&problem).unwrap()
}

pub fn instance(keys: &Keys) -> Instance {
    Solver::new().instantiate(&keys.problem()).unwrap()
}

pub fn value(found: &Stationary, name: &str) -> f64 {
    found.measure(name).unwrap().value.unwrap()
}

#[track_caller]
fn assert_measures(found: &Stationary, right: &BTreeMap<&str, f64>) {
    for measure in found.measures() {
        assert_close(
            measure.value.unwrap(),
            right[&measure.name[..]],
            1e-9,
            &measure.name,
        );
    }
}

#[track_caller]
fn assert_proven(found: &Stationary, name: &str, right: f64, width: f64) {
    let [low, high] = found.measure(name).unwrap().bounds.unwrap();
    let slack = 1e-12 * right.abs();
    assert!(
        low <= right + slack && right - slack <= high,
        "{name}: {right} is outside {low}, {high}"
    );
    assert!(high - low <= width * (1.0 + right), "{name}: {low}, {high}");
}

#[test]
fn the_expected_values_hold_and_are_proven() {
    for (name, measures) in entries(&expected("variants")) {
        let instance = read(name);
        let mut found = instance.stationary().unwrap();
        assert_eq!(found.report().method, Method::Cycle, "{name}");
        assert_eq!(found.measures().len(), entries(measures).count(), "{name}");
        found.certify().unwrap();
        for (measure, right) in entries(measures) {
            let [low, high] = found.measure(measure).unwrap().bounds.unwrap();
            for own in [low, value(&found, measure), high] {
                assert_close(own, right.as_f64().unwrap(), 1e-8, (name, measure));
            }
            assert_close(
                value(&found, measure),
                right.as_f64().unwrap(),
                1e-9,
                (name, measure),
            );
        }
    }
}

/// Schwarz, Sauer, Daduna, Kulik and Szekli (2006): the queue is M/M/1, whatever the stock does.
fn product_form(arrival_rate: f64) -> Keys {
    Keys::of(&[
        ("S1", 6.0),
        ("s1", 2.0),
        ("S2", 0.0),
        ("gamma1", 0.0),
        ("mu1", 2.0),
        ("lambda", arrival_rate),
        ("N", UNLIMITED),
        ("lost_sales", 1.0),
    ])
}

#[test]
fn the_product_forms_hold() {
    for (up_to, stockout) in [(0.0, 2.0 / 11.0), (1.0, 4.0 / 27.0)] {
        let instance = instance(&product_form(1.0).with("order_up_to", up_to));
        let found = instance.stationary().unwrap();
        assert_close(value(&found, "mean_customers"), 1.0, 1e-10, up_to);
        assert_close(
            value(&found, "stockout_probability"),
            stockout,
            1e-10,
            up_to,
        );
    }
}

#[test]
fn an_unlimited_queue_is_right_from_light_to_nearly_critical_load() {
    for load in [1e-9, 0.5, 0.99, 0.999] {
        for stages in [1.0, 3.0] {
            let instance = instance(&product_form(2.0 * load).with("lead_time_stages", stages));
            let mut found = instance.stationary().unwrap();
            let right = load / (1.0 - load);
            assert_close(
                value(&found, "mean_customers") / right,
                1.0,
                1e-9,
                (load, stages),
            );
            assert!(
                found.report().iterations < 150,
                "{load}: {:?}",
                found.report()
            );
            found.certify().unwrap();
            assert_proven(&found, "mean_customers", right, 1e-7);
        }
    }
}

#[test]
fn the_critical_arrival_rate_is_what_an_overloaded_room_serves() {
    let others = [
        ("servers", 3.0),
        ("separate_orders", 1.0),
        ("lead_time_stages", 2.0),
        ("order_up_to", 1.0),
    ];
    for (key, setting) in others {
        let keys = Keys::of(&[
            ("S1", 6.0),
            ("S2", 5.0),
            ("s1", 1.0),
            ("s2", 2.0),
            (key, setting),
        ]);
        let served = keys.with("lambda", 1e13).with("N", 5.0).measures()["admission_rate"];
        let unlimited = keys.with("N", UNLIMITED);
        match Solver::new().instantiate(&unlimited.with("lambda", 1.0001 * served).problem()) {
            Err(Error::Unstable {
                critical_arrival_rate,
                ..
            }) => assert_close(critical_arrival_rate, served, 1e-10, key),
            other => panic!("{key}: {other:?}"),
        }
        let stable = unlimited.with("lambda", 0.9 * served);
        assert_measures(
            &instance(&stable).stationary().unwrap(),
            &stable.with("N", 900.0).measures(),
        );
    }
    let critical = Solver::new().instantiate(&product_form(2.0).problem());
    assert_eq!(critical.unwrap_err().status(), Some(Status::Unstable));
}

#[test]
fn reneging_makes_any_load_stable() {
    for patience in [0.5, 0.01] {
        let keys = Keys::of(&[
            ("S1", 5.0),
            ("S2", 5.0),
            ("lambda", 6.0),
            ("reneging_rate", patience),
        ]);
        let instance = instance(&keys.with("N", UNLIMITED));
        assert_measures(
            &instance.stationary().unwrap(),
            &keys.with("N", 900.0).measures(),
        );
    }
}

#[test]
fn an_unlimited_queue_may_start_far_beyond_its_usual_length() {
    let keys = Keys::of(&[("S1", 5.0), ("S2", 5.0), ("lambda", 0.01)]);
    let at = |room: f64| {
        let mut instance = instance(&keys.with("N", room));
        instance.start_at("0,0,300").unwrap();
        instance
            .transient(&[40.0], Distributions::Dropped)
            .unwrap()
            .points
            .remove(0)
            .means
    };
    for (found, right) in at(UNLIMITED).into_iter().zip(at(400.0)) {
        assert_close(found, right, 1e-9, "a mean");
    }
}

/// Commodity 2 is only ever handed out when the first has run out, which almost never happens.
/// The residual of a sweep is then tiny whatever stock 2 is.
#[test]
fn a_commodity_that_is_hardly_ever_ordered_does_not_fool_the_sweep() {
    let keys = Keys::of(&[
        ("S1", 20.0),
        ("s1", 12.0),
        ("S2", 8.0),
        ("s2", 1.0),
        ("p1", 1.0),
        ("gamma1", 0.0),
        ("gamma2", 0.0),
        ("beta", 30.0),
        ("separate_orders", 1.0),
    ]);
    assert_measures(&instance(&keys).stationary().unwrap(), &keys.measures());
    let by_sweep = Solver::new()
        .method(Method::Cycle)
        .instantiate(&keys.problem())
        .unwrap();
    assert!(matches!(
        by_sweep.stationary(),
        Err(Error::NotConverged { .. })
    ));
}

fn slope(keys: &Keys, key: &str) -> Option<f64> {
    let instance = instance(keys);
    let place = instance.problem().parameters().place(key);
    let mut found = instance.stationary().unwrap();
    let derivatives = &found.differentiate().unwrap()[0].derivatives;
    derivatives
        .iter()
        .find(|own| Some(own.parameter) == place)
        .unwrap()
        .value
}

#[test]
fn derivatives_at_the_ends_of_the_ranges_are_right_or_missing() {
    let cost = |rate: f64| Keys::of(&[("reneging_rate", rate)]).measures()["total_cost"];
    let patient = slope(&Keys::of(&[("reneging_rate", 0.0)]), "reneging_rate");
    assert_close(
        patient.unwrap(),
        (cost(1e-7) - cost(0.0)) / 1e-7,
        1e-5,
        "no reneging",
    );

    assert_close(
        slope(&product_form(1e-5), "lambda").unwrap(),
        13.35,
        1e-3,
        "light traffic",
    );
    assert_eq!(slope(&product_form(1e-12), "lambda"), None);

    // The value is from a matrix-geometric solution.
    let heavy = Keys::of(&[
        ("S1", 3.0),
        ("S2", 1.0),
        ("s1", 1.0),
        ("s2", 0.0),
        ("N", UNLIMITED),
        ("lambda", 1.678),
        ("mu1", 8.0),
        ("mu2", 0.35),
        ("gamma1", 0.0),
        ("gamma2", 0.0),
        ("beta", 0.64),
        ("separate_orders", 1.0),
        ("lost_sales", 1.0),
    ]);
    assert_close(
        slope(&heavy, "lambda").unwrap(),
        2239.589,
        1e-6,
        "heavy traffic",
    );
}

#[test]
fn a_mean_stands_for_its_rate() {
    let by_means = Keys::of(&[
        ("lead_time", 4.0),
        ("shelf_life_1", UNLIMITED),
        ("service_time_2", 0.125),
    ]);
    let by_rates = Keys::of(&[("beta", 0.25), ("gamma1", 0.0), ("mu2", 8.0)]);
    assert_measures(
        &instance(&by_means).stationary().unwrap(),
        &by_rates.measures(),
    );
    let scenario = Scenario::paper().with(Key::LeadTime, 4.0).unwrap();
    assert_eq!(scenario[Key::ReplenishRate], 0.25);
    assert_eq!(
        scenario.with(Key::ReplenishRate, 2.0).unwrap()[Key::LeadTime],
        0.5
    );
}

#[test]
fn a_scenario_refuses_what_its_kernels_do_not_serve() {
    for (key, value) in [
        (Key::Servers, 2.0),
        (Key::MaxCustomers, UNLIMITED),
        (Key::RenegingRate, 1.0),
        (Key::SeparateOrders, 1.0),
        (Key::LeadTimeStages, 2.0),
    ] {
        let error = Scenario::paper().with(key, value).unwrap_err();
        assert!(matches!(error, ScenarioError::NeedsProblem { .. }) && error.key() == key);
    }
}

#[test]
fn a_search_passes_over_unstable_policies_and_follows_its_own_measures() {
    let problem = Keys::of(&[("N", UNLIMITED), ("lambda", 3.0)]).problem();
    let search = Optimization::new(problem.measure("own=total_cost+20*beta").unwrap())
        .minimize("own")
        .and_then(|search| search.require("own<=1000"))
        .and_then(|search| search.vary("beta=0.1,1,2"))
        .and_then(|search| search.vary("target_wait=1"))
        .unwrap();
    let found = Solver::new().search(&search).unwrap();
    let statuses: Vec<Status> = found.grid.iter().map(|tried| tried.status).collect();
    assert_eq!(
        statuses,
        [Status::Unstable, Status::Converged, Status::Converged]
    );
    assert_eq!(found.status, Status::Converged);
    let best = found.best.unwrap();
    assert_close(
        best.objective,
        best.measures[10] + 20.0 * best.policy[0],
        1e-14,
        "own",
    );
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn any_combination_follows_the_rules(keys in prop_oneof![3 => variants(1.0), 1 => variants(5.0)]) {
        assert_measures(&instance(&keys).stationary()?, &keys.measures());
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn every_method_and_the_export_agree(keys in variants(0.7)) {
        let right = keys.measures();
        for method in [Method::Direct, Method::Gmres, Method::Multilevel] {
            assert_measures(&Solver::new().method(method).instantiate(&keys.problem())?.stationary()?, &right);
        }
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("variant.prism");
        let solver = Solver::new();
        keys.problem().export(&path, &solver)?;
        let text = std::fs::read_to_string(&path)?;
        let cost = text.split('\'').rev().nth(1).unwrap().replace("\n//", "");
        let problem = Problem::read(&path, &ReadOptions::default(), &solver)?.measure(&cost)?;
        assert_measures(&solver.instantiate(&problem)?.stationary()?, &right);
    }

    #[test]
    fn proofs_hold_and_derivatives_match_differences(keys in variants(0.7), is_scenario: bool) {
        let plain = [("servers", 1.0), ("lead_time_stages", 1.0), ("reneging_rate", 0.0), ("separate_orders", 0.0)];
        let keys = plain.iter().filter(|_| is_scenario).fold(keys, |keys, &(key, value)| keys.with(key, value));
        let instance = instance(&keys);
        let mut found = instance.stationary()?;
        found.certify()?;
        for (name, right) in keys.measures() {
            assert_proven(&found, name, right, 1e-6);
        }
        let gradient = found.differentiate()?[0].clone();
        for name in ["lambda", "mu1", "mu2", "beta", "gamma1", "gamma2", "reneging_rate", "p1", "reneging_cost"] {
            let level = keys.get(name);
            if level > 0.0 && (name != "p1" || level < 1.0) {
                let cost = |factor: f64| keys.with(name, level * factor).measures()["total_cost"];
                let place = instance.problem().parameters().place(name);
                let own = gradient.derivatives.iter().find(|own| Some(own.parameter) == place).unwrap();
                let right = (cost(1.0 + 1e-5) - cost(1.0 - 1e-5)) / 2e-5;
                prop_assert!((own.value.unwrap() * level - right).abs() < 1e-6 * cost(1.0), "{name}: {own:?}, not {right}");
            }
        }
    }

    /// Orders placed are those delivered, and those still open. The rules give the last two.
    #[test]
    fn finite_times_and_transforms_follow_the_rules(keys in variants(0.7), is_scenario: bool) {
        let plain = [("servers", 1.0), ("lead_time_stages", 1.0), ("reneging_rate", 0.0), ("separate_orders", 0.0)];
        let keys = plain.iter().filter(|_| is_scenario).fold(keys, |keys, &(key, value)| keys.with(key, value));
        let built = keys.build();
        let of_variable = |at: usize| built.states.iter().map(|state| state[at] as f64).collect::<Vec<_>>();
        let of_kind = |kind| {
            let mut rates = vec![0.0; built.states.len()];
            built.moves.iter().filter(|entry| entry.0 == kind).for_each(|entry| rates[entry.1] += entry.3);
            rates
        };
        let is_separate = keys.get("separate_orders") == 1.0 && keys.get("S2") > 0.0;
        let open_orders = built.states.iter().map(|state| {
            let low = [("s1", 0), ("s2", 1)].map(|(level, at)| f64::from(state[at] as f64 <= keys.get(level)));
            if is_separate { low[0] + low[1] } else { low[0] * low[1] }
        });
        let rewards = [
            ("mean_stock_1", of_variable(0)), ("mean_customers", of_variable(2)), ("balking_rate", of_kind(Kind::Balk)),
            ("admission_rate", of_kind(Kind::Admit)), ("abandonment_rate", of_kind(Kind::Renege)),
            ("delivered", of_kind(Kind::Deliver)), ("open", open_orders.collect()),
        ];
        let question = rewards.iter().fold(Transient::new(&built.chain), |question, reward| question.reward(&reward.1));
        let right = Solver::new().transient(&question, &[1.5])?.points.remove(0);
        let right_transform = Solver::new().laplace(&question, &[0.7])?.points.remove(0).means;
        let instance = instance(&keys);
        let found = instance.transient(&[1.5], Distributions::Dropped)?;
        let transform = instance.laplace(&[0.7], Distributions::Dropped)?.points.remove(0).means;
        let place = |name: &str| found.names.iter().position(|own| own == name).unwrap();
        for (at, (name, _)) in rewards[..5].iter().enumerate() {
            assert_close(found.points[0].means[place(name)], right.means[at], 1e-8, name);
            assert_close(transform[place(name)], right_transform[at], 1e-8, name);
        }
        let placed = place("reorder_rate");
        assert_close(found.points[0].accumulated[placed], right.accumulated[5] + right.means[6], 1e-8, "placed");
        assert_close(transform[placed], right_transform[5] + 0.7 * right_transform[6], 1e-8, "placed");
    }
}
