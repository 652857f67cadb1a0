//! When a solve may call itself converged, and the bound from hitting times, against closed forms.

use twinstock_generator::{Chain, Transposed, vector};
use twinstock_iterative::{
    Goal, HittingTime, Operator, Outcome, Settings, Status, Uniformized, bicgstab, gmres, power,
};

/// x ← rate · x + (1 − rate) · answer, with an error of a relative `noise` that never repeats.
struct Contraction {
    rate: f64,
    answer: f64,
    noise: f64,
    calls: u32,
}

impl Contraction {
    fn new(rate: f64, answer: f64) -> Self {
        Self {
            rate,
            answer,
            noise: 0.0,
            calls: 0,
        }
    }
}

impl Operator for Contraction {
    fn dimension(&self) -> usize {
        1
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y[0] = self.rate * x[0];
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.calls += 1;
        let sign = if self.calls.is_multiple_of(2) {
            1.0
        } else {
            -1.0
        };
        let error = sign * self.noise * (2.0 + f64::from(self.calls).sin());
        y[0] = self.rate * x[0] + (1.0 - self.rate + error) * self.answer;
    }
}

type Method = fn(&mut Contraction, Goal, &mut [f64], &Settings) -> Outcome;

const METHODS: [Method; 3] = [power, gmres, bicgstab];

#[test]
fn a_slow_iteration_stops_on_its_error_and_not_on_its_residual() {
    for answer in [1e-20, 1.0, 1e20] {
        for tolerance in [1e-4, 1e-9] {
            let mut operator = Contraction::new(0.998, answer);
            let mut x = [0.0];
            let settings = Settings::default().tolerance(tolerance);
            let outcome = power(&mut operator, Goal::Solution, &mut x, &settings);
            let error = (x[0] / answer - 1.0).abs();
            assert_eq!(outcome.status, Status::Converged);
            assert!(error <= 1.1 * tolerance, "{error:e}");
            assert!(
                (outcome.error_estimate / error - 1.0).abs() < 0.1,
                "{outcome:?}"
            );
        }
    }
}

#[test]
fn the_residual_is_relative_to_the_size_of_the_answer() {
    let one_look = Settings::default().max_iterations(1);
    for method in METHODS {
        for answer in [1e-20, 1e20] {
            let mut operator = Contraction::new(0.5, answer);
            // Three times the answer goes to twice the answer.
            let outcome = method(
                &mut operator,
                Goal::Solution,
                &mut [3.0 * answer],
                &one_look,
            );
            assert_eq!(outcome.status, Status::IterationLimit);
            assert!((outcome.residual - 1.0 / 3.0).abs() < 1e-15, "{outcome:?}");
        }
    }
}

#[test]
fn a_residual_at_the_rounding_floor_does_not_excuse_a_large_error() {
    // The error is ten thousand times the residual, which falls into the noise at 1e-13.
    let mut operator = Contraction::new(1.0 - 1e-4, 1.0);
    operator.noise = 3e-14;
    let mut x = [1.0 - 1e-8];
    let outcome = power(&mut operator, Goal::Solution, &mut x, &Settings::default());
    let error = (x[0] - 1.0).abs();
    assert!(
        outcome.status != Status::Converged || error < 3e-10,
        "{outcome:?}: {error:e}"
    );
}

#[test]
fn an_operator_that_is_too_noisy_for_the_tolerance_stalls() {
    for method in METHODS {
        let mut operator = Contraction::new(0.5, 1.0);
        operator.noise = 1e-7;
        let outcome = method(
            &mut operator,
            Goal::Solution,
            &mut [0.0],
            &Settings::default(),
        );
        assert_eq!(outcome.status, Status::Stalled);
    }
}

#[test]
fn an_overflow_is_a_breakdown_and_leaves_no_answer() {
    for method in METHODS {
        let mut operator = Contraction::new(0.5, f64::INFINITY);
        let mut x = [1.0];
        let outcome = method(&mut operator, Goal::Solution, &mut x, &Settings::default());
        assert_eq!(outcome.status, Status::Breakdown);
        assert_eq!(outcome.residual, f64::INFINITY);
        assert_eq!(x, [0.0]);
    }
}

/// A birth-death chain. The link after state k has the rates `[up, down]`.
struct Ladder(Vec<[f64; 2]>);

impl Chain for Ladder {
    fn states(&self) -> usize {
        self.0.len() + 1
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        if let Some([up, _]) = self.0.get(from) {
            emit(from + 1, *up);
        }
        if from > 0 {
            emit(from - 1, self.0[from - 1][1]);
        }
    }
}

