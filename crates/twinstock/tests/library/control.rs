//! The best rule against trying every rule, and searches over real ranges against closed forms.

use crate::families::Random;
use crate::properties::model;
use crate::support::{assert_close, exact_discounted, generator};
use twinstock::{Control, Coverage, Optimization, Problem, Scenario, Solver, Status};

/// For each choice and state: its cost, and its transitions.
type Table = Vec<Vec<(f64, Vec<(usize, f64)>)>>;

fn draw(random: &mut Random) -> Table {
    let (states, choices) = (2 + random.below(4), 2 + random.below(2));
    let mut row = |from: usize| {
        let targets = Vec::from_iter(
            (0..[0, 1, 1, 1, 2, 3][random.below(6)])
                .map(|_| (random.below(states), [0.5, 1.0, 3.0, 1e-3][random.below(4)])),
        );
        (
            random.below(12) as f64 - 3.0,
            targets
                .into_iter()
                .filter(|entry| entry.0 != from)
                .collect(),
        )
    };
    (0..choices)
        .map(|_| (0..states).map(&mut row).collect())
        .collect()
}

fn text(table: &Table) -> String {
    let (mut commands, mut rewards) = (String::new(), String::new());
    for (choice, rows) in table.iter().enumerate() {
        for (from, (cost, targets)) in rows.iter().enumerate() {
            rewards += &format!("x={from} & a={choice} : {cost};");
            commands.extend(
                targets
                    .iter()
                    .map(|(to, rate)| format!("[] x={from} & a={choice} -> {rate} : (x'={to});")),
            );
        }
    }
    format!(
        "ctmc const int a; module m x : [0..{}]; {commands} endmodule rewards \"total_cost\" {rewards} endrewards",
        table[0].len() - 1
    )
}

