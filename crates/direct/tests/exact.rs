//! Every entry against closed forms and exact rational arithmetic.

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::ops::ControlFlow;
use twinstock_direct::{Error, Partition, Plan, Resolvent, stationary};
use twinstock_generator::{Chain, Generator};

struct Rows(Vec<Vec<(usize, f64)>>);

impl Chain for Rows {
    fn states(&self) -> usize {
        self.0.len()
    }
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.0[from].iter().for_each(|&(to, rate)| emit(to, rate));
    }
}

fn generator(states: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Generator {
    let mut rows = vec![Vec::new(); states];
    entries
        .into_iter()
        .for_each(|(from, to, rate)| rows[from].push((to, rate)));
    Generator::assemble(&Rows(rows)).unwrap()
}

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn normalized(weights: &[BigRational]) -> Vec<f64> {
    let total: BigRational = weights.iter().sum();
    weights
        .iter()
        .map(|weight| (weight / &total).to_f64().unwrap())
        .collect()
}

#[track_caller]
fn assert_entrywise(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (state, (&found, &expected)) in found.iter().zip(expected).enumerate() {
        let is_right = if expected > 1e-300 {
            (found / expected - 1.0).abs() < 1e-12
        } else {
            (0.0..2e-300).contains(&found)
        };
        assert!(is_right, "state {state}: {found:e}, not {expected:e}");
    }
}

/// From the rates up and down across each gap, with its distribution by detailed balance.
fn birth_death(gaps: &[(f64, f64)]) -> (Generator, Vec<f64>) {
    let mut weights = vec![BigRational::one()];
    gaps.iter().for_each(|&(up, down)| {
        weights.push(&weights[weights.len() - 1] * exact(up) / exact(down))
    });
    let entries = gaps
        .iter()
        .enumerate()
        .flat_map(|(at, &(up, down))| [(at, at + 1, up), (at + 1, at, down)]);
    (generator(gaps.len() + 1, entries), normalized(&weights))
}

#[test]
fn hard_birth_death_chains_are_right_under_any_partition() {
    let double_well = [[(0.001, 1.0); 10], [(1.0, 0.001); 10]].concat();
    let steep_ladder = vec![(2.0, 1.0); 1100];
    let weak_link = vec![(1.0, 1.0), (1e-12, 2e-12), (1.0, 1.0)];
    let valley_below_all_doubles =
        [[(1.0, 2f64.powi(30)); 50], [(2f64.powi(30), 1.0); 50]].concat();
    let extreme_rates = vec![(1e-300, 1e-290), (1e-280, 1e10), (1e300, 1e30)];
    for gaps in [
        double_well,
        steep_ladder,
        vec![(1.0, 2.0); 1100],
        weak_link,
        valley_below_all_doubles,
        extreme_rates,
    ] {
        let (chain, expected) = birth_death(&gaps);
        let n = expected.len();
        for size in [1, 3, 40, n] {
            assert_entrywise(
                &stationary(
                    &chain,
                    &Partition::from_fn(n, |state| (state / size * 5) as u32),
                )
                .unwrap(),
                &expected,
            );
        }
        assert_entrywise(
            &stationary(&chain, &Partition::breadth_first(&chain, n / 2)).unwrap(),
            &expected,
        );
        let every_other: Vec<usize> = (0..n).step_by(2).collect();
        assert_entrywise(
            &Plan::by_cut(&chain, &every_other)
                .unwrap()
                .solve(None)
                .unwrap(),
            &expected,
        );
    }
}

#[test]
fn an_order_that_underflows_is_right_or_says_so() {
    let steep = 2f64.powi(40);
    for (down, up) in [
        (40, 0),
        (0, 40),
        (40, 40),
        (40, 30),
        (30, 40),
        (28, 20),
        (20, 28),
    ] {
        let (chain, expected) =
            birth_death(&[vec![(1.0, steep); down], vec![(steep, 1.0); up]].concat());
        let n = expected.len();
        for ends in [[0, n - 1], [n - 1, 0]] {
            // The middle goes first, so the ends are joined only by products of many small chances.
            let order: Vec<usize> = (1..n - 1).chain(ends).collect();
            match Plan::by_cut(&chain, &order).unwrap().solve(None) {
                Ok(found) => assert_entrywise(&found, &expected),
                Err(error) => assert!(error == Error::Underflow && down.min(up) > 0),
            }
        }
    }
}

/// Solves x·matrix = b by Gauss-Jordan elimination, with the ordinary diagonal.
fn solve_exactly(matrix: &[Vec<BigRational>], b: &[BigRational]) -> Vec<BigRational> {
    let n = b.len();
    let mut rows: Vec<Vec<_>> = (0..n)
        .map(|j| {
            matrix
                .iter()
                .map(|row| row[j].clone())
                .chain([b[j].clone()])
                .collect()
        })
        .collect();
    for column in 0..n {
        let found = (column..n)
            .find(|&row| !rows[row][column].is_zero())
            .unwrap();
        rows.swap(column, found);
        let pivot: Vec<_> = rows[column]
            .iter()
            .map(|entry| entry / &rows[column][column])
            .collect();
        for row in &mut rows {
            let weight = row[column].clone();
            if !weight.is_zero() {
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(entry, pivot)| *entry -= &weight * pivot);
            }
        }
        rows[column] = pivot;
    }
    rows.into_iter().map(|row| row[n].clone()).collect()
}

