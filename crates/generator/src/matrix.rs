//! The generator Θ of a chain, and its transpose.

use crate::assemble::{CheckedRows, Row, Rows, SortedRows, by_source, by_target, or_checked};
use crate::breadth_first::BreadthFirstSearch;
use crate::chain::ABSENT;
use crate::storage::RateMatrix;
use crate::vector::{map_chunks, map_ranges, zeroed};
use crate::{Chain, Csr, Error, MAX_STATES, Subchain};

macro_rules! accessors {
    ($name:ident) => {
        impl $name {
            /// The number of states.
            pub fn states(&self) -> usize {
                self.0.exit_rates.len()
            }

            /// The total rate out of each state.
            pub fn exit_rates(&self) -> &[f64] {
                &self.0.exit_rates
            }

            /// The largest of the exit rates.
            pub fn max_exit_rate(&self) -> f64 {
                self.0.max_exit_rate
            }

            /// The columns and values stored in a row, the diagonal among them.
            #[inline(always)]
            pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
                self.0.row(row)
            }

            /// Borrows the matrix.
            pub fn as_csr(&self) -> &Csr {
                &self.0.matrix
            }

            /// Gives up the matrix, without a copy.
            pub fn into_csr(self) -> Csr {
                self.0.matrix
            }

            /// Writes the matrix times `x` to `product`, on all threads.
            ///
            /// # Panics
            /// If a vector does not have one entry for each state.
            pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
                self.multiply_then(x, product, |_, value| value);
            }

            /// As [`multiply`](Self::multiply), with `finish(row, value)` applied to each entry.
            #[inline]
            pub fn multiply_then(
                &self,
                x: &[f64],
                product: &mut [f64],
                finish: impl Fn(usize, f64) -> f64 + Sync,
            ) {
                assert!(x.len() == self.states() && product.len() == self.states());
                map_chunks(product, |rows, part| {
                    self.0.products(rows.clone(), x, |at, value| {
                        part[at] = finish(rows.start + at, value)
                    });
                });
            }
        }
    };
}

/// A chain's generator Θ: row `i` holds the rates out of state `i`.
#[derive(Clone, Debug)]
pub struct Generator(pub(crate) RateMatrix);
accessors!(Generator);

/// The transpose Θᵀ of a generator: row `j` holds the rates into state `j`.
#[derive(Clone, Debug)]
pub struct Transposed(RateMatrix);
accessors!(Transposed);

impl Generator {
    /// Checks the chain's rates and builds Θ on all threads.
    pub fn assemble(chain: &impl Chain) -> Result<Self, Error> {
        let fast = by_source(chain, &SortedRows::new(chain));
        let matrix = or_checked(fast, || by_source(chain, &CheckedRows(chain)))?;
        Ok(Self(RateMatrix::assembled(matrix)))
    }

    /// How many states lie 0, 1, 2, … transitions from `start`.
    ///
    /// # Panics
    /// If `start` is not a state.
    pub fn breadth_first_level_sizes(&self, start: usize) -> Vec<u32> {
        self.shells_while(start, |_| true)
    }

    /// As [`breadth_first_level_sizes`](Self::breadth_first_level_sizes), up to the first size for
    /// which `goes_on` is false.
    pub fn shells_while(&self, start: usize, goes_on: impl FnMut(u32) -> bool) -> Vec<u32> {
        let mut search = BreadthFirstSearch::new(self.states());
        search.visit_while(start, |state| self.row(state).0.iter().copied(), goes_on);
        search.level_sizes().to_vec()
    }

    /// Checks a matrix and adopts it.
    ///
    /// The rates off the diagonal are the truth: a stored diagonal must agree with them to a
    /// relative 1e-9, and is then made exact. Nothing is copied unless a diagonal entry is missing
    /// or a zero is stored off the diagonal.
    pub fn from_csr(matrix: Csr) -> Result<Self, Error> {
        check_shape(&matrix)?;
        let mut rate_matrix = RateMatrix::new(matrix, |row, indices, values| {
            let entries = indices.iter().zip(values);
            let off_diagonal = entries.filter(|&(&column, _)| column as usize != row);
            off_diagonal.fold(0.0, |sum, (_, rate)| sum + rate)
        });
        let is_canonical = check_rows(&mut rate_matrix)?;
        let generator = Self(rate_matrix);
        if is_canonical {
            Ok(generator)
        } else {
            Self::assemble(&generator)
        }
    }

    /// ‖πΘ‖₁ over the largest exit rate.
    ///
    /// # Panics
    /// If `distribution` does not have one entry for each state.
    pub fn residual(&self, distribution: &[f64]) -> f64 {
        assert_eq!(distribution.len(), self.states());
        let mut balance: Vec<f64> = zeroed(self.states());
        for (from, &probability) in distribution.iter().enumerate() {
            let (targets, rates) = self.row(from);
            for (&to, rate) in targets.iter().zip(rates) {
                balance[to as usize] += probability * rate;
            }
        }
        crate::vector::norm1(&balance) / self.max_exit_rate().max(f64::MIN_POSITIVE)
    }
}

