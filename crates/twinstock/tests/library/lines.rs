//! Waits in any line, against closed forms, Little's law, and chains that follow a customer state by state.

use crate::families::Random;
use crate::properties::model;
use crate::rules::{Kind, variants};
use crate::support::{assert_close, config, generator};
use proptest::prelude::*;
use std::collections::HashMap;
use twinstock::{Error, Example, Solver, Start, Status, Storage, Transient, Wait, WaitQuestion};

fn wait(module: &str, question: WaitQuestion) -> Result<Wait, Error> {
    Solver::new()
        .instantiate(&model(&format!("ctmc module m {module} endmodule")))?
        .wait_for(&question)
}

fn line(count: &str) -> WaitQuestion {
    WaitQuestion::default().count(count)
}

/// A chain that follows one customer. Its first two states are the ends: served, and gave up.
#[derive(Default)]
struct Follower {
    numbers: HashMap<(usize, i64), usize>,
    moves: Vec<(usize, usize, f64)>,
    start: Vec<(usize, f64)>,
}

impl Follower {
    fn at(&mut self, state: usize, position: i64) -> usize {
        let next = self.numbers.len() + 2;
        if position > 0 {
            *self.numbers.entry((state, position)).or_insert(next)
        } else {
            0
        }
    }

    /// The second moment comes from the integral of what is left, by Simpson's rule on ever longer steps.
    fn assert_agrees(self, found: &Wait) {
        let (states, total) = (
            self.numbers.len() + 2,
            self.start.iter().map(|entry| entry.1).sum::<f64>(),
        );
        let mut start = vec![0.0; states];
        self.start
            .iter()
            .for_each(|&(state, flow)| start[state] += flow / total);
        let chain = generator(states, self.moves);
        let [served, staying] = [0..1, 2..states]
            .map(|set| Vec::from_iter((0..states).map(|state| f64::from(set.contains(&state)))));
        let question = Transient::new(&chain)
            .start(Start::Distribution(&start))
            .reward(&served)
            .reward(&staying);
        let (last, steps) = (8.0 * found.quantiles[1].time, 3000);
        let grid = (0..=steps).map(|at| last * (f64::from(at) / f64::from(steps)).powi(3));
        let times = Vec::from_iter(
            [found.points[0].time, found.quantiles[0].time]
                .into_iter()
                .chain(grid),
        );
        let points = Solver::new()
            .tolerance(1e-13)
            .transient(&question, &times)
            .unwrap()
            .points;
        assert_close(
            found.points[0].probability,
            1.0 - points[0].means[1],
            1e-8,
            "left",
        );
        found.points[0]
            .served
            .into_iter()
            .for_each(|share| assert_close(share, points[0].means[0], 1e-8, "served"));
        assert_close(
            found.quantiles[0].level,
            1.0 - points[1].means[1],
            1e-8,
            "the quantile",
        );
        assert_close(
            found.mean,
            points[points.len() - 1].accumulated[1],
            1e-8,
            "the mean",
        );
        let term = |(at, point): (i32, &twinstock::Point)| {
            f64::from(2 + 2 * (at % 2)) / f64::from(steps)
                * last
                * (f64::from(at) / f64::from(steps)).powi(2)
                * 2.0
                * point.time
                * point.means[1]
        };
        assert_close(
            found.moments[1],
            (0..).zip(&points[2..]).map(term).sum(),
            1e-7,
            "the second moment",
        );
        assert_close(
            found.standard_deviation.unwrap().powi(2) + found.mean.powi(2),
            found.moments[1],
            1e-8,
            "the variance",
        );
    }
}

