//! Each method against closed forms, and each way that a solve can end.

use std::ops::ControlFlow;
use twinstock_generator::{Chain, Subchain, Transposed, vector};
use twinstock_iterative::*;

struct Model<F>(usize, F);

impl<F: Fn(usize) -> Vec<(usize, f64)> + Sync> Chain for Model<F> {
    fn states(&self) -> usize {
        self.0
    }
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        (self.1)(from)
            .into_iter()
            .for_each(|(to, rate)| emit(to, rate));
    }
}

type Method = fn(&Transposed, &mut [f64], &Settings) -> Outcome;

const METHODS: &[(&str, Method)] = &[
    ("power", |matrix, x, settings| {
        power(
            &mut Uniformized::new(matrix),
            Goal::Distribution,
            x,
            settings,
        )
    }),
    ("gauss-seidel", gauss_seidel),
    ("gmres, ilu", |matrix, x, settings| {
        gmres(&mut Ilu::new(matrix), Goal::Distribution, x, settings)
    }),
    ("bicgstab", |matrix, x, settings| {
        bicgstab(
            &mut GaussSeidel::new(matrix),
            Goal::Distribution,
            x,
            settings,
        )
    }),
    ("gmres", |matrix, x, settings| {
        gmres(
            &mut Uniformized::new(matrix),
            Goal::Distribution,
            x,
            settings,
        )
    }),
    ("gmres, gauss-seidel", |matrix, x, settings| {
        gmres(
            &mut GaussSeidel::new(matrix),
            Goal::Distribution,
            x,
            settings,
        )
    }),
];

/// Independent birth-death queues; the distribution is a product of geometric ones.
fn queues(side: usize, loads: &[f64]) -> (impl Chain, Vec<f64>) {
    let states = side.pow(loads.len() as u32);
    let axes = move |state: usize| {
        (0..loads.len())
            .map(move |axis| side.pow(axis as u32))
            .map(move |stride| (stride, state / stride % side))
    };
    let mut exact: Vec<f64> = (0..states)
        .map(|state| {
            axes(state)
                .zip(loads)
                .map(|((_, length), load)| load.powi(length as i32))
                .product()
        })
        .collect();
    vector::normalize(&mut exact);
    let moves = move |from| {
        let both = axes(from).zip(loads).flat_map(|((stride, length), &load)| {
            [
                (length + 1 < side).then(|| (from + stride, load)),
                (length > 0).then(|| (from - stride, 1.0)),
            ]
        });
        both.flatten().collect()
    };
    (Model(states, moves), exact)
}

#[test]
fn every_method_finds_the_product_form_within_its_estimate() {
    let (chain, exact) = queues(12, &[0.7, 1.2]);
    let matrix = Transposed::assemble(&chain).unwrap();
    for (name, method) in METHODS {
        for tolerance in [1e-6, 1e-12, 0.0] {
            let mut x = vec![1.0; exact.len()];
            let outcome = method(&matrix, &mut x, &Settings::default().tolerance(tolerance));
            assert_eq!(outcome.status, Status::Converged, "{name}");
            let error = vector::distance(&x, &exact);
            assert!(
                error < 3.0 * tolerance.max(1e-13),
                "{name}: {error:e} for {tolerance:e}"
            );
            assert!(x.iter().all(|&p| p >= 0.0));
        }
    }
}

#[test]
fn periodic_chains_converge_in_either_direction() {
    for (states, step) in [(1, 1), (2, 1), (3, 1), (3, 2), (6, 5)] {
        let matrix = Transposed::assemble(&Model(states, |from| {
            vec![((from + step) % states, 1.0 + from as f64)]
        }))
        .unwrap();
        let mut exact: Vec<f64> = (0..states)
            .map(|state| 1.0 / (1.0 + state as f64))
            .collect();
        vector::normalize(&mut exact);
        for (name, method) in METHODS {
            let mut x: Vec<f64> = (0..states)
                .map(|state| 1.0 + (state * state) as f64)
                .collect();
            assert_eq!(
                method(&matrix, &mut x, &Settings::default()).status,
                Status::Converged,
                "{name}"
            );
            assert!(
                vector::distance(&x, &exact) < 1e-11,
                "{name} on {states} states"
            );
        }
    }
}

