use crate::assemble::{Checked, Rising, by_source, by_target, or_checked};
use crate::chain::ABSENT;
use crate::vector::{map_chunks, map_ranges, zeroed};
use crate::{Chain, ClosedClasses, Error, Subchain};

/// The sparse storage behind [`Generator`] and [`Transposed`].
pub type Csr = sprs::CsMatI<f64, u32, usize>;

/// The most states that a sparse matrix can index.
pub const MAX_STATES: usize = u32::MAX as usize - 1;

/// What Θ and Θᵀ have in common.
#[derive(Clone, Debug)]
struct Stored {
    matrix: Csr,
    exit_rates: Vec<f64>,
    max_exit_rate: f64,
}

impl Stored {
    fn new(matrix: Csr, exit_rate: impl Fn(usize, &[u32], &[f64]) -> f64 + Sync) -> Self {
        let mut stored = Self {
            matrix,
            exit_rates: Vec::new(),
            max_exit_rate: 0.0,
        };
        let mut exit_rates = zeroed(stored.matrix.rows());
        let maxima = map_chunks(&mut exit_rates, |rows, exit_rates| {
            rows.zip(exit_rates).fold(0.0, |most: f64, (row, slot)| {
                let (indices, values) = stored.row(row);
                *slot = exit_rate(row, indices, values);
                most.max(*slot)
            })
        });
        stored.exit_rates = exit_rates;
        stored.max_exit_rate = maxima.into_iter().fold(0.0, f64::max);
        stored
    }

    /// For the assembler's output, whose diagonal is the only entry that is not positive.
    fn assembled(matrix: Csr) -> Self {
        Self::new(matrix, |_, _, values| {
            0.0 - values.iter().fold(
                0.0,
                |least, &value| if value < least { value } else { least },
            )
        })
    }

    #[inline(always)]
    fn starts(&self) -> &[usize] {
        self.matrix.indptr().into_raw_storage()
    }

    #[inline(always)]
    fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let entries = self.starts()[row]..self.starts()[row + 1];
        (
            &self.matrix.indices()[entries.clone()],
            &self.matrix.data()[entries],
        )
    }

    /// The rows that following the stored entries finds from one, and how many lie at each distance.
    /// The search ends early at a size for which `goes_on` is false.
    fn breadth_first(
        &self,
        root: usize,
        mut goes_on: impl FnMut(u32) -> bool,
    ) -> (Vec<u32>, Vec<u32>) {
        let mut is_seen = vec![false; self.exit_rates.len()];
        let mut queue: Vec<u32> = zeroed(is_seen.len() + 1);
        (is_seen[root], queue[0]) = (true, root as u32);
        let (mut shell, mut end, mut sizes) = (0..1, 1, Vec::new());
        while !shell.is_empty() {
            sizes.push(shell.len() as u32);
            if !goes_on(shell.len() as u32) {
                break;
            }
            for next in shell.clone() {
                for &other in self.row(queue[next] as usize).0 {
                    // Writing first and counting after saves a branch that cannot be predicted.
                    queue[end] = other;
                    end += usize::from(!std::mem::replace(&mut is_seen[other as usize], true));
                }
            }
            shell = shell.end..end;
        }
        queue.truncate(end);
        (queue, sizes)
    }

    /// Passes `take` each row in `rows` times `x`.
    #[inline(always)]
    fn products(&self, rows: std::ops::Range<usize>, x: &[f64], mut take: impl FnMut(usize, f64)) {
        let (indices, values) = (self.matrix.indices(), self.matrix.data());
        for (offset, ends) in self.starts()[rows.start..=rows.end].windows(2).enumerate() {
            let entries = indices[ends[0]..ends[1]]
                .iter()
                .zip(&values[ends[0]..ends[1]]);
            take(
                offset,
                entries.fold(0.0, |sum, (&column, value)| {
                    sum + value * x[column as usize]
                }),
            );
        }
    }
}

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
pub struct Generator(Stored);
accessors!(Generator);

/// The transpose Θᵀ of a generator: row `j` holds the rates into state `j`.
#[derive(Clone, Debug)]
pub struct Transposed(Stored);
accessors!(Transposed);

