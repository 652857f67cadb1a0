//! Uniformisation (Jensen, 1953): p(t) is the mean of the steps xₖ, with k Poisson of mean Λt.
//!
//! A step never increases the L1 distance between two vectors, so rounding errors only add up.

use crate::accuracy::{ErrorModel, RewardRange};
use crate::krylov::{Leaper, Leaps};
use crate::request::Distributions;
use crate::settling::{Settling, further_steps};
use crate::walk::{FASTEST_SCALED_RATE, Walk};
use crate::window::Window;
use crate::{Course, Error, Request, Step};
use twinstock_generator::vector;

/// Comparing with the limit costs about half a step, so it is not done at each.
const STEPS_BETWEEN_TESTS: u64 = 32;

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
    let may_leap = chain.takes_signs()
        && model.relative.is_finite()
        && chain.rate() < FASTEST_SCALED_RATE
        && request.distributions != Distributions::Relative;
    let leaper = Leaper::new(
        if may_leap {
            request.leaps
        } else {
            Leaps::Never
        },
        needed,
    );
    let mut walk = Walk::new(chain, &model, start, leaper);
    fill(&mut windows, &mut walk, settling, request, needed)?;
    Ok(Course {
        is_blurred: windows.iter().any(|window| window.is_blurred),
        points: windows.into_iter().map(|window| window.point).collect(),
        steps: walk.leaper.products_of(walk.steps),
        has_leapt: walk.leaper.steps > 0,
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
    let (mut has_settled, mut next_test) = (false, 0);
    let reports_every = (100_000 / walk.next.len() as u64).max(1);
    for step in 0.. {
        if waiting.is_empty() && open.is_empty() {
            break;
        }
        let is_last = step == request.max_steps;
        let reach = step + further_steps(step, walk.next.len());
        let is_needed = |window: &&mut Window| window.needs_steps_before(reach);
        let is_time = step >= next_test && !walk.is_ahead();
        if is_time {
            next_test = step + STEPS_BETWEEN_TESTS;
        }
        let is_due = is_last || (is_time && !open.iter().chain(waiting.last()).any(is_needed));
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
            if !walk.is_ahead() && walk.leaper.is_awake(step) {
                // A distribution needs every step that counts for it. A long leap would pass over the tests for settling.
                let kept = open
                    .iter()
                    .chain(&waiting)
                    .filter(|window| window.is_distribution_open)
                    .map(|window| window.first_kept);
                let end = kept.fold((needed as u64).min(request.max_steps), u64::min);
                walk.leap(
                    end.saturating_sub(step).min(500 + step / 4),
                    needed,
                    request,
                );
            }
            walk.advance();
        }
        walk.count();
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
