//! Uniformisation from one start, on the states that hold mass, until the distribution has settled.
//!
//! Steps are linear and keep signs. So if m steps have multiplied every probability by the same
//! factor to within a share s, each further m steps do so too. All later steps then follow from the
//! last. The mass that breaks that rule counts as dropped.
//!
//! But rounding hides any change below 1e-16 a step, so a distribution may stand still between
//! parts that hardly communicate. Where that could show, a second distribution is started in the
//! likeliest state alone. If it spreads over all of the first, there are no such parts.

use super::projection::{Members, Projection};
use super::series::{Series, likely_steps};
use super::{
    ACCURACY, Allowance, Counted, Extrapolation, HARMLESS, Killed, LEAST_FLOOR, ROUNDING, Stop,
    Work, allowed_change, allowed_in_leap, comparison_gap, confirming_steps,
};
use crate::krylov::{Bounds, Leaper, Leaps};
use twinstock_generator::vector;

/// The share of a known value that a later pass may drop.
pub(super) const SHARE_DROPPED: f64 = 0.01 * ACCURACY;

/// A state stays a member if it has this share of the mass that one step may drop.
const MEMBERSHIP: f64 = 1e-4;

/// The rate of uniformisation over the fastest exit rate. It keeps the chain from being periodic.
const MARGIN: f64 = 1.02;

/// A pass without a last time counts as having so many steps.
const ENDLESS: f64 = 1e250;

/// The rate is that of the whole chain, unless the members need less than this share of it.
const SLOWER: f64 = 0.25;

#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub chain: Killed<'a>,
    pub start: &'a [(usize, f64)],
    pub counted: &'a [Counted<'a>],
    /// If it is infinite, the pass goes on until the chain has ended or settled.
    pub last_time: f64,
    pub allowance: Allowance<'a>,
    pub leaps: Leaps,
    /// Values that accumulate, whose sums so far raise the mass that a pass may drop, up to `most_loss`.
    pub growing: &'a [Growing],
    pub most_loss: f64,
}

/// A request up to a time.
#[derive(Clone, Copy)]
pub(super) struct Growing {
    pub which: usize,
    pub time: f64,
    /// The most that a unit of dropped mass may add to it.
    pub worth: f64,
}

enum Interruption {
    /// Some member has this exit rate, which the steps are too slow for.
    TooSlow(f64),
    Stop(Stop),
}

impl From<Stop> for Interruption {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// An earlier distribution, to compare with.
struct Snapshot {
    step: u64,
    x: Vec<f64>,
}

struct Pass<'a> {
    job: Job<'a>,
    rate: f64,
    /// The mass that may be dropped, and the mass that has been.
    allowed: f64,
    dropped: f64,
    last_step: f64,
    members: Members,
    projection: Projection,
    x: Vec<f64>,
    y: Vec<f64>,
    steps: u64,
    /// How far the members reach beyond the states with mass, and the step at which they were chosen.
    hops: usize,
    chosen_at: u64,
    snapshot: Option<Snapshot>,
    /// For each thing counted, its mean at each step.
    means: Vec<Vec<f64>>,
    leaper: Leaper,
    leapt: Leapt,
}

/// What leaps have done to the values.
#[derive(Clone, Copy, Default)]
pub(super) struct Leapt {
    /// Their error, as a share of the largest mean within the last `longest` steps.
    pub error: f64,
    pub longest: u64,
}

pub(super) fn depth(allowed: f64) -> f64 {
    5.0 - allowed.ln()
}

fn last_step(mean: f64, allowed: f64) -> f64 {
    if mean.is_finite() {
        likely_steps(mean, depth(allowed))[1]
    } else {
        ENDLESS
    }
}

