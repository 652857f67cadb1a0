use crate::number::KEYS;
use crate::{Axis, List, ReadError};
use std::str::FromStr;
use twinstock_inventory::Key;

/// An [`Axis`] of a scenario. It parses from `KEY=LIST`.
#[derive(Clone, Debug, PartialEq)]
pub struct Vary {
    key: Key,
    values: List,
}

impl Vary {
    /// Checks the values against the key's own range.
    pub fn new(key: Key, values: List) -> Result<Self, ReadError> {
        Axis::new(&KEYS, key as usize, values.clone())?;
        Ok(Self { key, values })
    }

    /// The key.
    pub fn key(&self) -> Key {
        self.key
    }

    /// Its values.
    pub fn values(&self) -> &List {
        &self.values
    }
}

impl FromStr for Vary {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self, ReadError> {
        let axis = Axis::parse(text, &KEYS)?;
        Self::new(
            axis.parameter()
                .name
                .parse()
                .map_err(|error| ReadError::new(text, None, error))?,
            axis.values().clone(),
        )
    }
}

impl From<Vary> for Axis {
    fn from(vary: Vary) -> Self {
        Self::checked_before(
            vary.key as usize,
            KEYS[vary.key as usize].clone(),
            vary.values,
        )
    }
}
