//! The paper's kind of table: a value over two keys, with the best of each row and column marked.

use crate::latex::{latex_symbol, latex_table, latex_text};
use crate::layout::Table;
use crate::text::rounded;
use twinstock::model::Parameter;

#[derive(Clone, Copy)]
pub enum Cell {
    Untried,
    Unsolved,
    Unstable,
    Infeasible(f64),
    Feasible { value: f64, marks: Marks },
}

#[derive(Clone, Copy)]
pub struct Marks {
    pub in_row: bool,
    pub in_column: bool,
    pub is_optimum: bool,
}

pub struct TwoWay {
    pub title: String,
    /// Those that go down and across, and their values.
    pub keys: [Parameter; 2],
    pub headings: [Vec<String>; 2],
    pub cells: Vec<Vec<Cell>>,
    /// What follows the title, and what follows that in a caption.
    pub extent: &'static str,
    pub caveat: &'static str,
    /// The words for the best of all, and for the best of a row.
    pub best: [&'static str; 2],
    /// What an untried cell means.
    pub untried: &'static str,
    /// The value that gets six digits, or 0 if all are whole.
    pub typical: f64,
}

impl TwoWay {
    /// With the decimals of the typical value, unless they would show too few digits.
    fn number(&self, value: f64) -> String {
        let decimals = rounded(self.typical, 6)
            .split_once('.')
            .map_or(0, |parts| parts.1.len());
        let is_plain =
            (1e-4..1e12).contains(&self.typical.abs()) && value.abs() >= 1e-3 * self.typical.abs();
        if value.abs() < 1e12 && (is_plain || (self.typical == 0.0 && value.fract() == 0.0)) {
            format!("{value:.decimals$}")
        } else {
            rounded(value, 6)
        }
    }

    /// What the marks mean, and the cells that hold no plain value, for those that occur.
    fn legend(&self, [of_all, of_row, of_column]: [&str; 3]) -> String {
        let has = |test: fn(&Cell) -> bool| self.cells.iter().flatten().any(test);
        let [optimum, best] = self.best;
        let untried = format!("; -: {}", self.untried);
        let entries = [
            (
                has(|cell| matches!(cell, Cell::Infeasible(_))),
                "; in parentheses: breaks a requirement",
            ),
            (has(|cell| matches!(cell, Cell::Unsolved)), "; ?: unsolved"),
            (
                has(|cell| matches!(cell, Cell::Unstable)),
                "; unstable: the queue grows without bound",
            ),
            (has(|cell| matches!(cell, Cell::Untried)), &untried),
        ];
        let others: String = entries
            .iter()
            .filter(|entry| entry.0)
            .map(|entry| entry.1)
            .collect();
        format!(
            "{of_all}: {optimum}; {of_row}: {best} of its row; {of_column}: {best} of its column{others}"
        )
    }

    fn text_cell(&self, cell: Cell) -> String {
        match cell {
            Cell::Untried => "-  ".to_owned(),
            Cell::Unsolved => "?  ".to_owned(),
            Cell::Unstable => "unstable  ".to_owned(),
            Cell::Infeasible(value) => format!("({}) ", self.number(value)),
            Cell::Feasible { value, marks } => {
                let letters = match (marks.in_row, marks.in_column) {
                    _ if marks.is_optimum => "* ",
                    (true, true) => "rc",
                    (true, false) => "r ",
                    (false, true) => "c ",
                    (false, false) => "  ",
                };
                self.number(value) + letters
            }
        }
    }

    pub fn text(&self) -> String {
        let Self {
            title,
            extent,
            keys: [down, across],
            ..
        } = self;
        let corner = format!("{} \\ {}", down.symbol, across.symbol);
        let headings = [corner].into_iter().chain(
            self.headings[1]
                .iter()
                .map(|heading| format!("{heading}  ")),
        );
        let mut table = Table::of_numbers(headings);
        for (heading, cells) in self.headings[0].iter().zip(&self.cells) {
            let shown = cells.iter().map(|&cell| self.text_cell(cell));
            table.row([heading.clone()].into_iter().chain(shown));
        }
        let legend = self.legend(["*", "r", "c"]);
        format!("{title} by {down} (down) and {across} (across){extent}\n{table}{legend}\n")
    }

    fn latex_cell(&self, cell: Cell) -> String {
        let number = |value: f64| match self.number(value) {
            _ if value.is_infinite() => format!("${}\\infty$", if value < 0.0 { "-" } else { "" }),
            text => match text.split_once('e') {
                Some((digits, exponent)) => format!("{digits}$\\times 10^{{{exponent}}}$"),
                None => text,
            },
        };
        match cell {
            Cell::Untried => "-".to_owned(),
            Cell::Unsolved => "?".to_owned(),
            Cell::Unstable => "unstable".to_owned(),
            Cell::Infeasible(value) => format!("({})", number(value)),
            Cell::Feasible { value, marks } => {
                let commands = [
                    (marks.in_row, "textbf"),
                    (marks.in_column, "underline"),
                    (marks.is_optimum, "fbox"),
                ];
                let commands = commands.iter().filter(|command| command.0);
                commands.fold(number(value), |text, command| {
                    format!("\\{}{{{text}}}", command.1)
                })
            }
        }
    }

    pub fn latex(&self) -> String {
        let [down, across] = self.keys.each_ref().map(latex_symbol);
        let corner = format!("${down} \\backslash {across}$");
        let headings = self.headings[1].iter().map(|heading| latex_text(heading));
        let mut rows = vec![[corner].into_iter().chain(headings).collect::<Vec<_>>()];
        for (heading, cells) in self.headings[0].iter().zip(&self.cells) {
            let shown = cells.iter().map(|&cell| self.latex_cell(cell));
            rows.push([latex_text(heading)].into_iter().chain(shown).collect());
        }
        let legend = self.legend(["Boxed", "bold", "underlined"]);
        let caption = format!(
            "{} by ${down}$ and ${across}${}{}. {legend}.",
            latex_text(&self.title),
            self.extent,
            self.caveat
        );
        latex_table(&caption, &rows)
    }
}
