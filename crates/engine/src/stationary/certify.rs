//! Proven bounds on a chain's rewards: r and r + Θh have the same mean for any h, so that mean
//! lies between the least and the greatest entry of r + Θh. A good h makes them meet.

use super::augmented::with_single_start;
use super::drift::DriftedReward;
use super::elimination::direct_allowance;
use super::ordered::restrict;
use super::poisson::{Horizon, Poisson, PoissonMethod, StationaryEstimate};
use super::potential::Potential;
use super::reducible::{Classes, absorption};
use super::{ChainSolution, generator_bytes, origin};
use crate::thresholds::{
    FREE_LAST_RESORT_WORK, LAST_RESORT_WORK_PER_ENTRY, POISSON_DIRECT_WORK_FACTOR,
};
use crate::{Options, Origin, check_reward, vectors};
use twinstock_generator::kernels::Kernels;
use twinstock_generator::{Chain, Generator, vector};
use twinstock_report::{Error, Method, Report};
use twinstock_transient::killed::Rows;

/// The relative width to aim at, unless the caller gives a tolerance.
const WIDTH: f64 = 1e-10;

/// Poisson's equation gets another method while an interval is this many times too wide.
const WIDTH_TO_GO_ON: f64 = 1e3;

/// Each round takes the last r + Θh as its reward, which reaches past the precision of one h.
const ROUNDS: usize = 16;
const LEAST_ROUND_TOLERANCE: f64 = 1e-9;

fn extremes(values: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], [a, b]| {
        [low.min(a), high.max(b)]
    })
}

/// The quotient of two intervals, rounded outward, and cut to `widest`, which is known to hold it.
fn quotient_within(numerator: [f64; 2], denominator: [f64; 2], widest: [f64; 2]) -> [f64; 2] {
    if denominator[0] > 0.0 {
        let quotients = denominator.map(|divisor| numerator.map(|end| end / divisor));
        let [low, high] = extremes(quotients.into_iter());
        [
            low.next_down().max(widest[0]),
            high.next_up().min(widest[1]),
        ]
    } else {
        widest
    }
}

/// For each reward, an interval that is proven to hold its long-run mean.
pub fn certify_chain(
    options: &Options,
    generator: &Generator,
    start: Option<usize>,
    solution: &ChainSolution,
    rewards: &[&[f64]],
) -> Result<Vec<[f64; 2]>, Error> {
    bounds_on(
        options,
        generator,
        origin(generator, start)?,
        solution,
        rewards,
    )
}

pub(crate) fn bounds_on(
    options: &Options,
    generator: &Generator,
    start: Option<Origin>,
    solution: &ChainSolution,
    rewards: &[&[f64]],
) -> Result<Vec<[f64; 2]>, Error> {
    check_reward(solution.distribution(), generator.states())?;
    for reward in rewards {
        check_reward(reward, generator.states())?;
    }
    options.run(|| {
        with_single_start(options, generator, start, |options, chain, start| {
            bound_by_classes(options, chain, start, solution, rewards)
        })
    })
}

/// The interval for one reward, on a chain with one closed class. `arranged` is roughly its stationary
/// distribution, in the kernels' order.
pub(crate) fn bound_by_kernels(
    options: &Options,
    rows: &dyn Rows,
    kernels: &dyn Kernels,
    arranged: &[f64],
    reward: &[f64],
) -> Result<[f64; 2], Error> {
    let held = vectors(8, arranged.len()) + 2 * kernels.position_bytes();
    let options = options.beside(held);
    let width = options.tolerance.unwrap_or(WIDTH);
    let mut bound = MeanBound::new(reward);
    if excess(bound.interval, width) > 1.0 {
        let mut poisson = Poisson::by_kernels(&options, kernels, arranged)?;
        narrow(&rows, &mut poisson, width, &mut bound)?;
    }
    Ok(bound.interval)
}

/// Only the closed classes need a reward or a probability.
fn bound_by_classes(
    options: &Options,
    generator: &Generator,
    start: Option<usize>,
    solution: &ChainSolution,
    rewards: &[&[f64]],
) -> Result<Vec<[f64; 2]>, Error> {
    let held = 2 * generator_bytes(generator) + vectors(11 + 3 * rewards.len(), generator.states());
    options.check_memory(held)?;
    let classes = Classes::find(generator, start)?;
    let options = options.beside(held);
    let mut by_class = Vec::new();
    for class in classes.iter() {
        let within = |values: &[f64]| restrict(values, class.members);
        let estimate = StationaryEstimate {
            distribution: within(solution.distribution()),
            method: solution.report().method,
        };
        let rewards: Vec<Vec<f64>> = rewards.iter().map(|reward| within(reward)).collect();
        by_class.push(bound_means(&options, &class, estimate, &rewards)?);
    }
    match start.filter(|_| by_class.len() > 1) {
        Some(start) => bound_mixtures(&options, &classes, start, &by_class),
        None => Ok(by_class.swap_remove(0)),
    }
}

