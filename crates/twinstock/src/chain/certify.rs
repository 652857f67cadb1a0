//! Proven bounds on a chain's rewards: r and r + Θh have the same mean for any h, so that mean
//! lies between the least and the greatest entry of r + Θh. A good h makes them meet.

use super::auto::direct_allowance;
use super::drift::DriftedReward;
use super::poisson::{Guide, Horizon, Poisson, Way};
use super::potential::Potential;
use super::reducible::Classes;
use super::{ChainSolution, generator_bytes, origin};
use crate::backend::check_reward;
use crate::solver::vectors;
use crate::start::Origin;
use crate::thresholds::{FREE_LAST_RESORT_WORK, LAST_RESORT_WORK_PER_ENTRY};
use crate::{Chain, Error, Generator, Method, Report, Solver};
use twinstock_generator::vector;

/// The relative width to aim at, unless the caller gives a tolerance.
const WIDTH: f64 = 1e-10;

/// Another way to solve Poisson's equation is tried while an interval is this many times too wide.
const WIDTH_TO_GO_ON: f64 = 1e3;

/// Each round takes the last r + Θh as its reward, which reaches past the precision of one h.
const ROUNDS: usize = 16;
const LEAST_ROUND_TOLERANCE: f64 = 1e-9;

fn extremes(values: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], [a, b]| {
        [low.min(a), high.max(b)]
    })
}

impl Solver {
    /// For each reward, an interval that is proven to hold its long-run mean, rounding included.
    ///
    /// `solution` only guides the search: a wrong one can widen the intervals, but not falsify them.
    pub fn certify_chain(
        &self,
        generator: &Generator,
        start: Option<usize>,
        solution: &ChainSolution,
        rewards: &[&[f64]],
    ) -> Result<Vec<[f64; 2]>, Error> {
        self.bounds_on(generator, origin(generator, start)?, solution, rewards)
    }

    pub(crate) fn bounds_on(
        &self,
        generator: &Generator,
        start: Option<Origin>,
        solution: &ChainSolution,
        rewards: &[&[f64]],
    ) -> Result<Vec<[f64; 2]>, Error> {
        check_reward(solution.distribution(), generator.states())?;
        rewards
            .iter()
            .try_for_each(|values| check_reward(values, generator.states()))?;
        self.run(|| {
            self.with_single_start(generator, start, |solver, chain, start| {
                solver.bound_by_classes(chain, start, solution, rewards)
            })
        })
    }

    /// Only the closed classes need a reward or a probability.
    fn bound_by_classes(
        &self,
        generator: &Generator,
        start: Option<usize>,
        solution: &ChainSolution,
        rewards: &[&[f64]],
    ) -> Result<Vec<[f64; 2]>, Error> {
        let held =
            2 * generator_bytes(generator) + vectors(11 + 3 * rewards.len(), generator.states());
        self.check_memory(held)?;
        let classes = Classes::find(generator, start)?;
        let solver = self.beside(held);
        let mut by_class = Vec::new();
        for class in classes.iter() {
            let within = |values: &[f64]| {
                class
                    .members
                    .iter()
                    .map(|&state| values[state as usize])
                    .collect::<Vec<_>>()
            };
            let guide = Guide {
                distribution: within(solution.distribution()),
                method: solution.report().method,
            };
            let rewards: Vec<Vec<f64>> = rewards.iter().map(|reward| within(reward)).collect();
            by_class.push(solver.bound_means(&class, guide, &rewards)?);
        }
        match start.filter(|_| by_class.len() > 1) {
            Some(start) => solver.bound_mixtures(&classes, start, &by_class),
            None => Ok(by_class.swap_remove(0)),
        }
    }

    /// On the restarted chain, a mixture is the ratio of two means.
    fn bound_mixtures(
        &self,
        classes: &Classes,
        start: usize,
        by_class: &[Vec<[f64; 2]>],
    ) -> Result<Vec<[f64; 2]>, Error> {
        let mut report = Report::new(Method::Auto);
        let (restarted, distribution) =
            self.clone()
                .method(Method::Auto)
                .absorption(classes, start, &mut report)?;
        let guide = Guide {
            distribution,
            method: report.method,
        };
        let on_classes = |value: &dyn Fn(&[[f64; 2]]) -> f64| {
            restarted
                .transient
                .iter()
                .map(|_| 0.0)
                .chain(by_class.iter().map(|bounds| value(bounds)))
                .collect::<Vec<_>>()
        };
        let count = by_class[0].len();
        let ends = (0..2 * count).map(|at| on_classes(&|bounds| bounds[at / 2][at % 2]));
        let rewards: Vec<Vec<f64>> = ends.chain([on_classes(&|_| 1.0)]).collect();
        let means = self.bound_means(&restarted, guide, &rewards)?;
        let absorbed = means[2 * count];
        let mixture = |reward: usize| {
            let widest = extremes(by_class.iter().map(|bounds| bounds[reward]));
            let [low, high] = extremes(absorbed.iter().map(|share| {
                [
                    means[2 * reward][0] / share,
                    means[2 * reward + 1][1] / share,
                ]
            }));
            if absorbed[0] > 0.0 {
                [
                    low.next_down().max(widest[0]),
                    high.next_up().min(widest[1]),
                ]
            } else {
                widest
            }
        };
        Ok((0..count).map(mixture).collect())
    }

