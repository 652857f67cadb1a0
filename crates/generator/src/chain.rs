//! What a model implements to be a chain, and the restriction of a chain to some of its states.

/// A continuous-time Markov chain on the states `0..states()`.
pub trait Chain: Sync {
    /// The number of states.
    fn states(&self) -> usize;

    /// Calls `emit(to, rate)` for each transition out of `from`.
    ///
    /// Any order will do, and rising targets are fastest. Rates to one target add up; zero rates
    /// and self-loops are ignored. The assembler asks more than once, from several threads, and
    /// needs the same answer.
    fn transitions(&self, from: usize, emit: impl FnMut(usize, f64));

    /// How many states from this one on have its rates, to targets just as far from themselves.
    /// The assembler then asks for the first only.
    #[inline(always)]
    fn rows_alike(&self, _from: usize) -> usize {
        1
    }
}

/// Some of a chain's states, renumbered in a given order.
///
/// Transitions to the other states are dropped, so the result behaves like the original only
/// where the chosen states are closed: a closed class, say, or all states in a new order.
pub struct Subchain<'a, C> {
    pub(crate) chain: &'a C,
    pub(crate) members: &'a [u32],
    pub(crate) position: Vec<u32>,
}

pub(crate) const ABSENT: u32 = u32::MAX;

impl<'a, C: Chain> Subchain<'a, C> {
    /// Makes `members[j]` the state `j`.
    ///
    /// # Panics
    /// If a member is not a state of `chain`.
    pub fn new(chain: &'a C, members: &'a [u32]) -> Self {
        let mut position = vec![ABSENT; chain.states()];
        for (new, &old) in members.iter().enumerate() {
            position[old as usize] = new as u32;
        }
        Self {
            chain,
            members,
            position,
        }
    }

    /// Places a vector over the members on the whole chain, with zeros elsewhere.
    pub fn expand(&self, values: &[f64]) -> Vec<f64> {
        self.position
            .iter()
            .map(|&at| {
                if at == ABSENT {
                    0.0
                } else {
                    values[at as usize]
                }
            })
            .collect()
    }
}

impl<C: Chain> Chain for Subchain<'_, C> {
    fn states(&self) -> usize {
        self.members.len()
    }

    #[inline]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.chain
            .transitions(self.members[from] as usize, |to, rate| {
                match self.position.get(to) {
                    Some(&ABSENT) => {}
                    Some(&at) => emit(at as usize, rate),
                    // Left for the assembler to report.
                    None => emit(to, rate),
                }
            });
    }
}
