//! The variants built from the manual's rules, state by state, with none of the model's code.

use crate::support::generator;
use proptest::prelude::*;
use std::collections::{BTreeMap, HashMap};
use twinstock::{Generator, Method, Problem, Scenario, Solver};

/// Stock 1, stock 2, customers, and the finished stages of two orders.
type State = [i64; 5];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Balk,
    Admit,
    Renege,
    Deliver,
    Other,
}

/// Values for the keys. Those of the paper's example stand in for any that are left out.
#[derive(Clone, Debug, Default)]
pub struct Keys(pub BTreeMap<&'static str, f64>);

impl Keys {
    pub fn of(changes: &[(&'static str, f64)]) -> Self {
        Self(changes.iter().copied().collect())
    }

    pub fn with(&self, key: &'static str, value: f64) -> Self {
        let mut keys = self.clone();
        keys.0.insert(key, value);
        keys
    }

    pub fn get(&self, key: &str) -> f64 {
        self.0
            .get(key)
            .copied()
            .unwrap_or_else(|| Scenario::paper()[key.parse().unwrap()])
    }

    pub fn problem(&self) -> Problem {
        let set = |problem: Problem, (key, value): (&&str, &f64)| problem.set(key, *value).unwrap();
        self.0.iter().fold(Problem::from(&Scenario::paper()), set)
    }

    fn events(&self, [i, k, m, a, b]: State) -> Vec<(Kind, State, f64)> {
        let count = |key| self.get(key) as i64;
        let is_set = |key| self.get(key) == 1.0;
        let busy = m.min(count("servers")).min(i + k);
        let mut events = vec![
            match m == count("N") || (is_set("lost_sales") && i + k == 0) {
                true => (Kind::Balk, [i, k, m, a, b], self.get("lambda")),
                false => (Kind::Admit, [i, k, m + 1, a, b], self.get("lambda")),
            },
        ];
        let share = |own: i64, other: i64, share: f64| {
            (own.min(1) * busy) as f64 * if other > 0 { share } else { 1.0 }
        };
        events.extend([
            (
                Kind::Other,
                [i - 1, k, m, a, b],
                i as f64 * self.get("gamma1"),
            ),
            (
                Kind::Other,
                [i, k - 1, m, a, b],
                k as f64 * self.get("gamma2"),
            ),
            (
                Kind::Other,
                [i - 1, k, m - 1, a, b],
                share(i, k, self.get("p1")) * self.get("mu1"),
            ),
            (
                Kind::Other,
                [i, k - 1, m - 1, a, b],
                share(k, i, 1.0 - self.get("p1")) * self.get("mu2"),
            ),
            (
                Kind::Renege,
                [i, k, m - 1, a, b],
                (m - busy) as f64 * self.get("reneging_rate"),
            ),
        ]);
        let filled = |stock: i64, most: i64, level: i64| {
            if is_set("order_up_to") || most == 0 {
                most
            } else {
                stock + most - level
            }
        };
        let full = [
            filled(i, count("S1"), count("s1")),
            filled(k, count("S2"), count("s2")),
        ];
        let is_separate = is_set("separate_orders");
        let stages = count("lead_time_stages");
        let rate = stages as f64 * self.get("beta");
        if i <= count("s1") && (k <= count("s2") || is_separate) {
            events.push(match a + 1 < stages {
                true => (Kind::Other, [i, k, m, a + 1, b], rate),
                false => (
                    Kind::Deliver,
                    [full[0], if is_separate { k } else { full[1] }, m, 0, b],
                    rate,
                ),
            });
        }
        if k <= count("s2") && is_separate && count("S2") > 0 {
            events.push(match b + 1 < stages {
                true => (Kind::Other, [i, k, m, a, b + 1], rate),
                false => (Kind::Deliver, [i, full[1], m, a, 0], rate),
            });
        }
        events.retain(|event| event.2 > 0.0);
        events
    }

    pub fn build(&self) -> Built {
        let mut states = vec![[self.get("S1") as i64, self.get("S2") as i64, 0, 0, 0]];
        let mut numbers = HashMap::from([(states[0], 0)]);
        let mut moves = Vec::new();
        let mut from = 0;
        while let Some(&state) = states.get(from) {
            for (kind, target, rate) in self.events(state) {
                let to = *numbers.entry(target).or_insert_with(|| {
                    states.push(target);
                    states.len() - 1
                });
                moves.push((kind, from, to, rate));
            }
            from += 1;
        }
        let chain = generator(
            states.len(),
            moves.iter().map(|&(_, from, to, rate)| (from, to, rate)),
        );
        let solution = Solver::new()
            .method(Method::Direct)
            .solve_chain(&chain, None)
            .unwrap();
        Built {
            states,
            moves,
            chain,
            stationary: solution.into_distribution(),
        }
    }

    pub fn measures(&self) -> BTreeMap<&'static str, f64> {
        let built = self.build();
        let [stock_1, stock_2, customers] =
            [0, 1, 2].map(|at| built.mean(|state| state[at] as f64));
        let mut measures = BTreeMap::from([
            ("mean_stock_1", stock_1),
            ("mean_stock_2", stock_2),
            ("mean_customers", customers),
            ("waste_rate_1", self.get("gamma1") * stock_1),
            ("waste_rate_2", self.get("gamma2") * stock_2),
            ("reorder_rate", built.flow(Kind::Deliver)),
            ("balking_rate", built.flow(Kind::Balk)),
            ("admission_rate", built.flow(Kind::Admit)),
            ("abandonment_rate", built.flow(Kind::Renege)),
            ("mean_wait", customers / built.flow(Kind::Admit)),
            (
                "stockout_probability",
                built.mean(|state| f64::from(state[0] + state[1] == 0)),
            ),
        ]);
        let parts = [
            ("h1", "mean_stock_1"),
            ("h2", "mean_stock_2"),
            ("cS", "reorder_rate"),
            ("cW", "mean_wait"),
            ("g", "balking_rate"),
            ("cP1", "waste_rate_1"),
            ("cP2", "waste_rate_2"),
            ("reneging_cost", "abandonment_rate"),
        ];
        let cost = parts
            .iter()
            .map(|(price, amount)| self.get(price) * measures[amount])
            .sum();
        measures.insert("total_cost", cost);
        measures
    }
}

/// State 0 is the start.
pub struct Built {
    pub states: Vec<State>,
    pub moves: Vec<(Kind, usize, usize, f64)>,
    pub chain: Generator,
    pub stationary: Vec<f64>,
}

impl Built {
    fn mean(&self, value: impl Fn(State) -> f64) -> f64 {
        self.states
            .iter()
            .zip(&self.stationary)
            .map(|(&state, p)| p * value(state))
            .sum()
    }

    pub fn flow(&self, kind: Kind) -> f64 {
        let moves = self.moves.iter().filter(|entry| entry.0 == kind);
        moves
            .map(|&(_, from, _, rate)| self.stationary[from] * rate)
            .sum()
    }
}

/// Small models with every optional key drawn on its own, and rates over so many decades around 1.
pub fn variants(decades: f64) -> impl Strategy<Value = Keys> {
    let stock = |least: u32| (least..7).prop_flat_map(|most| (Just(most), 0..most.max(1)));
    let rate = move || (-decades..decades).prop_map(|exponent| 10f64.powf(exponent));
    let or_zero = move || prop_oneof![Just(0.0), rate()];
    let count = || prop_oneof![Just(1u32), 1..4u32];
    let share = prop_oneof![1 => Just(0.0), 1 => Just(1.0), 4 => 0.05..0.95];
    let sizes = (
        stock(1),
        stock(0),
        1..7u32,
        count(),
        count(),
        any::<[bool; 3]>(),
    );
    let rates = (
        [rate(), rate(), rate(), rate()],
        [or_zero(), or_zero(), or_zero()],
        share,
    );
    (sizes, rates).prop_map(|((one, two, room, servers, stages, switches), (rates, losses, share))| {
        let counts = [one.0, one.1, two.0, two.1, room, servers, stages].map(f64::from);
        let values = counts.into_iter().chain(switches.map(f64::from)).chain(rates).chain(losses).chain([share, 7.0]);
        let names = "S1 s1 S2 s2 N servers lead_time_stages order_up_to separate_orders lost_sales \
            lambda mu1 mu2 beta gamma1 gamma2 reneging_rate p1 reneging_cost";
        Keys(names.split_whitespace().zip(values).collect())
    })
}