fn asked(question: WaitQuestion) -> WaitQuestion {
    question.times(&[0.7]).quantiles(&[0.6, 0.9999]).moments(2)
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn a_scenarios_stay_follows_the_rules(keys in variants(0.7)) {
        let (built, mut chain) = (keys.build(), Follower::default());
        for &(kind, from, to, rate) in &built.moves {
            let ([i, k, m, ..], after) = (built.states[from], built.states[to][2]);
            let busy = m.min(keys.get("servers") as i64).min(i + k);
            if kind == Kind::Admit {
                let state = chain.at(to, after);
                chain.start.push((state, built.stationary[from] * rate));
            }
            let leavers = Vec::from_iter(match kind { Kind::Renege => busy + 1..=m, _ if after < m => 1..=busy, _ => m + 1..=m + 1 });
            for (position, &leaver) in (1..=m).flat_map(|position| leavers.iter().map(move |leaver| (position, leaver))) {
                let next = if leaver == position { usize::from(kind == Kind::Renege) } else { chain.at(to, position - i64::from(leaver < position)) };
                let state = chain.at(from, position);
                chain.moves.extend((state != next).then_some((state, next, rate / leavers.len() as f64)));
            }
        }
        let found = Solver::new().instantiate(&keys.with("target_wait", 0.7).problem())?;
        let wait = found.wait_for(&asked(WaitQuestion::default()))?;
        assert_close(found.stationary()?.measure("service_level").unwrap().value.unwrap(), wait.points[0].served.unwrap(), 1e-8, "the level");
        chain.assert_agrees(&wait);
    }
}

