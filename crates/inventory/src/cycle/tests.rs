//! The sweep at every SIMD level against the assembled matrix.

use crate::{
    Cycle, CycleSolution, Key, LevelOrder, Measure, Measures, Scenario, ScenarioStep, SimdLevel,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use twinstock_generator::{ClosedClasses, Generator, Transposed, vector};
use twinstock_iterative::Settings;
use twinstock_transient::Step;

/// Sizes around the vector and strip widths, and every degenerate choice.
pub(crate) fn scenarios() -> impl Strategy<Value = Scenario> {
    let stock = || {
        prop_oneof![1..10usize, 14..19usize, 30..35usize, 63..67usize].prop_flat_map(|capacity| {
            (
                Just(capacity),
                prop_oneof![Just(0), Just(capacity - 1), 0..capacity, 0..capacity],
            )
        })
    };
    let rate = || (-1.5..1.5f64).prop_map(|exponent| 10f64.powf(exponent));
    let perish = move || prop_oneof![1 => Just(0.0), 3 => rate().prop_map(|rate| rate / 10.0)];
    let share = prop_oneof![1 => Just(0.0), 1 => Just(1.0), 4 => 0.0..1.0];
    let option = || proptest::bool::weighted(0.3);
    let queue = prop_oneof![4 => 1..6usize, 1 => 100..110usize];
    (
        stock(),
        stock(),
        queue,
        [rate(), rate(), rate(), rate()],
        share,
        [perish(), perish()],
        [option(), option(), option()],
    )
        .prop_map(|(one, two, queue, rates, share, perish, options)| {
            let counts = [
                one.0,
                two.0,
                one.1,
                two.1,
                if one.0 * two.0 > 600 {
                    queue.min(7)
                } else {
                    queue
                },
            ]
            .map(|count| count as f64);
            let values = counts.into_iter().chain([
                rates[0], rates[1], rates[2], share, perish[0], perish[1], rates[3],
            ]);
            let mut builder = Scenario::paper().to_builder();
            for (&key, value) in Key::ALL.iter().zip(values) {
                builder.set(key, value);
            }
            let changes = [
                (Key::OrderUpTo, 1.0),
                (Key::LostSales, 1.0),
                (Key::Capacity2, 0.0),
            ];
            for ((key, value), _) in changes.into_iter().zip(options).filter(|pair| pair.1) {
                builder.set(key, value);
            }
            builder.build().unwrap()
        })
}

pub(crate) fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2005),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Default::default()
    }
}

/// The paper's example with these keys changed.
pub(crate) fn paper_with(values: &[(Key, f64)]) -> Scenario {
    let mut builder = Scenario::paper().to_builder();
    for &(key, value) in values {
        builder.set(key, value);
    }
    builder.build().unwrap()
}

pub(super) fn collect(solution: &CycleSolution, order: LevelOrder) -> Vec<f64> {
    let mut stream = solution.levels(order);
    let mut levels = Vec::new();
    while let Some((stock, values)) = stream.next_level() {
        levels.push((stock, values.to_vec()));
    }
    if order == LevelOrder::Falling {
        levels.reverse();
    }
    assert!(levels.iter().enumerate().all(|(at, level)| at == level.0));
    levels.into_iter().flat_map(|level| level.1).collect()
}

/// Against central differences of the cost, which may be off by the share `noise` of it.
pub(super) fn check_derivatives(scenario: &Scenario, noise: f64) {
    let found = solve(scenario).sensitivity(&Settings::default()).unwrap();
    let cost =
        |key, value| solve(&scenario.with(key, value).unwrap()).measures()[Measure::TotalCost];
    for key in [
        Key::ArrivalRate,
        Key::ServiceRate1,
        Key::PerishRate1,
        Key::PerishRate2,
        Key::ReplenishRate,
    ] {
        let [value, step] = [1.0, 1e-4].map(|share| share * scenario[key]);
        let change = cost(key, value + step) - cost(key, value - step);
        let error = (2.0 * step * found[key] - change).abs();
        assert!(
            error < 1e-5 * change.abs() + noise * cost(key, value),
            "{key} of {scenario:?}"
        );
    }
}

