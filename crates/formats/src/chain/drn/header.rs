//! The sections above `@model`.

use crate::chain::body::is_comment;
use crate::chain::{ChainReader, tra};
use crate::error::quoted;
use crate::lines::Lines;
use crate::reward::count;
use crate::{ReadError, text};
use std::collections::HashMap;

#[derive(Default)]
pub(super) struct Header {
    pub states: usize,
    /// The line that names the rewards, with its spaces.
    reward_line: String,
    /// The text that each `$name` stands for.
    pub placeholders: HashMap<String, String>,
    pub warnings: Vec<String>,
}

impl Header {
    pub fn read(lines: &mut Lines, reader: &ChainReader) -> Result<Self, ReadError> {
        let mut header = Self::default();
        let mut section = String::new();
        let mut has_type = false;
        while let Some(line) = lines.next_untrimmed()? {
            let mut content = text::trim(&line);
            if let Some(directive) = content.strip_prefix('@') {
                let (name, rest) = directive.split_once(':').unwrap_or((directive, ""));
                section = name.trim().to_lowercase();
                content = rest.trim();
            }
            match &section[..] {
                "model" if !has_type => {
                    return Err(lines.error("`@type: CTMC` is missing before `@model`"));
                }
                "model" if header.states == 0 => {
                    return Err(lines.error("`@nr_states` is missing or 0"));
                }
                "model" => return Ok(header),
                _ if content.is_empty() || is_comment(content) => {}
                "type" => {
                    tra::check_model_type(content, reader).map_err(|cause| lines.error(cause))?;
                    has_type = true;
                }
                "parameters" => {
                    let cause = "the model is parametric; give its parameters values in Storm and export it again";
                    return Err(lines.error(cause));
                }
                "placeholders" => {
                    let malformed = || {
                        lines.error(format_args!(
                            "expected `$0 : value`, but found {}",
                            quoted(content)
                        ))
                    };
                    let (name, value) = content.split_once(':').ok_or_else(malformed)?;
                    header
                        .placeholders
                        .insert(name.trim().to_owned(), value.trim().to_owned());
                }
                "reward_models" if header.reward_line.is_empty() && !line.contains('@') => {
                    header.reward_line = line
                }
                "reward_models" => {
                    header.reward_line = format!("{} {content}", header.reward_line)
                        .trim()
                        .to_owned()
                }
                "nr_states" => header.states = count(content).unwrap_or(0),
                "nr_choices" | "value_type" => {}
                _ => {
                    let cause =
                        format!("{} is not understood, and is passed over", quoted(content));
                    header.warnings.push(lines.error(cause).to_string());
                }
            }
        }
        Err(lines.error("the file ends before `@model`; it is cut off, or not a .drn file"))
    }

    /// The names of this many rewards. Only the spaces show where one without a name stands.
    pub fn reward_names(&self, rewards: usize) -> Result<Vec<String>, String> {
        let named: Vec<&str> = self.reward_line.split_whitespace().collect();
        let spaced: Vec<&str> = self.reward_line.split([' ', '\t']).take(rewards).collect();
        if named.len() == rewards {
            Ok(named.into_iter().map(str::to_owned).collect())
        } else if named.is_empty() && rewards == 1 {
            Ok(vec!["reward".to_owned()])
        } else if named.is_empty() {
            Ok((1..=rewards)
                .map(|place| format!("reward_{place}"))
                .collect())
        } else if spaced.len() == rewards
            && spaced.iter().filter(|name| !name.is_empty()).count() == named.len()
        {
            let name = |(name, place): (&str, usize)| {
                if name.is_empty() {
                    format!("reward_{place}")
                } else {
                    name.to_owned()
                }
            };
            Ok(spaced.into_iter().zip(1..).map(name).collect())
        } else {
            Err(format!(
                "there are {rewards} rewards here, but {} reward models; give each a name",
                named.len()
            ))
        }
    }

    pub fn named_rewards(&self) -> usize {
        self.reward_line.split_whitespace().count()
    }
}
