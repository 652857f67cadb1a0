//! The options' limits, as a family sees them while it builds.

use crate::Options;
use twinstock_model::{Limits, ModelError};
use twinstock_report::{Error, Progress};

impl Limits for Options {
    fn check_memory(&self, bytes: u64) -> Result<(), ModelError> {
        match Options::check_memory(self, bytes) {
            Err(Error::TooLarge { needed, limit, .. }) => {
                Err(ModelError::OutOfMemory { needed, limit })
            }
            _ => Ok(()),
        }
    }

    fn report(&self, states: u64) -> Result<(), ModelError> {
        let told = self.tell(Progress::building(states));
        told.map_err(|_| ModelError::Cancelled)
    }

    fn explain(&self, refusal: ModelError, reached: String) -> ModelError {
        refusal.after(reached)
    }
}
