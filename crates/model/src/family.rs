use crate::{ModelError, RewardModel, Schema, Values};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Models that differ only in the values of some parameters.
///
/// Only [`schema`](Self::schema) and [`build`](Self::build) have to be written.
pub trait Family: Send + Sync {
    /// Its parameters and measures. It must always give the same answer.
    fn schema(&self) -> Schema;

    /// The model for these values, with one reward for each that the schema declares.
    ///
    /// The values have been through [`complete`](Self::complete). Equal values must give equal
    /// models, since batches resume and derivatives compare neighbouring values.
    fn build(&self, values: &Values, limits: &dyn Limits) -> Result<RewardModel, ModelError>;

    /// Checks the values against each other, and fills in those that follow from the others.
    ///
    /// It should be cheap. Each value that is given has passed its own parameter's check.
    fn complete(&self, values: &Values) -> Result<Values, ModelError> {
        Ok(values.clone())
    }

    /// Changes some values at once, as a row of a case table does.
    fn assign(&self, values: &mut Values, changes: &[(usize, f64)]) {
        for &(parameter, value) in changes {
            values.set(parameter, value);
        }
    }

    /// The same family once the input has used these [unused](crate::Parameter::is_unused)
    /// parameters. Its schema lists them, and has the measures that come with them.
    fn using(&self, indices: &[usize]) -> Option<Arc<dyn Family>> {
        _ = indices;
        None
    }

    /// Things to tell the user about it, whatever the values.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The memory that it holds itself, which every piece of work must fit beside.
    fn bytes(&self) -> u64 {
        0
    }

    /// The family itself, for code that knows its type.
    fn as_any(&self) -> Option<&dyn std::any::Any> {
        None
    }

    /// About the number of states, if that is known without building. The values may be invalid.
    fn estimate_states(&self, values: &Values) -> Option<f64> {
        _ = values;
        None
    }

    /// The parameters that a search varies when it is given none, with their whole values.
    fn default_search(&self, values: &Values) -> Vec<(usize, RangeInclusive<u32>)> {
        _ = values;
        Vec::new()
    }
}

/// What the caller allows a build to take.
pub trait Limits: Sync {
    /// Refuses a plan that needs more bytes than the caller allows.
    fn check_memory(&self, bytes: u64) -> Result<(), ModelError>;

    /// Tells the caller how many states have been found. An error ends the build.
    fn report(&self, states: u64) -> Result<(), ModelError>;

    /// Lets the caller add to its own refusal how far the work had come.
    fn explain(&self, refusal: ModelError, reached: String) -> ModelError {
        _ = reached;
        refusal
    }
}

/// Limits that allow everything.
#[derive(Clone, Copy, Debug)]
pub struct NoLimits;

impl Limits for NoLimits {
    fn check_memory(&self, _: u64) -> Result<(), ModelError> {
        Ok(())
    }

    fn report(&self, _: u64) -> Result<(), ModelError> {
        Ok(())
    }
}
