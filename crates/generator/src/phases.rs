//! One level of a chain with an unlimited variable. The values of the other variables are its *phases*.

use crate::Chain;

/// A transition from one phase to another, or to the same.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// The phase that it leads to.
    pub to: usize,
    /// Its rate.
    pub rate: f64,
    /// The levels that it gains.
    pub rise: i64,
    /// Whether it would take another unlimited variable beyond its cut. It then leaves the phase as it is.
    pub is_cut: bool,
}

/// The jumps out of each phase. As a [`Chain`], it is that of the phases while the level is held.
#[derive(Clone, Debug, Default)]
pub struct Phases(pub Vec<Vec<Jump>>);

impl Phases {
    /// The largest total rate of a phase's jumps.
    pub fn fastest(&self) -> f64 {
        let totals = self
            .0
            .iter()
            .map(|jumps| jumps.iter().map(|jump| jump.rate).sum());
        totals.fold(0.0, f64::max)
    }
}

impl Chain for Phases {
    fn states(&self) -> usize {
        self.0.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let changes = self.0[from].iter().filter(|jump| jump.to != from);
        changes.for_each(|jump| emit(jump.to, jump.rate));
    }
}
