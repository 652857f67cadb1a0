//! A program written for the first release. It must compile and pass as it stands.

mod signatures;

use crate::support::{assert_close, fixture};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;
use twinstock::formats::{
    AtomicFile, Case, CaseTable, ChainReader, DistributionFormat, DistributionWriter,
    ScenarioSource, Shape, read_reward, write_chain,
};
use twinstock::{
    Batch, BatchError, Error, Existing, Generator, Invalid, Key, LevelOrder, List, Measure, Method,
    Race, Requirement, Reward, Scenario, ScenarioError, Search, Shard, Solver, Start, Status,
    Transient, Vary, explore, merge,
};

/// The paper's least cost, at reorder levels 4 and 5.
const LEAST_COST: f64 = 37.6034;

fn vary(text: &str) -> Vary {
    text.parse().unwrap()
}

fn cases() -> CaseTable {
    CaseTable::read(fixture("released/cases.csv"), &["region".to_owned()]).unwrap()
}

/// State 0 is left at rate 1, and state 1 at rate 3.
fn two_states() -> Generator {
    let transitions = |&is_on: &bool, emit: &mut dyn FnMut(bool, f64)| {
        emit(!is_on, if is_on { 3.0 } else { 1.0 });
    };
    let explored = explore(false, transitions).unwrap();
    assert_eq!(explored.states, [false, true]);
    explored.generator
}

#[test]
fn a_scenario_is_solved_bounded_and_differentiated() {
    let mut source = ScenarioSource::read(fixture("scenarios/paper.toml")).unwrap();
    source.set("s2=5").unwrap();
    let scenario = source.build().unwrap();
    assert_eq!(scenario[Key::ReorderLevel2], 5.0);

    let solution = Solver::new().solve(&scenario).unwrap();
    let measures = solution.measures();
    assert_close(measures[Measure::TotalCost], LEAST_COST, 1e-5, "cost");

    let bounds = solution.certify().unwrap();
    assert_eq!(bounds.iter().count(), 11);
    for (measure, value) in measures.iter() {
        let [low, high] = bounds[measure];
        assert!((low..=high).contains(&value), "{measure}");
    }

    let by_order_cost = solution.sensitivity().unwrap()[Key::OrderCost];
    assert_close(by_order_cost, measures[Measure::ReorderRate], 1e-9, "slope");

    let stocks = solution.stocks(4).unwrap();
    assert_close(stocks.iter().map(|bin| bin.1).sum(), 1.0, 1e-9, "stocks");
    let mut streamed = 0.0;
    let add_level = |_: usize, level: &[f64]| {
        streamed += level.iter().sum::<f64>();
        Ok(())
    };
    solution
        .for_each_level(LevelOrder::Rising, add_level)
        .unwrap();
    assert_close(streamed, 1.0, 1e-9, "levels");
}

#[test]
fn a_chain_has_its_closed_forms() {
    let chain = two_states();
    let is_on = Reward::new("on", vec![0.0, 1.0]);
    let solver = Solver::new().monitor(|_| ControlFlow::Continue(()));

    let solution = solver.solve_chain(&chain, None).unwrap();
    assert_close(solution.mean(&is_on.values).unwrap(), 0.25, 1e-12, "mean");

    let question = Transient::new(&chain)
        .start(Start::State(0))
        .reward(&is_on.values)
        .with_distributions();
    let at_time = solver.transient(&question, &[0.5]).unwrap();
    let exact = 0.25 * (1.0 - f64::exp(-2.0));
    assert_close(at_time.points[0].means[0], exact, 1e-8, "transient");
    assert!(at_time.points[0].distribution.is_some());
    let transform = solver.laplace(&question, &[1.0]).unwrap();
    assert_close(transform.points[0].means[0], 0.2, 1e-9, "transform");

    let race = Race::new(&chain).methods(&[Method::Direct]);
    let comparison = solver.compare(&race).unwrap();
    assert_eq!(comparison.reference, Some(Method::Direct));
    assert_eq!(comparison.runs[0].status, Status::Converged);
}