/// On the restarted chain, a mixture is the ratio of two means.
fn bound_mixtures(
    options: &Options,
    classes: &Classes,
    start: usize,
    by_class: &[Vec<[f64; 2]>],
) -> Result<Vec<[f64; 2]>, Error> {
    let mut report = Report::new(Method::Auto);
    let auto = options.clone().method(Method::Auto);
    let (restarted, distribution) = absorption(&auto, classes, start, &mut report)?;
    let estimate = StationaryEstimate {
        distribution,
        method: report.method,
    };
    let on_classes = |value: &dyn Fn(&[[f64; 2]]) -> f64| {
        let mut reward = vec![0.0; restarted.transient.len()];
        reward.extend(by_class.iter().map(|bounds| value(bounds)));
        reward
    };
    let count = by_class[0].len();
    let ends = (0..2 * count).map(|at| on_classes(&|bounds| bounds[at / 2][at % 2]));
    let rewards: Vec<Vec<f64>> = ends.chain([on_classes(&|_| 1.0)]).collect();
    let means = bound_means(options, &restarted, estimate, &rewards)?;
    let absorbed = means[2 * count];
    let mixture = |reward: usize| {
        let widest = extremes(by_class.iter().map(|bounds| bounds[reward]));
        let numerator = [means[2 * reward][0], means[2 * reward + 1][1]];
        quotient_within(numerator, absorbed, widest)
    };
    Ok((0..count).map(mixture).collect())
}

/// `chain` is irreducible, and `estimate` is roughly in proportion to its stationary
/// distribution.
fn bound_means(
    options: &Options,
    chain: &impl Chain,
    estimate: StationaryEstimate,
    rewards: &[Vec<f64>],
) -> Result<Vec<[f64; 2]>, Error> {
    let mut bounds = MeanBound::for_rewards(rewards);
    narrow_all(options, chain, estimate, &mut bounds)?;
    Ok(bounds.iter().map(|bound| bound.interval).collect())
}

/// For each reward its h, and the stationary distribution as accurate as it has become.
pub(super) fn potentials(
    options: &Options,
    chain: &impl Chain,
    estimate: StationaryEstimate,
    rewards: &[Vec<f64>],
) -> Result<(Vec<Potential>, Vec<f64>), Error> {
    let mut bounds = MeanBound::for_rewards(rewards);
    for bound in &mut bounds {
        let [least, most] = bound.interval;
        bound.potential = Some(Potential::zero(chain.states(), most - least));
    }
    let distribution = narrow_all(options, chain, estimate, &mut bounds)?;
    let potentials = bounds.into_iter().filter_map(|bound| bound.potential);
    Ok((potentials.collect(), distribution))
}

/// Tries one method after another while an interval is wide. Returns the distribution of the
/// last.
fn narrow_all(
    options: &Options,
    chain: &impl Chain,
    mut estimate: StationaryEstimate,
    bounds: &mut [MeanBound],
) -> Result<Vec<f64>, Error> {
    let width = options.tolerance.unwrap_or(WIDTH);
    let is_narrow = |bound: &MeanBound| excess(bound.interval, width) <= 1.0;
    if bounds.iter().all(is_narrow) {
        return Ok(estimate.distribution);
    }
    if !vector::normalize(&mut estimate.distribution) {
        estimate.distribution.fill(1.0 / chain.states() as f64);
    }
    let generator = Generator::assemble(chain)?;
    let mut allowed_excess = 1.0;
    let mut is_factored = false;
    let mut refined = None;
    for method in poisson_methods(&generator, estimate.method) {
        let is_wide = |bound: &MeanBound| excess(bound.interval, width) > allowed_excess;
        let is_direct = matches!(method, PoissonMethod::Direct(_));
        if !bounds.iter().any(is_wide) || (is_factored && is_direct) {
            break;
        }
        let mut poisson = match Poisson::new(options, method, &generator, &estimate) {
            // The intervals of an earlier method are better than none.
            Err(Error::TooLarge { .. }) if allowed_excess > 1.0 => continue,
            Ok(None) => continue,
            Ok(Some(poisson)) => poisson,
            Err(error) => return Err(error),
        };
        for bound in bounds.iter_mut().filter(|bound| is_wide(bound)) {
            narrow(chain, &mut poisson, width, bound)?;
        }
        if method == PoissonMethod::Multilevel {
            refined = Some(poisson.distribution);
        }
        is_factored |= is_direct;
        allowed_excess = WIDTH_TO_GO_ON;
    }
    Ok(refined.unwrap_or(estimate.distribution))
}

