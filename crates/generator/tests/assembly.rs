//! The assembler and the class search against plain dense versions.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::sync::atomic::{AtomicUsize, Ordering};
use twinstock_generator::{
    Chain, ClosedClasses, Csr, Error, Generator, MAX_STATES, Subchain, Transposed,
};

#[derive(Debug)]
struct Listed(usize, Vec<(usize, usize, f64)>);

impl Chain for Listed {
    fn states(&self) -> usize {
        self.0
    }
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.1
            .iter()
            .filter(|entry| entry.0 == from)
            .for_each(|entry| emit(entry.1, entry.2));
    }
}

fn chains() -> impl Strategy<Value = Listed> {
    (1..12usize).prop_flat_map(|n| {
        prop::collection::vec((0..n, 0..n, (0..5u8).prop_map(f64::from)), 0..3 * n)
            .prop_map(move |entries| Listed(n, entries))
    })
}

fn dense(chain: &Listed) -> Vec<Vec<f64>> {
    let mut matrix = vec![vec![0.0; chain.0]; chain.0];
    for &(from, to, rate) in &chain.1 {
        matrix[from][to] += rate;
        matrix[from][from] -= rate;
    }
    matrix
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn both_layouts_match_a_dense_sum(chain in chains()) {
        let (theta, transposed) = (Generator::assemble(&chain)?, Transposed::assemble(&chain)?);
        for (from, row) in dense(&chain).iter().enumerate() {
            prop_assert_eq!(theta.exit_rates()[from], -row[from]);
            prop_assert_eq!(transposed.exit_rates()[from], -row[from]);
            for (to, &rate) in row.iter().enumerate() {
                prop_assert_eq!(theta.as_csr().get(from, to).copied().unwrap_or(0.0), rate);
                prop_assert_eq!(transposed.as_csr().get(to, from).copied().unwrap_or(0.0), rate);
            }
        }
    }

    #[test]
    fn closed_classes_match_the_transitive_closure(chain in chains()) {
        let (n, matrix) = (chain.0, dense(&chain));
        let mut reaches: Vec<Vec<bool>> = (0..n).map(|i| (0..n).map(|j| i == j || matrix[i][j] > 0.0).collect()).collect();
        for (via, i, j) in (0..n * n * n).map(|at| (at / (n * n), at / n % n, at % n)) {
            reaches[i][j] |= reaches[i][via] && reaches[via][j];
        }
        let recurrent = |i: &usize| (0..n).all(|j| !reaches[*i][j] || reaches[j][*i]);
        let mut expected: Vec<Vec<u32>> =
            (0..n).filter(recurrent).map(|i| (0..n as u32).filter(|&j| reaches[i][j as usize]).collect()).collect();
        expected.sort();
        expected.dedup();
        let listed = |classes: ClosedClasses| {
            let mut list: Vec<_> = (0..classes.count()).map(|class| classes.members(class).to_vec()).collect();
            list.sort();
            list
        };
        let generator = Generator::assemble(&chain)?;
        prop_assert_eq!(&listed(ClosedClasses::find(&generator)), &expected);
        let backward: Vec<u32> = (0..n as u32).rev().collect();
        let reversed = Subchain::new(&generator, &backward);
        let transposed = Transposed::of_subchain(&reversed)?;
        prop_assert_eq!(transposed.all_lead_to(n - 1), reaches.iter().all(|row| row[0]));
        prop_assert_eq!(transposed.into_csr(), Transposed::assemble(&reversed)?.into_csr());
        prop_assert_eq!(generator.shells(0).iter().sum::<u32>() as usize, reaches[0].iter().filter(|&&is_reached| is_reached).count());
        expected.retain(|class| reaches[0][class[0] as usize]);
        prop_assert_eq!(listed(ClosedClasses::reachable_from(&generator, 0)), expected);
    }
}

/// Large enough to be shared among threads, with near and far targets.
struct Scattered(usize);

impl Chain for Scattered {
    fn states(&self) -> usize {
        self.0
    }
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        emit((from + 1) % self.0, 1.0);
        if from < self.0 / 3 {
            emit(from * 7919 % self.0, 0.25 + from as f64);
        }
    }
}

