use crate::support::*;
use num_rational::BigRational;
use num_traits::One;
use proptest::prelude::*;
use twinstock::{Key, Measure, Scenario, Solver, State};

/// The model once more, in exact arithmetic.
fn exact_measures(scenario: &Scenario) -> impl Fn(Measure) -> BigRational + use<> {
    let (scenario, whole) = (*scenario, |count: usize| exact(count as f64));
    let value = move |key| exact(scenario[key]);
    let [most_1, most_2, low_1, low_2, room] =
        [0, 1, 2, 3, 4].map(|at| scenario[Key::ALL[at]] as usize);
    let states = || {
        (0..scenario.states())
            .map(|index| scenario.state_at(index))
            .map(|state| (state.stock_1, state.stock_2, state.customers))
    };
    let mut flows = Vec::new();
    for (from, (i, k, m)) in states().enumerate() {
        let mut flow = |(i, k, m), rate| {
            flows.push((from, scenario.index_of(State::new(i, k, m)).unwrap(), rate))
        };
        let shares = if i > 0 && k > 0 {
            [
                value(Key::DemandShare1),
                BigRational::one() - value(Key::DemandShare1),
            ]
        } else {
            [whole(1), whole(1)]
        };
        (m < room).then(|| flow((i, k, m + 1), value(Key::ArrivalRate)));
        (i > 0).then(|| flow((i - 1, k, m), whole(i) * value(Key::PerishRate1)));
        (k > 0).then(|| flow((i, k - 1, m), whole(k) * value(Key::PerishRate2)));
        (i > 0 && m > 0).then(|| flow((i - 1, k, m - 1), &shares[0] * value(Key::ServiceRate1)));
        (k > 0 && m > 0).then(|| flow((i, k - 1, m - 1), &shares[1] * value(Key::ServiceRate2)));
        (i <= low_1 && k <= low_2).then(|| {
            flow(
                (i + most_1 - low_1, k + most_2 - low_2, m),
                value(Key::ReplenishRate),
            )
        });
    }
    let long_run = exact_long_run(scenario.states(), flows);
    let mean = |of: &dyn Fn(usize, usize, usize) -> usize| {
        states()
            .zip(&long_run)
            .map(|((i, k, m), p)| whole(of(i, k, m)) * p)
            .sum::<BigRational>()
    };
    let (stocks, customers) = ([mean(&|i, _, _| i), mean(&|_, k, _| k)], mean(&|_, _, m| m));
    let admitted = value(Key::ArrivalRate) * mean(&|_, _, m| (m < room).into());
    let parts = [
        stocks[0].clone(),
        stocks[1].clone(),
        value(Key::ReplenishRate) * mean(&|i, k, _| (i <= low_1 && k <= low_2).into()),
        value(Key::ArrivalRate) - &admitted,
        value(Key::PerishRate1) * &stocks[0],
        value(Key::PerishRate2) * &stocks[1],
        customers.clone(),
        admitted.clone(),
        customers / admitted,
        mean(&|i, k, _| (i + k == 0).into()),
    ];
    move |measure| {
        let cost = || {
            Measure::PRICED
                .iter()
                .map(|&(price, amount)| value(price) * &parts[amount as usize])
                .sum()
        };
        parts.get(measure as usize).cloned().unwrap_or_else(cost)
    }
}

fn holds([low, high]: [f64; 2], value: &BigRational) -> bool {
    exact(low) <= *value && (high == f64::INFINITY || *value <= exact(high))
}

