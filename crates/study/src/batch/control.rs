//! A batch in which each case gets its own best rule.

use crate::workers::Workers;
use crate::{Control, Rule, control};
use twinstock_formats::batch::Fingerprint;
use twinstock_formats::number;
use twinstock_model::Values;
use twinstock_model::option::DECIDE;
use twinstock_report::{Error, Invalid};

#[derive(Debug)]
pub(super) struct CaseControl(pub Control);

impl CaseControl {
    /// The columns after the measures.
    pub const HEADINGS: [&'static str; 3] = ["objective", "bound", "saving"];

    /// `set` has the parameters that the cases set.
    pub fn check(&self, set: &[usize]) -> Result<(), Error> {
        match self.0.axes.iter().find(|axis| set.contains(&axis.place())) {
            Some(axis) => Err(Invalid::message(format!(
                "`{}` is in {DECIDE}, and the cases set it too; choose one",
                axis.parameter().name
            ))
            .into()),
            None => self.0.check(),
        }
    }

    /// It is stored, so what goes into it must never change.
    pub fn add_to(&self, hash: &mut Fingerprint) {
        for axis in &self.0.axes {
            hash.add("decide", axis.parameter().name.as_bytes());
            axis.values()
                .iter()
                .for_each(|value| hash.add("", &value.to_le_bytes()));
        }
        self.0
            .settings()
            .iter()
            .for_each(|(option, text)| hash.add(option, text.as_bytes()));
    }

    /// The cells under [`HEADINGS`](Self::HEADINGS).
    pub fn cells(found: Option<&Rule>) -> [String; 3] {
        let values = found.map_or([None; 3], |rule| {
            [Some(rule.objective), Some(rule.bound), rule.saving]
        });
        values.map(|value| {
            value
                .filter(|value| value.is_finite())
                .map_or(String::new(), number::shortest)
        })
    }

    pub fn run(&self, values: &Values, workers: &Workers) -> Result<Rule, Error> {
        let mut case = self.0.clone();
        case.problem.values = values.clone();
        workers.run(None, |options| control(options, &case), |_| false)
    }
}
