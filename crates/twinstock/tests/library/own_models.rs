//! A caller's own family gets every question, against closed forms and the inventory kernels.

use crate::support::*;
use std::ops::ControlFlow;
use std::time::Duration;
use twinstock::formats::{CaseReader, ScenarioSource, scenario_template};
use twinstock::model::{Family, Kind, Limits, ModelError, Parameter, RewardModel, Schema, Values};
use twinstock::{
    Batch, Distributions, Error, Existing, Key, Method, Optimization, Problem, Record, Scenario,
    Solver, Status,
};
use twinstock_inventory::Inventory;

/// A family from its schema and a function.
struct Own<F>(Schema, F);

impl<F: Fn(&Values) -> Result<RewardModel, ModelError> + Send + Sync> Family for Own<F> {
    fn schema(&self) -> Schema {
        self.0.clone()
    }

    fn build(&self, values: &Values, _: &dyn Limits) -> Result<RewardModel, ModelError> {
        self.1(values)
    }
}

/// A family of one model without rewards.
pub fn fixed(model: RewardModel) -> Problem {
    Problem::new(Own(Schema::new("fixed"), move |_: &Values| {
        Ok(model.clone())
    }))
}

fn real(name: &str, default: f64) -> Parameter {
    Parameter::new(name, Kind::Real).with_default(default)
}

/// M/M/1/K with a service rate of speed², whose last state has probability ρᴷ(1 − ρ)/(1 − ρᴷ⁺¹).
fn queue(version: &str) -> Problem {
    let mut schema = Schema::new(version);
    let room = schema.parameter(Parameter::new("room", Kind::Integer).with_default(5.0));
    schema.parameter(real("speed", 1.2));
    let full = schema.reward("full");
    schema.measure("status", full * 40.0 + room);
    Problem::new(Own(schema, |values: &Values| {
        let room = values[0] as usize;
        if room == 7 {
            return Err(ModelError::excluded("seven is unlucky"));
        }
        let moves = (0..room).flat_map(|state| {
            [
                (state, state + 1, 1.0),
                (state + 1, state, values[1].powi(2)),
            ]
        });
        let is_full = (0..=room).map(|state| f64::from(state == room));
        Ok(RewardModel::new(generator(room + 1, moves)).with_reward(is_full))
    }))
}

fn full(room: i32, speed: f64) -> f64 {
    let load = speed.powi(-2);
    load.powi(room) * (1.0 - load) / (1.0 - load.powi(room + 1))
}

#[test]
fn a_familys_long_run_is_proven_and_differentiated() {
    let instance = Solver::new().instantiate(&queue("1")).unwrap();
    let mut long_run = instance.stationary().unwrap();
    long_run.certify().unwrap();
    let [low, high] = long_run.measure("status").unwrap().bounds.unwrap();
    let right = 40.0 * full(5, 1.2) + 5.0;
    assert!(low <= right + 1e-14 && right - 1e-14 <= high && high - low < 1e-8);
    let slope = 40.0 * (full(5, 1.2 + 1e-5) - full(5, 1.2 - 1e-5)) / 2e-5;
    let found = long_run.differentiate().unwrap()[1].derivatives[0];
    assert_close(found.value.unwrap(), slope, 1e-8, "slope");
    assert_close(
        found.elasticity.unwrap(),
        slope * 1.2 / right,
        1e-8,
        "elasticity",
    );
    let mut csv = Vec::new();
    long_run.write_csv(&mut csv).unwrap();
    assert!(
        csv.starts_with(b"status,states,room,speed,method,iterations,residual,full,reward_status,")
    );
}

#[test]
fn a_familys_search_times_and_race_match_its_closed_form() {
    let solver = Solver::new();
    for (is_least, room) in [(true, 5.0), (false, 20.0)] {
        let search = Optimization::new(queue("1")).vary("room=1..20").unwrap();
        let search = if is_least {
            search.minimize("status")
        } else {
            search.maximize("status")
        };
        let found = solver.search(&search.unwrap()).unwrap();
        assert_eq!(
            (&found.best.as_ref().unwrap().policy[..], found.skipped),
            (&[room][..], 1)
        );
        let cost = |room: f64| 40.0 * full(room as i32, 1.2) + room;
        assert!((found.saving().unwrap() - (cost(room) - cost(5.0)).abs()).abs() < 1e-9);
    }
    let bounded = Optimization::new(queue("1"))
        .vary("room=1..20")
        .unwrap()
        .require("full<=0.02")
        .unwrap();
    assert_eq!(
        solver
            .search(&bounded.minimize("status").unwrap())
            .unwrap()
            .best
            .unwrap()
            .policy,
        [8.0]
    );

    let instance = solver.instantiate(&queue("1")).unwrap();
    let late = instance.transient(&[1e4], Distributions::Dropped).unwrap();
    assert_close(late.points[0].means[0], full(5, 1.2), 1e-9, "late");
    let runs = instance.compare(&[], Duration::from_secs(60)).unwrap().runs;
    assert!(runs.len() == 7 && runs.iter().all(|run| run.distance.unwrap() < 1e-9));
}

