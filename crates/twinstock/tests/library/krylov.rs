//! Finite times by each method, against steps in twice the precision of a double.

use crate::families::Random;
use crate::properties::model;
use crate::support::{assert_close, generator, scenario};
use twinstock::{Distributions, Method, Problem, PropertyValue, Solver, Storage, Transient};

const METHODS: [Method; 3] = [Method::Auto, Method::Uniformization, Method::Krylov];

/// The relative error of the reference's Poisson weights.
const OWN_ERROR: f64 = 3e-14;

/// Adds a product to a number that is the sum of two doubles (Dekker, 1971).
fn add_product(sum: &mut [f64; 2], factor: f64, [high, low]: [f64; 2]) {
    let product = factor * high;
    let total = sum[0] + product;
    let taken = total - sum[0];
    let lost = (sum[0] - (total - taken))
        + (product - taken)
        + factor.mul_add(high, -product)
        + factor * low
        + sum[1];
    *sum = [total + lost, lost - ((total + lost) - total)];
}

/// A grid of a slow and a fast coordinate, which starts in state 0. No exit rate is above 1.
struct Case {
    states: usize,
    entries: Vec<(usize, usize, f64)>,
    time: f64,
}

#[derive(Clone, Copy)]
enum Shape {
    Queue,
    Ring,
    OneWay,
    Wells,
}

impl Case {
    fn draw(random: &mut Random, shape: Shape) -> Self {
        let (length, width) = (35 + random.below(20), 15 + random.below(4));
        let (slow, mut entries) = (10f64.powf(random.between(-2.8, -1.0)), Vec::new());
        let [up, down] = [0; 2].map(|_| random.between(0.05, 0.35));
        for (level, phase) in
            (0..length).flat_map(|level| (0..width).map(move |phase| (level, phase)))
        {
            let state = level * width + phase;
            let [onward, back] = match shape {
                Shape::Queue => [0.3, 1.0],
                Shape::Ring | Shape::OneWay => [1.0, 0.0],
                Shape::Wells if 2 * level < length => [0.1, 1.0],
                Shape::Wells => [1.0, 0.1],
            };
            let is_ring = matches!(shape, Shape::Ring);
            let moves = [
                (
                    level + 1 < length || is_ring,
                    (state + width) % (length * width),
                    slow * onward * random.between(0.9, 1.1),
                ),
                (
                    level > 0 && back > 0.0,
                    state.wrapping_sub(width),
                    slow * back,
                ),
                (
                    phase + 1 < width || is_ring,
                    level * width + (phase + 1) % width,
                    up,
                ),
                (phase > 0 && !is_ring, state.wrapping_sub(1), down),
            ];
            entries.extend(
                moves
                    .into_iter()
                    .filter(|found| found.0)
                    .map(|(_, to, rate)| (state, to, rate)),
            );
        }
        Self {
            states: length * width,
            entries,
            time: random.between(2500.0, 6000.0),
        }
    }

    /// The distribution at its time, and its integral, where the states from `end` on are never left.
    fn right(&self, start: usize, end: usize) -> [Vec<f64>; 2] {
        let (mode, last) = (
            self.time as usize,
            (self.time + 40.0 * self.time.sqrt()) as usize,
        );
        let mut weights = vec![1.0; last];
        (mode + 1..last)
            .for_each(|step| weights[step] = weights[step - 1] * self.time / step as f64);
        (0..mode)
            .rev()
            .for_each(|step| weights[step] = weights[step + 1] * (step + 1) as f64 / self.time);
        let total: f64 = weights.iter().sum();
        let [mut x, mut so_far, mut at_time, mut up_to] =
            [0; 4].map(|_| vec![[0.0; 2]; self.states]);
        x[start][0] = 1.0;
        for (step, weight) in weights.into_iter().enumerate() {
            for state in 0..self.states {
                add_product(&mut so_far[state], 1.0, x[state]);
                add_product(&mut at_time[state], weight / total, x[state]);
                add_product(
                    &mut up_to[state],
                    weight / total * self.time / (step + 1) as f64,
                    so_far[state],
                );
            }
            let before = x.clone();
            for &(from, to, rate) in self
                .entries
                .iter()
                .filter(|entry| entry.0 < end && before[entry.0][0] > 1e-250)
            {
                add_product(&mut x[to], rate, before[from]);
                add_product(&mut x[from], -rate, before[from]);
            }
        }
        [at_time, up_to].map(|sums| sums.iter().map(|sum| sum[0]).collect())
    }