/// The methods to try, in order. `found_by` is what found the stationary distribution.
fn poisson_methods(generator: &Generator, found_by: Method) -> Vec<PoissonMethod> {
    let last_resort =
        FREE_LAST_RESORT_WORK + LAST_RESORT_WORK_PER_ENTRY * generator.as_csr().nnz() as f64;
    let first_resort = POISSON_DIRECT_WORK_FACTOR * direct_allowance(generator);
    let mut methods = vec![PoissonMethod::Direct(first_resort)];
    if found_by != Method::Multilevel {
        methods.push(PoissonMethod::Sweeps);
    }
    methods.push(PoissonMethod::Multilevel);
    methods.push(PoissonMethod::Direct(last_resort));
    methods
}

/// A reward, and what is known of it so far.
struct MeanBound<'a> {
    reward: &'a [f64],
    /// It holds the mean.
    interval: [f64; 2],
    /// The best h, if it is wanted.
    potential: Option<Potential>,
}

impl<'a> MeanBound<'a> {
    fn for_rewards(rewards: &'a [Vec<f64>]) -> Vec<Self> {
        rewards.iter().map(|reward| Self::new(reward)).collect()
    }

    fn new(reward: &'a [f64]) -> Self {
        Self {
            reward,
            interval: vector::extremes(reward),
            potential: None,
        }
    }
}

/// How many times wider than this relative width an interval is.
fn excess([low, high]: [f64; 2], width: f64) -> f64 {
    if low == high {
        0.0
    } else {
        (high - low) / (width * low.abs().max(high.abs()))
    }
}

/// Narrows the interval for the mean of a reward, round by round, for as long as that gains.
fn narrow(
    chain: &impl Chain,
    poisson: &mut Poisson,
    width: f64,
    bound: &mut MeanBound,
) -> Result<(), Error> {
    let MeanBound {
        reward,
        interval,
        potential: best,
    } = bound;
    let mut sum = best
        .as_ref()
        .map(|_| Potential::zero(reward.len(), f64::INFINITY));
    let wanted_spread = width * vector::dot(&poisson.distribution, reward).abs();
    let mut drifted = DriftedReward::new(reward);
    let [least, most] = vector::extremes(reward);
    let mut spread = most - least;
    let mut schedule = HorizonSchedule {
        horizon: Horizon::Unlimited,
        spread_at_last_turn: spread,
    };
    for round in 0..ROUNDS {
        let tolerance = (0.01 * wanted_spread / spread).clamp(LEAST_ROUND_TOLERANCE, 1e-3);
        let centred = drifted.centred(&poisson.distribution);
        let h = poisson.solve(centred, schedule.horizon, tolerance)?;
        drifted.add_drift(chain, &h);
        let Some([low, high]) = drifted.range() else {
            break;
        };
        if let Some((sum, best)) = sum.as_mut().zip(best.as_mut()) {
            sum.add(&h, high - low);
            if sum.spread < best.spread {
                best.clone_from(sum);
            }
        }
        *interval = [interval[0].max(low), interval[1].min(high)];
        if excess(*interval, width) <= 1.0 {
            break;
        }
        let has_gained = high - low <= 0.5 * spread;
        spread = high - low;
        if !has_gained && !schedule.goes_on_after_stall(round, spread, poisson.can_discount()) {
            break;
        }
    }
    Ok(())
}

/// Between deep wells h is huge, and its rounding swamps the reward. Rounds with a short horizon
/// clear that noise without stirring up the wells again, so the two horizons take turns.
struct HorizonSchedule {
    horizon: Horizon,
    /// The range of r + Θh when the horizon last became unlimited.
    spread_at_last_turn: f64,
}

impl HorizonSchedule {
    /// Picks the horizon after a round that gained little. False if no round is worth trying.
    fn goes_on_after_stall(&mut self, round: usize, spread: f64, can_discount: bool) -> bool {
        match self.horizon {
            Horizon::Unlimited if can_discount => self.horizon = Horizon::Short,
            Horizon::Unlimited if round == 0 => {}
            Horizon::Short if spread < 0.5 * self.spread_at_last_turn => {
                self.horizon = Horizon::Unlimited;
                self.spread_at_last_turn = spread;
            }
            _ => return false,
        }
        true
    }
}