#[test]
fn a_familys_batch_reads_a_table_and_resumes_only_its_own_file() {
    let folder = tempfile::tempdir().unwrap();
    let [cases, output] = ["cases.csv", "out.csv"].map(|name| folder.path().join(name));
    std::fs::write(&cases, "name,room\na,2\nb,2.5\n").unwrap();
    let run = |problem: Problem| {
        let table = CaseReader::new(problem.parameters()).read(&cases).unwrap();
        let batch = Batch::of(problem).table(table).grid("speed=2,3").unwrap();
        Solver::new().batch(batch.existing(Existing::Resume), &output)
    };
    let summary = run(queue("1")).unwrap();
    assert_eq!((summary.rows, summary.failed), (4, 2));
    let text = std::fs::read_to_string(&output).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        rows[0],
        [
            "case",
            "name",
            "room",
            "speed",
            "status",
            "full",
            "reward_status",
            "message"
        ]
    );
    assert_close(rows[2][5].parse().unwrap(), full(2, 3.0), 1e-12, "full");
    assert!(rows[3][4] == "invalid" && text.contains("must be a whole number"));
    assert_eq!(run(queue("1")).unwrap().resumed, 4);
    assert!(
        run(queue("2"))
            .unwrap_err()
            .to_string()
            .contains("other inputs")
    );
}

#[test]
fn the_general_way_agrees_with_the_inventory_kernels() {
    let scenario = scenario("uneven");
    let mut assembled = Problem::new(Inventory);
    for &key in Key::ALL {
        assembled = assembled.set(key.name(), scenario[key]).unwrap();
    }
    let instance = Solver::new().instantiate(&assembled).unwrap();
    let mut long_run = instance.stationary().unwrap();
    assert_ne!(long_run.report().method, Method::Cycle);
    let kernel = Solver::new().solve(&scenario).unwrap();
    for (found, (measure, right)) in long_run.measures().iter().zip(kernel.measures().iter()) {
        assert_close(found.value.unwrap(), right, 1e-10, measure);
    }
    let right = kernel.sensitivity().unwrap();
    for found in &long_run
        .differentiate()
        .unwrap()
        .last()
        .unwrap()
        .derivatives
    {
        let key = Key::ALL[found.parameter];
        assert_close(found.value.unwrap(), right[key], 1e-6, key);
    }
}

#[test]
fn derivatives_hold_between_deep_wells() {
    // Two wells behind a barrier of e⁻³⁰. Their masses stand as tilt to 1.
    let mut schema = Schema::new("wells");
    schema.parameter(real("tilt", 3.0));
    schema.reward("right");
    let problem = Problem::new(Own(schema, |values: &Values| {
        let uphill = f64::exp(-1.0);
        let pair = |state: usize| match state {
            ..30 => [(state, state + 1, uphill), (state + 1, state, 1.0)],
            30 => [(state, state + 1, values[0]), (state + 1, state, 1.0)],
            _ => [(state, state + 1, 1.0), (state + 1, state, uphill)],
        };
        let is_right = (0..62).map(|state| f64::from(state > 30));
        Ok(RewardModel::new(generator(62, (0..61).flat_map(pair))).with_reward(is_right))
    }));
    let instance = Solver::new().instantiate(&problem).unwrap();
    let mut long_run = instance.stationary().unwrap();
    assert_close(
        long_run.differentiate().unwrap()[0].derivatives[0]
            .value
            .unwrap(),
        1.0 / 16.0,
        1e-7,
        "tilt",
    );
}

#[test]
fn a_faulty_family_gets_an_error() {
    let flip = || RewardModel::new(generator(2, [(0, 1, 1.0), (1, 0, 1.0)]));
    let mut schema = Schema::new("faulty");
    let nothing = schema.reward("nothing");
    schema.measure("ratio", nothing.clone() / nothing);
    let models = [
        flip(),
        flip().with_reward([0.0]),
        flip().with_reward([1.0; 2]).with_start(2),
        flip().with_reward([0.0; 2]),
    ];
    for model in models {
        let problem = Problem::new(Own(schema.clone(), move |_: &Values| Ok(model.clone())));
        let error = Solver::new()
            .instantiate(&problem)
            .and_then(|instance| instance.stationary().map(drop));
        assert_eq!(error.unwrap_err().status(), Some(Status::Invalid));
    }
}

#[test]
fn exploring_keeps_to_the_callers_limits() {
    let endless = |&count: &u64, emit: &mut dyn FnMut(u64, f64)| emit(count + 1, 1.0);
    let small = Solver::new().memory_limit(1 << 20).explore(0, endless);
    assert!(matches!(small, Err(Error::TooLarge { limit, .. }) if limit == 1 << 20));
    let stopped = Solver::new()
        .monitor(|_| ControlFlow::Break(()))
        .explore(0, endless);
    assert!(matches!(stopped, Err(Error::Cancelled)));
}

#[test]
fn any_valid_toml_is_a_scenario() {
    let text = scenario_template()
        .replace("capacity_1 = 15", "\"capacity_\\u0031\" = 0xF")
        .replace("arrival_rate = 1.0", "'arrival_rate' = \"\"\"\n1\"\"\"")
        .replace("order_cost = 20.0", "order_cost = +2_0e0");
    assert!(
        ["0xF", "\"\"\"", "+2_0e0"]
            .iter()
            .all(|part| text.contains(part))
    );
    assert_eq!(
        ScenarioSource::from_toml("a.toml", &text)
            .unwrap()
            .build()
            .unwrap(),
        Scenario::paper()
    );
}
