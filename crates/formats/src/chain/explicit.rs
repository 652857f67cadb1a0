//! A model as PRISM's explicit files: `.tra`, `.sta` and `.lab`.

use super::ChainFormat;
use super::write::{compressed, count_entries, write_plain};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use twinstock_generator::Generator;
use twinstock_model::{RewardModel, Schema};

/// The `.tra`, compressed if `name` ends in `.gz`.
pub fn write_transitions(generator: &Generator, name: &Path, out: impl Write) -> io::Result<()> {
    let format = ChainFormat::Transitions;
    let entries = count_entries(generator, format);
    let header = format!("{} {entries}\n", generator.states());
    compressed(name, out, |out| {
        write_plain(generator, format, &header, out)
    })
}

/// The `.sta`: the variables' values in each state.
pub fn write_states(model: &RewardModel, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let variables = model.states.variables();
    let names: Vec<&str> = variables
        .iter()
        .map(|variable| &variable.name[..])
        .collect();
    writeln!(out, "({})", names.join(","))?;
    let mut values = vec![0; variables.len()];
    for state in 0..model.generator.states() {
        model.states.values(state, &mut values);
        write!(out, "{state}:(")?;
        for (place, (variable, &value)) in variables.iter().zip(&values).enumerate() {
            let comma = if place == 0 { "" } else { "," };
            if variable.is_boolean {
                write!(out, "{comma}{}", value != 0)?;
            } else {
                write!(out, "{comma}{value}")?;
            }
        }
        writeln!(out, ")")?;
    }
    out.flush()
}

/// The `.lab`: the initial state, the deadlocks and the model's own labels.
pub fn write_labels(model: &RewardModel, schema: &Schema, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let all = schema.rewards().zip(&model.rewards);
    let labels = all.filter_map(|(measure, reward)| Some((measure.label.as_ref()?, &reward.total)));
    let labels: Vec<_> = labels.collect();
    write!(out, r#"0="init" 1="deadlock""#)?;
    for (number, (name, _)) in (2..).zip(&labels) {
        write!(out, r#" {number}="{name}""#)?;
    }
    writeln!(out)?;
    for state in 0..model.generator.states() {
        let is_deadlock = model.deadlocks.binary_search(&(state as u32)).is_ok();
        let built_in = [model.start == Some(state), is_deadlock];
        let own = labels.iter().map(|(_, holds)| holds[state] != 0.0);
        let numbered = built_in.into_iter().chain(own).enumerate();
        let mut holding = numbered.filter(|label| label.1).peekable();
        if holding.peek().is_some() {
            write!(out, "{state}:")?;
            holding.try_for_each(|(number, _)| write!(out, " {number}"))?;
            writeln!(out)?;
        }
    }
    out.flush()
}
