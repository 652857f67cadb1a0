//! Chains on which a small residual hides a large error, and chains that mix slowly.

use crate::families::{draw, rings};
use crate::support::*;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use twinstock::{
    Error, Generator, Key, Method, Progress, Reason, Shortfall, Solver, Start, Transient,
};

/// A walk on a grid that is too wide to eliminate, in a potential along its first axis.
struct Walk {
    logs: Vec<f64>,
    width: usize,
}

impl Walk {
    /// Two wells with a barrier of about this height between them. The second is the deeper.
    fn with_wells(length: usize, width: usize, barrier: f64) -> Self {
        let log_at = |place: usize| {
            let x = 2.2 * place as f64 / (length - 1) as f64 - 1.1;
            x - barrier * (x * x - 1.0).powi(2)
        };
        Self {
            logs: (0..length).map(log_at).collect(),
            width,
        }
    }

    fn states(&self) -> usize {
        self.logs.len() * self.width.pow(3)
    }

    fn place(&self, state: usize) -> usize {
        state / self.width.pow(3)
    }

    fn entries(&self) -> Vec<(usize, usize, f64)> {
        let mut entries = Vec::new();
        for state in 0..self.states() {
            for stride in [1, self.width, self.width.pow(2)] {
                if state / stride % self.width + 1 < self.width {
                    entries.extend([(state, state + stride, 1.0), (state + stride, state, 1.0)]);
                }
            }
            if let [here, next, ..] = self.logs[self.place(state)..] {
                let ahead = state + self.width.pow(3);
                entries.extend([
                    (state, ahead, (next - here).exp().min(1.0)),
                    (ahead, state, (here - next).exp().min(1.0)),
                ]);
            }
        }
        entries
    }

    fn generator(&self) -> Generator {
        generator(self.states(), self.entries())
    }

    /// The same walk on its first axis alone, which is narrow enough for the direct solver.
    fn line(&self) -> Self {
        Self {
            logs: self.logs.clone(),
            width: 1,
        }
    }

    fn exact(&self) -> Vec<f64> {
        let total = self.logs.iter().map(|log| log.exp()).sum::<f64>() * self.width.pow(3) as f64;
        (0..self.states())
            .map(|state| self.logs[self.place(state)].exp() / total)
            .collect()
    }

    fn in_second_well(&self) -> Vec<f64> {
        (0..self.states())
            .map(|state| f64::from(2 * self.place(state) >= self.logs.len()))
            .collect()
    }
}

fn mean(distribution: &[f64], reward: &[f64]) -> f64 {
    distribution
        .iter()
        .zip(reward)
        .map(|(p, value)| p * value)
        .sum()
}

#[test]
fn drawn_chains_are_right_in_every_entry() {
    // 301 and 375 fool cycles whose overshoots on two levels cancel, and 9 and 34 stall undamped blocks.
    for (seed, states) in
        (0..12)
            .map(|seed| (seed, 1e4))
            .chain([(301, 1e4), (375, 1e4), (9, 2e4), (34, 2e4)])
    {
        let chain = draw(seed, states);
        let by_default = Solver::new().solve_chain(&chain.generator, None).unwrap();
        assert!(
            distance(by_default.distribution(), &chain.exact) < 1e-9,
            "{}",
            chain.description
        );
        let found = Solver::new()
            .method(Method::Multilevel)
            .solve_chain(&chain.generator, None)
            .unwrap();
        assert!(
            distance(found.distribution(), &chain.exact) < 1e-9,
            "{}",
            chain.description
        );
        for (found, exact) in found.distribution().iter().zip(&chain.exact) {
            assert!(
                (found - exact).abs() <= 1e-4 * exact + 1e-260,
                "{}: {found:e}, not {exact:e}",
                chain.description
            );
        }
        assert!(
            found.report().iterations < 120,
            "{}: {}",
            chain.description,
            found.report().iterations
        );
    }
}

