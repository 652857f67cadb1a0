//! Every operator, plain and in a filter, against arithmetic of 1,280 bits on random stiff chains.

use crate::families::Random;
use crate::properties::model;
use crate::support::{exact, solve_exactly};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};
use twinstock::{Method, PropertyValue, Solver};

const BITS: usize = 1280;

/// No digits are promised below this.
const NEGLIGIBLE: f64 = 1e-280;

/// Its entries are multiples of 2 to the minus `BITS`.
type Matrix = Vec<Vec<BigInt>>;

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let entry = |row: &[BigInt], column: usize| {
        let terms = row.iter().zip(b).map(|(left, right)| left * &right[column]);
        terms.sum::<BigInt>() >> BITS
    };
    let row = |row: &Vec<BigInt>| (0..b.len()).map(|column| entry(row, column)).collect();
    a.iter().map(row).collect()
}

struct Case {
    /// Off the diagonal.
    rates: Vec<Vec<f64>>,
    reward: Vec<f64>,
    stay: Vec<f64>,
    target: Vec<f64>,
    time: f64,
}

impl Case {
    fn draw(random: &mut Random) -> Self {
        let states = 2 + random.below(5);
        let decades = random.between(0.0, 18.0);
        let slowest = random.between(-12.0, 12.0 - decades);
        let mut rates = vec![vec![0.0; states]; states];
        for extra in 1..states + random.below(2 * states) {
            // The first transitions make every state reachable.
            let to = if extra < states {
                extra
            } else {
                random.below(states)
            };
            let from = random.below(extra.min(states));
            let share = [0.0, 1.0, random.between(0.0, 1.0)][random.below(3)];
            rates[from][to] = f64::from(from != to) * 10f64.powf(slowest + share * decades);
        }
        let mut set = |chance: f64| {
            Vec::from_iter((0..states).map(|_| f64::from(random.between(0.0, 1.0) < chance)))
        };
        let (stay, mut target, mut reward) = (set(0.8), set(0.15), set(0.6));
        target[states - 1] = 1.0;
        reward
            .iter_mut()
            .for_each(|value| *value *= 10f64.powf(random.between(-6.0, 6.0)));
        let exponent = match random.below(3) {
            0 => random.between(-slowest - decades - 2.0, 30.0),
            _ => random.between(-2.0, 2.0) - slowest,
        };
        Self {
            rates,
            reward,
            stay,
            target,
            time: 10f64.powf(exponent),
        }
    }

    fn states(&self) -> usize {
        self.rates.len()
    }