/// The default, a loose tolerance, and stops that come far too early.
fn solvers() -> [Solver; 4] {
    [
        Solver::new(),
        Solver::new().tolerance(1e-2),
        Solver::new().max_iterations(1),
        Solver::new().max_iterations(4),
    ]
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn intervals_hold_the_exact_measures(scenario in prop_oneof![scenarios(1..3, 1..3, 1.0), scenarios(1..3, 1..3, 6.0)], share in 0.0..1.0) {
        let scenario = if scenario.states() <= 12 { scenario.with(Key::DemandShare1, share)? } else { scenario };
        let right = exact_measures(&scenario);
        for solver in solvers() {
            for (measure, bounds) in solver.certify(&scenario)?.iter() {
                prop_assert!(holds(bounds, &right(measure)), "{measure} {bounds:?} {solver:?}");
            }
        }
    }

    #[test]
    fn intervals_hold_the_exact_rewards(chain in chains(1..8, 5.0), values in proptest::collection::vec(-9.0..9.0f64, 8)) {
        let reward = &values[..chain.states()];
        let right: BigRational = exact_discounted(&chain, 2f64.powi(-400)).iter().zip(reward).map(|(p, &value)| p * exact(value)).sum();
        let solution = Solver::new().solve_chain(&chain, Some(0))?;
        for (at, solver) in solvers().into_iter().enumerate() {
            let Ok(bounds) = solver.certify_chain(&chain, Some(0), &solution, &[reward]) else { return Err(TestCaseError::fail("no bounds")) };
            // The tiny discount moves the reference by far less than this.
            let [low, high] = bounds[0];
            prop_assert!(exact(low) - exact(1e-50) <= right && right <= exact(high) + exact(1e-50), "{low} {high}");
            prop_assert!(at > 0 || high - low < 1e-6, "{low} {high}");
        }
    }
}

#[test]
fn intervals_are_narrow() {
    for name in [
        "paper",
        "uneven",
        "small_orders",
        "durable",
        "one_sided_demand",
        "size_1e5",
    ] {
        let [low, high] = Solver::new().certify(&scenario(name)).unwrap()[Measure::TotalCost];
        let right = expected("stationary")[name]["total_cost"].as_f64().unwrap();
        assert!(
            low <= right * (1.0 + 1e-13)
                && right * (1.0 - 1e-13) <= high
                && high - low < 1e-9 * right,
            "{name}: {low} {high}"
        );
    }
}

#[test]
fn a_wide_stiff_chain_gets_a_narrow_interval() {
    // Independent pools of machines that fail rarely and are mended fast.
    const POOLS: [(usize, f64); 3] = [(1, 0.002), (41, 0.001), (41 * 41, 0.0005)];
    let moves = (0..41usize.pow(3)).flat_map(|state| {
        POOLS.into_iter().flat_map(move |(stride, failure)| {
            let down = state / stride % 41;
            [
                (down < 40).then(|| (state, state + stride, (40 - down) as f64 * failure)),
                (down > 0).then(|| (state, state - stride, 2.0 * down as f64)),
            ]
        })
    });
    let chain = generator(41usize.pow(3), moves.flatten());
    let all_up: Vec<f64> = (0..chain.states())
        .map(|state| f64::from(state == 0))
        .collect();
    let right: f64 = POOLS
        .iter()
        .map(|pool| (2.0 / (2.0 + pool.1)).powi(40))
        .product();
    let solution = Solver::new().solve_chain(&chain, None).unwrap();
    let [low, high] = Solver::new()
        .certify_chain(&chain, None, &solution, &[&all_up])
        .unwrap()[0];
    assert!(
        low - 1e-13 <= right && right <= high + 1e-13 && high - low < 1e-9,
        "{low} {high} {right}"
    );
}

#[test]
fn a_weak_link_is_certified_even_from_a_wrong_solution() {
    let (chain, first) = (chain("weak_link"), [1.0, 0.0, 0.0, 0.0]);
    let right = exact_long_run(4, exact_flows(&chain)).swap_remove(0);
    let uniform = generator(4, (0..4).map(|state| (state, (state + 1) % 4, 1.0)));
    for (guide, width) in [(&chain, 1e-9), (&uniform, 0.1)] {
        let bounds = Solver::new()
            .certify_chain(
                &chain,
                None,
                &Solver::new().solve_chain(guide, None).unwrap(),
                &[&first],
            )
            .unwrap()[0];
        assert!(
            holds(bounds, &right) && bounds[1] - bounds[0] < width,
            "{bounds:?}"
        );
    }
}