#[test]
fn rings_that_go_one_way_neither_stall_nor_fool_the_cycles() {
    for chain in (0..10).map(|seed| rings(seed, 20_000)) {
        let found = Solver::new()
            .method(Method::Multilevel)
            .solve_chain(&chain.generator, None);
        let found = found.unwrap_or_else(|error| panic!("{}: {error}", chain.description));
        assert!(
            distance(found.distribution(), &chain.exact) < 1e-9,
            "{}",
            chain.description
        );
    }
}

#[test]
fn no_method_chosen_by_hand_passes_off_a_wrong_balance() {
    let walk = Walk::with_wells(15, 4, 45.0);
    for method in [
        Method::Gmres,
        Method::Bicgstab,
        Method::GaussSeidel,
        Method::Power,
    ] {
        for tolerance in [1e-6, 1e-12] {
            let result = Solver::new()
                .method(method)
                .tolerance(tolerance)
                .solve_chain(&walk.generator(), None);
            assert!(
                matches!(
                    result,
                    Err(Error::NotConverged {
                        cause: Shortfall::WeakLinks,
                        ..
                    })
                ),
                "{method}: {result:?}"
            );
        }
    }
}

#[test]
fn a_chain_that_is_nearly_uniform_is_not_taken_for_uniform() {
    // Two hypercubes, joined by one ordinary transition that is a little faster one way.
    const SIZE: usize = 1 << 12;
    let within =
        (0..2 * SIZE).flat_map(|state| (0..12).map(move |bit| (state, state ^ (1 << bit), 1.0)));
    let chain = generator(
        2 * SIZE,
        within.chain([(SIZE - 1, SIZE, 1.0 + 1e-7), (SIZE, SIZE - 1, 1.0)]),
    );
    let exact: Vec<f64> = (0..2 * SIZE)
        .map(|state| (1.0 + 1e-7 * (state / SIZE) as f64) / (2.0 + 1e-7) / SIZE as f64)
        .collect();
    assert!(
        distance(
            Solver::new()
                .solve_chain(&chain, None)
                .unwrap()
                .distribution(),
            &exact
        ) < 1e-10
    );
}

#[test]
fn a_small_error_between_hubs_is_not_missed() {
    // Stars in a line. Each is a little likelier than the last, and its hub meets the next as it does a leaf.
    const STARS: usize = 10;
    const SIZE: usize = 5000;
    let leaves = (0..STARS * SIZE).filter(|state| state % SIZE != 0);
    let spokes = leaves.flat_map(|leaf| {
        [
            (leaf, leaf / SIZE * SIZE, 1.0),
            (leaf / SIZE * SIZE, leaf, 1.0),
        ]
    });
    let hubs = (1..STARS).map(|star| star * SIZE);
    let bridges = hubs.flat_map(|hub| [(hub - SIZE, hub, 1.0 + 1e-8), (hub, hub - SIZE, 1.0)]);
    let chain = generator(STARS * SIZE, spokes.chain(bridges));
    let weight = |star: usize| (1.0f64 + 1e-8).powi(star as i32);
    let total = (0..STARS).map(weight).sum::<f64>() * SIZE as f64;
    let exact: Vec<f64> = (0..STARS * SIZE)
        .map(|state| weight(state / SIZE) / total)
        .collect();
    let found = Solver::new()
        .method(Method::Multilevel)
        .solve_chain(&chain, None)
        .unwrap();
    assert!(
        distance(found.distribution(), &exact) < 1e-10,
        "{:e}",
        distance(found.distribution(), &exact)
    );
}