impl Generator {
    /// Checks the chain's rates and builds Θ on all threads.
    pub fn assemble(chain: &impl Chain) -> Result<Self, Error> {
        or_checked(by_source(chain, &Rising::new(chain)), || {
            by_source(chain, &Checked(chain))
        })
        .map(|matrix| Self(Stored::assembled(matrix)))
    }

    /// How many states lie 0, 1, 2, … transitions from `start`.
    ///
    /// # Panics
    /// If `start` is not a state.
    pub fn shells(&self, start: usize) -> Vec<u32> {
        self.shells_while(start, |_| true)
    }

    /// As [`shells`](Self::shells), up to the first size for which `goes_on` is false.
    #[doc(hidden)]
    pub fn shells_while(&self, start: usize, goes_on: impl FnMut(u32) -> bool) -> Vec<u32> {
        self.0.breadth_first(start, goes_on).1
    }

    /// The states that `start` leads to, nearest first, and how many lie at each distance.
    pub(crate) fn breadth_first(&self, start: usize) -> (Vec<u32>, Vec<u32>) {
        self.0.breadth_first(start, |_| true)
    }

    /// Checks a matrix and adopts it.
    ///
    /// The rates off the diagonal are the truth: a stored diagonal must agree with them to a
    /// relative 1e-9, and is then made exact. Nothing is copied unless a diagonal entry is missing
    /// or a zero is stored off the diagonal.
    pub fn from_csr(matrix: Csr) -> Result<Self, Error> {
        match matrix.shape() {
            (rows, columns) if rows != columns || !matrix.is_csr() => {
                return Err(Error::NotSquareCsr);
            }
            (0, _) => return Err(Error::Empty),
            (states, _) if states > MAX_STATES => return Err(Error::TooManyStates { states }),
            _ if !matrix.indptr().is_proper() => return Err(Error::NotSquareCsr),
            _ => {}
        }
        let mut stored = Stored::new(matrix, |row, indices, values| {
            indices
                .iter()
                .zip(values)
                .filter(|entry| *entry.0 as usize != row)
                .fold(0.0, |sum, entry| sum + entry.1)
        });
        let mut is_canonical = true;
        for (state, &exit_rate) in stored.exit_rates.iter().enumerate() {
            let Some(mut row) = stored.matrix.outer_view_mut(state) else {
                continue;
            };
            if let Some((to, &rate)) = row
                .iter()
                .find(|(to, rate)| *to != state && !(0.0..=f64::MAX).contains(*rate))
            {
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
        let generator = Self(stored);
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
            targets
                .iter()
                .zip(rates)
                .for_each(|(&to, rate)| balance[to as usize] += probability * rate);
        }
        crate::vector::norm1(&balance) / self.max_exit_rate().max(f64::MIN_POSITIVE)
    }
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

impl Transposed {
    /// Checks the chain's rates and builds Θᵀ on all threads, without building Θ.
    pub fn assemble(chain: &impl Chain) -> Result<Self, Error> {
        or_checked(by_target(chain, &Rising::new(chain)), || {
            by_target(chain, &Checked(chain))
        })
        .map(|matrix| Self(Stored::assembled(matrix)))
    }

    /// As [`assemble`](Self::assemble), but faster where all of a generator's states are kept.
    pub fn of_subchain(subchain: &Subchain<Generator>) -> Result<Self, Error> {
        if subchain.position.contains(&ABSENT) || subchain.members.len() > subchain.position.len() {
            return Self::assemble(subchain);
        }
        by_target(subchain, subchain).map(|matrix| Self(Stored::assembled(matrix)))
    }

    /// Whether every state leads to `target`.
    ///
    /// # Panics
    /// If `target` is not a state.
    pub fn all_lead_to(&self, target: usize) -> bool {
        self.0.breadth_first(target, |_| true).0.len() == self.states()
    }

    /// Whether every state leads to every other.
    pub fn is_irreducible(&self) -> bool {
        // In an order that was grown from its first state, every other has a source before it.
        let has_earlier_source = |state: usize| (self.row(state).0[0] as usize) < state;
        if (1..self.states()).all(has_earlier_source) {
            return self.all_lead_to(0);
        }
        ClosedClasses::search(self.states(), |state| self.row(state).0, 0..1)
            .members(0)
            .len()
            == self.states()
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
