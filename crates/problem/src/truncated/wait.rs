//! A wait in a model with unlimited variables, on ever larger regions.
//!
//! The first is that of the long run. A customer may feel the cut more than any mean does, so it grows until two answers agree.

use super::beyond::unsettled;
use super::long_run::Growth;
use crate::instance::{Open, Tried};
use crate::region::Region;
use crate::{Instance, Wait, WaitQuestion};
use std::sync::Arc;
use twinstock_model::option::COUNT;
use twinstock_report::Error;

/// Each region reaches further from the start by the next of these factors.
const FACTORS: [f64; 4] = [1.2, 1.4, 1.5, 1.5];

/// The relative change at which two answers agree.
const AGREEMENT: f64 = 1e-8;

fn largest_change(now: &[f64], then: &[f64]) -> f64 {
    let change = |(now, then): (&f64, &f64)| {
        if now == then {
            0.0
        } else {
            (now - then).abs() / now.abs().max(then.abs())
        }
    };
    now.iter().zip(then).map(change).fold(0.0, f64::max)
}

impl Instance {
    pub(crate) fn wait_on_regions(
        &self,
        open: &Open,
        count: &str,
        question: &WaitQuestion,
    ) -> Result<Wait, Error> {
        let on_whole = || self.whole("a wait")?.wait_on_own_states(count, question);
        if open.sides.is_empty() {
            return on_whole();
        }
        let (mut model, vocabulary) = (self.watched(open)?, self.problem.vocabulary());
        let compiled = self.compile_set(&COUNT.to_string(), count)?;
        model.watch(&compiled, compiled.properties[0].clone()?, &|label| {
            vocabulary.reward_of_label(label)
        });
        let tried = Tried::default();
        let mut kept = match Growth::new(self, open, &model, false).run(&tried) {
            Err(error) if open.may_list_after(error.status()) => return on_whole(),
            kept => kept?,
        };
        let mut wait = kept
            .instance
            .wait_in_line(count, question, &mut *kept.long_run)?;
        let Some(region) = kept
            .instance
            .problem
            .region
            .as_deref()
            .filter(|_| kept.truncation.is_some())
        else {
            wait.report.truncation = Some(open.truncation(kept.instance.states(), &kept.ranges));
            return Ok(wait);
        };
        let (mut region, mut changes) = (Region::clone(region), [1.0; 2]);
        for factor in FACTORS {
            let further = |index: usize| {
                let side = open.sides[index];
                (factor
                    * (side.sign * region.ranges[side.variable][side.end()]
                        - side.level(&open.start)) as f64)
                    .ceil() as i64
            };
            region.ranges = model.ranges(further);
            let mut problem = self.problem.clone();
            problem.region = Some(Arc::new(region.clone()));
            let instance = Self::new(&open.options, &problem, &self.values)?;
            let earlier =
                std::mem::replace(&mut wait, instance.wait_on_own_states(count, question)?);
            let (now, then) = (wait.numbers(), earlier.numbers());
            changes = [0, 1].map(|kind| largest_change(&now[kind], &then[kind]));
            wait.report.iterations += earlier.report.iterations;
            wait.report.solve_seconds +=
                earlier.report.solve_seconds + earlier.report.assembly_seconds;
            let mut truncation = open.truncation(
                instance.states(),
                &super::Survey::of(&model, &instance, &region.ranges)?.kept,
            );
            (truncation.proven, truncation.error) = (
                false,
                changes
                    .into_iter()
                    .filter(|&change| change <= AGREEMENT)
                    .fold(0.0, f64::max),
            );
            wait.report.truncation = Some(truncation);
            if changes.iter().all(|&change| change <= AGREEMENT) {
                break;
            }
        }
        wait.warnings.append(&mut kept.warnings);
        if changes[1] > AGREEMENT || (changes[0] > AGREEMENT && question.moments > 1) {
            let room = |side: &&twinstock_prism::Side| {
                side.sign * kept.ranges[side.variable][side.end()] - side.level(&open.start)
            };
            let side = open
                .sides
                .iter()
                .max_by_key(room)
                .copied()
                .unwrap_or(open.sides[0]);
            let cut = region.ranges[side.variable][side.end()];
            return Err(unsettled(
                &model,
                side,
                format!(
                    "has a tail that still changes the wait at {cut}, so a moment may be infinite"
                ),
            ));
        } else if changes[0] > AGREEMENT {
            wait.standard_deviation = None;
            wait.warnings.push(
                "the standard deviation still changes with the cut, and may be infinite".to_owned(),
            );
        }
        Ok(wait)
    }
}
