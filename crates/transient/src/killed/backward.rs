//! Uniformisation of a function of the state, which gives the value from every start at once.
//!
//! As going forward, steps that multiply every entry by one factor do so ever after. But rounding
//! hides a factor within 1e-16 of 1. Where that could show, the factor is found from the chance of
//! ending at the next step, given that the chain has lasted so far. Its least and its greatest value
//! over all starts bound it at every later step, and neither needs a subtraction.

use super::series::{Geometric, likely_steps, weights};
use super::{
    ACCURACY, Allowance, ByState, Extrapolation, HARMLESS, LEAST_FLOOR, ROUNDING, Rows, Stop, When,
    Work, allowed_change, allowed_in_leap, comparison_gap, confirming_steps,
};
use crate::krylov::{Bounds, Leaper};
use crate::sliced::{SLICE, Sliced};
use twinstock_generator::{Chain, ClosedClasses, Generator, vector};

/// The tails that no double can show.
const DEPTH: f64 = 700.0;

/// Entries below this have lost digits to what is dropped.
const TINY: f64 = 1e-290;

/// A leap may let an entry fall by this factor, if the value at a time is wanted.
const MOST_FALL: f64 = 5.0;

/// The least and the greatest factor between two vectors' entries.
fn factors(now: &[f64], then: &[f64]) -> [f64; 2] {
    let pairs = now
        .iter()
        .zip(then)
        .filter(|pair| pair.0.max(*pair.1) > TINY);
    let widen = |[low, high]: [f64; 2], (now, then): (&f64, &f64)| {
        [low.min(now / then), high.max(now / then)]
    };
    pairs.fold([f64::INFINITY, 0.0], widen)
}

/// Each likely step's weight in the value, from the first on.
fn step_weights(when: When, mean: f64) -> Vec<f64> {
    let mut weights = weights(mean, DEPTH);
    if let When::UpTo(_) = when {
        let mut later = 0.0;
        for weight in weights.iter_mut().rev() {
            later += std::mem::replace(weight, later);
        }
    }
    weights
}

/// Whether the steps after one of this weight cannot show in any entry that is not zero.
fn is_complete(sums: &[f64], x: &[f64], weight: f64, mean: f64) -> bool {
    let rest = weight * (1.0 + mean.sqrt()) * x.iter().copied().fold(0.0, f64::max);
    sums.iter()
        .zip(x)
        .all(|(&sum, &next)| (sum == 0.0 && next == 0.0) || rest <= 0.01 * ACCURACY * sum)
}

/// Whether two bounds agree to the accuracy.
fn agree([low, high]: [f64; 2]) -> bool {
    high - low <= ACCURACY * high
}

/// The uniformised chain, whose last state is its end.
struct Stepper<'a> {
    generator: &'a Generator,
    rate: f64,
    allowance: Allowance<'a>,
    last_step: f64,
    matrix: Sliced,
    exit_rates: Vec<f64>,
    spare: Vec<f64>,
    steps: u64,
    leaper: Leaper,
    /// The error from leaps, as a share of each value and of [`LEAST_FLOOR`].
    leap_error: f64,
}

