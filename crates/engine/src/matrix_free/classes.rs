//! The long run of a chain with several closed classes, or with absorbing states.
//!
//! Each class is solved by itself, and weighted by the chance of ending in it. Forward sweeps from the start add up the
//! time in the other states. The flow that is still under way bounds what the weights lack.

use super::stationary::{SETTLED_ERROR, Sweeps};
use crate::stationary::Accuracy;
use crate::thresholds::{MOST_PASSAGE_SWEEPS, MOST_SETTLING_SWEEPS, MOST_SWEPT_CLASSES};
use crate::{Options, Origin, Transitions, vectors};
use twinstock_generator::kernels::{Given, Kernels};
use twinstock_generator::{ClosedClasses, MAX_STATES, vector};
use twinstock_report::{Error, NonConvergence, Progress, Report};

/// The mass that may be misplaced where each probability is otherwise right to a share of itself.
const MISPLACED: f64 = 1e-250;

/// The chance of entering the closed classes at each state, in the states' order.
fn entrances(
    options: &Options,
    chain: &(impl Transitions + ?Sized),
    kernels: &dyn Kernels,
    (start, classes): (Origin, &ClosedClasses),
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    let mut is_transient = vec![true; chain.states()];
    let members = || (0..classes.count()).flat_map(|class| classes.members(class));
    members().for_each(|&state| is_transient[state as usize] = false);
    // The start does not lead to the other closed classes, but their zeros would be divided by 0.
    let mut is_alive = vec![false; chain.states()];
    let mut waiting: Vec<usize> = start.support().collect();
    while let Some(state) = waiting.pop() {
        if is_transient[state] && !std::mem::replace(&mut is_alive[state], true) {
            chain
                .rows()
                .each_transition(state, &mut |to, _| waiting.push(to));
        }
    }
    let is_alive = kernels.arrange(&is_alive);
    let at_start = kernels.arrange(&start.to_vec(chain.states()));
    let (mut x, mut times) = (at_start.clone(), vector::zeroed(chain.states()));
    let (mut flow, mut next) = (vector::zeroed(kernels.rim()), vector::zeroed(kernels.rim()));
    let rate = 2.0 * chain.max_exit_rate();
    let mut entered = vector::zeroed(chain.states());
    for done in 0..options.max_iterations.unwrap_or(10 * MOST_PASSAGE_SWEEPS) {
        kernels.forward(&flow, Given::While(&is_alive), &mut x, &mut next);
        std::mem::swap(&mut flow, &mut next);
        vector::combine(&mut times, &x, |sum, time| sum + time);
        x.fill(0.0);
        report.iterations += 1;
        let under_way = vector::sum(&flow);
        options.tell(Progress::iterating(done, under_way))?;
        if under_way > 0.1 * options.long_run_tolerance() || (done % 8 != 0 && under_way > 0.0) {
            continue;
        }
        // No time is spent in a class, so a step brings it only what flows in.
        kernels.step(rate, &times, &mut entered);
        vector::combine(&mut entered, &at_start, |flow, given| rate * flow + given);
        let entered = kernels.restore(&entered);
        let weight = |class| {
            classes
                .members(class)
                .iter()
                .map(|&state| entered[state as usize])
                .sum::<f64>()
        };
        let least = (0..classes.count()).map(weight).fold(1.0, f64::min);
        if under_way <= MISPLACED.max(1e-12 * least) {
            return Ok(entered);
        }
    }
    Err(report.failure(NonConvergence::IterationLimit))
}

/// The distribution in the kernels' order. `None` if the chain is irreducible, so that its classes explain nothing.
pub(super) fn by_classes(
    options: &Options,
    chain: &(impl Transitions + ?Sized),
    kernels: &dyn Kernels,
    start: Option<Origin>,
    report: &mut Report,
) -> Result<Option<(Vec<f64>, Accuracy)>, Error> {
    let states = chain.states();
    let held = vectors(7, states) + vectors(2, kernels.rim()) + kernels.position_bytes();
    if states > MAX_STATES || !options.fits(held) {
        return Ok(None);
    }
    options.reserve(held, report)?;
    let classes = match start {
        Some(start) => ClosedClasses::of_chain(&chain.rows(), start.support()),
        None => ClosedClasses::of_chain(&chain.rows(), 0..states),
    };
    let all = || (0..classes.count()).map(|class| classes.members(class));
    if classes.members(0).len() == states.max(2)
        || all().filter(|class| class.len() > 1).count() > MOST_SWEPT_CLASSES
    {
        return Ok(None);
    }
    let entered = match start {
        _ if classes.count() == 1 => None,
        Some(start) => Some(entrances(
            options,
            chain,
            kernels,
            (start, &classes),
            report,
        )?),
        None => return Err(Error::not_unique(classes.count())),
    };
    let options = options.beside(vectors(3, states));
    let mut distribution = vector::zeroed(states);
    let mut accuracy = Accuracy {
        l1: 1e-12,
        relative: SETTLED_ERROR,
        misplaced: MISPLACED,
    };
    for members in all() {
        let weight_in =
            |entered: &Vec<f64>| members.iter().map(|&state| entered[state as usize]).sum();
        let weight = entered.as_ref().map_or(1.0, weight_in);
        if let &[only] = members {
            distribution[only as usize] = weight;
            continue;
        }
        let mut class = vec![false; states];
        members
            .iter()
            .for_each(|&state| class[state as usize] = true);
        let (mut sweeps, mut rim) = Sweeps::solve(
            &options,
            chain,
            (kernels, Some(kernels.arrange(&class))),
            report,
        )?;
        let error = weight * Accuracy::of(report).l1;
        accuracy.l1 += error;
        if !sweeps.settle(&options, &mut rim, MISPLACED, MOST_SETTLING_SWEEPS)? {
            accuracy.misplaced += error;
        }
        vector::combine(
            &mut distribution,
            &kernels.restore(&sweeps.x),
            |sum, share| sum + weight * share,
        );
    }
    report.residual = None;
    report.error_estimate = accuracy.l1;
    Ok(vector::normalize(&mut distribution).then(|| (kernels.arrange(&distribution), accuracy)))
}
