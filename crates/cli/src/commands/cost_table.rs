//! The paper's kind of table: the objective over two parameters, with the best of each row and
//! column marked.

use crate::text::{Align, Table, objective_words, rounded, setting};
use std::collections::HashMap;
use twinstock::model::Parameter;
use twinstock::{Candidate, Coverage, SearchResult, Solved, Status};

/// The most rows and columns shown. A larger table is a window around the optimum.
const WINDOW: [u64; 2] = [15, 9];

#[derive(Clone, Copy)]
enum Cell {
    /// Not valid, or not visited.
    Untried,
    Unsolved,
    Unstable,
    Infeasible(f64),
    Feasible {
        value: f64,
        marks: Marks,
    },
}

#[derive(Clone, Copy)]
struct Marks {
    in_row: bool,
    in_column: bool,
    is_optimum: bool,
}

pub struct CostTable<'a> {
    found: &'a SearchResult,
    best: &'a Solved,
    /// The axes that go down and across.
    axes: [usize; 2],
    values: [Vec<f64>; 2],
    cells: Vec<Vec<Cell>>,
}

/// For each value along an axis, the least loss among the feasible policies that have it.
fn least_losses(found: &SearchResult, axis: usize) -> HashMap<u64, f64> {
    let mut least = HashMap::new();
    for candidate in &found.grid {
        if let Some(measures) = candidate.if_feasible() {
            let loss = found.objective.loss(measures);
            let slot = least
                .entry(candidate.policy[axis].to_bits())
                .or_insert(loss);
            *slot = loss.min(*slot);
        }
    }
    least
}

impl<'a> CostTable<'a> {
    /// `None` unless exactly two parameters have several values, and there is an optimum.
    pub fn of(found: &'a SearchResult) -> Option<Self> {
        let is_shown =
            |&axis: &usize| found.axes.len() == 2 || found.axes[axis].values().count() > 1;
        let axes: Vec<usize> = (0..found.axes.len()).filter(is_shown).collect();
        let axes = <[usize; 2]>::try_from(axes).ok()?;
        let best = found.best.as_ref()?;
        let values = [0, 1].map(|side| {
            let list = found.axes[axes[side]].values();
            let shown = WINDOW[side].min(list.count());
            let center = list.place_of(best.policy[axes[side]]);
            let first = center.saturating_sub(shown / 2).min(list.count() - shown);
            (first..first + shown)
                .map(|place| list.get(place))
                .collect::<Vec<_>>()
        });
        let cells = vec![vec![Cell::Untried; values[1].len()]; values[0].len()];
        let mut table = Self {
            found,
            best,
            axes,
            values,
            cells,
        };
        let least = axes.map(|axis| least_losses(found, axis));
        for candidate in &found.grid {
            if let [Some(row), Some(column)] = [0, 1].map(|side| table.position(candidate, side)) {
                table.cells[row][column] = table.cell(candidate, &least);
            }
        }
        Some(table)
    }

    fn position(&self, candidate: &Candidate, side: usize) -> Option<usize> {
        let own = candidate.policy[self.axes[side]];
        self.values[side].iter().position(|&value| value == own)
    }

    fn cell(&self, candidate: &Candidate, least: &[HashMap<u64, f64>; 2]) -> Cell {
        let objective = self.found.objective;
        let Some(measures) = &candidate.measures else {
            let is_unstable = candidate.status == Status::Unstable;
            return if is_unstable {
                Cell::Unstable
            } else {
                Cell::Unsolved
            };
        };
        let value = measures[objective.measure];
        if candidate.if_feasible().is_none() {
            return Cell::Infeasible(value);
        }
        let is_least = |side: usize| {
            let own = candidate.policy[self.axes[side]].to_bits();
            least[side].get(&own) == Some(&objective.loss(measures))
        };
        let marks = Marks {
            in_row: is_least(0),
            in_column: is_least(1),
            is_optimum: candidate.policy == self.best.policy,
        };
        Cell::Feasible { value, marks }
    }

    fn parameters(&self) -> [&Parameter; 2] {
        self.axes.map(|axis| self.found.axes[axis].parameter())
    }

    /// With the decimals that give the optimum six digits.
    fn number(&self, value: f64) -> String {
        let best = rounded(self.best.objective, 6);
        let decimals = best.split_once('.').map_or(0, |parts| parts.1.len());
        if (1e-4..1e12).contains(&self.best.objective.abs()) && value.abs() < 1e12 {
            format!("{value:.decimals$}")
        } else {
            rounded(value, 6)
        }
    }

    fn headings(&self, side: usize) -> impl Iterator<Item = String> {
        let axis = &self.found.axes[self.axes[side]];
        self.values[side].iter().map(|&value| setting(axis, value))
    }