impl Stepper<'_> {
    /// Each state gets the mean of `x` one step later.
    fn step(&mut self, x: &mut Vec<f64>) -> Result<(), Stop> {
        self.allowance.permit(self.steps, self.last_step, x.len())?;
        x.resize(self.spare.len(), 0.0);
        self.matrix
            .step(&self.exit_rates, self.rate.recip(), x, &mut self.spare);
        std::mem::swap(x, &mut self.spare);
        self.steps += 1;
        Ok(())
    }

    /// Takes at most so many steps at once, if that is due, and returns their number. Up to a time, they add to `sums`.
    fn leap(
        &mut self,
        x: &mut [f64],
        most_steps: u64,
        when: When,
        sums: &mut [f64],
    ) -> Result<Option<u64>, Stop> {
        if !self
            .leaper
            .is_due(self.steps, most_steps, x.len(), self.allowance.fits)
        {
            return Ok(None);
        }
        self.allowance.permit(self.steps, self.last_step, x.len())?;
        self.allowance.report(self.steps, self.last_step)?;
        let bounds = Bounds {
            most_steps,
            floor: LEAST_FLOOR,
            allowed: [allowed_in_leap(self.last_step), f64::INFINITY],
            rounding: ROUNDING,
        };
        let product = |x: &[f64], y: &mut [f64], _: &mut [f64]| {
            self.matrix.step(&self.exit_rates, self.rate.recip(), x, y);
            0.0
        };
        let Some(leap) = self
            .leaper
            .leap((self.steps, x), (0, bounds), product, |_| true)
        else {
            return Ok(None);
        };
        // The error is a share of earlier vectors. Those are all in a sum, but only the last is in a value at a time.
        let fall =
            |(then, now): (&f64, &f64)| leap.growth * (then + LEAST_FLOOR) / (now + LEAST_FLOOR);
        let fall = match when {
            When::UpTo(_) => {
                self.leaper.add_visits(sums);
                1.0
            }
            When::At(_) => self
                .leaper
                .start()
                .iter()
                .zip(&*x)
                .map(fall)
                .fold(1.0, f64::max),
        };
        if fall > MOST_FALL {
            x.copy_from_slice(self.leaper.start());
            self.leaper.take_back(self.steps, &leap);
            return Ok(None);
        }
        self.leap_error += fall * leap.errors[0];
        self.steps += leap.steps;
        Ok(Some(leap.steps))
    }

    /// Steps some functions until they give a verdict, for as long as a confirmation may take.
    fn step_until<const N: usize>(
        &mut self,
        mut functions: [Vec<f64>; N],
        verdict: impl Fn(&[Vec<f64>; N]) -> Option<f64>,
    ) -> Result<Option<f64>, Stop> {
        for step in 0..confirming_steps(self.steps) {
            if let Some(decay) = (step % 32 == 0).then(|| verdict(&functions)).flatten() {
                return Ok(Some(decay));
            }
            functions.iter_mut().try_for_each(|x| self.step(x))?;
        }
        Ok(None)
    }

    /// The share that `x`, which stands still, loses at each later step, if that can be confirmed.
    fn true_decay(&mut self, x: &[f64]) -> Result<Option<f64>, Stop> {
        let states = self.generator.states();
        let x = &x[..states];
        self.allowance.reserve(80 * states as u64)?;
        let classes = ClosedClasses::find(self.generator);
        if classes.count() > 1 {
            return self.decay_with_classes(x, &classes);
        }
        let end = states - 1;
        let lasting = (0..states).map(|state| f64::from(state != end)).collect();
        let mut ending = vec![0.0; states];
        for (from, chance) in ending.iter_mut().enumerate() {
            let mut add = |to, rate| *chance += if to == end { rate / self.rate } else { 0.0 };
            self.generator.transitions(from, &mut add);
        }
        let last_step = self.last_step;
        self.step_until([lasting, ending], |[lasting, ending]| {
            let [low, high] = factors(ending, lasting);
            let is_known = (high - low) * last_step.min(DEPTH / high) <= ACCURACY;
            (is_known && agree(factors(x, lasting))).then_some(high)
        })
    }

    /// The same, where some states never end. Then `x` stays as it is if it is constant on each
    /// closed class, and the chain has all but surely come to one.
    fn decay_with_classes(
        &mut self,
        x: &[f64],
        classes: &ClosedClasses,
    ) -> Result<Option<f64>, Stop> {
        let mut undecided = vec![1.0; x.len()];
        for members in (0..classes.count()).map(|class| classes.members(class)) {
            let values = || members.iter().map(|&state| x[state as usize]);
            if !agree([
                values().fold(f64::INFINITY, f64::min),
                values().fold(0.0, f64::max),
            ]) {
                return Ok(None);
            }
            members
                .iter()
                .for_each(|&state| undecided[state as usize] = 0.0);
        }
        let largest = x.iter().copied().fold(0.0, f64::max);
        self.step_until([undecided], |[undecided]| {
            let is_decided =
                |(chance, value): (&f64, &f64)| chance * largest <= ACCURACY * value + TINY;
            undecided.iter().zip(x).all(is_decided).then_some(0.0)
        })
    }

    /// How `x` goes on, if it has changed by one factor since it was `earlier`, so many steps ago.
    fn settled(
        &mut self,
        x: &[f64],
        earlier: &[f64],
        gap: f64,
    ) -> Result<Option<Extrapolation>, Stop> {
        let [low, high] = factors(x, earlier);
        if high > 0.0 && high / low - 1.0 > allowed_change(gap, self.last_step / gap) {
            return Ok(None);
        }
        let mut later = Extrapolation {
            steps: self.steps as f64,
            decay: 0f64.max(-(high.max(TINY).ln() / gap).exp_m1()),
            is_confirmed: false,
        };
        if later.relative_error(self.last_step, DEPTH) > HARMLESS
            && let Some(decay) = self.true_decay(x)?
        {
            later.decay = decay;
            later.is_confirmed = true;
        }
        Ok(Some(later))
    }
}