/// αI − Θ.
fn shifted(chain: &Generator, alpha: f64) -> Vec<Vec<BigRational>> {
    let row = |from: usize| {
        let mut row = vec![BigRational::zero(); chain.states()];
        row[from] = exact(alpha);
        chain.transitions(from, |to, rate| {
            row[from] += exact(rate);
            row[to] -= exact(rate);
        });
        row
    };
    (0..chain.states()).map(row).collect()
}

/// Every state leads to state 0, so there is one closed class; some states may be transient.
fn hessenberg_chains() -> impl Strategy<Value = (Generator, Partition)> {
    let entries = prop::collection::vec((0..99usize, 0..99usize, 1..8u8, -40..10i32), 10..60);
    (prop::collection::vec(1..5usize, 1..6), entries, any::<bool>()).prop_map(|(sizes, entries, is_lower)| {
        let levels: Vec<usize> = sizes.iter().enumerate().flat_map(|(level, &size)| vec![level; size]).collect();
        let n = levels.len();
        let random =
            entries.into_iter().map(|(from, to, digits, bits)| (from % n, to % n, f64::from(digits) * 2f64.powi(bits)));
        let entries = random
            .filter(|entry| levels[entry.1] + 1 >= levels[entry.0])
            .chain((1..n).map(|from| (from, from - 1, 0.5)));
        (
            generator(n, entries),
            Partition::from_fn(n, |state| if is_lower { 9 - levels[state] } else { levels[state] } as u32),
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1985), failure_persistence: None, ..Default::default() })]

    #[test]
    fn random_chains_match_rational_arithmetic((chain, partition) in hessenberg_chains()) {
        let n = chain.states();
        let mut matrix = shifted(&chain, 0.0);
        matrix.iter_mut().for_each(|row| row[0] = BigRational::one());
        let first: Vec<_> = (0..n).map(|state| exact(f64::from(state == 0))).collect();
        let expected = normalized(&solve_exactly(&matrix, &first));
        assert_entrywise(&stationary(&chain, &partition)?, &expected);
        assert_entrywise(&stationary(&chain, &Partition::breadth_first(&chain, 0))?, &expected);
        let cut: Vec<usize> = (0..n).filter(|&from| chain.row(from).0.last() > Some(&(from as u32))).collect();
        assert_entrywise(&Plan::by_cut(&chain, &cut)?.solve(None)?, &expected);
    }

    #[test]
    fn the_resolvent_matches_from_both_sides((chain, partition) in hessenberg_chains(), bits in -50..8i32) {
        let (n, alpha) = (chain.states(), 2f64.powi(bits));
        let resolvent = Resolvent::new(&chain, &partition, alpha, None)?;
        let matrix = shifted(&chain, alpha);
        let transposed: Vec<Vec<_>> = (0..n).map(|j| matrix.iter().map(|row| row[j].clone()).collect()).collect();
        let b: Vec<f64> = (0..n).map(|state| ((state + 1) % 3) as f64).collect();
        for (matrix, solve) in [(matrix, Resolvent::solve_left as fn(_, &mut [f64])), (transposed, Resolvent::solve_right)] {
            let expected = solve_exactly(&matrix, &b.iter().map(|&value| exact(value)).collect::<Vec<_>>());
            let mut found = b.clone();
            solve(&resolvent, &mut found);
            assert_entrywise(&found, &expected.iter().map(|value| value.to_f64().unwrap()).collect::<Vec<_>>());
        }
    }
}

