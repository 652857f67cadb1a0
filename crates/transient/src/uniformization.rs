//! Uniformisation (Jensen, 1953): p(t) is the mean of the steps xₖ, with k Poisson of mean Λt.
//!
//! A step never increases the L1 distance between two vectors, so rounding errors only add up.

use crate::accuracy::{ErrorModel, RewardRange};
use crate::request::Distributions;
use crate::settling::{Settling, Stepped, further_steps};
use crate::window::{Errors, Visit, Window};
use crate::{Course, Error, ROUNDOFF, Request, Step};
use twinstock_generator::vector;

/// Comparing with the limit costs about half a step, so it is not done at each.
const STEPS_BETWEEN_TESTS: u64 = 32;

/// The steps carry 2²⁵⁰ times the distribution, so that what they drop lies below every double.
const SCALE_EXPONENT: i32 = 250;

/// Beyond this rate, scaled flows could overflow.
const FASTEST_SCALED_RATE: f64 = 1e200;

/// Sums that stay accurate over 10⁹ terms (Kahan, 1965).
struct Totals {
    sums: Vec<f64>,
    lost: Vec<f64>,
}

impl Totals {
    fn add(&mut self, terms: &[f64]) {
        for ((sum, lost), term) in self.sums.iter_mut().zip(&mut self.lost).zip(terms) {
            let next = *sum + (term + *lost);
            *lost = (term + *lost) - (next - *sum);
            *sum = next;
        }
    }
}

/// The steps of a chain, one after the other.
struct Walk<'a, S: ?Sized> {
    chain: &'a mut S,
    model: &'a ErrorModel,
    scale: f64,
    /// The distribution that `means` belong to, and the one after it.
    current: Vec<f64>,
    next: Vec<f64>,
    means: Vec<f64>,
    totals: Totals,
    errors: Errors,
    steps: u64,
}

impl<'a, S: Step + ?Sized> Walk<'a, S> {
    fn new(chain: &'a mut S, model: &'a ErrorModel, mut start: Vec<f64>) -> Self {
        let is_scaled = model.relative.is_finite() && chain.rate() < FASTEST_SCALED_RATE;
        let scale = if is_scaled {
            2f64.powi(SCALE_EXPONENT)
        } else {
            1.0
        };
        // Writing to the zeros would only cost page faults.
        start
            .iter_mut()
            .filter(|share| **share != 0.0)
            .for_each(|share| *share *= scale);
        let zeros = vec![0.0; chain.rewards()];
        let summing = (start.len().min(vector::CHUNK) / 8 + start.len() / vector::CHUNK + 12)
            as f64
            * ROUNDOFF;
        Self {
            chain,
            model,
            scale,
            current: vector::zeroed(start.len()),
            next: start,
            means: zeros.clone(),
            totals: Totals {
                sums: zeros.clone(),
                lost: zeros,
            },
            errors: Errors {
                l1: summing,
                relative: summing,
                lost: 0.0,
                proven: true,
                has_settled: false,
            },
            steps: 0,
        }
    }

    fn advance(&mut self) {
        std::mem::swap(&mut self.current, &mut self.next);
        let rounding = self
            .chain
            .step(&self.current, &mut self.next, &mut self.means);
        self.means.iter_mut().for_each(|mean| *mean /= self.scale);
        self.errors.l1 += rounding / self.scale;
        self.errors.relative += self.model.relative;
        self.errors.lost += self.model.dropped * self.current.len() as f64 / self.scale;
        self.steps += 1;
    }

    fn stepped(&self) -> Stepped<'_> {
        Stepped {
            steps: self.steps,
            distribution: &self.next,
            scale: self.scale,
            totals: &self.totals.sums,
            errors: &self.errors,
        }
    }

    /// Makes `distribution` the current one for good.
    fn stay_at(&mut self, distribution: &[f64]) {
        let scale = self.scale;
        vector::combine(&mut self.current, distribution, |_, share| share * scale);
    }

    fn visit(&self, step: u64) -> Visit<'_> {
        Visit {
            step,
            distribution: &self.current,
            scale: self.scale,
            means: &self.means,
            totals: &self.totals.sums,
            errors: &self.errors,
        }
    }
}

