//! The inventory model's types that released errors hold.

pub use twinstock_inventory::{Key, ScenarioError, UnknownName};