    fn text(&self) -> String {
        let mut text = format!("ctmc module m x:[0..{}];\n", self.states() - 1);
        for (from, rates) in self.rates.iter().enumerate() {
            for (to, rate) in rates.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
                text += &format!("[] x={from} -> {rate:e} : (x'={to});\n");
            }
        }
        text += "endmodule rewards\n";
        for (state, value) in self.reward.iter().enumerate() {
            text += &format!("x={state} : {value:e};\n");
        }
        let set = |values: &[f64]| {
            let members = (0..values.len()).filter(|&state| values[state] == 1.0);
            members.fold("false".to_owned(), |text, state| {
                format!("{text}|x={state}")
            })
        };
        format!(
            "{text}endrewards formula a = {}; formula b = {};",
            set(&self.stay),
            set(&self.target)
        )
    }

    /// Θ, where only the states with a 1 in `moves` have transitions.
    fn generator(&self, moves: &[f64]) -> Vec<Vec<BigRational>> {
        let row = |(from, rates): (usize, &Vec<f64>)| {
            let mut row: Vec<_> = rates.iter().map(|rate| exact(rate * moves[from])).collect();
            row[from] = -row.iter().sum::<BigRational>();
            row
        };
        self.rates.iter().enumerate().map(row).collect()
    }

    /// exp(tΘ) by a series and squaring. One more column has the reward up to that time.
    fn exponential(&self, moves: &[f64]) -> Vec<Vec<f64>> {
        let fastest = self
            .rates
            .iter()
            .flatten()
            .fold(1e-30, |most: f64, rate| rate.max(most));
        let squarings = 32 + (fastest * self.time).log2().max(0.0) as usize;
        let scale = exact(self.time) * BigRational::from(BigInt::one() << (BITS - squarings));
        let mut rows = self.generator(moves);
        rows.iter_mut()
            .zip(&self.reward)
            .for_each(|(row, &value)| row.push(exact(value)));
        rows.push(vec![BigRational::zero(); self.states() + 1]);
        let scaled = |row: &Vec<BigRational>| {
            row.iter()
                .map(|rate| (rate * &scale).to_integer())
                .collect()
        };
        let small: Matrix = rows.iter().map(scaled).collect();
        let mut sum = vec![vec![BigInt::zero(); small.len()]; small.len()];
        for term in (1..46).rev() {
            sum = product(&small, &sum);
            for (state, row) in sum.iter_mut().enumerate() {
                row.iter_mut().for_each(|entry| *entry /= term);
                row[state] += BigInt::one() << BITS;
            }
        }
        for _ in 0..squarings {
            sum = product(&sum, &sum);
        }
        let double = |entry: &BigInt| {
            BigRational::new_raw(entry.clone(), BigInt::one() << BITS)
                .to_f64()
                .unwrap()
        };
        sum[..self.states()]
            .iter()
            .map(|row| row.iter().map(double).collect())
            .collect()
    }

    /// What is earned for ever, discounted at a rate far below any other, and that times the rate.
    fn for_ever(&self, moves: &[f64], reward: &[f64]) -> [Vec<f64>; 2] {
        let rate = exact(2f64.powi(-1020));
        let mut rows = self.generator(moves);
        for (state, row) in rows.iter_mut().enumerate() {
            row[state] -= &rate;
            row.push(exact(-reward[state]));
        }
        let totals = solve_exactly(rows);
        let total = |total: &BigRational| {
            Some(total.to_f64().unwrap())
                .filter(|&total| total < 1e160)
                .unwrap_or(f64::INFINITY)
        };
        let mean = |total: &BigRational| {
            Some((total * &rate).to_f64().unwrap())
                .filter(|&mean| mean > 1e-160)
                .unwrap_or(0.0)
        };
        [
            totals.iter().map(total).collect(),
            totals.iter().map(mean).collect(),
        ]
    }

    /// Each operator, with its value in every state.
    fn operators(&self) -> Vec<(String, Vec<f64>)> {
        let Self {
            stay,
            target,
            reward,
            time,
            ..
        } = self;
        let both = |a: &[f64], b: &[f64]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a * b));
        let not = |set: &[f64]| Vec::from_iter(set.iter().map(|value| 1.0 - value));
        let apply = |matrix: &[Vec<f64>], values: &[f64]| {
            Vec::from_iter(
                matrix
                    .iter()
                    .map(|row| both(row, values).iter().sum::<f64>()),
            )
        };
        let all = vec![1.0; self.states()];
        let open = both(stay, &not(target));
        let [whole, staying, until] = [&all, stay, &open].map(|moves| self.exponential(moves));
        let [within, throughout] = [apply(&until, target), apply(&staying, stay)];
        let [_, ever] = self.for_ever(&open, target);
        let [total, average] = self.for_ever(&all, reward);
        let [earned, _] = self.for_ever(&not(target), &both(reward, &not(target)));
        let [time_to_target, _] = self.for_ever(&not(target), &not(target));
        let earned = earned
            .iter()
            .zip(time_to_target)
            .map(|(&earned, time)| if time.is_finite() { earned } else { time });
        let next =
            self.rates
                .iter()
                .zip(target)
                .map(|(rates, &own)| match rates.iter().sum::<f64>() {
                    0.0 => own,
                    total => both(rates, target).iter().sum::<f64>() / total,
                });
        let twice = 2.0 * time;
        vec![
            ("P=? [ X b ]".to_owned(), next.collect()),
            (format!("P=? [ a U<={time:e} b ]"), within.clone()),
            (
                format!("P=? [ a U[{time:e},{twice:e}] b ]"),
                apply(&staying, &both(stay, &within)),
            ),
            (
                format!("P=? [ a U>={time:e} b ]"),
                apply(&staying, &both(stay, &ever)),
            ),
            ("P=? [ a U b ]".to_owned(), ever),
            (format!("P=? [ F={time:e} b ]"), apply(&whole, target)),
            (
                format!("P=? [ G[{time:e},{twice:e}] a ]"),
                apply(&whole, &throughout),
            ),
            (format!("P=? [ G<={time:e} a ]"), throughout),
            (
                format!("1 - P=? [ G<={time:e} a ]"),
                apply(&staying, &not(stay)),
            ),
            (
                "P=? [ G a ]".to_owned(),
                self.for_ever(stay, stay)[1].clone(),
            ),
            (
                "S=? [ b ]".to_owned(),
                self.for_ever(&all, target)[1].clone(),
            ),
            (format!("R=? [ I={time:e} ]"), apply(&whole, reward)),
            (
                format!("R=? [ C<={time:e} ]"),
                whole.iter().map(|row| row[self.states()]).collect(),
            ),
            ("R=? [ C ]".to_owned(), total),
            ("R=? [ F b ]".to_owned(), earned.collect()),
            ("R=? [ S ]".to_owned(), average),
        ]
    }
}

#[test]
fn every_operator_is_right_or_warned_of_on_stiff_chains_at_any_time() {
    let mut random = Random(23);
    let cases = std::env::var("TWINSTOCK_CASES").map_or(40, |text| text.parse().unwrap());
    let (mut values, mut warned) = (0, 0);
    for method in [Method::Auto, Method::Krylov]
        .into_iter()
        .cycle()
        .take(cases)
    {
        let case = Case::draw(&mut random);
        let mut table = Vec::new();
        for (operator, right) in case.operators() {
            let state = random.below(right.len());
            table.extend([
                (operator.clone(), right[0]),
                (
                    format!("filter(state, {operator}, x={state})"),
                    right[state],
                ),
                (
                    format!("filter(min, {operator})"),
                    right.iter().copied().fold(f64::INFINITY, f64::min),
                ),
                (
                    format!("filter(sum, {operator}, x>0)"),
                    right[1..].iter().sum(),
                ),
            ]);
        }
        let properties: Vec<&str> = table.iter().map(|row| &row.0[..]).collect();
        let problem = model(&case.text())
            .properties("the test", &properties.join(";\n"))
            .unwrap();
        let found = Solver::new()
            .method(method)
            .instantiate(&problem)
            .unwrap()
            .check()
            .unwrap();
        for (result, (_, right)) in found.results.iter().zip(table) {
            values += 1;
            if !result.warnings.is_empty() {
                warned += 1;
                continue;
            }
            let is_right = |value: f64| {
                value == right
                    || (value - right).abs() <= 1e-7 * right.min(f64::MAX)
                    || value.max(right) < NEGLIGIBLE
            };
            assert!(
                matches!(result.value, Some(PropertyValue::Number(value)) if is_right(value)),
                "{result:?} is not {right:e} in\n{}",
                case.text()
            );
        }
    }
    println!("{warned} of {values} have a warning");
    assert!(20 * warned <= values);
}