/// Flows round closed loops balance at every state, so dividing them by any weights gives a chain
/// with those weights as its distribution. These blocks are large enough for every dense path.
#[test]
fn large_blocks_are_right_on_any_number_of_threads() {
    let sizes = [70, 1100, 17, 300, 1];
    let n: usize = sizes.iter().sum();
    let starts = [0, 70, 1170, 1187, 1487];
    let weight = |state: usize| 2f64.powi(-((state * 37 % 600) as i32));
    let mut loops: Vec<Vec<usize>> = vec![(0..n).rev().collect()];
    loops.extend((0..3000).map(|seed| {
        (0..2 + seed % 4)
            .rev()
            .map(|level| starts[level] + seed * (31 + 2 * level) / 7 % sizes[level])
            .collect()
    }));
    let entries = loops.iter().flat_map(|stops| {
        (0..stops.len()).map(|at| {
            (
                stops[at],
                stops[(at + 1) % stops.len()],
                1.0 / weight(stops[at]),
            )
        })
    });
    let chain = generator(n, entries);
    let expected = normalized(&(0..n).map(|state| exact(weight(state))).collect::<Vec<_>>());
    for partition in [Partition::from_sizes(&sizes), Partition::from_sizes(&[n])] {
        let run = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| stationary(&chain, &partition).unwrap())
        };
        assert_entrywise(&run(1), &expected);
        assert_eq!(run(1), run(3));
    }
    let resolvent = Resolvent::new(&chain, &Partition::from_sizes(&sizes), 0.25, None).unwrap();
    let (mut left, mut right) = (
        expected.iter().map(|p| p * 0.25).collect::<Vec<_>>(),
        vec![0.25; n],
    );
    resolvent.solve_left(&mut left);
    resolvent.solve_right(&mut right);
    assert_entrywise(&left, &expected);
    assert_entrywise(&right, &vec![1.0; n]);
}

#[test]
fn refusals_name_their_cause() {
    let ring = generator(
        4,
        [
            (0, 1, 1.0),
            (0, 2, 1.0),
            (1, 2, 1.0),
            (2, 3, 1.0),
            (3, 0, 1.0),
            (3, 1, 1.0),
        ],
    );
    let singles = Partition::from_sizes(&[1; 4]);
    assert_eq!(
        stationary(&ring, &singles),
        Err(Error::NotHessenberg {
            entry: (3, 0),
            opposite: (0, 2)
        })
    );
    assert_eq!(
        stationary(&ring, &Partition::from_sizes(&[3])),
        Err(Error::PartitionSize {
            covered: 3,
            states: 4
        })
    );
    assert!(matches!(
        Plan::by_cut(&ring, &[0]),
        Err(Error::NotACut { .. })
    ));
    assert!(matches!(
        Plan::by_cut(&ring, &[4]),
        Err(Error::CutOutOfRange { state: 4, .. })
    ));
    assert_eq!(
        Plan::by_cut(&ring, &[2])
            .unwrap()
            .solve(Some(&|_| ControlFlow::Break(()))),
        Err(Error::Cancelled)
    );
    assert_eq!(
        stationary(&generator(4, [(0, 1, 1.0)]), &singles),
        Err(Error::NotUnique { classes: 3 })
    );
    for alpha in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            Resolvent::new(&ring, &singles, alpha, None),
            Err(Error::InvalidLoss { .. })
        ));
    }
}
