//! What a file's diagonal and row sums say about whether it holds rates or probabilities.

use super::ChainReader;
use super::body::{Body, Loop};
use crate::ReadError;
use std::path::Path;
use twinstock_generator::{Chain, Generator, vector};
use twinstock_model::option::{DISCRETE, TRANSPOSE};

/// A sum that is off by less than this share has lost nothing in print.
const EXACT: f64 = 1e-12;

/// How a matrix is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// With every entry, so that a diagonal of zeros is one that was left out.
    Dense,
    Sparse,
}

/// The sum and the number of the rates in each row, or in each column.
struct Sums(Vec<(f64, usize)>);

impl Sums {
    fn of_rows(generator: &Generator) -> Self {
        let mut sums = vector::zeroed(generator.states());
        vector::map_chunks(&mut sums, |states, sums| {
            for (state, sum) in states.zip(sums) {
                *sum = (
                    generator.exit_rates()[state],
                    generator.row(state).0.len() - 1,
                );
            }
        });
        Self(sums)
    }

    fn of_columns(generator: &Generator) -> Self {
        let mut sums = vec![(0.0, 0); generator.states()];
        (0..generator.states()).for_each(|from| {
            generator.transitions(from, |to, rate| {
                sums[to] = (sums[to].0 + rate, sums[to].1 + 1)
            })
        });
        Self(sums)
    }

    fn first_contradiction<'a>(
        &self,
        diagonal: impl Iterator<Item = &'a Loop>,
        body: &Body,
    ) -> Option<&'a Loop> {
        let agrees = body.precision.agreement();
        let contradicts = |entry: &&Loop| {
            let (sum, terms) = self.0[entry.state as usize];
            !agrees(-entry.value, sum, terms)
                && !body.precision.is_rounding(-entry.value, sum, terms)
        };
        diagonal.filter(contradicts).min_by_key(|entry| entry.line)
    }

    fn with_loops(mut self, body: &Body) -> Self {
        for entry in body.loops.iter().filter(|entry| entry.value != 0.0) {
            let (sum, terms) = &mut self.0[entry.state as usize];
            *sum += entry.value;
            *terms += 1;
        }
        self
    }

    /// The first state that has entries, and whose sum is not 1.
    fn first_not_one(&self, body: &Body) -> Option<usize> {
        let allowed = body.precision.in_probability() + f64::from(f32::EPSILON);
        let is_off =
            |&(sum, terms): &(f64, usize)| terms > 0 && (sum - 1.0).abs() > terms as f64 * allowed;
        self.0.iter().position(is_off)
    }

    /// Whether each sum is what it should be, to the last digits of a double.
    fn are_exact(&self, mut expected: impl Iterator<Item = (usize, f64)>) -> bool {
        expected.all(|(state, right)| (self.0[state].0 - right).abs() <= EXACT * right.abs())
    }

    fn are_all_one(&self, body: &Body) -> bool {
        self.first_not_one(body).is_none() && self.0.iter().any(|&(_, terms)| terms > 0)
    }
}

/// A warning if the rates could as well be the probabilities of a discrete-time chain.
pub(super) fn stochastic_warning(
    path: &Path,
    generator: &Generator,
    body: &Body,
) -> Option<String> {
    Sums::of_rows(generator).with_loops(body).are_all_one(body).then(|| {
        format!(
            "{}: every row that has entries sums to 1, as in a discrete-time chain; the entries are read as rates of a \
             continuous-time chain, unless you pass {DISCRETE}",
            path.display()
        )
    })
}

fn transposition(is_transposed: bool, sum: &str) -> String {
    if is_transposed {
        format!(
            "the rows sum to {sum} as the file stands, so it is not transposed; leave out {TRANSPOSE}"
        )
    } else {
        // Released programs look for the flag in this message.
        format!(
            "the matrix looks transposed: its columns sum to {sum}, and its rows do not; read it with --transpose"
        )
    }
}

