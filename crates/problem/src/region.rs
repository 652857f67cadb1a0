//! The ranges to which a model's unlimited variables are cut for its long run.

use twinstock_model::{Limits, ModelError, Values};
use twinstock_prism::{BlockUse, Built, TextModel, Unlisted};

/// A problem that has one builds all its models on it, as derivatives need.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Region {
    pub start: Vec<i64>,
    pub ranges: Vec<[i64; 2]>,
    /// Whether a transition that would leave them leads to the start. Otherwise it does not happen.
    pub restarts: bool,
}

impl Region {
    /// `model` has this start.
    pub fn build(&self, model: &Unlisted, when: Option<BlockUse>) -> Result<Built, ModelError> {
        match self.restarts {
            true => model.restarting(&self.ranges).map(Built::Matrix),
            false => model.blocked(&self.ranges, when),
        }
    }

    /// The same for these values of a text's constants.
    pub fn build_for(
        &self,
        text: &TextModel,
        values: &Values,
        limits: &dyn Limits,
        when: Option<BlockUse>,
    ) -> Result<Built, ModelError> {
        let mut model = text.unlisted(values, limits)?;
        model.start_at(&self.start);
        self.build(&model, when)
    }
}