    fn text(&self) -> String {
        let commands: Vec<String> = self
            .entries
            .iter()
            .map(|(from, to, rate)| format!("[] x={from} -> {rate:e} : (x'={to});"))
            .collect();
        format!(
            "ctmc module m x : [0..{}]; {} endmodule rewards x=0 : 1; endrewards",
            self.states - 1,
            commands.join("\n")
        )
    }
}

fn cases(seed: u64) -> impl Iterator<Item = Case> {
    let mut random = Random(seed);
    let count = std::env::var("TWINSTOCK_CASES").map_or(8, |text| text.parse().unwrap());
    [Shape::Queue, Shape::Ring, Shape::OneWay, Shape::Wells]
        .into_iter()
        .cycle()
        .take(count)
        .map(move |shape| Case::draw(&mut random, shape))
}

#[test]
fn every_bound_holds_and_small_values_keep_their_digits() {
    let mut leapt = 0;
    for case in cases(5) {
        let chain = generator(case.states, case.entries.iter().copied());
        let rewards: [fn(usize, usize) -> f64; 4] = [
            |state, _| state as f64,
            |state, all| f64::from(state + 1 == all),
            |state, _| f64::from(state == 0),
            |state, all| -f64::from(state == all / 2),
        ];
        let rewards = rewards
            .map(|reward| Vec::from_iter((0..case.states).map(|state| reward(state, case.states))));
        let question = rewards
            .iter()
            .fold(Transient::new(&chain), |question, reward| {
                question.reward(reward)
            });
        let right = case.right(0, case.states);
        for method in METHODS {
            let course = Solver::new()
                .method(method)
                .transient(&question, &[0.3 * case.time, case.time])
                .unwrap();
            leapt += usize::from(course.report.method == Method::Krylov);
            let point = &course.points[1];
            let found = [
                (&point.means, &point.mean_bounds),
                (&point.accumulated, &point.accumulated_bounds),
            ];
            for ((values, bounds), right) in found.into_iter().zip(&right) {
                for ((value, &bound), reward) in values.iter().zip(bounds).zip(&rewards) {
                    let right: f64 = right
                        .iter()
                        .zip(reward)
                        .map(|(share, value)| share * value)
                        .sum();
                    let holds = (value - right).abs() <= bound + OWN_ERROR * right.abs()
                        && bound <= 1e-6 * right.abs();
                    assert!(
                        holds || right.abs().max(value.abs()) < 1e-200,
                        "{method}: {value:e} ± {bound:e} for {right:e}"
                    );
                }
            }
        }
    }
    assert!(leapt > 8, "{leapt}");
}

#[test]
fn properties_keep_their_digits_from_one_start_and_in_a_filter() {
    for case in cases(6) {
        let (end, time) = (case.states - 20, case.time);
        let [[at_time, up_to], [ended, _]] = [case.states, end].map(|end| case.right(0, end));
        let operators = [
            (
                format!("P=? [ F<={time} x>={end} ]"),
                ended[end..].iter().sum(),
            ),
            (
                format!("P=? [ G<={time} x<{end} ]"),
                ended[..end].iter().sum(),
            ),
            (format!("P=? [ F={time} x={end} ]"), at_time[end]),
            (format!("R=? [ I={time} ]"), at_time[0]),
            (format!("R=? [ C<={time} ]"), up_to[0]),
        ];
        let forms = operators
            .each_ref()
            .map(|(operator, _)| format!("{operator}; filter(first, {operator}, x<3)"));
        let problem = model(&case.text())
            .properties("the test", &forms.join(";"))
            .unwrap();
        for method in METHODS {
            let found = Solver::new()
                .method(method)
                .instantiate(&problem)
                .unwrap()
                .check()
                .unwrap();
            for (results, &(_, right)) in found
                .results
                .chunks(2)
                .zip(&operators)
                .filter(|pair| pair.1.1 > 1e-200)
            {
                for result in results {
                    let Some(PropertyValue::Number(value)) = result.value else {
                        panic!("{result:?}")
                    };
                    assert_close(value, right, 3e-8, (method, result));
                }
            }
        }
    }
}