fn solve(scenario: &Scenario) -> CycleSolution {
    Cycle::new(scenario)
        .solve(&Settings::default().restart(100))
        .unwrap()
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn every_simd_level_balances_the_assembled_matrix(scenario in scenarios()) {
        let generator = Generator::assemble(&scenario)?;
        let mut row_sums = vec![0.0; scenario.states()];
        generator.multiply(&vec![1.0; scenario.states()], &mut row_sums);
        prop_assert!(row_sums.iter().all(|sum| sum.abs() <= 1e-15 * generator.max_exit_rate()));
        let rates = *scenario.rates();
        prop_assert_eq!(rates.max_exit_rate(), generator.max_exit_rate());
        let classes = ClosedClasses::find(&generator);
        prop_assert_eq!(classes.count(), 1);
        for simd in SimdLevel::available() {
            let settings = Settings::default().restart(100);
            let solution = Cycle::new(&scenario).simd(simd).solve(&settings).unwrap();
            let distribution = collect(&solution, LevelOrder::Rising);
            prop_assert!(distribution == collect(&solution, LevelOrder::Falling));
            prop_assert!(generator.residual(&distribution) < 1e-12, "{}", simd.name());
            prop_assert!((vector::sum(&distribution) - 1.0).abs() < 1e-10);
            prop_assert!(distribution.iter().all(|&p| p >= 0.0));
            let recurrent = classes.members(0);
            let is_recurrent = |state: usize| recurrent.binary_search(&(state as u32)).is_ok();
            let mut entries = distribution.iter().enumerate();
            prop_assert!(entries.all(|(state, &p)| p == 0.0 || is_recurrent(state)));
            for (measure, value) in Measures::of(&scenario, &distribution).unwrap().iter() {
                let error = (value - solution.measures()[measure]).abs();
                prop_assert!(error <= 1e-9 * value + 1e-12, "{measure}");
            }
        }
    }

    #[test]
    fn every_simd_level_steps_as_the_assembled_matrix(
        scenario in scenarios(),
        room in prop_oneof![Just(None), (22..45u32).prop_map(Some)],
    ) {
        let with_room = |room: u32| scenario.with(Key::MaxCustomers, room.into());
        let scenario = room.map_or(Ok(scenario), with_room)?;
        let scattered = |state: usize| (1 + state * state % 101) as f64;
        let x: Vec<f64> = (0..scenario.states()).map(scattered).collect();
        let mut flow = x.clone();
        let mut y = x.clone();
        let mut means = [0.0; 9];
        Transposed::assemble(&scenario)?.multiply(&x, &mut flow);
        let mean = |&measure: &Measure| vector::dot(&x, &scenario.reward(measure));
        let right: Vec<f64> = Measure::TRANSIENT.iter().map(mean).collect();
        for simd in SimdLevel::available() {
            let mut step = ScenarioStep::new(&scenario).simd(simd);
            step.step(&x, &mut y, &mut means);
            let error = |at: usize| (x[at] + flow[at] / step.rate() - y[at]).abs();
            prop_assert!((0..x.len()).all(|at| error(at) < 1e-12 + 1e-14 * y[at]), "{}", simd.name());
            for (mean, right) in means.iter().zip(&right) {
                prop_assert!((mean - right).abs() <= 1e-12 * right, "{}", simd.name());
            }
        }
    }

    #[test]
    fn items_delivered_are_issued_or_wasted(scenario in scenarios()) {
        let scenario = scenario.with(Key::OrderUpTo, 0.0)?;
        let measures = *solve(&scenario).measures();
        let order = scenario[Key::Capacity1] - scenario[Key::ReorderLevel1]
            + scenario[Key::Capacity2] - scenario[Key::ReorderLevel2];
        let used = measures[Measure::AdmissionRate]
            + measures[Measure::WasteRate1] + measures[Measure::WasteRate2];
        prop_assert!((order * measures[Measure::ReorderRate] / used - 1.0).abs() < 1e-9);
    }

    #[test]
    fn the_unit_of_time_does_not_matter(
        scenario in scenarios(),
        factor in prop_oneof![Just(1e-6), Just(1e6), Just(1e40)],
    ) {
        let mut builder = scenario.to_builder();
        for &key in Key::ALL.iter().filter(|key| key.name().contains("rate")) {
            builder.set(key, scenario[key] * factor);
        }
        let plain = collect(&solve(&scenario), LevelOrder::Falling);
        let scaled = collect(&solve(&builder.build()?), LevelOrder::Falling);
        prop_assert!(vector::distance(&plain, &scaled) < 1e-10);
    }
}

#[test]
fn states_and_places_match_up_to_any_size() {
    let scenario = paper_with(&[(Key::Capacity1, 1e6), (Key::MaxCustomers, 99_990.0)]);
    for index in [
        0,
        99_990,
        99_991,
        (1 << 32) - 1,
        1 << 32,
        scenario.states() - 1,
    ] {
        assert_eq!(scenario.index_of(scenario.state_at(index)), Some(index));
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let shapes = [
        [150, 70, 40, 9, 20],
        [60, 200, 50, 190, 12],
        [300, 5, 100, 0, 99],
        [20, 20, 3, 3, 900],
        [3000, 0, 900, 0, 40],
    ];
    for (counts, option) in shapes
        .into_iter()
        .flat_map(|counts| [(counts, 0.0), (counts, 1.0)])
    {
        let mut builder = Scenario::paper().to_builder();
        builder
            .set(Key::OrderUpTo, option)
            .set(Key::LostSales, option);
        for (&key, count) in Key::ALL.iter().zip(counts) {
            builder.set(key, f64::from(count));
        }
        let scenario = builder.build().unwrap();
        let run = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| {
                    let solution = solve(&scenario);
                    (*solution.measures(), collect(&solution, LevelOrder::Rising))
                })
        };
        let alone = run(1);
        assert!(Generator::assemble(&scenario).unwrap().residual(&alone.1) < 1e-12);
        assert!([2, 3, 7].into_iter().all(|threads| run(threads) == alone));
    }
}