/// The least discounted total of all rules, in exact arithmetic.
fn least_total(table: &Table, rate: f64) -> f64 {
    let (choices, states) = (table.len(), table[0].len());
    let total = |rule: usize| {
        let row = |state: usize| &table[rule / choices.pow(state as u32) % choices][state];
        let chain = generator(
            states,
            (0..states)
                .flat_map(|from| row(from).1.iter().map(move |&(to, rate)| (from, to, rate))),
        );
        let times = exact_discounted(&chain, rate);
        let times = times
            .iter()
            .map(|time| num_traits::ToPrimitive::to_f64(time).unwrap());
        let (cost, all) = times
            .enumerate()
            .fold((0.0, 0.0), |(cost, all), (state, time)| {
                (cost + time * row(state).0, all + time)
            });
        cost / all / rate
    };
    (0..choices.pow(states as u32))
        .map(total)
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn drawn_models_agree_with_trying_every_rule() {
    let mut random = Random(11);
    for _ in 0..std::env::var("TWINSTOCK_CASES").map_or(120, |text| text.parse().unwrap()) {
        let table = draw(&mut random);
        let control = Control::new(model(&text(&table)))
            .decide(&format!("a=0..{}", table.len() - 1))
            .unwrap();
        // The long run is the limit of a small discount.
        let tiny = 2_f64.powi(-120);
        for (control, right) in [
            (control.clone(), tiny * least_total(&table, tiny)),
            (control.discount(0.25).unwrap(), least_total(&table, 0.25)),
        ] {
            let rule = Solver::new().control(&control).unwrap();
            let is_right = (rule.objective - right).abs() < 1e-9
                && rule.bound <= right + 1e-13
                && rule.bound > right - 1e-6;
            assert!(
                is_right && rule.status == Status::Converged && rule.saving >= Some(0.0),
                "{rule:?} for {right} in {}",
                text(&table)
            );
        }
    }
}

const DESK: &str = "ctmc const int K = 30; const int gear = 1; const bool idle = false; const double mu = 60;
    module desk n : [0..K]; [] n<K -> 1 : (n'=n+1); [] n>0 -> (gear=1 ? 0.5 : gear=2 ? 2 : 4) : (n'=n-1); endmodule
    rewards \"waiting\" true : n; endrewards rewards \"effort\" true : gear*gear; endrewards";

#[test]
fn a_threshold_is_put_in_words_and_either_sense_finds_it() {
    let control = Control::new(model(DESK))
        .decide("gear=1,2,3")
        .unwrap()
        .decide("idle")
        .unwrap();
    let [least, greatest] = [
        control.clone().minimize("waiting + 2*effort + 5"),
        control.maximize("-waiting/2 - effort"),
    ]
    .map(|control| Solver::new().control(&control).unwrap());
    assert_close(
        least.objective - 5.0,
        -2.0 * greatest.objective,
        1e-10,
        "the objective",
    );
    assert!(
        greatest.bound >= greatest.objective
            && least.decisions[0].values == greatest.decisions[0].values
    );
    let words = least.decisions[0].words.as_deref().unwrap();
    assert_eq!(least.decisions[0].values[..5], [1.0, 1.0, 2.0, 3.0, 3.0]);
    assert_eq!(words, "1 where n ≤ 1, 2 where n = 2, 3 where n ≥ 3");
    assert!(!least.decisions[1].matters.contains(&true));
}

#[test]
fn what_cannot_be_decided_is_refused_by_name() {
    let desk = |decided: &str, objective: &str| {
        Control::new(model(DESK))
            .decide(decided)
            .map(|control| control.minimize(objective))
    };
    let unlimited = Control::new(model(DESK).set("K", f64::INFINITY).unwrap()).minimize("waiting");
    for (control, cause) in [
        (desk("K=5,6", "waiting"), "`K` sets the range"),
        (desk("gear=1,2", "waiting*effort"), "not linear"),
        (desk("gear=1,2", "max(waiting, 2)"), "not linear"),
        (desk("gear=1,2", "gear*waiting"), "decided constant"),
        (desk("gear=1..2000", "waiting"), "limit is 1024"),
        (desk("gear", "waiting"), "list"),
        (unlimited.decide("gear=2,3"), "`n` has no limit"),
        (
            Control::new(Problem::from(&Scenario::paper())).decide("s1=1,2"),
            "export",
        ),
    ] {
        let error = control
            .and_then(|control| Solver::new().control(&control))
            .unwrap_err();
        assert!(
            error.status() == Some(Status::Invalid) && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn real_ranges_mix_with_lists_and_requirements() {
    let text = "ctmc const double mu = 60; const double x = 0; const int price = 2; module quay n : [0..1000];
        [] n<1000 -> 50 : (n'=n+1); [] n>0 -> mu : (n'=n-1); endmodule
        rewards \"total_cost\" true : n + price*mu + pow(x-1, 2); endrewards rewards \"ships\" true : n; endrewards";
    let port = Optimization::new(model(text))
        .vary("mu=50.5..70:real")
        .unwrap();
    let found = Solver::new().search(&port).unwrap();
    assert!(found.grid.len() < 59 && found.coverage == Coverage::Local);
    assert_close(found.best.unwrap().objective, 121.0, 1e-10, "the cost");
    let promised = port
        .clone()
        .vary("price=2,3")
        .unwrap()
        .require("ships<=4")
        .unwrap();
    assert_close(
        Solver::new()
            .search(&promised)
            .unwrap()
            .best
            .unwrap()
            .policy[0],
        62.5,
        1e-8,
        "the rate",
    );
    assert_close(
        Solver::new()
            .search(&port.clone().vary("x=-3..4:real").unwrap())
            .unwrap()
            .best
            .unwrap()
            .objective,
        120.0,
        1e-10,
        "the cost",
    );
    assert!(
        port.clone().vary("price=1..3:real").is_err() && port.clone().vary("x=3..1:real").is_err()
    );
    assert!(Solver::new().search(&port.exhaustive()).is_err());
}

#[test]
fn a_rule_with_wells_on_the_way_and_a_constant_term_change_nothing() {
    let speeds =
        model(&std::fs::read_to_string(crate::support::fixture("control/speeds.prism")).unwrap());
    let costly = [("K", 150.0), ("medium_price", 300.0), ("fast_price", 600.0)]
        .into_iter()
        .fold(speeds.clone(), |problem, (name, value)| {
            problem.set(name, value).unwrap()
        });
    let rule = Solver::new()
        .control(&Control::new(costly).decide("gear=1,2,3").unwrap())
        .unwrap();
    // By policy iteration with 500 digits.
    assert_close(rule.bound, 116.395_487, 1e-8, "the bound");
    let rule = Solver::new()
        .control(
            &Control::new(speeds)
                .decide("gear=1,2,3")
                .unwrap()
                .minimize("total_cost + 1e12"),
        )
        .unwrap();
    assert_close(rule.measures[0].1.unwrap(), 8.475, 1e-10, "the cost");
}

#[test]
fn the_words_hold_together() {
    let text = "ctmc const bool a; const bool b; module m n : [0..5]; [] n<5 & a & b -> 1 : (n'=n+1); [] n>0 -> 2 : (n'=n-1); endmodule
        rewards \"total_cost\" true : n; endrewards";
    let rule = Solver::new()
        .control(
            &Control::new(model(text))
                .decide("a")
                .unwrap()
                .decide("b")
                .unwrap(),
        )
        .unwrap();
    assert!(
        rule.decisions
            .iter()
            .any(|own| own.words.as_deref() == Some("always false"))
    );
}
