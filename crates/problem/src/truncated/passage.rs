//! A first passage, on the states that the chain may come to before it.

use super::Open;
use super::parts::{ALLOWED, Part, Search};
use super::untimed::Needs;
use crate::check::Extent;
use crate::{Instance, Passage, PassageQuestion};
use twinstock_check::finding::Enclosure;
use twinstock_model::option::{AVOID, TO};
use twinstock_report::{Error, Report};

/// The relative error that a mean time has from its solver.
const SOLVER_ERROR: f64 = 1e-10;

impl Instance {
    pub(crate) fn passage_on_part(
        &self,
        open: &Open,
        question: &PassageQuestion,
    ) -> Result<Passage, Error> {
        let mut model = self.watched(open)?;
        let vocabulary = self.problem.vocabulary();
        for (option, text) in question
            .avoid
            .iter()
            .map(|text| (AVOID, text))
            .chain([(TO, &question.to)])
        {
            // The stand-in refuses what is no set.
            self.set(option, text)?;
            let compiled = self.compile_set(&option.to_string(), text)?;
            model.end_where(&compiled, compiled.properties[0].clone()?, true, &|label| {
                vocabulary.reward_of_label(label)
            });
        }
        let ask = |_: &Search, part: &mut Part| {
            let passage = part.instance.passage_within_cut(question, Extent::Part)?;
            let timed = passage
                .points
                .iter()
                .filter(|point| point.time > 0.0)
                .map(|point| point.probability);
            let least = timed.fold(passage.probability, f64::min);
            part.truncation.error = if least > 0.0 { part.lost / least } else { 0.0 };
            let unbounded = passage
                .durations()
                .filter(|&time| time >= 0.0)
                .map(|time| Enclosure::around(time, SOLVER_ERROR * time))
                .collect();
            Ok((
                passage,
                Needs {
                    bearable: ALLOWED * least,
                    unbounded,
                },
            ))
        };
        let ((mut passage, part), whole) = Report::of(self.options.method, |report| {
            self.until_end((open, &model), report, ask)
        })?;
        passage.report.solve_seconds = whole.solve_seconds - passage.report.assembly_seconds;
        passage.report.truncation = Some(part.truncation);
        Ok(passage)
    }
}