fn check_shape(matrix: &Csr) -> Result<(), Error> {
    match matrix.shape() {
        (rows, columns) if rows != columns || !matrix.is_csr() => {
            return Err(Error::NotSquareCsr);
        }
        (0, _) => return Err(Error::Empty),
        (states, _) if states > MAX_STATES => return Err(Error::TooManyStates { states }),
        _ if !matrix.indptr().is_proper() => return Err(Error::NotSquareCsr),
        _ => {}
    }
    Ok(())
}

/// Checks the rates and makes each diagonal entry exact. Returns whether the storage is as the
/// assembler would leave it: with every diagonal entry, and no other zero.
fn check_rows(rate_matrix: &mut RateMatrix) -> Result<bool, Error> {
    let mut is_canonical = true;
    for (state, &exit_rate) in rate_matrix.exit_rates.iter().enumerate() {
        let Some(mut row) = rate_matrix.matrix.outer_view_mut(state) else {
            continue;
        };
        let is_valid = |rate: f64| (0.0..=f64::MAX).contains(&rate);
        let invalid = row
            .iter()
            .find(|&(to, &rate)| to != state && !is_valid(rate));
        if let Some((to, &rate)) = invalid {
            return Err(Error::InvalidRate {
                from: state,
                to,
                rate,
            });
        }
        match row.get_mut(state) {
            _ if !exit_rate.is_finite() => return Err(Error::ExitRateOverflow { state }),
            Some(diagonal) if (*diagonal + exit_rate).abs() <= 1e-9 * exit_rate => {
                *diagonal = 0.0 - exit_rate
            }
            Some(&mut diagonal) => {
                return Err(Error::InconsistentDiagonal {
                    state,
                    diagonal,
                    exit_rate,
                });
            }
            None => is_canonical = false,
        }
        is_canonical &= row.iter().all(|(to, &rate)| to == state || rate > 0.0);
    }
    Ok(is_canonical)
}

impl Chain for Generator {
    fn states(&self) -> usize {
        self.states()
    }

    #[inline]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let (targets, rates) = self.row(from);
        for (&to, &rate) in targets.iter().zip(rates) {
            if rate > 0.0 {
                emit(to as usize, rate);
            }
        }
    }
}

/// A generator in a new order, which needs no more checking.
impl Rows for Subchain<'_, Generator> {
    #[inline(always)]
    fn visit(
        &self,
        from: usize,
        _: &mut Row,
        mut entry: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let (targets, rates) = self.chain.row(self.members[from] as usize);
        for (&to, &rate) in targets.iter().zip(rates) {
            entry(self.position[to as usize] as usize, rate);
        }
        Ok(())
    }
}

impl Transposed {
    /// Checks the chain's rates and builds Θᵀ on all threads, without building Θ.
    pub fn assemble(chain: &impl Chain) -> Result<Self, Error> {
        let fast = by_target(chain, &SortedRows::new(chain));
        let matrix = or_checked(fast, || by_target(chain, &CheckedRows(chain)))?;
        Ok(Self(RateMatrix::assembled(matrix)))
    }

    /// As [`assemble`](Self::assemble), but faster where all of a generator's states are kept.
    pub fn of_subchain(subchain: &Subchain<Generator>) -> Result<Self, Error> {
        if subchain.position.contains(&ABSENT) || subchain.members.len() > subchain.position.len() {
            return Self::assemble(subchain);
        }
        by_target(subchain, subchain).map(|matrix| Self(RateMatrix::assembled(matrix)))
    }

    /// Whether every state leads to `target`.
    ///
    /// # Panics
    /// If `target` is not a state.
    pub fn all_lead_to(&self, target: usize) -> bool {
        let mut search = BreadthFirstSearch::new(self.states());
        search.visit(target, |state| self.row(state).0.iter().copied());
        search.order().len() == self.states()
    }

    /// The most memory that assembling this many states and transitions takes, in bytes.
    /// A [`Generator`] takes no more.
    pub fn bytes_needed(states: u64, transitions: u64) -> u64 {
        states
            .saturating_mul(36)
            .saturating_add(transitions.saturating_mul(12))
    }

    /// ‖πΘ‖₁ over the largest exit rate.
    ///
    /// # Panics
    /// If `distribution` does not have one entry for each state.
    pub fn residual(&self, distribution: &[f64]) -> f64 {
        assert_eq!(distribution.len(), self.states());
        let parts = map_ranges(self.states(), |rows| {
            let mut sum = 0.0;
            self.0
                .products(rows, distribution, |_, value| sum += value.abs());
            sum
        });
        parts.iter().sum::<f64>() / self.max_exit_rate().max(f64::MIN_POSITIVE)
    }
}