#[test]
fn the_numbering_of_the_states_does_not_matter() {
    let scenario = scenario("size_1e5");
    let exact = Solver::new()
        .solve(&scenario)
        .unwrap()
        .distribution()
        .unwrap();
    let chain = Generator::assemble(&scenario).unwrap();
    for multiplier in [1, chain.states() - 1, 7919] {
        let number = |state: usize| state * multiplier % chain.states();
        let entries = chain.as_csr().iter().filter(|entry| *entry.0 > 0.0);
        let entries =
            entries.map(|(&rate, (from, to))| (number(from as usize), number(to as usize), rate));
        let renumbered = generator(chain.states(), entries);
        for method in [Method::Auto, Method::Gmres] {
            let found = Solver::new()
                .method(method)
                .solve_chain(&renumbered, None)
                .unwrap();
            let in_order: Vec<f64> = (0..chain.states())
                .map(|state| found.distribution()[number(state)])
                .collect();
            assert!(distance(&in_order, &exact) < 1e-10);
            assert!(
                found.report().iterations <= 20,
                "{method}: {}",
                found.report().iterations
            );
        }
    }
}

#[test]
fn cycles_do_not_grow_with_a_grid() {
    for side in [60, 240] {
        let moves = (0..side * side).flat_map(|state| {
            let ahead = [(1, 0.99), (side, 1.01)]
                .into_iter()
                .filter(move |axis| state / axis.0 % side + 1 < side);
            ahead.flat_map(move |(stride, load)| {
                [(state, state + stride, load), (state + stride, state, 1.0)]
            })
        });
        let found = Solver::new()
            .method(Method::Multilevel)
            .solve_chain(&generator(side * side, moves), None)
            .unwrap();
        assert!(
            found.report().iterations <= 20,
            "{side}: {}",
            found.report().iterations
        );
    }
}

#[test]
fn transforms_and_absorption_see_across_a_barrier() {
    let walk = Walk::with_wells(20, 11, 30.0);
    let (chain, reward) = (walk.generator(), walk.in_second_well());
    let (line, line_reward) = (walk.line().generator(), walk.line().in_second_well());
    let alphas = [1e-12, 1e-15];
    let found = Solver::new()
        .laplace(&Transient::new(&chain).reward(&reward), &alphas)
        .unwrap();
    let right = Solver::new()
        .laplace(&Transient::new(&line).reward(&line_reward), &alphas)
        .unwrap();
    assert_eq!(
        (found.report.method, right.report.method),
        (Method::Multilevel, Method::Direct)
    );
    for (found, right) in found.points.iter().zip(&right.points) {
        assert_close(found.means[0] / right.means[0], 1.0, 1e-8, found.alpha);
    }

    // Each end leaks into an absorbing state of its own, about as slowly as the barrier is crossed.
    let ending_in_second = |walk: &Walk| {
        let states = walk.states();
        let leaks = (0..states).filter_map(|state| match walk.place(state) {
            1 => Some((state, states, 1e-13)),
            18 => Some((state, states + 1, 1e-13)),
            _ => None,
        });
        let chain = generator(states + 2, walk.entries().into_iter().chain(leaks));
        Solver::new()
            .solve_chain(&chain, Some(0))
            .unwrap()
            .distribution()[states + 1]
    };
    let right = ending_in_second(&walk.line());
    assert!(right > 0.01 && right < 0.9, "{right}");
    assert_close(ending_in_second(&walk), right, 1e-9, "absorption");
}

#[test]
fn a_late_time_does_not_settle_on_a_wrong_balance() {
    // The uniform start is soon at rest within each well, and its residual is then tiny.
    let walk = Walk::with_wells(15, 11, 45.0);
    let (chain, reward) = (walk.generator(), walk.in_second_well());
    let uniform = vec![1.0 / chain.states() as f64; chain.states()];
    let question = Transient::new(&chain)
        .start(Start::Distribution(&uniform))
        .reward(&reward);
    let result = Solver::new()
        .max_iterations(3000)
        .transient(&question, &[1e40]);
    assert!(
        matches!(result, Err(Error::NotConverged { .. })),
        "{result:?}"
    );
    let exact = walk.exact();
    let settled = Solver::new()
        .transient(&question.start(Start::Distribution(&exact)), &[1e40])
        .unwrap();
    assert_close(
        settled.points[0].means[0],
        mean(&exact, &reward),
        1e-9,
        "late",
    );
}