impl<'a> Pass<'a> {
    fn new(job: Job<'a>, rate: f64, allowed: f64) -> Result<Self, Interruption> {
        let mut members = Members::none(job.chain.is_alive.len());
        members.replace(
            job.chain,
            job.start.iter().map(|entry| entry.0 as u32).collect(),
            1,
        );
        let projection = Projection::new(job.chain, &members, job.counted, &job.allowance)?;
        let mut x = vec![0.0; projection.dimension()];
        for &(state, mass) in job.start {
            x[members.place(state).unwrap_or(0)] = mass;
        }
        let pass = Self {
            job,
            rate,
            allowed,
            dropped: 0.0,
            last_step: last_step(rate * job.last_time, allowed),
            members,
            projection,
            y: x.clone(),
            x,
            steps: 0,
            hops: 2,
            chosen_at: 0,
            snapshot: None,
            means: vec![Vec::new(); job.counted.len()],
            leaper: Leaper::new(job.leaps, rate * job.last_time),
            leapt: Leapt::default(),
        };
        pass.check_rate()?;
        Ok(pass)
    }

    fn check_rate(&self) -> Result<(), Interruption> {
        let fastest = self.projection.fastest();
        if fastest > self.rate / (MARGIN - 1e-9) {
            Err(Interruption::TooSlow(fastest))
        } else {
            Ok(())
        }
    }

    /// The steps that the errors are shared among.
    fn planned_steps(&self) -> f64 {
        if self.job.last_time.is_finite() {
            self.last_step
        } else {
            1e4 + 10.0 * self.steps as f64
        }
    }

    fn allowed_a_step(&self) -> f64 {
        self.allowed / self.planned_steps()
    }

    fn states_with_mass(&self) -> Vec<u32> {
        let least = MEMBERSHIP * self.allowed_a_step();
        let all = self.members.states.iter().zip(&self.x);
        all.filter(|entry| *entry.1 > least)
            .map(|entry| *entry.0)
            .collect()
    }

    /// Moves the distribution onto these states and their neighbours.
    fn project(&mut self, core: Vec<u32>) -> Result<(), Interruption> {
        let job = self.job;
        let old = self.members.replace(job.chain, core, self.hops);
        self.projection = Projection::new(job.chain, &self.members, job.counted, &job.allowance)?;
        self.y = vec![0.0; self.projection.dimension()];
        for (&state, &mass) in old.iter().zip(&self.x) {
            match self.members.place(state as usize) {
                Some(index) => self.y[index] = mass,
                None => self.dropped += mass,
            }
        }
        self.x = self.y.clone();
        self.chosen_at = self.steps;
        self.snapshot = None;
        self.check_rate()
    }

    /// Takes in more states if too much would flow out. Choosing them costs some dozens of steps.
    fn widen_if_leaking(&mut self) -> Result<f64, Interruption> {
        let leak = |pass: &Self| pass.projection.leaking.mean(&pass.x) / pass.rate;
        let before = leak(self);
        if before <= self.allowed_a_step() {
            return Ok(before);
        }
        if self.steps - self.chosen_at < 200.max(4 * self.leapt.longest) {
            self.hops = (2 * self.hops).min(4096);
        }
        self.project(self.states_with_mass())?;
        Ok(leak(self))
    }

    /// The last step that counts, if the chain goes on ending as it does now.
    fn horizon(&self, mass: f64) -> f64 {
        if self.job.last_time.is_finite() {
            return self.last_step;
        }
        let decay = self.projection.ending.mean(&self.x) / self.rate / mass;
        (self.steps as f64 + depth(self.allowed) / decay).min(ENDLESS)
    }

