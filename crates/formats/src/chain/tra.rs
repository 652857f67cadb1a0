//! `.tra` files. PRISM starts with two counts, MRMC with `STATES` and `TRANSITIONS` (and counts
//! states from 1), and Storm with the kind of model.

use super::body::{Body, Dialect, Loops, is_comment};
use super::{ChainFile, ChainReader, diagonal};
use crate::ReadError;
use crate::error::quoted;
use crate::lines::{Lines, fields};
use crate::reward::count;
use twinstock_generator::MAX_STATES;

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
        ("ctmc", true) => "so it holds rates; leave out the option `discrete`",
        ("dtmc", false) => "so it holds probabilities; read it with the option `discrete`",
        _ => "but only Markov chains (CTMC, DTMC) can be solved",
    };
    Err(format!(
        "the file declares the model type {}, {mend}",
        quoted(&kind.to_uppercase())
    ))
}

fn read_header(lines: &mut Lines, reader: &ChainReader) -> Result<Header, ReadError> {
    let mut header = Header::default();
    let mut first_title = None;
    while let Some(line) = lines.next()? {
        let line = line.to_lowercase();
        if is_comment(line.trim_start_matches('"')) {
            let kind = line
                .split_once("transitions (")
                .and_then(|parts| parts.1.split_once(')'));
            if let Some((kind, _)) = kind.filter(|(kind, _)| MODEL_TYPES.contains(kind)) {
                check_model_type(kind, reader).map_err(|cause| lines.error(cause))?;
                header.declares_type = true;
            }
            continue;
        }
        let words = fields(&line);
        match (
            &words[..],
            &words.iter().map(|word| count(word)).collect::<Vec<_>>()[..],
        ) {
            ([], _) => {}
            ([kind], _) if MODEL_TYPES.contains(kind) => {
                check_model_type(kind, reader).map_err(|cause| lines.error(cause))?;
                return Ok(Header {
                    declares_type: true,
                    ..header
                });
            }
            (["states", _], &[_, states @ Some(_)]) => header.states = states,
            (["transitions", _], &[_, entries @ Some(_)]) if header.states.is_some() => {
                return Ok(Header {
                    base: 1,
                    entries,
                    ..header
                });
            }
            (_, &[states @ Some(_), entries @ Some(_)]) => {
                return Ok(Header {
                    states,
                    entries,
                    ..header
                });
            }
            (_, &[Some(states @ 1..), Some(choices), Some(entries)])
                if states <= choices && choices <= entries =>
            {
                return Err(lines.error(
                    "a header of three counts declares an MDP, but only Markov chains (CTMC, DTMC) can be solved",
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
    let (line, found) = first_title.map_or(
        (lines.number.max(1), "nothing".to_owned()),
        |(line, text)| (line, quoted(&text)),
    );
    Err(ReadError::at(
        lines.path,
        line,
        format_args!(
            "expected the numbers of states and transitions, or `ctmc`, but found {found}"
        ),
    ))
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
    let mut body = Body::read(lines, &dialect, reader)?;
    header
        .entries
        .map_or(Ok(()), |announced| body.check_count(lines, announced))?;
    let states = header.states.unwrap_or(body.states_seen);
    reader.check_size(lines, states, body.listed)?;
    let mut file = ChainFile::assemble(lines.path, &mut body, states, reader)?;
    if reader.is_discrete {
        file.warnings.extend(diagonal::check_stochastic(
            lines.path,
            &file.generator,
            &body,
            reader,
        )?);
    } else if !header.declares_type {
        file.warnings.extend(diagonal::stochastic_warning(
            lines.path,
            &file.generator,
            &body,
        ));
    }
    file.listing.first_state = header.base;
    body.initial.sort_unstable();
    body.initial.dedup();
    file.take_labels_beside(lines.path, &body.initial);
    Ok(file)
}