#[test]
fn drawn_lines_agree_with_following_a_customer() {
    let mut random = Random(3);
    for case in 0..32 {
        let mut pick = |choices: &[&'static str]| choices[random.below(choices.len())];
        let (batch, bulk, speed) = (
            pick(&["1", "1", "3"]),
            pick(&["1", "1", "2"]),
            pick(&["3", "3", "1+n/2"]),
        );
        let (switch, count) = (pick(&["", "", "& (p'=1-p)"]), pick(&["n", "max(0,n-2)"]));
        let text = format!("ctmc module m n : [0..9]; p : [0..1];
            [] n+{batch}<=9 -> 0.4+p : (n'=n+{batch}) {switch}; [] n>0 -> {speed}+p : (n'=max(0,n-{bulk})); [] true -> 0.3 : (p'=1-p); endmodule");
        let instance = Solver::new()
            .storage([Storage::Matrix, Storage::Blocks][case % 2])
            .instantiate(&model(&text))
            .unwrap();
        let listed = Solver::new().instantiate(&model(&text)).unwrap();
        let counts = Vec::from_iter(
            listed.variables().unwrap()[0]
                .1
                .iter()
                .map(|&n| if count == "n" { n } else { (n - 2).max(0) }),
        );
        let (matrix, long_run, mut chain) = (
            listed.generator().unwrap(),
            listed.stationary().unwrap(),
            Follower::default(),
        );
        for (from, share) in long_run.distribution().unwrap().iter().enumerate() {
            twinstock::Chain::transitions(&*matrix, from, |to, rate| {
                for position in counts[from] + 1..=counts[to] {
                    let state = chain.at(to, position);
                    chain.start.push((state, share * rate));
                }
                for position in 1..=counts[from] {
                    let step = (
                        chain.at(from, position),
                        chain.at(to, position - (counts[from] - counts[to]).max(0)),
                        rate,
                    );
                    chain.moves.push(step);
                }
            });
        }
        println!("{text} {count}");
        chain.assert_agrees(&instance.wait_for(&asked(line(count))).unwrap());
    }
}

#[test]
fn a_call_centre_follows_erlangs_formula() {
    let (agents, load): (i32, f64) = (11, 8.0);
    let blocking = (1..=agents).fold(1.0, |chance, count| {
        load * chance / (f64::from(count) + load * chance)
    });
    let (waits, rate) = (blocking / (1.0 - load / 11.0 * (1.0 - blocking)), 0.75);
    for (range, room) in [("[0..400]", "n<400"), ("int", "true")] {
        let module = format!(
            "n : {range}; [call] {room} -> 2 : (n'=n+1); [] n>0 -> min(n,11)/4 : (n'=n-1);"
        );
        let question = line("max(0,n-11)")
            .times(&[0.0, 2.0])
            .quantiles(&[0.5, 1.0 - 1e-8])
            .moments(3);
        let found = wait(&module, question.clone().arrival("call")).unwrap();
        for point in &found.points {
            assert_close(
                point.probability,
                1.0 - waits * (-rate * point.time).exp(),
                1e-9,
                point,
            );
        }
        assert_eq!(found.quantiles[0].time, 0.0);
        assert_close(
            found.quantiles[1].time,
            (waits / 1e-8).ln() / rate,
            1e-8,
            "the quantile",
        );
        assert_close(
            found.moments[2],
            6.0 * waits / rate.powi(3),
            1e-9,
            "the third moment",
        );
        // Without the action, only those who wait are arrivals.
        assert_close(
            wait(&module, question).unwrap().standard_deviation.unwrap(),
            rate.recip(),
            1e-9,
            "the deviation",
        );
    }
}

#[test]
fn littles_law_holds_on_every_gallery_model() {
    for example in Example::ALL {
        let problem = model(&example.text()).mean("in_line=m").unwrap();
        let instance = Solver::new().instantiate(&problem).unwrap();
        let long_run = instance.stationary().unwrap();
        let [customers, rate] = ["in_line", "admission_rate"]
            .map(|name| long_run.measure(name).unwrap().value.unwrap());
        let last = instance
            .wait_for(&line("m").quantiles(&[1.0 - 1e-9]))
            .unwrap()
            .quantiles[0]
            .time;
        let times = Vec::from_iter((0..=1000).map(|at| last * (f64::from(at) / 1000.0).powi(3)));
        let found = instance
            .wait_for(&line("m").times(&times).quantiles(&[0.5]))
            .unwrap();
        let term = |(at, point): (i32, &twinstock::TimedProbability)| {
            f64::from(2 + 2 * (at % 2))
                * 1e-9
                * last
                * f64::from(at * at)
                * (1.0 - point.probability)
        };
        assert_close(
            (0..).zip(&found.points).map(term).sum(),
            customers / rate,
            1e-6,
            example,
        );
        assert_close(found.mean, customers / rate, 1e-9, example);
    }
}

#[test]
fn a_line_that_is_none_is_refused_by_name() {
    let queue = "n : [0..5]; [in] n<5 -> 1 : (n'=n+1); [back] n=2 -> 1 : (n'=3); [out] n>0 -> 2 : (n'=n-1);";
    for (question, cause) in [
        (line("n-1"), "negative"),
        (line("n/2"), "whole"),
        (line("3"), "never rises"),
        (line("n").arrival("in"), "`back`"),
        (line("n").arrival("inn"), "\"inn\""),
        (line("n").moments(101), "moments"),
        (WaitQuestion::default(), "count"),
    ] {
        let error = wait(queue, question).unwrap_err();
        assert!(
            error.status() == Some(Status::Invalid) && error.to_string().contains(cause),
            "{error}"
        );
    }
    let unstable = wait(
        "n : int; [] true -> 2 : (n'=n+1); [] n>0 -> 1 : (n'=n-1);",
        line("n"),
    );
    assert_eq!(unstable.unwrap_err().status(), Some(Status::Unstable));
}

#[test]
fn a_real_limit_is_not_taken_for_a_cut() {
    let loss = "n : [0..3]; [] n<3 -> 1 : (n'=n+1); [] n>0 -> n : (n'=n-1);";
    let beside = format!("x : int; {loss} [] true -> 0.1 : (x'=x+1); [] x>0 -> 1 : (x'=x-1);");
    let [alone, beside] =
        [loss, &beside].map(|module| wait(module, line("n")).unwrap().standard_deviation.unwrap());
    assert_close(beside, alone, 1e-8, "the deviation");
}

#[test]
fn only_those_who_arrive_count_and_nobody_need_wait() {
    let stuck =
        "n : [0..1] init 1; c : [0..2]; [] c=0 -> 1 : (c'=1) + 1 : (c'=2); [] c=1 -> 1 : (n'=1-n);";
    assert_close(wait(stuck, line("n")).unwrap().mean, 1.0, 1e-9, "the mean");
    let idle = "n : [0..300]; [call] n<300 -> 1 : (n'=n+1); [] n>0 -> min(n,200) : (n'=n-1);";
    let found = wait(idle, line("max(0,n-200)").arrival("call").times(&[0.0])).unwrap();
    assert!(found.mean < 1e-200 && found.points[0].probability == 1.0);
}

#[test]
fn a_rare_slow_state_counts_in_a_long_line() {
    let module = "n : [0..160000]; d : bool; [] n<160000 & !d -> 0.5 : (n'=n+1);
        [] n>0 & !d -> 1 : (n'=n-1) + 1e-22 : (d'=true); [] d -> 1e-11 : (d'=false);";
    assert_close(
        wait(module, line("n")).unwrap().standard_deviation.unwrap(),
        8_f64.sqrt(),
        1e-6,
        "the deviation",
    );
}
