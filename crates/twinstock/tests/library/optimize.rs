use crate::support::*;
use twinstock::{Coverage, Key, Measure, Optimum, Requirement, Scenario, Search, Solver, Status};

fn search(scenario: &Scenario, varied: &[&str]) -> Search {
    varied.iter().fold(Search::new(scenario), |search, text| {
        search.vary(text.parse().unwrap())
    })
}

fn best(optimum: &Optimum) -> (Vec<f64>, f64) {
    let (scenario, measures) = optimum.best.unwrap();
    (
        optimum
            .ranges
            .iter()
            .map(|vary| scenario[vary.key()])
            .collect(),
        measures[Measure::TotalCost],
    )
}

#[test]
fn the_papers_optimum_and_table() {
    let optimum = Solver::new()
        .optimize(&Search::new(&Scenario::paper()))
        .unwrap();
    assert_eq!(
        (best(&optimum).0, optimum.grid.len(), optimum.coverage),
        (vec![4.0, 5.0], 225, Coverage::Exhaustive)
    );
    assert!((best(&optimum).1 - 37.6034).abs() < 5e-5 && optimum.on_edge.is_empty());
    let table = Solver::new()
        .optimize(&search(&Scenario::paper(), &["s1=1..7", "s2=1..7"]))
        .unwrap();
    for ([first, second, _, cost], policy) in table_1().into_iter().zip(&table.grid) {
        assert_eq!(policy.values, [first, second]);
        assert_close(
            policy.feasible_cost().unwrap(),
            cost,
            1e-11,
            (first, second),
        );
    }
    assert_eq!(
        Solver::new()
            .threads(3)
            .optimize(&Search::new(&Scenario::paper()))
            .unwrap(),
        optimum
    );
    assert_eq!(
        Solver::new()
            .threads(1)
            .optimize(&Search::new(&Scenario::paper()))
            .unwrap(),
        optimum
    );
}

#[test]
fn five_keys_with_and_without_constraints_match_brute_force() {
    let mut all = Vec::new();
    for number in 0..3 * 3 * 4 * 5 * 3 {
        let values = [
            3 + number / 180,
            2 + number / 60 % 3,
            number / 15 % 4,
            number / 3 % 5,
            1 + number % 3,
        ]
        .map(f64::from);
        if values[2] < values[0] && values[3] < values[1] {
            all.push((
                values.to_vec(),
                *Solver::new()
                    .method(twinstock::Method::Direct)
                    .solve(&paper_with(values))
                    .unwrap()
                    .measures(),
            ));
        }
    }
    let mut winners = Vec::new();
    for (most_balking, least_stock) in [(1.0, 0.0), (0.25, 0.0), (0.5, 1.2)] {
        let search = search(
            &Scenario::paper(),
            &["S1=3..5", "S2=2..4", "s1=0..3", "s2=0..4", "N=1..3"],
        );
        let search = search
            .require(Requirement::at_most(Measure::BalkingRate, most_balking))
            .require(format!("Mean stock 1 >= {least_stock}").parse().unwrap());
        let optimum = Solver::new().optimize(&search).unwrap();
        let feasible = all.iter().filter(|(_, measures)| {
            measures[Measure::BalkingRate] <= most_balking
                && measures[Measure::MeanStock1] >= least_stock
        });
        let right = feasible
            .min_by(|a, b| a.1[Measure::TotalCost].total_cmp(&b.1[Measure::TotalCost]))
            .unwrap();
        assert_eq!(
            (best(&optimum).0, optimum.grid.len(), optimum.skipped),
            (right.0.clone(), all.len(), 540 - all.len() as u64)
        );
        winners.push(right.0.clone());
    }
    assert_ne!(winners[0], winners[1]);
}

#[test]
fn edges_infeasibility_and_failures_are_reported() {
    let (paper, solver) = (Scenario::paper(), Solver::new());
    assert_eq!(
        solver
            .optimize(&search(&paper, &["s1=0..9", "s2=3,1,2"]))
            .unwrap()
            .on_edge,
        [Key::ReorderLevel2]
    );
    assert_eq!(
        solver
            .optimize(&search(&paper, &["h1=0..1", "beta=1..2"]))
            .unwrap()
            .on_edge,
        [Key::ReplenishRate]
    );
    let impossible = solver
        .optimize(&Search::new(&paper).require("stockout_probability<=1%".parse().unwrap()))
        .unwrap();
    assert_eq!(
        (impossible.status, impossible.best),
        (Status::Infeasible, None)
    );
    let hurried = solver
        .clone()
        .max_iterations(8)
        .optimize(&Search::new(&paper))
        .unwrap();
    assert!(
        hurried.status == Status::NotConverged
            && hurried.grid.iter().any(|policy| policy.message.is_some())
    );
    for varied in [&["s1=15..20"][..], &["s1=1", "reorder_level_1=2"]] {
        assert_eq!(
            solver
                .optimize(&search(&paper, varied))
                .unwrap_err()
                .status(),
            Some(Status::Invalid)
        );
    }
}

#[test]
fn a_huge_grid_is_searched_locally() {
    let requirement = Requirement::at_most(Measure::StockoutProbability, 0.1);
    let optimize = |rates| {
        Solver::new()
            .optimize(&search(&scenario("smallest"), &["N=1..3", rates]).require(requirement))
            .unwrap()
    };
    let (local, coarse) = (
        optimize("beta=0.00001..100:0.00001"),
        optimize("beta=0.5..100:0.5"),
    );
    assert_eq!(
        (local.coverage, coarse.coverage),
        (Coverage::Local, Coverage::Exhaustive)
    );
    assert!(
        local.grid.len() < 20_000
            && best(&local).1 <= best(&coarse).1 * (1.0 + 1e-12)
            && requirement.is_met(&local.best.unwrap().1)
    );
}

#[test]
fn a_local_search_is_never_worse_than_the_scenarios_own_policy() {
    let smallest = scenario("smallest");
    let own = *Solver::new().solve(&smallest).unwrap().measures();
    let rate = own[Measure::ReorderRate];
    let narrow = [
        Requirement::at_most(Measure::ReorderRate, rate * (1.0 + 1e-12)),
        Requirement::at_least(Measure::ReorderRate, rate * (1.0 - 1e-12)),
    ];
    let search = narrow.into_iter().fold(
        search(&smallest, &["beta=0.5..1000:0.5", "lambda=1..9000"]),
        Search::require,
    );
    let optimum = Solver::new().optimize(&search).unwrap();
    assert!(optimum.coverage == Coverage::Local && best(&optimum).1 <= own[Measure::TotalCost]);
}