    /// What the cells that hold no plain value mean, for those that occur.
    fn legend(&self) -> String {
        let has = |test: fn(&Cell) -> bool| self.cells.iter().flatten().any(test);
        let is_local = self.found.coverage == Coverage::Local;
        let untried = if is_local {
            "; -: not tried"
        } else {
            "; -: not valid"
        };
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
            (has(|cell| matches!(cell, Cell::Untried)), untried),
        ];
        entries
            .iter()
            .filter(|entry| entry.0)
            .map(|entry| entry.1)
            .collect()
    }

    fn extent(&self) -> &'static str {
        let is_cut = |side: usize| self.found.axes[self.axes[side]].values().count() > WINDOW[side];
        if is_cut(0) || is_cut(1) {
            ", around the optimum"
        } else {
            ""
        }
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
        let [down, across] = self.parameters();
        let corner = format!("{} \\ {}", down.symbol, across.symbol);
        let headings = [corner]
            .into_iter()
            .chain(self.headings(1).map(|heading| heading + "  "));
        let mut table = Table::new(headings.map(|name| (name, Align::Right)));
        for (heading, cells) in self.headings(0).zip(&self.cells) {
            let shown = cells.iter().map(|&cell| self.text_cell(cell));
            table.row([heading].into_iter().chain(shown));
        }
        let title = title(self.found);
        let extent = self.extent();
        let legend = self.legend();
        format!(
            "{title} by {down} (down) and {across} (across){extent}\n{table}\
             *: the optimum; r: best of its row; c: best of its column{legend}\n"
        )
    }

    fn latex_cell(&self, cell: Cell) -> String {
        match cell {
            Cell::Untried => "-".to_owned(),
            Cell::Unsolved => "?".to_owned(),
            Cell::Unstable => "unstable".to_owned(),
            Cell::Infeasible(value) => format!("({})", self.number(value)),
            Cell::Feasible { value, marks } => {
                let commands = [
                    (marks.in_row, "textbf"),
                    (marks.in_column, "underline"),
                    (marks.is_optimum, "fbox"),
                ];
                let commands = commands.iter().filter(|command| command.0);
                commands.fold(self.number(value), |text, command| {
                    format!("\\{}{{{text}}}", command.1)
                })
            }
        }
    }

    pub fn latex(&self) -> String {
        let [down, across] = self.parameters().map(latex_symbol);
        let corner = format!("${down} \\backslash {across}$");
        let mut rows = vec![
            [corner]
                .into_iter()
                .chain(self.headings(1))
                .collect::<Vec<_>>(),
        ];
        for (heading, cells) in self.headings(0).zip(&self.cells) {
            let shown = cells.iter().map(|&cell| self.latex_cell(cell));
            rows.push([heading].into_iter().chain(shown).collect());
        }
        let caption = format!(
            "{} by ${down}$ and ${across}${}{}. \
             Boxed: the optimum; bold: best of its row; underlined: best of its column{}.",
            latex_text(&title(self.found)),
            self.extent(),
            caveat(self.found.coverage),
            self.legend()
        );
        latex_table(&caption, &rows)
    }
}

/// The objective, to start a sentence. A user's own name keeps its letter case.
fn title(found: &SearchResult) -> String {
    let mut words = objective_words(found);
    let is_own_cost = found.problem.schema().cost == Some(found.objective.measure);
    if let Some(first) = words.get_mut(..1).filter(|_| is_own_cost) {
        first.make_ascii_uppercase();
    }
    words
}

fn caveat(coverage: Coverage) -> &'static str {
    if coverage == Coverage::Local {
        ", from a local search"
    } else {
        ""
    }
}

fn latex_text(text: &str) -> String {
    let escape = |letter: char| match letter {
        '\\' => "\\textbackslash{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '_' | '&' | '%' | '$' | '#' | '{' | '}' => format!("\\{letter}"),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

/// For math mode. A symbol is a letter and its subscript, and a name stays a word.
fn latex_symbol(parameter: &Parameter) -> String {
    if parameter.symbol == parameter.name {
        return format!("\\mbox{{{}}}", latex_text(&parameter.name));
    }
    let mut letters = parameter.symbol.chars();
    let base = match letters.next().unwrap_or(' ') {
        'λ' => "\\lambda".to_owned(),
        'μ' => "\\mu".to_owned(),
        'γ' => "\\gamma".to_owned(),
        'β' => "\\beta".to_owned(),
        letter => letter.to_string(),
    };
    match letters.as_str() {
        "" => base,
        subscript => format!("{base}_{{{}}}", latex_text(subscript)),
    }
}

/// It needs no package.
fn latex_table(caption: &str, rows: &[Vec<String>]) -> String {
    let lines: Vec<String> = rows
        .iter()
        .map(|row| format!("    {} \\\\\n", row.join(" & ")))
        .collect();
    let columns = "r".repeat(rows[0].len() - 1);
    let rule = "    \\hline\n";
    let head = &lines[0];
    let body = lines[1..].concat();
    format!(
        "\\begin{{table}}\n  \\centering\n  \\footnotesize\n  \\setlength{{\\tabcolsep}}{{3pt}}\n  \
         \\caption{{{caption}}}\n  \\begin{{tabular}}{{r|{columns}}}\n\
         {rule}{head}{rule}{body}{rule}  \\end{{tabular}}\n\\end{{table}}\n"
    )
}

/// The best policies, for a search that has no table of two parameters.
pub fn latex_summary(found: &SearchResult, leaders: &[(&Candidate, f64)]) -> String {
    if leaders.is_empty() {
        return format!("% No policy to show: the status is {}.\n", found.status);
    }
    let symbols = found
        .axes
        .iter()
        .map(|axis| format!("${}$", latex_symbol(axis.parameter())));
    let header = ["Rank".to_owned()]
        .into_iter()
        .chain(symbols)
        .chain([latex_text(&title(found))]);
    let mut rows = vec![header.collect::<Vec<_>>()];
    for (rank, (candidate, level)) in (1..).zip(leaders) {
        let policy = found
            .axes
            .iter()
            .zip(&candidate.policy)
            .map(|(axis, &value)| setting(axis, value));
        rows.push(
            [format!("{rank}")]
                .into_iter()
                .chain(policy)
                .chain([rounded(*level, 6)])
                .collect(),
        );
    }
    latex_table(
        &format!("The best feasible policies{}.", caveat(found.coverage)),
        &rows,
    )
}
