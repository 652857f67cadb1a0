//! Storm's explicit format, for continuous-time chains.

use super::body::{Body, Dialect, Loops, is_comment};
use super::{ChainFile, ChainReader, entries, tra};
use crate::error::quoted;
use crate::lines::Lines;
use crate::number::{self, Notation};
use crate::reward::{checked, count};
use crate::{ReadError, Reward};

struct Header {
    states: usize,
    reward_names: Vec<String>,
}

fn read_header(lines: &mut Lines) -> Result<Header, ReadError> {
    let (mut section, mut states, mut reward_names, mut is_ctmc) = (String::new(), None, Vec::new(), false);
    while let Some(line) = lines.next()? {
        let mut content = &line[..];
        if let Some(directive) = line.strip_prefix('@') {
            let (name, rest) = directive.split_once(':').unwrap_or((directive, ""));
            (section, content) = (name.trim().to_lowercase(), rest.trim());
        }
        match &section[..] {
            "model" if !is_ctmc => return Err(lines.error("`@type: CTMC` is missing before `@model`")),
            "model" => {
                let states =
                    states.filter(|&states| states > 0).ok_or_else(|| lines.error("`@nr_states` is missing or 0"))?;
                return Ok(Header { states, reward_names });
            }
            _ if content.is_empty() || is_comment(content) => {}
            "type" if content.eq_ignore_ascii_case("ctmc") => is_ctmc = true,
            "type" => return Err(lines.error(tra::other_model(content))),
            "parameters" | "placeholders" => {
                return Err(
                    lines.error("the model is parametric; give its parameters values in Storm and export it again")
                );
            }
            "reward_models" => reward_names.extend(content.split_whitespace().map(str::to_owned)),
            "nr_states" => states = count(content),
            _ => {}
        }
    }
    Err(lines.error("the file ends before `@model`; it is cut off, or not a .drn file"))
}

/// A state's line, to be checked once all the file's digits have been seen.
struct Announced {
    line: u64,
    exit_rate: Option<f64>,
    sum: f64,
    terms: usize,
    has_action: bool,
}

struct Model {
    dialect: Dialect,
    body: Body,
    states: Vec<Announced>,
    /// For each reward, the part earned per unit of time and the part earned per transition.
    rewards: Vec<Vec<[f64; 2]>>,
    initial: Vec<usize>,
}

impl Model {
    /// Takes the rewards in brackets at the start of `text`, and returns the rest.
    fn take_rewards<'a>(&mut self, text: &'a str, part: usize) -> Result<&'a str, String> {
        let Some(opened) = text.trim_start().strip_prefix('[') else { return Ok(text) };
        let (list, rest) = opened.split_once(']').ok_or("a `[` is not closed; the file looks cut off")?;
        let values: Vec<&str> = list.split(',').filter(|value| !value.trim().is_empty()).collect();
        if self.states.len() == 1 && self.rewards.is_empty() && values.len() == 1 {
            self.rewards.push(vec![[0.0; 2]]);
        }
        if values.len() != self.rewards.len() {
            return Err(format!("there are {} rewards here, but {} reward models", values.len(), self.rewards.len()));
        }
        for (reward, value) in self.rewards.iter_mut().zip(values) {
            reward[self.states.len() - 1][part] = checked(number::parse_fraction(value, Notation::Points))?;
        }
        Ok(rest)
    }

    fn rate(&mut self, printed: &str) -> Result<f64, String> {
        self.body.precision.see(printed.trim().as_bytes());
        number::parse_fraction(printed, Notation::Points).map_err(|error| error.to_string())
    }

    fn take_line(&mut self, text: &str, line: u64) -> Result<(), String> {
        let (first, rest) = first_word(text);
        if first.eq_ignore_ascii_case("state") {
            let (state, mut rest) = first_word(rest);
            if count(state) != Some(self.states.len()) || self.states.len() == self.dialect.states {
                return Err(format!("state {} is out of range or out of order", quoted(state)));
            }
            let mut exit_rate = None;
            if let Some(marked) = rest.strip_prefix('!') {
                let printed;
                (printed, rest) = first_word(marked);
                exit_rate = Some(self.rate(printed)?);
            }
            self.states.push(Announced { line, exit_rate, sum: 0.0, terms: 0, has_action: false });
            self.rewards.iter_mut().for_each(|reward| reward.push([0.0; 2]));
            if self.take_rewards(rest, 0)?.split_whitespace().any(|label| label.eq_ignore_ascii_case("init")) {
                self.initial.push(self.states.len() - 1);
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
                return Err(format!("state {from} has a second action, as in an MDP; a CTMC has one"));
            }
            return self.take_rewards(first_word(rest).1, 1).map(drop);
        }
        let parts = text.split_once(':').and_then(|(to, rate)| Some((count(to.trim())?, rate)));
        let (to, rate) = parts.ok_or_else(|| format!("expected `target : rate`, but found {}", quoted(text)))?;
        let rate = self.rate(rate)?;
        self.states[from].sum += rate;
        self.states[from].terms += 1;
        self.body.add(&self.dialect, [from, to], rate, line)
    }
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

pub(super) fn read(lines: &mut Lines, reader: &ChainReader) -> Result<ChainFile, ReadError> {
    let Header { states, reward_names } = read_header(lines)?;
    reader.check_size(lines, states, 0)?;
    let dialect = Dialect { base: 0, states, loops: Loops::Transitions, symmetric: false, transposed: false };
    let rewards = vec![Vec::new(); reward_names.len()];
    let mut model = Model { dialect, body: Body::new(), states: Vec::new(), rewards, initial: Vec::new() };
    while let Some(line) = lines.next()? {
        if !line.is_empty() && !is_comment(&line) {
            model.take_line(&line, lines.number).map_err(|cause| lines.error(cause))?;
            reader.check_size(
                lines,
                states,
                model.body.listed + (model.states.len() * (1 + model.rewards.len())) as u64,
            )?;
        }
    }
    if model.states.len() < states || !model.states[states - 1].has_action {
        return Err(
            lines.error(format_args!("the file ends in state {} of {states}; it looks cut off", model.states.len()))
        );
    }
    let agrees = model.body.precision.agreement();
    for state in &model.states {
        if let Some(exit_rate) =
            state.exit_rate.filter(|&exit_rate| !(exit_rate.is_finite() && agrees(exit_rate, state.sum, state.terms)))
        {
            let cause = format_args!(
                "the exit rate is {exit_rate}, but the state's rates add up to {}; is the file cut off?",
                state.sum
            );
            return Err(ReadError::at(lines.path, state.line, cause));
        }
    }
    let mut file = ChainFile::new(entries::assemble(lines.path, model.body.runs, states)?, Vec::new());
    for (parts, name) in model.rewards.iter().zip(reward_names.iter().map(String::as_str).chain(["reward"])) {
        // As in Storm, a reward for taking the action is earned at the exit rate.
        let values = parts.iter().zip(&model.states).map(|(parts, state)| checked(Ok(parts[0] + parts[1] * state.sum)));
        file.rewards.push(Reward::new(
            name,
            values.collect::<Result<_, _>>().map_err(|cause| ReadError::in_file(lines.path, cause))?,
        ));
    }
    file.start = model.initial.first().copied().filter(|_| model.initial.len() == 1);
    Ok(file)
}
