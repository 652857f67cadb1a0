//! Transition rewards: PRISM's `.trew`, which starts with two counts, and Storm's bare list.

use crate::error::quoted;
use crate::number::Notation;
use crate::reward::cells::{Row, is_value, value};
use crate::reward::rows::Rows;
use crate::reward::{checked, count};
use crate::{ChainFile, ReadError, text};

struct Earning<'a> {
    ends: [usize; 2],
    reward: f64,
    row: Row<'a>,
}

/// Whether the file is about transitions, by its name, its comments or its shape.
pub(super) fn is_meant(rows: &Rows, states: usize) -> bool {
    let name = rows
        .path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let is_triple =
        |row: Row| matches!(row.cells()[..], [from, to, _] if count(from).and(count(to)).is_some());
    let names_ends = |row: Row| matches!(row.cells()[..], [from, _, _] if ["from", "source", "src"].contains(&&from.to_lowercase()[..]));
    match &text::extension(rows.path)[..] {
        _ if rows.get(0).is_some_and(names_ends) => true,
        "trew" | "rewi" => true,
        _ if rows.comments.contains("transition rewards") => true,
        // Three values to a line could also be the rewards of all states.
        "rew" => {
            rows.len() > 0
                && rows.from(0).all(is_triple)
                && (name.contains("trans") || 3 * rows.len() != states)
        }
        _ => false,
    }
}

/// What each state earns per unit of time by its transitions.
pub(super) fn read(rows: &Rows, chain: &ChainFile) -> Result<Vec<f64>, ReadError> {
    let states = chain.generator.states();
    let is_title = |row: Row| row.cells().iter().all(|cell| !is_value(cell));
    let titles = usize::from(rows.len() > 1 && rows.get(0).is_some_and(is_title));
    let first = rows
        .get(titles)
        .ok_or_else(|| rows.error_at_end("there are no rewards"))?;
    let announced = match first.cells().into_iter().map(count).collect::<Vec<_>>()[..] {
        [Some(claimed), Some(entries)] if claimed == states => Some(entries),
        [Some(claimed), Some(_)] => {
            return Err(first.error(format_args!(
                "the rewards are for {claimed} states, but the chain has {states}"
            )));
        }
        _ => None,
    };
    let base = if announced.is_some() {
        0
    } else {
        chain.listing.first_state
    };
    let mut earnings = Vec::new();
    for row in rows.from(titles + usize::from(announced.is_some())) {
        read_row(row, base, states, &mut earnings)?;
    }
    if let Some(entries) = announced.filter(|&entries| entries != earnings.len()) {
        let hint = if earnings.len() < entries {
            "; it looks cut off"
        } else {
            ""
        };
        let cause = format!(
            "the header announces {entries} rewards, but the file has {}{hint}",
            earnings.len()
        );
        return Err(rows.error_at_end(cause));
    }
    earnings.sort_by_key(|earning| earning.ends);
    let mut by_state = vec![0.0; states];
    for alike in earnings.chunk_by(|one, other| one.ends == other.ends) {
        let [from, to] = alike[0].ends;
        let [from, to] = if chain.listing.is_transposed {
            [to, from]
        } else {
            [from, to]
        };
        let earned = earned(alike, &chain.listed_rates(from, to))
            .map_err(|cause| alike[0].row.error(cause))?;
        by_state[from] =
            checked(Ok(by_state[from] + earned)).map_err(|cause| alike[0].row.error(cause))?;
    }
    Ok(by_state)
}

fn read_row<'a>(
    row: Row<'a>,
    base: usize,
    states: usize,
    earnings: &mut Vec<Earning<'a>>,
) -> Result<(), ReadError> {
    let malformed = || {
        row.error(format_args!(
            "expected a source, a target and a reward, but found {}",
            quoted(row.text)
        ))
    };
    let state = |cell: &str| {
        let number = count(cell).ok_or_else(malformed)?;
        let range = format_args!(
            "state {number} is out of range; states run from {base} to {}",
            states - 1 + base
        );
        number
            .checked_sub(base)
            .filter(|&state| state < states)
            .ok_or_else(|| row.error(range))
    };
    let mut add = |from: &str, to: &str, reward: &str| {
        let reward = checked(value(reward, Notation::Points)).map_err(|cause| row.error(cause))?;
        earnings.push(Earning {
            ends: [state(from)?, state(to)?],
            reward,
            row,
        });
        Ok(())
    };
    match row.cells()[..] {
        // PRISM's other form has a row for each state, with `reward:target` for each transition.
        [from] => state(from).map(drop),
        [from, ref items @ ..] if items[0].contains(':') => items.iter().try_for_each(|item| {
            let mut parts = item.split(':');
            let (reward, to) = parts.next().zip(parts.next()).ok_or_else(malformed)?;
            add(from, to, reward)
        }),
        [from, to, reward] => add(from, to, reward),
        [from, to, reward, action] if !is_value(action) => add(from, to, reward),
        _ => Err(malformed()),
    }
}

/// PRISM lists a pair of states once for each action, and leaves out the rewards that are 0.
fn earned(alike: &[Earning], rates: &[f64]) -> Result<f64, String> {
    let rewards = alike.iter().map(|earning| earning.reward);
    if rewards.clone().all(|reward| reward == 0.0) {
        Ok(0.0)
    } else if rates.is_empty() {
        Err("the chain has no such transition".to_owned())
    } else if rates.len() == alike.len()
        || rates.len() > alike.len() && rates.iter().all(|&rate| rate == rates[0])
    {
        Ok(rewards.zip(rates).map(|(reward, rate)| reward * rate).sum())
    } else {
        Err(format!(
            "the chain lists {} rates for this transition, and this file {} rewards; give one reward for each rate, in the same order",
            rates.len(),
            alike.len()
        ))
    }
}