    /// `chain` is irreducible, and `guide` is roughly in proportion to its long run.
    fn bound_means(
        &self,
        chain: &impl Chain,
        guide: Guide,
        rewards: &[Vec<f64>],
    ) -> Result<Vec<[f64; 2]>, Error> {
        let mut targets: Vec<Target> = rewards.iter().map(|reward| Target::new(reward)).collect();
        self.narrow_all(chain, guide, &mut targets)?;
        Ok(targets.iter().map(|target| target.interval).collect())
    }

    /// For each reward its h, and the stationary distribution as accurate as it has become.
    pub(super) fn potentials(
        &self,
        chain: &impl Chain,
        guide: Guide,
        rewards: &[Vec<f64>],
    ) -> Result<(Vec<Potential>, Vec<f64>), Error> {
        let mut targets: Vec<Target> = rewards.iter().map(|reward| Target::new(reward)).collect();
        for target in &mut targets {
            let [least, most] = target.interval;
            target.potential = Some(Potential::zero(chain.states(), most - least));
        }
        let distribution = self.narrow_all(chain, guide, &mut targets)?;
        Ok((
            targets
                .into_iter()
                .filter_map(|target| target.potential)
                .collect(),
            distribution,
        ))
    }

    /// Tries one way after another while an interval is wide. Returns the distribution of the last.
    fn narrow_all(
        &self,
        chain: &impl Chain,
        mut guide: Guide,
        targets: &mut [Target],
    ) -> Result<Vec<f64>, Error> {
        let width = self.tolerance.unwrap_or(WIDTH);
        if targets
            .iter()
            .all(|target| excess(target.interval, width) <= 1.0)
        {
            return Ok(guide.distribution);
        }
        if !vector::normalize(&mut guide.distribution) {
            guide.distribution.fill(1.0 / chain.states() as f64);
        }
        let generator = Generator::assemble(chain)?;
        let mut allowed_excess = 1.0;
        let mut is_factored = false;
        let mut refined = None;
        for way in ways(&generator, guide.method) {
            let is_wide = |target: &Target| excess(target.interval, width) > allowed_excess;
            let is_direct = matches!(way, Way::Direct(_));
            if !targets.iter().any(is_wide) || (is_factored && is_direct) {
                break;
            }
            let mut poisson = match Poisson::new(self, way, &generator, &guide) {
                // The intervals of an earlier way are better than none.
                Err(Error::TooLarge { .. }) if allowed_excess > 1.0 => continue,
                Ok(None) => continue,
                Ok(Some(poisson)) => poisson,
                Err(error) => return Err(error),
            };
            for target in targets.iter_mut().filter(|target| is_wide(target)) {
                narrow(chain, &mut poisson, width, target)?;
            }
            if way == Way::Multilevel {
                refined = Some(poisson.distribution);
            }
            is_factored |= is_direct;
            allowed_excess = WIDTH_TO_GO_ON;
        }
        Ok(refined.unwrap_or(guide.distribution))
    }
}

/// The ways to solve Poisson's equation, in the order to try them after this method found the long run.
fn ways(generator: &Generator, method: Method) -> Vec<Way> {
    let last_resort =
        FREE_LAST_RESORT_WORK + LAST_RESORT_WORK_PER_ENTRY * generator.as_csr().nnz() as f64;
    let mut ways = vec![Way::Direct(4.0 * direct_allowance(generator))];
    ways.extend((method != Method::Multilevel).then_some(Way::Sweeps));
    ways.extend([Way::Multilevel, Way::Direct(last_resort)]);
    ways
}

/// A reward, and what is known of it so far.
struct Target<'a> {
    reward: &'a [f64],
    /// It holds the mean.
    interval: [f64; 2],
    /// The best h, if it is wanted.
    potential: Option<Potential>,
}

impl<'a> Target<'a> {
    fn new(reward: &'a [f64]) -> Self {
        Self {
            reward,
            interval: extremes(reward.iter().map(|&value| [value; 2])),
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
    target: &mut Target,
) -> Result<(), Error> {
    let Target {
        reward,
        interval,
        potential: best,
    } = target;
    let mut sum = best
        .as_ref()
        .map(|_| Potential::zero(reward.len(), f64::INFINITY));
    let wanted_spread = width * vector::dot(&poisson.distribution, reward).abs();
    let mut drifted = DriftedReward::new(reward);
    let [least, most] = extremes(reward.iter().map(|&value| [value; 2]));
    let mut spread = most - least;
    let mut horizon = Horizon::Unlimited;
    let mut spread_at_last_turn = spread;
    for round in 0..ROUNDS {
        let tolerance = (0.01 * wanted_spread / spread).clamp(LEAST_ROUND_TOLERANCE, 1e-3);
        let h = poisson.solve(drifted.centred(&poisson.distribution), horizon, tolerance)?;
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
        // Between deep wells h is huge, and its rounding swamps the reward. Rounds with a short
        // horizon clear that noise without stirring up the wells again.
        match horizon {
            _ if has_gained => {}
            Horizon::Unlimited if poisson.can_discount() => horizon = Horizon::Short,
            Horizon::Unlimited if round == 0 => {}
            Horizon::Short if spread < 0.5 * spread_at_last_turn => {
                horizon = Horizon::Unlimited;
                spread_at_last_turn = spread;
            }
            _ => break,
        }
    }
    Ok(())
}
