//! A generator built in one pass, from transitions that come in order.

use crate::storage::RateMatrix;
use crate::vector::reserved;
use crate::{Csr, Error, Generator};

/// Takes transitions by rising source, and within a source by rising target.
#[derive(Debug, Default)]
pub struct RowWriter {
    /// Of the rows that are finished.
    starts: Vec<usize>,
    exit_rates: Vec<f64>,
    indices: Vec<u32>,
    values: Vec<f64>,
    open: OpenRow,
}

/// The row after the finished ones.
#[derive(Debug, Default)]
struct OpenRow {
    start: usize,
    least_target: u64,
    diagonal: Option<usize>,
    exit_rate: f64,
}

impl RowWriter {
    /// It may be given more or less than it has room for.
    pub fn with_room(states: usize, transitions: usize) -> Self {
        let entries = states.saturating_add(transitions);
        Self {
            starts: reserved(states.saturating_add(1)),
            exit_rates: reserved(states),
            indices: reserved(entries),
            values: reserved(entries),
            open: OpenRow::default(),
        }
    }

    /// The transitions that it has taken.
    pub fn taken(&self) -> usize {
        self.values.len() - self.starts.len() - usize::from(self.open.diagonal.is_some())
    }

    /// Takes a positive rate to another state if it is in order, and says whether it did.
    #[inline(always)]
    pub fn push(&mut self, from: u32, to: u32, rate: f64) -> bool {
        while self.starts.len() < from as usize {
            self.finish_row();
        }
        let is_in_order =
            self.starts.len() == from as usize && u64::from(to) >= self.open.least_target;
        let is_taken = is_in_order && to != from && rate > 0.0;
        if is_taken {
            if to > from {
                self.diagonal();
            }
            self.indices.push(to);
            self.values.push(rate);
            self.open.least_target = u64::from(to) + 1;
            self.open.exit_rate += rate;
        }
        is_taken
    }

    /// The index of the open row's diagonal, which comes next if it has none yet.
    #[inline(always)]
    fn diagonal(&mut self) -> usize {
        *self.open.diagonal.get_or_insert_with(|| {
            self.indices.push(self.starts.len() as u32);
            self.values.push(0.0);
            self.values.len() - 1
        })
    }

    #[inline(always)]
    fn finish_row(&mut self) {
        let diagonal = self.diagonal();
        self.values[diagonal] = 0.0 - self.open.exit_rate;
        self.exit_rates.push(self.open.exit_rate);
        self.starts.push(self.open.start);
        self.open = OpenRow {
            start: self.values.len(),
            ..OpenRow::default()
        };
    }

    /// Gives back each transition that it has taken, as its source, its target and its rate.
    pub fn unwind(mut self, mut give: impl FnMut(u32, u32, f64)) {
        self.finish_row();
        self.starts.push(self.values.len());
        for (from, ends) in (0..).zip(self.starts.windows(2)) {
            for at in (ends[0]..ends[1]).filter(|&at| self.indices[at] != from) {
                give(from, self.indices[at], self.values[at]);
            }
        }
    }

    /// The generator on this many states, which must include all that were named.
    pub fn finish(mut self, states: usize) -> Result<Generator, Error> {
        if states == 0 {
            return Err(Error::Empty);
        }
        while self.starts.len() < states {
            self.finish_row();
        }
        if let Some(state) = self.exit_rates.iter().position(|rate| !rate.is_finite()) {
            return Err(Error::ExitRateOverflow { state });
        }
        self.starts.push(self.values.len());
        self.indices.shrink_to_fit();
        self.values.shrink_to_fit();
        let matrix = Csr::try_new((states, states), self.starts, self.indices, self.values);
        Ok(Generator(RateMatrix {
            matrix: matrix.map_err(|_| Error::NotSquareCsr)?,
            max_exit_rate: self.exit_rates.iter().copied().fold(0.0, f64::max),
            exit_rates: self.exit_rates,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Chain;

    const LISTED: [(u32, u32, f64); 6] = [
        (1, 0, 0.5),
        (1, 4, 2.0),
        (2, 3, 1.0),
        (2, 5, 3.0),
        (4, 0, 0.25),
        (4, 3, 4.0),
    ];

    struct Listed;

    impl Chain for Listed {
        fn states(&self) -> usize {
            6
        }

        fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
            let own = LISTED.iter().filter(|entry| entry.0 as usize == from);
            own.for_each(|&(_, to, rate)| emit(to as usize, rate));
        }
    }

    fn written() -> RowWriter {
        let mut writer = RowWriter::with_room(2, 1);
        assert!(
            LISTED
                .iter()
                .all(|&(from, to, rate)| writer.push(from, to, rate))
        );
        writer
    }

    #[test]
    fn it_builds_what_the_assembler_does() {
        let [ours, theirs] =
            [written().finish(6), Generator::assemble(&Listed)].map(Result::unwrap);
        assert_eq!(ours.as_csr(), theirs.as_csr());
        assert_eq!(
            (ours.exit_rates(), ours.max_exit_rate()),
            (theirs.exit_rates(), 4.25)
        );
        assert!(written().finish(5).is_err());
    }

    #[test]
    fn what_is_out_of_order_is_refused_and_nothing_is_lost() {
        let mut writer = written();
        for (from, to) in [(4, 3), (4, 2), (3, 5), (4, 4)] {
            assert!(!writer.push(from, to, 1.0));
        }
        assert_eq!(writer.taken(), LISTED.len());
        let mut given = Vec::new();
        writer.unwind(|from, to, rate| given.push((from, to, rate)));
        assert_eq!(given, LISTED);
    }
}