/// Carries the distribution `start` to each time. Needs one more vector.
///
/// # Panics
/// If `start` or the request's limit does not have the step's dimension.
pub fn uniformize(
    chain: &mut (impl Step + ?Sized),
    start: Vec<f64>,
    request: &Request,
) -> Result<Course, Error> {
    request.check()?;
    assert_eq!(
        start.len(),
        chain.dimension(),
        "the start must fit the chain"
    );
    let states = start.len();
    let unknown = || {
        ErrorModel::new(
            f64::INFINITY,
            0.0,
            vec![RewardRange::UNKNOWN; chain.rewards()],
        )
    };
    let model = chain.error_model(&start).unwrap_or_else(unknown);
    let window = |&time| Window::new(time, chain.rate(), &model.rewards, request);
    let mut windows: Vec<Window> = request.times.iter().map(window).collect();
    let needed = windows.iter().map(Window::last).fold(1.0, f64::max);
    if request.limit.is_none() && needed > request.max_steps as f64 {
        return Err(Error::StepLimit { needed, taken: 0 });
    }
    for window in windows
        .iter_mut()
        .filter(|_| request.distributions != Distributions::None)
    {
        window.point.distribution = Some(vector::zeroed(states));
    }
    let settling = request
        .limit
        .map(|limit| Settling::new(limit, chain, &model.rewards, request));
    let mut walk = Walk::new(chain, &model, start);
    fill(&mut windows, &mut walk, settling, request, needed)?;
    Ok(Course {
        points: windows.into_iter().map(|window| window.point).collect(),
        steps: walk.steps,
    })
}

/// Steps until every window is complete.
fn fill<S: Step + ?Sized>(
    windows: &mut [Window],
    walk: &mut Walk<S>,
    mut settling: Option<Settling>,
    request: &Request,
    needed: f64,
) -> Result<(), Error> {
    let mut waiting: Vec<&mut Window> = windows.iter_mut().collect();
    waiting.sort_by_key(|window| std::cmp::Reverse(window.first));
    let mut open: Vec<&mut Window> = Vec::new();
    let mut has_settled = false;
    let reports_every = (100_000 / walk.current.len() as u64).max(1);
    for step in 0.. {
        if waiting.is_empty() && open.is_empty() {
            break;
        }
        let is_last = step == request.max_steps;
        let reach = step + further_steps(step, walk.current.len());
        let is_needed = |window: &&mut Window| window.needs_steps_before(reach);
        let is_due = is_last
            || (step % STEPS_BETWEEN_TESTS == 0
                && !open.iter().chain(waiting.last()).any(is_needed));
        if let Some(settling) = settling.as_mut().filter(|_| is_due && !has_settled)
            && let Some(settled) = settling.test(walk.chain, &walk.stepped())
        {
            walk.stay_at(&settling.limit.distribution);
            walk.means = settled.means;
            walk.errors = settled.errors;
            has_settled = true;
        }
        if !has_settled {
            if is_last
                && step > 0
                && waiting.is_empty()
                && open.iter().all(|window| window.meets_tolerance())
            {
                open.iter_mut()
                    .for_each(|window| window.finish(&walk.visit(step - 1)));
                break;
            } else if is_last {
                return Err(Error::StepLimit {
                    needed,
                    taken: step,
                });
            } else if step % reports_every == 0 {
                request.report((step as f64 / needed).min(1.0))?;
            }
            walk.advance();
        }
        walk.totals.add(&walk.means);
        let visit = walk.visit(step);
        while let Some(window) = waiting.pop_if(|window| window.first <= step || has_settled) {
            if window.first <= step {
                open.push(window)
            } else {
                window.settle(&visit)
            }
        }
        open.retain_mut(|window| !window.add(&visit));
    }
    Ok(())
}