#[test]
fn a_search_finds_the_papers_policy() {
    let levels = List::whole(4..=6).unwrap();
    assert!(levels.iter().eq([4.0, 5.0, 6.0]));
    let search = Search::new(&Scenario::paper())
        .vary(Vary::new(Key::ReorderLevel2, levels).unwrap())
        .require("total_cost<=40".parse().unwrap())
        .exhaustive();
    let optimum = Solver::new().optimize(&search).unwrap();
    let (best, measures) = optimum.best.unwrap();
    assert_eq!(best[Key::ReorderLevel2], 5.0);
    assert_close(measures[Measure::TotalCost], LEAST_COST, 1e-5, "cost");
    assert_eq!(optimum.grid.len(), 3);
}

#[test]
fn a_table_is_read_batched_and_merged() {
    let mut table = cases();
    assert!(table.kept().eq(["name", "region"]));
    assert!(table.keys().eq([Key::ArrivalRate, Key::ReorderLevel1]));
    let rows: Vec<Case> = table.cases().unwrap().map(Result::unwrap).collect();
    assert_eq!(
        rows[1].values,
        [(Key::ArrivalRate, 2.5), (Key::ReorderLevel1, 3.0)]
    );

    let folder = tempfile::tempdir().unwrap();
    let parts = [1, 2].map(|number| {
        let path = folder.path().join(format!("{number}.csv"));
        let shard = Shard::new(number, 2).unwrap();
        let batch = Batch::new(&Scenario::paper()).cases(cases()).shard(shard);
        assert_eq!(Solver::new().batch(batch, &path).unwrap().rows, 2);
        path
    });
    let summary = merge(&parts, folder.path().join("all.csv"), Existing::Refuse).unwrap();
    assert_eq!([summary.rows, summary.resumed, summary.failed], [4, 0, 2]);
}

#[test]
fn files_are_written_and_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain.mtx");
    let mut file = AtomicFile::create(&path).unwrap();
    write_chain(&two_states(), &path, &mut file).unwrap();
    file.flush().unwrap();
    file.commit().unwrap();
    let read = ChainReader::new(1 << 30).read(&path).unwrap();
    assert_eq!(read.generator.exit_rates(), [1.0, 3.0]);

    let reward = read_reward(fixture("released/length.rew"), 4).unwrap();
    assert_eq!(reward, [0.0, 1.0, 2.0, 3.0]);

    let mut bytes = Vec::new();
    let axis = Some(("time", &[0.5][..]));
    DistributionWriter::new(&mut bytes, DistributionFormat::Csv, Shape::States(2), axis)
        .and_then(|mut writer| writer.write(&[0.75, 0.25]))
        .unwrap();
    assert_eq!(bytes, b"time,state,probability\n0.5,0,0.75\n0.5,1,0.25\n");
}

#[test]
fn refusals_keep_their_variants() {
    let paper = Scenario::paper();
    let solver = Solver::new();
    let folder = tempfile::tempdir().unwrap();
    let refusal = |batch| {
        solver
            .batch(batch, folder.path().join("out.csv"))
            .unwrap_err()
    };
    let is_twice = |error| {
        matches!(
            error,
            Error::Invalid(Invalid::VariedTwice {
                key: Key::ReorderLevel1
            })
        )
    };

    let too_high = Error::from(paper.with(Key::ReorderLevel1, 99.0).unwrap_err());
    assert_eq!(too_high.status(), Some(Status::Invalid));
    assert!(matches!(
        too_high,
        Error::Scenario(ScenarioError::ReorderLevelTooHigh { level: 99, .. })
    ));

    let search = Search::new(&paper).vary(vary("s1=1")).vary(vary("s1=2"));
    assert!(is_twice(solver.optimize(&search).unwrap_err()));
    let batch = Batch::new(&paper).vary(vary("s1=1")).vary(vary("s1=2"));
    assert!(is_twice(refusal(batch)));

    let batch = Batch::new(&paper).cases(cases()).vary(vary("lambda=1,2"));
    assert!(matches!(
        refusal(batch),
        Error::Batch(BatchError::VariedColumn {
            key: Key::ArrivalRate
        })
    ));

    let mistyped = "total_cots<=1".parse::<Requirement>();
    assert!(matches!(mistyped, Err(Invalid::UnknownName(_))));
    assert!(matches!(
        "gmers".parse::<Method>(),
        Err(Invalid::UnknownMethod { .. })
    ));

    let unwritable = Error::at(Path::new("out.csv"))(io::Error::other("full"));
    assert!(matches!(unwritable, Error::Io { .. }));
}
