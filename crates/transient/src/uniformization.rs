//! Uniformisation (Jensen, 1953): p(t) is the mean of the steps xₖ, with k Poisson of mean Λt.
//!
//! A step never increases the L1 distance between two vectors. So rounding errors only add up,
//! and once xₖ is near a stationary π, every later step is as near.

use crate::window::{Visit, Window};
use crate::{Course, Error, Request, Step};
use twinstock_generator::vector;

/// Comparing with the limit costs about half a step, so it is not done at each.
const STEPS_BETWEEN_TESTS: u64 = 32;

/// Sums that stay accurate over 10⁹ terms (Kahan, 1965).
struct Totals {
    sums: Vec<f64>,
    lost: Vec<f64>,
}

impl Totals {
    fn add(&mut self, terms: &[f64]) {
        for ((sum, lost), term) in self.sums.iter_mut().zip(&mut self.lost).zip(terms) {
            let next = *sum + (term + *lost);
            (*lost, *sum) = ((term + *lost) - (next - *sum), next);
        }
    }
}

/// Carries the distribution `start` to each time. Needs one more vector.
///
/// # Panics
/// If `start` or the request's limit does not have the step's dimension.
pub fn uniformize(chain: &mut impl Step, start: Vec<f64>, request: &Request) -> Result<Course, Error> {
    request.check()?;
    assert_eq!(start.len(), chain.dimension(), "the start must fit the chain");
    let (states, rewards) = (start.len(), chain.rewards());
    let mut windows: Vec<_> =
        request.times.iter().map(|&time| Window::new(time, chain.rate(), rewards, request.tolerance)).collect();
    let needed = windows.iter().map(Window::last).fold(1.0, f64::max);
    if request.limit.is_none() && needed > request.max_steps as f64 {
        return Err(Error::StepLimit { needed, taken: 0 });
    }
    for window in windows.iter_mut().filter(|_| request.keeps_distributions) {
        window.point.distribution = Some(vector::zeroed(states));
    }
    let mut waiting: Vec<&mut Window> = windows.iter_mut().collect();
    waiting.sort_by_key(|window| std::cmp::Reverse(window.first));
    let mut open: Vec<&mut Window> = Vec::new();

    let (mut x, mut y, mut means) = (start, vector::zeroed(states), vec![0.0; rewards]);
    let mut totals = Totals { sums: means.clone(), lost: means.clone() };
    let (mut error, mut steps, mut reached) = (0.0, 0, None);
    let reports_every = (100_000 / states as u64).max(1);
    for step in 0.. {
        if waiting.is_empty() && open.is_empty() {
            break;
        }
        if let Some(limit) = request.limit.filter(|_| reached.is_none() && step % STEPS_BETWEEN_TESTS == 0) {
            let distance = vector::distance(&x, &limit.distribution);
            if distance <= (request.tolerance / 8.0).max(limit.error + error) {
                error += 1.01 * distance + 2.0 * limit.error;
                chain.measure(&limit.distribution, &mut means);
                reached = Some(limit);
            }
        }
        let mut rounding = 0.0;
        if reached.is_none() {
            if steps == request.max_steps {
                return Err(Error::StepLimit { needed, taken: steps });
            } else if step % reports_every == 0 {
                request.report((step as f64 / needed).min(1.0))?;
            }
            rounding = chain.step(&x, &mut y, &mut means);
            steps += 1;
        }
        totals.add(&means);
        let (distribution, proven) = reached.map_or((&x, true), |limit| (&limit.distribution, limit.proven));
        let visit = Visit { step, distribution, means: &means, totals: &totals.sums, error, proven };
        while let Some(window) = waiting.pop_if(|window| window.first <= step || reached.is_some()) {
            if window.first <= step { open.push(window) } else { window.settle(&visit) }
        }
        open.retain_mut(|window| !window.add(&visit));
        std::mem::swap(&mut x, &mut y);
        error += rounding;
    }
    Ok(Course { points: windows.into_iter().map(|window| window.point).collect(), steps })
}