    /// Whether every later step follows from this one. If not, the members may be thinned.
    fn has_settled(&mut self) -> Result<bool, Interruption> {
        let mass = vector::sum(&self.x);
        if let Some(earlier) = self.snapshot.as_ref().filter(|_| mass > self.allowed) {
            let factor = (mass / vector::sum(&earlier.x)).min(1.0);
            let gap = (self.steps - earlier.step) as f64;
            let last_step = self.horizon(mass);
            let repeats = (last_step - self.steps as f64) / gap + 1.0;
            let share = allowed_change(gap, repeats);
            let beyond = |now: f64, then: f64| {
                ((now - factor * then).abs() - share * factor * then).max(0.0)
            };
            let unsettled =
                vector::sum_of(&self.x, &earlier.x, beyond) * repeats.min((1.0 - factor).recip());
            if unsettled <= self.allowed {
                self.dropped +=
                    unsettled + self.projection.leaking.mean(&self.x) / self.rate * last_step;
                return Ok(true);
            }
        } else if mass <= self.allowed {
            self.dropped += mass;
            return Ok(true);
        }
        let core = self.states_with_mass();
        let is_quiet = self.steps - self.chosen_at > self.steps / 3;
        if is_quiet
            && 3 * core.len() < 2 * self.members.states.len()
            && self.members.states.len() > 500
        {
            self.hops = 1;
            self.project(core)?;
        }
        self.snapshot = Some(Snapshot {
            step: self.steps,
            x: self.x.clone(),
        });
        Ok(false)
    }