/// Checks that the entries are the probabilities of a discrete-time chain, and returns any warning.
pub(super) fn check_stochastic(
    path: &Path,
    generator: &Generator,
    body: &Body,
    reader: &ChainReader,
) -> Result<Option<String>, ReadError> {
    if let Some(entry) = body
        .loops
        .iter()
        .find(|entry| entry.value < -f64::from(f32::EPSILON))
    {
        let cause = format!(
            "the diagonal is negative, so this is a generator and holds no probabilities; leave out {DISCRETE}"
        );
        return Err(ReadError::at(path, entry.line, cause));
    }
    let rows = Sums::of_rows(generator).with_loops(body);
    let columns = Sums::of_columns(generator).with_loops(body);
    let transposed = || ReadError::in_file(path, transposition(reader.transposed, "1"));
    let ones = || (0..generator.states()).map(|state| (state, 1.0));
    // Few printed digits leave room for either reading, so the one that fits exactly wins.
    if columns.are_exact(ones()) && !rows.are_exact(ones()) {
        return Err(transposed());
    }
    let Some(state) = rows.first_not_one(body) else {
        let empty = rows.0.iter().position(|&(_, terms)| terms == 0);
        return Ok(empty.map(|state| {
            format!(
                "{}: state {state} has no entries, and is taken as absorbing",
                path.display()
            )
        }));
    };
    if columns.are_all_one(body) {
        return Err(transposed());
    }
    let sum = rows.0[state].0;
    let cause = format!(
        "the probabilities of state {state} (counted from 0) add up to {sum}, but must add up to 1"
    );
    Err(ReadError::in_file(path, cause))
}

/// Checks a matrix's diagonal against its other entries, and returns any warning.
pub(super) fn check(
    path: &Path,
    generator: &Generator,
    body: &mut Body,
    form: Form,
    reader: &ChainReader,
) -> Result<Option<String>, ReadError> {
    body.loops.sort_by_key(|entry| entry.state);
    body.loops.dedup_by(|later, kept| {
        kept.value += if later.state == kept.state {
            later.value
        } else {
            0.0
        };
        later.state == kept.state
    });
    let body = &*body;
    if reader.is_discrete {
        return check_stochastic(path, generator, body, reader);
    }
    let stated = || body.loops.iter().filter(|entry| entry.value != 0.0);
    let rows = Sums::of_rows(generator);
    let zeros = body.loops.iter().filter(|entry| entry.value == 0.0);
    let zero_warning = rows.first_contradiction(zeros, body).map(|entry| {
        let (row, sum) = (entry.state + 1, generator.exit_rates()[entry.state as usize]);
        let cause = format!("the diagonal of row {row} is 0, but the row's rates add up to {sum}; the rates are taken");
        ReadError::at(path, entry.line, cause).to_string()
    });
    let Some(first) = stated().next() else {
        return Ok(stochastic_warning(path, generator, body)
            .or(zero_warning.filter(|_| form == Form::Sparse)));
    };
    if stated().all(|entry| entry.value > 0.0) {
        let is_stochastic = |sums: Sums| sums.with_loops(body).are_all_one(body);
        if is_stochastic(rows) || is_stochastic(Sums::of_columns(generator)) {
            let cause = format!(
                "the diagonal is positive and the rows (or columns) sum to 1, so this is the transition matrix P of a \
                         discrete-time chain (DTMC), not a generator; read it with {DISCRETE}"
            );
            return Err(ReadError::at(path, first.line, cause));
        }
        return Ok(Some(format!(
            "{}: the diagonal is positive; it is read as self-loops, which change nothing",
            path.display()
        )));
    }
    let exit_rates = || stated().map(|entry| (entry.state as usize, -entry.value));
    // Few printed digits leave room for either reading, so the one that fits exactly wins.
    if !rows.are_exact(exit_rates()) && Sums::of_columns(generator).are_exact(exit_rates()) {
        return Err(ReadError::at(
            path,
            first.line,
            transposition(reader.transposed, "zero"),
        ));
    }
    let Some(entry) = rows.first_contradiction(stated(), body) else {
        return Ok(zero_warning);
    };
    let cause = if Sums::of_columns(generator)
        .first_contradiction(stated(), body)
        .is_some()
    {
        let (row, sum) = (
            entry.state + 1,
            generator.exit_rates()[entry.state as usize],
        );
        format!(
            "the diagonal of row {row} is {}, but the row's rates add up to {sum}; correct it, or leave the diagonal out",
            entry.value
        )
    } else {
        transposition(reader.transposed, "zero")
    };
    Err(ReadError::at(path, entry.line, cause))
}