#[test]
fn intervals_are_narrow_between_wells() {
    for (width, barrier) in [(10, 10.0), (10, 55.0), (1, 55.0)] {
        let walk = Walk::with_wells(30, width, barrier);
        let (chain, reward) = (walk.generator(), walk.in_second_well());
        let solution = Solver::new().solve_chain(&chain, None).unwrap();
        let [low, high] = Solver::new()
            .certify_chain(&chain, None, &solution, &[&reward])
            .unwrap()[0];
        let right = mean(&walk.exact(), &reward);
        assert!(
            low - 1e-12 <= right && right <= high + 1e-12 && high - low < 1e-7,
            "{barrier}: {low} {high} {right}"
        );
    }
}

#[test]
fn a_barrier_beyond_the_range_of_a_double_is_eliminated_or_refused() {
    let walk = Walk::with_wells(80, 7, 800.0);
    let chain = walk.generator();
    let by_hand = Solver::new()
        .method(Method::Multilevel)
        .solve_chain(&chain, None);
    assert!(
        matches!(by_hand, Err(Error::NotConverged { .. })),
        "{:?}",
        by_hand.map(|found| found.report().clone())
    );
    let found = Solver::new().solve_chain(&chain, None).unwrap();
    assert!(distance(found.distribution(), &walk.exact()) < 1e-10);

    let message = Solver::new()
        .memory_limit(40 << 20)
        .solve_chain(&chain, None)
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("`multilevel` ") && message.contains("`direct` would need"),
        "{message}"
    );
}

#[test]
fn levels_that_outgrow_the_memory_are_refused() {
    // On a random graph the coarse levels keep nearly all transitions, which no estimate foresees.
    let mut drawn = (0..).map(|seed| draw(seed, 5e4));
    let chain = drawn
        .find(|chain| chain.description.contains("clusters"))
        .unwrap()
        .generator;
    let solver = Solver::new().method(Method::Multilevel);
    let planned = solver
        .solve_chain(&chain, None)
        .unwrap()
        .report()
        .memory_bytes;
    let result = solver.memory_limit(planned + 1).solve_chain(&chain, None);
    assert!(matches!(result, Err(Error::TooLarge { needed, .. }) if needed > planned));
}

#[test]
fn auto_says_what_it_chose() {
    let paper =
        Generator::assemble(&scenario("paper").with(Key::MaxCustomers, 1.0).unwrap()).unwrap();
    let cases = [
        (paper, Method::Direct, Reason::Narrow),
        (
            Generator::assemble(&scenario("size_1e5")).unwrap(),
            Method::Bicgstab,
            Reason::MixesFast,
        ),
        (
            Walk::with_wells(15, 10, 20.0).generator(),
            Method::Multilevel,
            Reason::MixesSlowly,
        ),
    ];
    for (chain, method, reason) in cases {
        let heard = Arc::new(Mutex::new(Vec::new()));
        let choices = heard.clone();
        let solver = Solver::new().monitor(move |progress| {
            if let Progress::Chosen { method, reason, .. } = progress {
                choices.lock().unwrap().push((method, reason));
            }
            ControlFlow::Continue(())
        });
        assert_eq!(
            solver.solve_chain(&chain, None).unwrap().report().method,
            method
        );
        assert_eq!(*heard.lock().unwrap(), [(method, reason)]);
    }
}

#[test]
fn threads_do_not_change_a_multilevel_solve() {
    let chain = Walk::with_wells(40, 10, 20.0).generator();
    let [one, three] = [1, 3].map(|threads| {
        Solver::new()
            .threads(threads)
            .solve_chain(&chain, None)
            .unwrap()
    });
    assert!(one.distribution() == three.distribution());
    assert_eq!(one.report().iterations, three.report().iterations);
}
