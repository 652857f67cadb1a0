//! The inventory model's types that released errors hold.

pub use twinstock_inventory::{Key, ScenarioError, UnknownName};

pub fn is_too_large(error: &ScenarioError) -> bool {
    matches!(error, ScenarioError::TooManyStates { .. })
}
