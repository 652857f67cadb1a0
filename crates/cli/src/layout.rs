//! Tables and sentences that fit the terminal.

use crate::text::printable;
use std::fmt;
use unicode_width::UnicodeWidthStr;

/// For output that goes to a file or a pipe.
const USUAL_WIDTH: usize = 100;
const LEAST_WIDTH: usize = 40;

/// A last column of text is wrapped if it has this much room.
const LEAST_WRAPPED: usize = 24;

const GAP: &str = "  ";

fn terminal_width() -> usize {
    let given = std::env::var("COLUMNS")
        .ok()
        .and_then(|text| text.parse().ok())
        .filter(|&width| width > 0);
    let own =
        || terminal_size::terminal_size_of(std::io::stdout()).map(|size| usize::from(size.0.0));
    given.or_else(own).unwrap_or(USUAL_WIDTH).max(LEAST_WIDTH)
}

/// Breaks at spaces. A longer word keeps a line to itself.
fn wrapped(text: &str, room: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= room => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

/// Wraps the sentences that are too long. A table's rows, which have gaps, stay as they are.
pub fn fitted(text: &str) -> String {
    let room = terminal_width();
    let fit = |line: &str| {
        if line.width() <= room || line.contains(GAP) {
            line.to_owned()
        } else {
            wrapped(line, room).join("\n")
        }
    };
    text.split('\n').map(fit).collect::<Vec<_>>().join("\n")
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

/// One that is too wide goes on in further blocks, each of which repeats the first column.
pub struct Table {
    aligns: Vec<Align>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new<S: AsRef<str>>(columns: impl IntoIterator<Item = (S, Align)>) -> Self {
        let (header, aligns) = columns
            .into_iter()
            .map(|(name, align)| (printable(name.as_ref()), align))
            .unzip();
        Self {
            aligns,
            rows: vec![header],
        }
    }

    /// With every column aligned to the right.
    pub fn of_numbers<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Self {
        Self::new(names.into_iter().map(|name| (name, Align::Right)))
    }

    pub fn row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) {
        let cells = cells.into_iter().map(|cell| printable(cell.as_ref()));
        self.rows.push(cells.collect());
    }

    /// The columns of each block, with their widths.
    fn blocks(&self, room: usize) -> Vec<Vec<(usize, usize)>> {
        let widest = |column| {
            self.rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(|cell: &String| cell.width())
                .max()
                .unwrap_or(0)
        };
        let first = (0, widest(0));
        let mut blocks = Vec::new();
        let mut block = vec![first];
        for column in 1..self.aligns.len() {
            let left = |block: &[(usize, usize)]| {
                room.saturating_sub(block.iter().map(|entry| entry.1 + GAP.len()).sum())
            };
            let width = widest(column);
            let may_wrap = column + 1 == self.aligns.len() && self.aligns[column] == Align::Left;
            let needed = if may_wrap {
                width.min(LEAST_WRAPPED)
            } else {
                width
            };
            if needed > left(&block) && block.len() > 1 {
                blocks.push(std::mem::replace(&mut block, vec![first]));
            }
            block.push((column, width.min(left(&block).max(needed))));
        }
        blocks.push(block);
        blocks
    }

    fn write_row(
        &self,
        out: &mut fmt::Formatter<'_>,
        row: &[String],
        block: &[(usize, usize)],
    ) -> fmt::Result {
        let mut line = String::new();
        for &(column, width) in block {
            let cell = row.get(column).map_or("", String::as_str);
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            line += &match self.aligns[column] {
                _ if cell.width() > width => {
                    wrapped(cell, width).join(&format!("\n{}", " ".repeat(line.width())))
                }
                Align::Left => format!("{cell}{padding}{GAP}"),
                Align::Right => format!("{padding}{cell}{GAP}"),
            };
        }
        writeln!(out, "{}", line.trim_end())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, block) in self.blocks(terminal_width()).iter().enumerate() {
            if number > 0 {
                writeln!(out)?;
            }
            self.rows
                .iter()
                .try_for_each(|row| self.write_row(out, row, block))?;
        }
        Ok(())
    }
}
