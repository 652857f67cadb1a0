use crate::support::*;
use num_traits::ToPrimitive;
use proptest::prelude::*;
use twinstock::{Error, Generator, Method, Solver};

const BY_HAND: [Method; 6] = [
    Method::Direct,
    Method::Multilevel,
    Method::Gmres,
    Method::Bicgstab,
    Method::GaussSeidel,
    Method::Power,
];

/// The methods that refused to answer. The others must be right.
fn refusals(
    chain: &Generator,
    start: Option<usize>,
    right: &[f64],
    methods: &[Method],
) -> Vec<Method> {
    let mut refused = Vec::new();
    for &method in methods {
        let solver = Solver::new().method(method).max_iterations(6000);
        match solver.solve_chain(chain, start) {
            Ok(found) => assert!(distance(found.distribution(), right) < 1e-6, "{method}"),
            Err(Error::NotConverged { .. }) => refused.push(method),
            Err(error) => panic!("{method}: {error}"),
        }
    }
    refused
}

/// The methods that may find a fixture too hard.
fn excused_on(name: &str) -> &'static [Method] {
    use Method::{Bicgstab, GaussSeidel, Gmres, Power};
    match name {
        "weak_link" | "double_well" => &[Gmres, Bicgstab, GaussSeidel, Power],
        "steep_ladder" => &[Gmres, Bicgstab],
        "tiny_exits" => &[Bicgstab, Power],
        _ => &[],
    }
}

#[test]
fn hard_chains_are_right_by_default_and_never_wrong_by_hand() {
    for (name, case) in entries(&expected("chains")).filter(|case| case.1["time"].is_null()) {
        let (chain, start) = (
            chain(name),
            case["start"].as_u64().map(|start| start as usize),
        );
        let found = Solver::new()
            .solve_chain(&chain, start)
            .unwrap()
            .into_distribution();
        for (state, probability) in entries(&case["probability"]) {
            let (found, right) = (
                found[state.parse::<usize>().unwrap()],
                probability.as_f64().unwrap(),
            );
            assert!((found - right).abs() <= 1e-12 * right, "{name} {state}");
        }
        for method in refusals(&chain, start, &found, &BY_HAND) {
            assert!(
                excused_on(name).contains(&method),
                "{method} refused {name}"
            );
        }
    }
    assert!(matches!(
        Solver::new().solve_chain(&chain("two_classes"), None),
        Err(Error::NotUnique { classes: 2, .. })
    ));
}

/// Blocks too well connected for the direct solver, joined in a row. Detailed balance gives each state's weight.
fn linked_blocks(blocks: usize, size: usize, link: f64) -> (Generator, Vec<f64>) {
    let weight = |state: usize| (1 + state / size) as f64 * (1 + state % 5) as f64;
    let within = (0..blocks * size).flat_map(|state| {
        [1, 7, 331].map(|step| {
            (
                state,
                state / size * size + (state % size * 3 + step) % size,
                1.0,
            )
        })
    });
    let between = (1..blocks).map(|block| (block * size - 1, block * size, link));
    let both_ways = within
        .chain(between)
        .flat_map(|(a, b, flow)| [(a, b, flow / weight(a)), (b, a, flow / weight(b))]);
    let total: f64 = (0..blocks * size).map(weight).sum();
    (
        generator(blocks * size, both_ways),
        (0..blocks * size)
            .map(|state| weight(state) / total)
            .collect(),
    )
}

#[test]
fn weak_links_between_large_blocks_do_not_hide_an_error() {
    for (blocks, link) in [(2, 1e-14), (3, 1e-9), (4, 1e-5), (2, 1e-2), (3, 1.0)] {
        let (chain, right) = linked_blocks(blocks, 10_000, link);
        let found = Solver::new().solve_chain(&chain, None).unwrap();
        assert!(
            distance(found.distribution(), &right) < 1e-8,
            "{link}: {:e}",
            distance(found.distribution(), &right)
        );
        assert_ne!(found.report().method, Method::Direct);
        let refused = refusals(&chain, None, &right, &[Method::Gmres, Method::Bicgstab]);
        assert!(link < 1.0 || refused.is_empty(), "{link}: {refused:?}");
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let chain = linked_blocks(1, 40_000, 0.0).0;
    for method in [Method::Auto, Method::Gmres, Method::Multilevel] {
        let [one, three] = [1, 3].map(|threads| {
            Solver::new()
                .method(method)
                .threads(threads)
                .solve_chain(&chain, None)
                .unwrap()
                .into_distribution()
        });
        assert!(one == three, "{method}");
    }
}

#[test]
fn a_long_ring_is_solved() {
    const STATES: usize = 1_000_000;
    let ring = generator(
        STATES,
        (0..STATES).map(|state| (state, (state + 1) % STATES, (1 + state % 2) as f64)),
    );
    let found = Solver::new()
        .memory_limit(400 << 20)
        .solve_chain(&ring, None)
        .unwrap();
    for (state, probability) in found.distribution().iter().enumerate() {
        assert_close(
            probability * 3.0 * STATES as f64,
            [4.0, 2.0][state % 2],
            1e-10,
            state,
        );
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn classes_are_weighted_by_the_chance_of_ending_in_them(chain in chains(1..9, 4.0)) {
        let right: Vec<f64> = exact_discounted(&chain, 2f64.powi(-300)).iter().map(|p| p.to_f64().unwrap()).collect();
        let found = Solver::new().solve_chain(&chain, Some(0))?.into_distribution();
        prop_assert!(found.iter().zip(&right).all(|(found, right)| (found - right).abs() <= 1e-12 * right + 1e-30), "{found:?} {right:?}");
        let refused = refusals(&chain, Some(0), &right, &BY_HAND);
        prop_assert!(!refused.contains(&Method::Direct));
    }
}
