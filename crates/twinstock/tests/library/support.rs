use num_rational::BigRational;
use num_traits::{One, Zero};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::ops::Range;
use std::path::PathBuf;
use twinstock::formats::{ChainReader, ScenarioSource};
use twinstock::{Chain, Generator, Key, Scenario};

pub fn fixture(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR"))
        .join("../../fixtures")
        .join(path)
}

pub fn scenario(name: &str) -> Scenario {
    ScenarioSource::read(fixture(&format!("scenarios/{name}.toml")))
        .unwrap()
        .build()
        .unwrap()
}

pub fn chain(name: &str) -> Generator {
    ChainReader::new(1 << 30)
        .read(fixture(&format!("chains/{name}.tra")))
        .unwrap()
        .generator
}

pub fn expected(name: &str) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(fixture(&format!("expected/{name}.json"))).unwrap())
        .unwrap()
}

pub fn entries(object: &serde_json::Value) -> impl Iterator<Item = (&str, &serde_json::Value)> {
    assert!(!object.as_object().unwrap().is_empty());
    object
        .as_object()
        .unwrap()
        .iter()
        .map(|(name, value)| (&name[..], value))
}

/// Table 1: the two reorder levels, the printed cost and the right cost.
pub fn table_1() -> Vec<[f64; 4]> {
    let rows: Vec<_> = csv::Reader::from_path(fixture("expected/table1.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect();
    assert_eq!(rows.len(), 49);
    rows
}

/// The paper's example with its first keys replaced.
pub fn paper_with(values: impl IntoIterator<Item = f64>) -> Scenario {
    let mut draft = Scenario::paper().to_draft();
    Key::ALL
        .iter()
        .zip(values)
        .for_each(|(&key, value)| _ = draft.set(key, value));
    draft.build().unwrap()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64, what: impl std::fmt::Debug) {
    assert!(
        (found - expected).abs() <= relative * (expected.abs() + 1e-3),
        "{what:?}: {found:e}, not {expected:e}"
    );
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2005),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Default::default()
    }
}

/// Every degenerate choice, with rates over so many decades either side of 1.
pub fn scenarios(
    capacities: Range<u32>,
    queues: Range<u32>,
    decades: f64,
) -> impl Strategy<Value = Scenario> {
    let stock = || {
        capacities.clone().prop_flat_map(|capacity| {
            (
                Just(capacity),
                prop_oneof![1 => Just(0), 1 => Just(capacity - 1), 3 => 0..capacity],
            )
        })
    };
    let rate = || (-decades..decades).prop_map(|exponent| f64::from(10f32.powf(exponent as f32)));
    let perish = || prop_oneof![1 => Just(0.0), 3 => rate()];
    let share = prop_oneof![1 => Just(0.0), 1 => Just(1.0), 4 => (1..64).prop_map(|part| f64::from(part) / 64.0)];
    (
        stock(),
        stock(),
        queues,
        [rate(), rate(), rate(), rate()],
        share,
        [perish(), perish()],
    )
        .prop_map(|(one, two, queue, rates, share, perish)| {
            let counts = [one.0, two.0, one.1, two.1, queue].map(f64::from);
            paper_with(counts.into_iter().chain([
                rates[0], rates[1], rates[2], share, perish[0], perish[1], rates[3],
            ]))
        })
}

struct Rows(Vec<Vec<(usize, f64)>>);

impl Chain for Rows {
    fn states(&self) -> usize {
        self.0.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.0[from].iter().for_each(|&(to, rate)| emit(to, rate));
    }
}

pub fn generator(
    states: usize,
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Generator {
    let mut rows = vec![Vec::new(); states];
    entries
        .into_iter()
        .for_each(|(from, to, rate)| rows[from].push((to, rate)));
    Generator::assemble(&Rows(rows)).unwrap()
}

/// Sparse chains of any class structure.
pub fn chains(states: Range<usize>, decades: f64) -> impl Strategy<Value = Generator> {
    states.prop_flat_map(move |states| {
        let entry = (
            0..states,
            0..states,
            (-decades..decades).prop_map(|exponent| f64::from(10f32.powf(exponent as f32))),
        );
        proptest::collection::vec(entry, states..3 * states)
            .prop_map(move |entries| generator(states, entries))
    })
}

pub fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

/// Solves equations that have one solution; each row ends with its right-hand side.
pub fn solve_exactly(mut rows: Vec<Vec<BigRational>>) -> Vec<BigRational> {
    for column in 0..rows.len() {
        let found = (column..rows.len())
            .find(|&row| !rows[row][column].is_zero())
            .unwrap();
        rows.swap(column, found);
        let pivot: Vec<BigRational> = rows[column]
            .iter()
            .map(|value| value / &rows[column][column])
            .collect();
        for row in rows.iter_mut().filter(|row| !row[column].is_zero()) {
            let factor = row[column].clone();
            row.iter_mut()
                .zip(&pivot)
                .filter(|pair| !pair.1.is_zero())
                .for_each(|(value, pivot)| *value -= &factor * pivot);
        }
        rows[column] = pivot;
    }
    rows.into_iter().map(|mut row| row.pop().unwrap()).collect()
}

/// The equations x(αI − Θ) = 0, with a column of zeros on the right.
fn balance(
    states: usize,
    alpha: &BigRational,
    flows: Vec<(usize, usize, BigRational)>,
) -> Vec<Vec<BigRational>> {
    let mut rows = vec![vec![BigRational::zero(); states + 1]; states];
    (0..states).for_each(|state| rows[state][state] = alpha.clone());
    for (from, to, rate) in flows {
        rows[to][from] -= &rate;
        rows[from][from] += rate;
    }
    rows
}

/// The long run of a chain with one closed class.
pub fn exact_long_run(states: usize, flows: Vec<(usize, usize, BigRational)>) -> Vec<BigRational> {
    let mut rows = balance(states, &BigRational::zero(), flows);
    rows[states - 1].fill(BigRational::one());
    solve_exactly(rows)
}

pub fn exact_flows(chain: &Generator) -> Vec<(usize, usize, BigRational)> {
    let mut flows = Vec::new();
    (0..chain.states())
        .for_each(|from| chain.transitions(from, |to, rate| flows.push((from, to, exact(rate)))));
    flows
}

/// α·ψ*(α) from state 0. For a tiny α it is the long run from there, whatever the classes.
pub fn exact_discounted(chain: &Generator, alpha: f64) -> Vec<BigRational> {
    let mut rows = balance(chain.states(), &exact(alpha), exact_flows(chain));
    rows[0][chain.states()] = exact(alpha);
    solve_exactly(rows)
}