impl Ladder {
    fn stationary(&self) -> Vec<f64> {
        let mut weights = vec![1.0];
        for (state, [up, down]) in self.0.iter().enumerate() {
            weights.push(weights[state] * up / down);
        }
        vector::normalize(&mut weights);
        weights
    }

    /// The mean time from the farther end to `root`. To cross a link takes the mass behind it
    /// over the flow through it.
    fn longest_time_to(&self, root: usize) -> f64 {
        let mass = self.stationary();
        let flow = |link: usize| mass[link] * self.0[link][0];
        let upward = |link: usize| vector::sum(&mass[..=link]) / flow(link);
        let downward = |link: usize| vector::sum(&mass[link + 1..]) / flow(link);
        let from_below: f64 = (0..root).map(upward).sum();
        let from_above: f64 = (root..self.0.len()).map(downward).sum();
        from_below.max(from_above)
    }

    /// The bound on the time, given a rough distribution.
    fn time_bound(&self, rough: &[f64], most_jumps: f64) -> Option<f64> {
        let matrix = Transposed::assemble(self).unwrap();
        let time = HittingTime::bound(&matrix, rough, most_jumps)?;
        // The error is at most twice the time for each unit of imbalance.
        Some(time.error_bound(0.125) * 4.0)
    }
}

/// Nine states with a drift to the middle one.
fn valley(speed: f64) -> Ladder {
    let up = [[3.0 * speed, speed]; 4];
    let down = [[speed, 2.0 * speed]; 4];
    Ladder([up, down].concat())
}

#[test]
fn a_start_that_is_right_but_for_its_mass_comes_back_as_a_distribution() {
    let chain = valley(1.0);
    let matrix = Transposed::assemble(&chain).unwrap();
    let exact = chain.stationary();
    for method in [power, gmres, bicgstab] {
        let mut x: Vec<f64> = exact.iter().map(|share| 5.0 * share).collect();
        let mut operator = Uniformized::new(&matrix);
        let settings = Settings::default().max_iterations(1);
        let outcome = method(&mut operator, Goal::Distribution, &mut x, &settings);
        assert!(outcome.residual < 1e-14, "{outcome:?}");
        assert!(vector::distance(&x, &exact) < 1e-14, "{x:?}");
    }
}

#[test]
fn the_bound_on_the_hitting_time_is_true_and_within_what_was_allowed() {
    for speed in [1e-6, 1.0, 1e6] {
        let chain = valley(speed);
        let exact = chain.longest_time_to(4);
        for mass in [1e-3, 1e3] {
            let mut rough = vec![0.0; 9];
            rough[4] = mass;
            // The middle state is left at twice the speed.
            let exact_jumps = exact * 2.0 * speed;
            assert_eq!(chain.time_bound(&rough, 0.99 * exact_jumps), None);
            for room in [1.5, 10.0, 1e6] {
                let bound = chain.time_bound(&rough, room * exact_jumps).unwrap();
                assert!(
                    exact <= bound && bound <= room * exact,
                    "{bound:e} for {exact:e}"
                );
            }
        }
    }
}

#[test]
fn the_root_is_the_state_with_the_most_flow() {
    // State 0 has the most mass, and state 1 the most flow.
    let chain = Ladder(vec![[1e-3, 1e-2], [100.0, 200.0]]);
    let exact = chain.longest_time_to(1);
    let bound = chain.time_bound(&chain.stationary(), 1e9).unwrap();
    assert!(
        (bound / exact - 1.0).abs() < 1e-12,
        "{bound:e} for {exact:e}"
    );
}

#[test]
fn a_second_well_is_seen_though_the_rough_distribution_misses_it() {
    let chain = Ladder(vec![[1.0, 1.0], [1e-12, 1e-12], [1.0, 1.0]]);
    assert_eq!(chain.time_bound(&[0.5, 0.5, 0.0, 0.0], 1e9), None);
    assert_eq!(chain.time_bound(&[0.0, 0.0, 0.5, 0.5], 1e9), None);
}

#[test]
fn there_is_no_bound_if_some_state_never_reaches_the_root() {
    let chain = Ladder(vec![[1.0, 1.0], [1.0, 0.0], [1.0, 1.0]]);
    assert_eq!(chain.time_bound(&[1.0, 0.0, 0.0, 0.0], 1e9), None);
}
