//! The readers of earlier releases, which speak in the inventory model's own types.

mod cases;
mod scenario;
mod vary;

pub use cases::{Case, CaseTable};
pub use scenario::{ScenarioSource, scenario_template};
pub use vary::Vary;

use crate::number::{self, Notation, NumberError};
use std::sync::LazyLock;
use twinstock_inventory::{Inventory, Key};
use twinstock_model::Parameters;

static KEYS: LazyLock<Parameters> = LazyLock::new(Inventory::parameters);

/// [`number::parse_as`], for a key.
pub fn parse_for(key: Key, text: &str, notation: Notation) -> Result<f64, NumberError> {
    number::parse_as(KEYS[key as usize].kind, text, notation)
}

/// [`number::text_as`], for a key.
pub fn value_of(key: Key, value: f64) -> String {
    number::text_as(KEYS[key as usize].kind, value)
}
