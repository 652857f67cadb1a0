//! The functions of earlier releases, which take the inventory model's keys.

use super::{Notation, NumberError, parse_as, text_as};
use std::sync::LazyLock;
use twinstock_inventory::{Inventory, Key};
use twinstock_model::Parameters;

pub(crate) static KEYS: LazyLock<Parameters> = LazyLock::new(Inventory::parameters);

/// [`parse_as`], for a key.
pub fn parse_for(key: Key, text: &str, notation: Notation) -> Result<f64, NumberError> {
    parse_as(KEYS[key as usize].kind, text, notation)
}

/// [`text_as`], for a key.
pub fn value_of(key: Key, value: f64) -> String {
    text_as(KEYS[key as usize].kind, value)
}
