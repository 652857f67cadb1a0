//! Storm's explicit format, which PRISM writes too.

mod header;

use super::body::{Body, Dialect, Loops, is_comment};
use super::precision::Precision;
use super::{ChainFile, ChainReader, diagonal};
use crate::error::quoted;
use crate::lines::Lines;
use crate::number::{self, Notation};
use crate::reward::labels::{INIT, Labels, words};
use crate::reward::{checked, count};
use crate::{ReadError, Reward};
use header::Header;
use std::path::Path;

/// A state's line, to be checked once all the file's digits have been seen.
struct Announced {
    line: u64,
    exit_rate: Option<f64>,
    sum: f64,
    terms: usize,
    has_action: bool,
}

struct Model {
    header: Header,
    dialect: Dialect,
    body: Body,
    exit_precision: Precision,
    states: Vec<Announced>,
    reward_names: Vec<String>,
    /// For each reward, the part earned per unit of time and the part earned per transition.
    rewards: Vec<Vec<[f64; 2]>>,
    labels: Labels,
}

/// The value of a number or a placeholder.
fn value(header: &Header, printed: &str, precision: &mut Precision) -> Result<f64, String> {
    let mut printed = printed.trim();
    if printed.starts_with('$') {
        let defined = header.placeholders.get(printed);
        printed =
            defined.ok_or_else(|| format!("the placeholder {} is not defined", quoted(printed)))?;
    }
    precision.see(printed.as_bytes());
    number::parse_fraction(printed, Notation::Points).map_err(|error| error.to_string())
}

impl Model {
    fn expect_rewards(&mut self, rewards: usize) -> Result<(), String> {
        self.reward_names = self.header.reward_names(rewards)?;
        self.rewards
            .resize(rewards, vec![[0.0; 2]; self.states.len()]);
        Ok(())
    }

    /// Takes the rewards in brackets at the start of `text`, and returns the rest.
    fn take_rewards<'a>(&mut self, text: &'a str, part: usize) -> Result<&'a str, String> {
        let Some(opened) = text.trim_start().strip_prefix('[') else {
            return Ok(text);
        };
        let (list, rest) = opened
            .split_once(']')
            .ok_or("a `[` is not closed; the file looks cut off")?;
        let values: Vec<&str> = list
            .split(',')
            .filter(|value| !value.trim().is_empty())
            .collect();
        if self.states.len() == 1 && values.len() > self.rewards.len() {
            self.expect_rewards(values.len())?;
        }
        if values.len() != self.rewards.len() {
            return Err(format!(
                "there are {} rewards here, but {} reward models",
                values.len(),
                self.rewards.len()
            ));
        }
        for (reward, printed) in self.rewards.iter_mut().zip(values) {
            let value = value(&self.header, printed, &mut Precision::default())?;
            reward[self.states.len() - 1][part] = checked(Ok(value))?;
        }
        Ok(rest)
    }

    fn take_line(&mut self, text: &str, line: u64) -> Result<(), String> {
        let (first, rest) = first_word(text);
        if first.eq_ignore_ascii_case("state") {
            let (state, mut rest) = first_word(rest);
            if count(state) != Some(self.states.len()) || self.states.len() == self.dialect.states {
                return Err(format!(
                    "state {} is out of range or out of order",
                    quoted(state)
                ));
            }
            let mut exit_rate = None;
            if let Some(marked) = rest.strip_prefix('!') {
                let printed;
                (printed, rest) = first_word(marked);
                exit_rate = Some(value(&self.header, printed, &mut self.exit_precision)?);
            }
            self.states.push(Announced {
                line,
                exit_rate,
                sum: 0.0,
                terms: 0,
                has_action: false,
            });
            self.rewards
                .iter_mut()
                .for_each(|reward| reward.push([0.0; 2]));
            for name in words(self.take_rewards(rest, 0)?).map(|word| word.trim_matches('"')) {
                if name.starts_with('[') {
                    return Err("the rewards in brackets must come before the labels".to_owned());
                }
                self.labels
                    .declare(name, name)
                    .states
                    .push(self.states.len() as u32 - 1);
            }
            return Ok(());
        }
        let from = self
            .states
            .len()
            .checked_sub(1)
            .ok_or_else(|| format!("expected `state 0`, but found {}", quoted(text)))?;
        if first.eq_ignore_ascii_case("action") {
            if std::mem::replace(&mut self.states[from].has_action, true) {
                return Err(format!(
                    "state {from} has a second action, as in an MDP; a Markov chain has one"
                ));
            }
            return self.take_rewards(first_word(rest).1, 1).map(drop);
        }
        let parts = text
            .split_once(':')
            .and_then(|(to, rate)| Some((count(to.trim())?, rate)));
        let (to, rate) =
            parts.ok_or_else(|| format!("expected `target : rate`, but found {}", quoted(text)))?;
        let rate = value(&self.header, rate, &mut self.body.precision)?;
        self.states[from].sum += rate;
        self.states[from].terms += 1;
        self.body.add(&self.dialect, [from, to], rate, line)
    }

    fn check_exit_rates(&self, path: &Path) -> Result<(), ReadError> {
        let agrees = self.body.precision.agreement_with(self.exit_precision);
        for state in &self.states {
            let is_right =
                |exit_rate: f64| exit_rate.is_finite() && agrees(exit_rate, state.sum, state.terms);
            if let Some(exit_rate) = state.exit_rate.filter(|&exit_rate| !is_right(exit_rate)) {
                let sum = state.sum;
                let cause = format!(
                    "the exit rate is {exit_rate}, but the state's rates add up to {sum}; is the file cut off?"
                );
                return Err(ReadError::at(path, state.line, cause));
            }
        }
        Ok(())
    }

    fn reward(&self, name: &str, parts: &[[f64; 2]]) -> Result<Reward, String> {
        let reward = Reward::new(name, parts.iter().map(|parts| parts[0]).collect());
        if parts.iter().all(|parts| parts[1] == 0.0) {
            return Ok(reward);
        }
        // As in Storm, a reward for taking the action is earned at the exit rate.
        let earnings = parts
            .iter()
            .zip(&self.states)
            .map(|(parts, state)| checked(Ok(parts[1] * state.sum)));
        Ok(reward.with_transitions(&earnings.collect::<Result<Vec<f64>, _>>()?))
    }
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