    /// Whether the chain comes from its likeliest state to all the others that hold mass.
    /// `hidden` is the share by which the mass of those that it misses may yet change.
    fn mixes(&mut self, hidden: f64) -> Result<bool, Stop> {
        let mass = vector::sum(&self.x);
        let mut probe = vec![0.0; self.x.len()];
        probe[vector::position_of_largest(&self.x)] = 1.0;
        for step in 1..=confirming_steps(self.steps) {
            self.job
                .allowance
                .permit(self.steps, self.last_step, probe.len())?;
            self.projection.step(&probe, &mut self.y, self.rate.recip());
            std::mem::swap(&mut probe, &mut self.y);
            self.steps += 1;
            if step % 32 == 0 && vector::normalize(&mut probe) {
                let missed = |own: f64, other: f64| (own - 2.0 * mass * other).max(0.0);
                let doubtful = hidden * vector::sum_of(&self.x, &probe, missed);
                if doubtful <= self.allowed {
                    self.dropped += doubtful;
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn extrapolation(&mut self) -> Result<Extrapolation, Stop> {
        let mass = vector::sum(&self.x);
        // By the flow, a slow decay keeps its digits.
        let ending = self.projection.ending.mean(&self.x) / self.rate;
        let mut later = Extrapolation {
            steps: self.steps as f64,
            decay: if ending > 0.0 { ending / mass } else { 0.0 },
            is_confirmed: mass <= self.allowed,
        };
        let hidden = later.relative_error(self.last_step, depth(self.allowed));
        if !later.is_confirmed && hidden > HARMLESS && later.steps < self.last_step {
            later.is_confirmed = self.mixes(hidden)?;
        }
        Ok(later)
    }

    /// Allows as much loss as the growing values can bear by now.
    fn relax(&mut self) {
        let bearable = |value: &Growing| {
            // Each step before the mean number is taken with a chance of at least a half.
            let sum: f64 = self.means[value.which]
                .iter()
                .take((self.rate * value.time) as usize)
                .sum();
            SHARE_DROPPED * 0.5 * sum / self.rate / value.worth
        };
        if let Some(bearable) = self.job.growing.iter().map(bearable).reduce(f64::min) {
            self.allowed = self.allowed.max(bearable.min(self.job.most_loss));
            self.last_step = last_step(self.rate * self.job.last_time, self.allowed);
        }
    }

    /// Takes many steps at once, if that is due. It records the means of all but the first, and not those after the last.
    fn leap(&mut self) -> bool {
        let states = self.x.len();
        // A long leap would pass over the tests for settling.
        let most_steps = ((self.last_step - self.steps as f64) as u64).min(1000 + self.steps / 2);
        let allowed = allowed_in_leap(self.planned_steps());
        let floor = self.allowed_a_step() / (allowed * states as f64);
        if floor < LEAST_FLOOR
            || !self
                .leaper
                .is_due(self.steps, most_steps, states, self.job.allowance.fits)
        {
            return false;
        }
        let (interval, most_leak) = (self.rate.recip(), self.allowed_a_step() * self.rate);
        let projection = &mut self.projection;
        let product = |x: &[f64], y: &mut [f64], means: &mut [f64]| {
            let all = [&projection.leaking].into_iter().chain(&projection.counted);
            means
                .iter_mut()
                .zip(all)
                .for_each(|(mean, weights)| *mean = weights.mean(x));
            projection.step(x, y, interval);
            0.0
        };
        let width = 1 + self.means.len();
        let bounds = Bounds {
            most_steps,
            floor,
            allowed: [allowed, f64::INFINITY],
            rounding: ROUNDING,
        };
        let Some(leap) = self.leaper.leap(
            (self.steps, &mut self.x),
            (width, bounds),
            product,
            |means| means[0] <= most_leak,
        ) else {
            return false;
        };
        for (step, found) in leap.means.chunks(width).enumerate() {
            self.dropped += found[0].abs() * interval;
            self.means
                .iter_mut()
                .zip(&found[1..])
                .filter(|_| step > 0)
                .for_each(|(means, mean)| means.push(mean.max(0.0)));
        }
        self.dropped += leap.errors[0] * floor * states as f64;
        self.leapt = Leapt {
            error: self.leapt.error + leap.errors[0],
            longest: self.leapt.longest.max(leap.steps),
        };
        self.steps += leap.steps;
        true
    }

    /// Steps as far as is needed.
    fn run(&mut self) -> Result<Extrapolation, Interruption> {
        let mut next_test = 32;
        loop {
            let leak = self.widen_if_leaking()?;
            for (means, weights) in self.means.iter_mut().zip(&self.projection.counted) {
                means.push(weights.mean(&self.x));
            }
            let is_due = self.steps >= next_test;
            if is_due {
                self.relax();
            }
            if self.steps as f64 >= self.last_step || (is_due && self.has_settled()?) {
                return Ok(self.extrapolation()?);
            } else if is_due {
                next_test = self.steps + comparison_gap(self.steps);
                self.job
                    .allowance
                    .reserve(24 * next_test * self.means.len() as u64)?;
                self.dropped += self.projection.leaking.mean(&self.x) / self.rate;
            }
            let allowance = self.job.allowance;
            allowance.permit(self.steps, self.last_step, self.x.len())?;
            if self.leap() {
                allowance.report(self.steps, self.last_step)?;
                continue;
            }
            self.projection
                .step(&self.x, &mut self.y, self.rate.recip());
            std::mem::swap(&mut self.x, &mut self.y);
            self.dropped += leak;
            self.steps += 1;
        }
    }
}

/// What a pass has found.
pub(super) struct Found {
    pub series: Vec<Series>,
    pub rate: f64,
    pub allowed: f64,
    pub dropped: f64,
    /// Whether no more mass was left than it may drop.
    pub has_ended: bool,
    pub later: Extrapolation,
    pub leapt: Leapt,
}

impl Job<'_> {
    /// Raises `rate` for as long as the members need it, up to what the whole chain does.
    pub fn pass(
        self,
        rate: &mut f64,
        fastest: f64,
        allowed: f64,
        work: &mut Work,
    ) -> Result<Found, Stop> {
        loop {
            let attempt = Pass::new(self, *rate, allowed).and_then(|mut pass| {
                let later = pass.run();
                work.add(&pass.leaper, pass.steps);
                let (later, has_ended) = (later?, vector::sum(&pass.x) <= pass.allowed);
                Ok(Found {
                    series: pass
                        .means
                        .into_iter()
                        .map(|means| Series::new(means, later.decay))
                        .collect(),
                    rate: pass.rate,
                    allowed: pass.allowed,
                    dropped: pass.dropped,
                    has_ended,
                    later,
                    leapt: pass.leapt,
                })
            });
            match attempt {
                Ok(found) => return Ok(found),
                Err(Interruption::Stop(stop)) => return Err(stop),
                Err(Interruption::TooSlow(needed)) if needed < SLOWER * fastest => {
                    *rate = 2.0 * needed
                }
                Err(Interruption::TooSlow(needed)) => *rate = MARGIN * fastest.max(needed),
            }
        }
    }
}