#[test]
fn blocks_and_scenarios_leap_to_the_values_of_plain_steps() {
    let text = "ctmc module m a : [0..30]; b : [0..40];
        [] a<30 -> 90 : (a'=a+1); [] a>0 -> 100 : (a'=a-1); [] b<40 -> a/50 : (b'=b+1); [] b>0 -> 1 : (b'=b-1);
    endmodule rewards \"b\" true : b-3; endrewards rewards \"full\" b=40 : 1; endrewards";
    for (problem, storage) in [
        (model(text), Storage::Blocks),
        (Problem::from(&scenario("paper")), Storage::Auto),
    ] {
        let [plain, leapt] = [Method::Uniformization, Method::Krylov].map(|method| {
            let instance = Solver::new()
                .method(method)
                .storage(storage)
                .instantiate(&problem)
                .unwrap();
            let found = instance
                .transient(&[2.0, 20.0], Distributions::Kept)
                .unwrap();
            (found.report.method, found.points.clone())
        });
        assert_eq!(leapt.0, Method::Krylov);
        for (plain, leapt) in plain.1.iter().zip(&leapt.1) {
            for (at, (mean, other)) in plain.means.iter().zip(&leapt.means).enumerate() {
                assert_close(*other, *mean, 1e-7, at);
                assert!((mean - other).abs() <= plain.mean_bounds[at] + leapt.mean_bounds[at]);
            }
            let [ours, theirs] = [plain, leapt].map(|point| point.distribution.as_ref().unwrap());
            assert!(
                crate::support::distance(ours, theirs) < 1e-10
                    && theirs.iter().all(|&share| share >= 0.0)
            );
        }
    }
}

#[test]
fn a_wait_is_the_same_by_leaps() {
    let [usual, leapt] = [Method::Auto, Method::Krylov].map(|method| {
        let instance = Solver::new()
            .method(method)
            .instantiate(&Problem::from(&scenario("paper")))
            .unwrap();
        instance.wait(&[3.0], &[0.99]).unwrap()
    });
    assert_eq!(leapt.report.method, Method::Krylov);
    assert_close(
        leapt.points[0].probability,
        usual.points[0].probability,
        1e-8,
        "the probability",
    );
    assert_close(
        leapt.quantiles[0].time,
        usual.quantiles[0].time,
        1e-7,
        "the quantile",
    );
}

/// Stages beside a fast walk. The mass falls steeply long before its shape has settled.
#[test]
fn a_steep_fall_is_not_taken_for_a_settled_one() {
    for (stages, width, rate, time) in [
        (2, 1, 0.1, 1400.0),
        (2, 1, 0.1, 6030.0),
        (20, 30, 0.4, 780.0),
        (100, 1, 0.02, 15_000.0),
    ] {
        let text = format!("ctmc module m x : [0..{stages}]; y : [0..{width}]; [] x<{stages} -> {rate} : (x'=x+1);
            [] y<{width} -> 1 : (y'=y+1); [] y>0 -> 1 : (y'=y-1); endmodule rewards x<{stages} : 1; endrewards");
        let problem = model(&text)
            .properties(
                "the test",
                &format!("P=? [ G<={time} x<{stages} ]; R=? [ I={time} ]"),
            )
            .unwrap();
        let mean: f64 = rate * time;
        let right: f64 = (1..=stages)
            .scan((-mean).exp(), |term, count| {
                Some(std::mem::replace(term, *term * mean / f64::from(count)))
            })
            .sum();
        for method in METHODS {
            for result in Solver::new()
                .method(method)
                .instantiate(&problem)
                .unwrap()
                .check()
                .unwrap()
                .results
            {
                let Some(PropertyValue::Number(value)) = result.value else {
                    panic!("{result:?}")
                };
                assert_close(value, right, 5e-8, (method, result));
            }
        }
    }
}