pub(super) fn read(lines: &mut Lines, reader: &ChainReader) -> Result<ChainFile, ReadError> {
    let path = lines.path;
    let header = Header::read(lines, reader)?;
    let states = header.states;
    reader.check_size(lines, states, 0)?;
    let mut model = Model {
        header,
        dialect: Dialect {
            base: 0,
            states,
            loops: Loops::Transitions,
            symmetric: false,
            transposed: false,
        },
        body: Body::new(),
        exit_precision: Precision::default(),
        states: Vec::new(),
        reward_names: Vec::new(),
        rewards: Vec::new(),
        labels: Labels::default(),
    };
    model
        .expect_rewards(model.header.named_rewards())
        .map_err(|cause| lines.error(cause))?;
    while let Some(line) = lines.next()? {
        if !line.is_empty() && !is_comment(&line) {
            model
                .take_line(&line, lines.number)
                .map_err(|cause| lines.error(cause))?;
            let held = model.states.len() * (1 + model.rewards.len());
            reader.check_size(lines, states, model.body.listed + held as u64)?;
        }
    }
    if model.states.len() < states || !model.states[states - 1].has_action {
        return Err(lines.error(format_args!(
            "the file ends in state {} of {states}; it looks cut off",
            model.states.len()
        )));
    }
    model.check_exit_rates(path)?;
    let mut file = ChainFile::assemble(path, &mut model.body, states, reader)?;
    if reader.is_discrete {
        file.warnings.extend(diagonal::check_stochastic(
            path,
            &file.generator,
            &model.body,
            reader,
        )?);
    }
    for (name, parts) in model.reward_names.iter().zip(&model.rewards) {
        file.rewards.push(
            model
                .reward(name, parts)
                .map_err(|cause| ReadError::in_file(path, cause))?,
        );
    }
    file.warnings.extend(model.header.warnings);
    file.labels = model.labels.finish();
    take_start(&mut file, path);
    Ok(file)
}

fn take_start(file: &mut ChainFile, path: &Path) {
    let mut initial = file.labelled_init();
    let alike = file
        .labels
        .iter()
        .find(|label| label.name.eq_ignore_ascii_case(INIT));
    if let Some(label) = alike.filter(|_| initial.is_empty()) {
        file.warnings.push(format!(
            "{}: no state has the label `init`, so `{}` is taken for it",
            path.display(),
            label.name
        ));
        initial.clone_from(&label.states);
    }
    file.start_in(&initial, path);
}
