//! Finding the parts that other tasks of a job array have written.

use super::{Shard, Sidecar, path_beside};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// Each of a thousand tasks looks, so none may read a thousand sidecars.
const MOST_READ: usize = 64;

/// The shard that a task wrote.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub task: u32,
    pub shard: Shard,
}

/// A path with a gap for a task's number.
struct Pattern<'a> {
    folder: &'a Path,
    before: &'a str,
    after: &'a str,
    /// What follows, if the number is in the name of a folder.
    below: &'a Path,
}

impl<'a> Pattern<'a> {
    /// The gap is the last place where the path has this number.
    fn of(path: &'a Path, task: u32) -> Option<Self> {
        path.ancestors().find_map(|numbered| {
            let name = numbered.file_name()?.to_str()?;
            let mut end = name.len();
            loop {
                let through = name[..end].trim_end_matches(|letter: char| !letter.is_ascii_digit());
                let before = through.trim_end_matches(|letter: char| letter.is_ascii_digit());
                if through.is_empty() {
                    return None;
                }
                if through[before.len()..].parse() == Ok(task) {
                    let below = path.strip_prefix(numbered).ok()?;
                    return Some(Self {
                        folder: numbered.parent()?,
                        before,
                        after: &name[through.len()..],
                        below,
                    });
                }
                end = before.len();
            }
        })
    }

    /// The task whose number is in this name, and the path that the name leads to.
    fn fill(&self, name: &str) -> Option<(u32, PathBuf)> {
        let task = name
            .strip_prefix(self.before)?
            .strip_suffix(self.after)?
            .parse()
            .ok()?;
        let mut path = self.folder.join(name);
        path.extend(self.below);
        Some((task, path))
    }
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten();
    entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok())
}

/// Some wanted parts whose paths differ from this task's output only in the task's number.
pub(super) fn numbered_like(
    output: &Path,
    task: u32,
    own_array: RangeInclusive<u32>,
    is_wanted: impl Fn(&Sidecar) -> bool,
) -> Vec<Part> {
    let own = path_beside(output);
    let Some(pattern) = Pattern::of(&own, task) else {
        return Vec::new();
    };
    let mut others: Vec<_> = names_in(pattern.folder)
        .filter_map(|name| pattern.fill(&name))
        .collect();
    others.retain(|other| other.0 != task);
    // Tasks outside this array tell the most about an earlier one.
    others.sort_by_key(|other| (own_array.contains(&other.0), other.0));
    let part = |(task, path): (u32, PathBuf)| {
        let sidecar = Sidecar::read_at(path).ok().filter(&is_wanted)?;
        Some(Part {
            task,
            shard: sidecar.shard,
        })
    };
    others
        .into_iter()
        .take(MOST_READ)
        .filter_map(part)
        .collect()
}

/// Whether a wanted part's name differs from the output's only in digits, such as a job's number.
pub(super) fn any_named_like(output: &Path, is_wanted: impl Fn(&Sidecar) -> bool) -> bool {
    let own = path_beside(output);
    let Some((folder, name)) = own.parent().zip(own.file_name()) else {
        return false;
    };
    let without_digits = |name: &str| name.replace(|letter: char| letter.is_ascii_digit(), "");
    let letters = without_digits(&name.to_string_lossy());
    let sidecars = names_in(folder)
        .filter(|name| without_digits(name) == letters)
        .take(MOST_READ);
    sidecars
        .filter_map(|name| Sidecar::read_at(folder.join(name)).ok())
        .any(|sidecar| is_wanted(&sidecar))
}
