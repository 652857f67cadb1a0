//! `.tra` files. PRISM starts with two counts, MRMC with `STATES` and `TRANSITIONS` (and counts
//! states from 1), and Storm with the kind of model.

use super::body::{Body, Dialect, Loops, is_comment};
use super::{ChainFile, ChainReader, diagonal, entries};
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
    declares_ctmc: bool,
}

const OTHER_MODELS: [&str; 9] = ["dtmc", "mdp", "ma", "ctmdp", "pomdp", "idtmc", "imdp", "lts", "smg"];

pub(super) fn other_model(kind: &str) -> String {
    format!(
        "the file declares the model type {}, but only continuous-time chains (CTMC) can be solved",
        quoted(&kind.to_uppercase())
    )
}

fn read_header(lines: &mut Lines) -> Result<Header, ReadError> {
    let mut header = Header::default();
    let mut first_title = None;
    while let Some(line) = lines.next()? {
        let line = line.to_lowercase();
        if is_comment(line.trim_start_matches('"')) {
            match line.split_once("transitions (").and_then(|parts| parts.1.split_once(')')) {
                Some(("ctmc", _)) => header.declares_ctmc = true,
                Some((kind, _)) if OTHER_MODELS.contains(&kind) => return Err(lines.error(other_model(kind))),
                _ => {}
            }
            continue;
        }
        let words = fields(&line);
        match (&words[..], &words.iter().map(|word| count(word)).collect::<Vec<_>>()[..]) {
            ([], _) => {}
            (["ctmc"], _) => return Ok(Header { declares_ctmc: true, ..header }),
            ([kind], _) if OTHER_MODELS.contains(kind) => return Err(lines.error(other_model(kind))),
            (["states", _], &[_, states @ Some(_)]) => header.states = states,
            (["transitions", _], &[_, entries @ Some(_)]) if header.states.is_some() => {
                return Ok(Header { base: 1, entries, ..header });
            }
            (_, &[states @ Some(_), entries @ Some(_)]) => return Ok(Header { states, entries, ..header }),
            (_, &[Some(states @ 1..), Some(choices), Some(entries)]) if states <= choices && choices <= entries => {
                return Err(lines.error(
                    "a header of three counts declares an MDP, but only continuous-time chains (CTMC) can be solved",
                ));
            }
            (_, [None, ..]) if lines.number < 10 => _ = first_title.get_or_insert((lines.number, line)),
            _ => {
                first_title = first_title.or(Some((lines.number, line)));
                break;
            }
        }
    }
    let (line, found) =
        first_title.map_or((lines.number.max(1), "nothing".to_owned()), |(line, text)| (line, quoted(&text)));
    Err(ReadError::at(
        lines.path,
        line,
        format_args!("expected the numbers of states and transitions, or `ctmc`, but found {found}"),
    ))
}

pub(super) fn read(lines: &mut Lines, reader: &ChainReader) -> Result<ChainFile, ReadError> {
    let header = read_header(lines)?;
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
    header.entries.map_or(Ok(()), |announced| body.check_count(lines, announced))?;
    let states = header.states.unwrap_or(body.states_seen);
    reader.check_size(lines, states, body.listed)?;
    let generator = entries::assemble(lines.path, std::mem::take(&mut body.runs), states)?;
    let warning = if header.declares_ctmc { None } else { diagonal::stochastic_warning(lines.path, &generator, &body) };
    Ok(ChainFile::new(generator, warning.into_iter().collect()))
}
