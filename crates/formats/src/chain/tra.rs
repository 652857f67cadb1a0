//! `.tra` files. PRISM starts with two counts, MRMC with `STATES` and `TRANSITIONS` (and counts
//! states from 1), and Storm with the kind of model.

use super::body::{Body, Dialect, Loops, is_comment};
use super::{ChainFile, ChainReader, diagonal};
use crate::ReadError;
use crate::error::quoted;
use crate::lines::{Lines, fields};
use crate::reward::count;
use twinstock_generator::MAX_STATES;
use twinstock_model::option::DISCRETE;

#[derive(Default)]
struct Header {
    base: usize,
    states: Option<usize>,
    entries: Option<usize>,
    declares_type: bool,
}

const MODEL_TYPES: [&str; 10] = [
    "ctmc", "dtmc", "mdp", "ma", "ctmdp", "pomdp", "idtmc", "imdp", "lts", "smg",
];

/// Checks the kind of model that a file declares against the one that the reader expects.
pub(super) fn check_model_type(kind: &str, reader: &ChainReader) -> Result<(), String> {
    let mend = match (&kind.to_lowercase()[..], reader.is_discrete) {
        ("ctmc", false) | ("dtmc", true) => return Ok(()),
        ("ctmc", true) => format!("so it holds rates; leave out {DISCRETE}"),
        ("dtmc", false) => format!("so it holds probabilities; read it with {DISCRETE}"),
        _ => "but only Markov chains (CTMC, DTMC) can be solved".to_owned(),
    };
    Err(format!(
        "the file declares the model type {}, {mend}",
        quoted(&kind.to_uppercase())
    ))
}

/// The kind of model that a comment such as `# transitions (ctmc)` names.
fn model_type_in_comment(comment: &str) -> Option<&str> {
    let (_, rest) = comment.split_once("transitions (")?;
    let (kind, _) = rest.split_once(')')?;
    MODEL_TYPES.contains(&kind).then_some(kind)
}

/// `title` is the first line that was no part of a header, with its number.
fn missing_header(lines: &Lines, title: Option<(u64, String)>) -> ReadError {
    let line = title.as_ref().map_or(lines.number.max(1), |title| title.0);
    let found = title.map_or("nothing".to_owned(), |title| quoted(&title.1));
    let cause =
        format!("expected the numbers of states and transitions, or `ctmc`, but found {found}");
    ReadError::at(lines.path, line, cause)
}

fn read_header(lines: &mut Lines, reader: &ChainReader) -> Result<Header, ReadError> {
    let mut header = Header::default();
    let mut first_title = None;
    while let Some(line) = lines.next()? {
        let line = line.to_lowercase();
        if is_comment(line.trim_start_matches('"')) {
            if let Some(kind) = model_type_in_comment(&line) {
                check_model_type(kind, reader).map_err(|cause| lines.error(cause))?;
                header.declares_type = true;
            }
            continue;
        }
        let words = fields(&line);
        let counts: Vec<Option<usize>> = words.iter().map(|word| count(word)).collect();
        match (&words[..], &counts[..]) {
            ([], _) => {}
            ([kind], _) if MODEL_TYPES.contains(kind) => {
                check_model_type(kind, reader).map_err(|cause| lines.error(cause))?;
                header.declares_type = true;
                return Ok(header);
            }
            (["states", _], &[_, states @ Some(_)]) => header.states = states,
            (["transitions", _], &[_, entries @ Some(_)]) if header.states.is_some() => {
                header.base = 1;
                header.entries = entries;
                return Ok(header);
            }
            (_, &[states @ Some(_), entries @ Some(_)]) => {
                header.states = states;
                header.entries = entries;
                return Ok(header);
            }
            (_, &[Some(states @ 1..), Some(choices), Some(entries)])
                if states <= choices && choices <= entries =>
            {
                return Err(lines.error(
                    "a header of three counts declares an MDP, but only Markov chains (CTMC, DTMC) \
                     can be solved",
                ));
            }
            (_, [None, ..]) if lines.number < 10 => {
                _ = first_title.get_or_insert((lines.number, line))
            }
            _ => {
                first_title = first_title.or(Some((lines.number, line)));
                break;
            }
        }
    }
    Err(missing_header(lines, first_title))
}

pub(super) fn read(lines: &mut Lines, reader: &ChainReader) -> Result<ChainFile, ReadError> {
    let header = read_header(lines, reader)?;
    if header.states == Some(0) {
        return Err(lines.error("the chain has no states"));
    }
    reader.check_size(lines, header.states.unwrap_or(0), 0)?;
    let states = header.states.unwrap_or(MAX_STATES);
    let dialect = Dialect {
        base: header.base,
        states,
        loops: Loops::Transitions,
        symmetric: false,
        transposed: reader.transposed,
    };
    let mut body = Body::read(lines, &dialect, header.entries, reader)?;
    if let Some(announced) = header.entries {
        body.check_count(lines, announced)?;
    }
    let states = header.states.unwrap_or(body.states_seen);
    reader.check_size(lines, states, body.listed)?;
    let mut file = ChainFile::assemble(lines.path, &mut body, states, reader)?;
    if reader.is_discrete {
        let warning = diagonal::check_stochastic(lines.path, &file.generator, &body, reader)?;
        file.warnings.extend(warning);
    } else if !header.declares_type {
        let warning = diagonal::stochastic_warning(lines.path, &file.generator, &body);
        file.warnings.extend(warning);
    }
    file.listing.first_state = header.base;
    body.initial.sort_unstable();
    body.initial.dedup();
    file.take_labels_beside(lines.path, &body.initial);
    Ok(file)
}