#[test]
fn limits_and_cancelling_are_reported_with_a_true_residual() {
    let matrix = Transposed::assemble(&queues(40, &[0.9, 1.1]).0).unwrap();
    let cancel = |progress: Progress| {
        if progress.iterations >= 5 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    for (name, method) in METHODS {
        for limit in 1..40 {
            let mut x = vec![1.0; 1600];
            let outcome = method(
                &matrix,
                &mut x,
                &Settings::default().max_iterations(limit).restart(7),
            );
            assert_eq!(outcome.status, Status::IterationLimit, "{name}");
            assert!(outcome.iterations <= limit, "{name}");
            let again = method(&matrix, &mut x, &Settings::default().max_iterations(1));
            assert!(
                (again.residual / outcome.residual - 1.0).abs() < 1e-9,
                "{name}"
            );
        }
        assert_eq!(
            method(
                &matrix,
                &mut vec![1.0; 1600],
                &Settings::default().monitor(&cancel)
            )
            .status,
            Status::Cancelled
        );
        assert_eq!(
            method(&matrix, &mut vec![0.0; 1600], &Settings::default()).status,
            Status::Breakdown,
            "{name}"
        );
    }
}

/// x ← factor · (x shifted round by one) + e₀.
struct Shift(usize, f64);

impl Operator for Shift {
    fn dimension(&self) -> usize {
        self.0
    }
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        (0..self.0).for_each(|at| y[(at + 1) % self.0] = self.1 * x[at]);
    }
    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.apply(x, y);
        y[0] += 1.0;
    }
}

#[test]
fn affine_problems_are_solved_or_called_stalled() {
    let exact: Vec<f64> = (0..9)
        .map(|at| 0.5f64.powi(at) / (1.0 - 0.5f64.powi(9)))
        .collect();
    for method in [power, gmres, bicgstab] {
        let mut x = vec![0.0; 9];
        assert_eq!(
            method(
                &mut Shift(9, 0.5),
                Goal::Solution,
                &mut x,
                &Settings::default()
            )
            .status,
            Status::Converged
        );
        assert!(vector::distance(&x, &exact) < 1e-11);
    }
    let outcome = gmres(
        &mut Shift(500, 1e3),
        Goal::Solution,
        &mut [0.0; 500],
        &Settings::default(),
    );
    assert_eq!(outcome.status, Status::Stalled);
    assert!(outcome.iterations < 500);
}

#[test]
fn a_hopeless_power_iteration_gives_up_early() {
    let slow = Model(3, |from: usize| {
        [vec![(1, 1.0)], vec![(0, 1.0), (2, 1e-9)], vec![(1, 5e-9)]][from].clone()
    });
    let outcome = METHODS[0].1(
        &Transposed::assemble(&slow).unwrap(),
        &mut [1.0; 3],
        &Settings::default(),
    );
    assert_eq!(outcome.status, Status::Stalled);
}

#[test]
fn wavefronts_and_threads_leave_the_iterates_alone() {
    let (chain, _) = queues(40, &[0.5, 0.6, 0.7]);
    let order = wavefront_order(&chain);
    let reordered = Subchain::new(&chain, &order);
    let (plain, fronts) = (
        Transposed::assemble(&chain).unwrap(),
        Transposed::assemble(&reordered).unwrap(),
    );
    for (name, method) in METHODS {
        let run = |matrix: &Transposed, threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            let mut x = vec![1.0; chain.states()];
            let _ = pool.install(|| method(matrix, &mut x, &Settings::default().max_iterations(8)));
            x
        };
        assert!(run(&fronts, 1) == run(&fronts, 3), "{name}");
        assert!(
            vector::distance(&reordered.expand(&run(&fronts, 2)), &run(&plain, 1)) < 1e-11,
            "{name}"
        );
    }
}