#[test]
fn threads_change_nothing_and_the_product_matches_sprs() {
    let chain = Scattered(200_003);
    let theta = Generator::assemble(&chain).unwrap();
    let x: Vec<f64> = (0..chain.0).map(|state| (state % 17) as f64).collect();
    let mut expected = vec![0.0; chain.0];
    twinstock_generator::sprs::prod::mul_acc_mat_vec_csc(
        theta.as_csr().transpose_view(),
        &x[..],
        &mut expected[..],
    );
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let transposed = pool.install(|| Transposed::assemble(&chain)).unwrap();
        assert_eq!(
            transposed.as_csr(),
            &theta.as_csr().transpose_view().to_csr()
        );
        let mut product = vec![0.0; chain.0];
        pool.install(|| transposed.multiply(&x, &mut product));
        assert_eq!(product, expected);
        assert_eq!(transposed.residual(&x), theta.residual(&x));
    }
    assert_eq!(ClosedClasses::find(&theta).members(0).len(), chain.0);
}

#[test]
fn bad_chains_are_refused_with_the_cause() {
    let refusal = |chain: Listed| {
        let error = Generator::assemble(&chain).unwrap_err();
        assert_eq!(
            error.to_string(),
            Transposed::assemble(&chain).unwrap_err().to_string()
        );
        error
    };
    assert_eq!(refusal(Listed(0, vec![])), Error::Empty);
    assert_eq!(
        refusal(Listed(MAX_STATES + 1, vec![])),
        Error::TooManyStates {
            states: MAX_STATES + 1
        }
    );
    assert_eq!(
        refusal(Listed(2, vec![(1, 2, 1.0)])),
        Error::TargetOutOfRange {
            from: 1,
            to: 2,
            states: 2
        }
    );
    for rate in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            refusal(Listed(2, vec![(0, 1, rate)])),
            Error::InvalidRate { from: 0, to: 1, .. }
        ));
    }
    assert_eq!(
        refusal(Listed(2, vec![(0, 1, 1e308); 2])),
        Error::ExitRateOverflow { state: 0 }
    );
}

#[test]
fn a_chain_that_changes_its_answer_is_refused() {
    struct Fickle(AtomicUsize);
    impl Chain for Fickle {
        fn states(&self) -> usize {
            2
        }
        fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
            if self.0.fetch_add(1, Ordering::Relaxed) >= 2 {
                emit(1 - from, 1.0);
            }
        }
    }
    assert_eq!(
        Generator::assemble(&Fickle(0.into())).unwrap_err(),
        Error::NotRepeatable
    );
    assert_eq!(
        Transposed::assemble(&Fickle(0.into())).unwrap_err(),
        Error::NotRepeatable
    );
}

#[test]
fn sprs_matrices_are_adopted_without_a_copy() {
    let matrix = |diagonal| {
        Csr::new(
            (2, 2),
            vec![0, 2, 4],
            vec![0, 1, 0, 1],
            vec![diagonal, 2.0, 3.0, -3.0],
        )
    };
    let given = matrix(-2.0);
    let address = given.data().as_ptr();
    assert_eq!(
        Generator::from_csr(given)
            .unwrap()
            .into_csr()
            .data()
            .as_ptr(),
        address
    );
    assert!(matches!(
        Generator::from_csr(matrix(-2.1)),
        Err(Error::InconsistentDiagonal { state: 0, .. })
    ));
    let rates_only = Csr::new((2, 2), vec![0, 1, 2], vec![1, 0], vec![2.0, 3.0]);
    assert_eq!(
        Generator::from_csr(rates_only).unwrap().into_csr(),
        matrix(-2.0)
    );
}

#[test]
fn a_subchain_renumbers_and_expands() {
    let chain = Listed(3, vec![(0, 2, 1.0), (2, 0, 2.0), (1, 0, 5.0)]);
    let part = Subchain::new(&chain, &[2, 0]);
    assert_eq!(Generator::assemble(&part).unwrap().exit_rates(), [2.0, 1.0]);
    assert_eq!(part.expand(&[0.25, 0.75]), [0.75, 0.0, 0.25]);
}