/// For each state, the mean of a reward at a time or its integral. The error is large if rounding
/// has brought the steps to a halt.
///
/// The last state is the chain's end, and has no transitions and no reward. No reward is negative.
/// The steps that were taken are added to `steps`.
pub fn from_every_state(
    generator: &Generator,
    reward: &[f64],
    when: When,
    allowance: Allowance,
    steps: &mut u64,
) -> Result<ByState, Stop> {
    Work::counting(steps, |work| {
        from_every_state_with(generator, reward, when, allowance, work)
    })
}

/// The same, with the leaps that `work` allows.
pub fn from_every_state_with(
    generator: &Generator,
    reward: &[f64],
    when: When,
    allowance: Allowance,
    work: &mut Work,
) -> Result<ByState, Stop> {
    let padded = reward.len().next_multiple_of(SLICE);
    let (mut exit_rates, mut lengths) = (vec![0.0; padded], vec![0; padded]);
    for from in 0..reward.len() {
        generator.each_transition(from, &mut |_, rate| {
            exit_rates[from] += rate;
            lengths[from] += 1;
        });
    }
    allowance.reserve(40 * padded as u64 + Sliced::bytes_needed(&lengths))?;
    let matrix = Sliced::new(lengths, |add| {
        (0..reward.len()).for_each(|from| {
            generator.each_transition(from, &mut |to, rate| add(from, to as u32, rate))
        });
    });
    let rate = (1.02 * generator.max_exit_rate()).max(1e-200);
    let mut stepper = Stepper {
        generator,
        rate,
        allowance,
        last_step: likely_steps(rate * when.time(), DEPTH)[1],
        matrix,
        exit_rates,
        spare: vector::zeroed(padded),
        steps: 0,
        leaper: Leaper::new(work.leaps, rate * when.time()),
        leap_error: 0.0,
    };
    let mut start = reward.to_vec();
    start.resize(padded, 0.0);
    let found = sum_over_steps(&mut stepper, start, when);
    work.add(&stepper.leaper, stepper.steps);
    let (mut values, rounding) = found?;
    values.truncate(reward.len());
    if let When::UpTo(_) = when {
        vector::update(&mut values, |sum| sum / rate);
    }
    let lost = if rounding < 0.1 {
        when.most_of(&[TINY + stepper.leap_error * LEAST_FLOOR])
    } else {
        when.most_of(reward)
    };
    Ok(ByState {
        values,
        relative_error: (3.0 * ACCURACY + rounding + stepper.leap_error).min(1.0),
        absolute_error: TINY + lost,
    })
}

/// The steps of `x`, each with its weight, and the relative error that comes from rounding.
fn sum_over_steps(
    stepper: &mut Stepper,
    mut x: Vec<f64>,
    when: When,
) -> Result<(Vec<f64>, f64), Stop> {
    let mean = stepper.rate * when.time();
    let [first, last] = likely_steps(mean, DEPTH);
    let mut sums = vector::zeroed(x.len());
    let mut weights = Vec::new();
    let mut snapshot = (0, x.clone());
    let mut reached = 0;
    let mut done = 0_u64;
    while done as f64 <= last {
        let step = done;
        if step as f64 == first {
            weights = step_weights(when, mean);
        }
        let early = f64::from(matches!(when, When::UpTo(_)));
        let weight = step
            .checked_sub(first as u64)
            .map_or(early, |at| weights[at as usize]);
        // A long leap would pass over the tests for settling.
        let most_steps = ((first - step as f64) as u64).min(1000 + step / 2);
        if let Some(steps) = stepper.leap(&mut x, most_steps, when, &mut sums)? {
            done += steps;
        } else {
            if weight > 0.0 {
                vector::combine(&mut sums, &x, |sum, value| sum + weight * value);
            }
            stepper.step(&mut x)?;
            done += 1;
        }
        if done as f64 > mean && done.is_multiple_of(8) {
            // While the reward still spreads to new states, those have had none of it.
            let spread =
                std::mem::replace(&mut reached, x.iter().filter(|&&value| value > 0.0).count());
            if spread == reached && is_complete(&sums, &x, weight, mean) {
                break;
            }
        } else if (done as f64) < first && done - snapshot.0 >= comparison_gap(snapshot.0) {
            if let Some(later) = stepper.settled(&x, &snapshot.1, (done - snapshot.0) as f64)? {
                let rest = Geometric {
                    step: done as f64,
                    decay: later.decay,
                };
                let weight = rest.mixed(when, mean);
                vector::combine(&mut sums, &x, |sum, value| sum + weight * value);
                return Ok((sums, later.relative_error(mean, DEPTH)));
            }
            snapshot.0 = done;
            snapshot.1.copy_from_slice(&x);
        }
    }
    Ok((sums, ROUNDING * stepper.steps as f64))
}
