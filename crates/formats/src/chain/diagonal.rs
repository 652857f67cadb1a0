//! What a file's diagonal and row sums say about whether it holds a generator.

use super::body::{Body, Loop};
use crate::ReadError;
use std::path::Path;
use twinstock_generator::{Chain, Generator};

/// The sum and the number of the rates in each row, or in each column.
struct Sums(Vec<(f64, usize)>);

impl Sums {
    fn of_rows(generator: &Generator) -> Self {
        Self(
            (0..generator.states())
                .map(|state| (generator.exit_rates()[state], generator.row(state).0.len() - 1))
                .collect(),
        )
    }

    fn of_columns(generator: &Generator) -> Self {
        let mut sums = vec![(0.0, 0); generator.states()];
        (0..generator.states())
            .for_each(|from| generator.transitions(from, |to, rate| sums[to] = (sums[to].0 + rate, sums[to].1 + 1)));
        Self(sums)
    }

    fn first_contradiction<'a>(&self, diagonal: &'a [Loop], body: &Body) -> Option<&'a Loop> {
        let agrees = body.precision.agreement();
        let contradicts =
            |entry: &&Loop| !agrees(-entry.value, self.0[entry.state as usize].0, self.0[entry.state as usize].1);
        diagonal.iter().filter(contradicts).min_by_key(|entry| entry.line)
    }

    fn are_all_one(mut self, body: &Body) -> bool {
        body.loops.iter().for_each(|entry| self.0[entry.state as usize].0 += entry.value);
        let agrees = body.precision.agreement();
        self.0.iter().all(|&(sum, terms)| agrees(1.0, sum, terms + 1))
    }
}

/// A warning if the rates could as well be the probabilities of a discrete-time chain.
pub(super) fn stochastic_warning(path: &Path, generator: &Generator, body: &Body) -> Option<String> {
    Sums::of_rows(generator).are_all_one(body).then(|| {
        format!("{}: every row sums to 1, as in a discrete-time chain; the entries are read as rates of a continuous-time chain", path.display())
    })
}

/// Checks a matrix's diagonal against its rates, and returns any warning.
pub(super) fn check(
    path: &Path,
    generator: &Generator,
    body: &mut Body,
    is_transposed: bool,
) -> Result<Option<String>, ReadError> {
    body.loops.sort_by_key(|entry| entry.state);
    body.loops.dedup_by(|later, kept| {
        kept.value += if later.state == kept.state { later.value } else { 0.0 };
        later.state == kept.state
    });
    let Some(first) = body.loops.first() else { return Ok(stochastic_warning(path, generator, body)) };
    if body.loops.iter().all(|entry| entry.value > 0.0) {
        if Sums::of_rows(generator).are_all_one(body) || Sums::of_columns(generator).are_all_one(body) {
            let cause = "the diagonal is positive and the rows (or columns) sum to 1, so this is the transition matrix P of a \
                         discrete-time chain (DTMC), not a generator; for its stationary distribution, give P − I";
            return Err(ReadError::at(path, first.line, cause));
        }
        return Ok(Some(format!(
            "{}: the diagonal is positive; it is read as self-loops, which change nothing",
            path.display()
        )));
    }
    let Some(entry) = Sums::of_rows(generator).first_contradiction(&body.loops, body) else { return Ok(None) };
    let cause = if Sums::of_columns(generator).first_contradiction(&body.loops, body).is_some() {
        let (row, sum) = (entry.state + 1, generator.exit_rates()[entry.state as usize]);
        format!(
            "the diagonal of row {row} is {}, but the row's rates add up to {sum}; correct it, or leave the diagonal out",
            entry.value
        )
    } else if is_transposed {
        "the rows sum to zero as the file stands, so it is not transposed; leave out --transpose".to_owned()
    } else {
        "the matrix looks transposed: its columns sum to zero, and its rows do not; read it with --transpose".to_owned()
    };
    Err(ReadError::at(path, entry.line, cause))
}
