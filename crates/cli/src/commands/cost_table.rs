//! The paper's kind of table: the cost over two keys, with the best of each row and column marked.

use crate::output::{Align, Table, plain, rounded};
use std::collections::HashMap;
use twinstock::{Coverage, Key, Measure, Optimum, Policy, Status};

/// The most rows and columns shown. A larger table is a window around the optimum.
const WINDOW: [u64; 2] = [15, 9];

#[derive(Clone, Copy)]
enum Cell {
    /// Not valid, or not visited.
    Untried,
    Unsolved,
    Infeasible(f64),
    Cost {
        cost: f64,
        in_row: bool,
        in_column: bool,
        is_optimum: bool,
    },
}

pub struct CostTable {
    keys: [Key; 2],
    values: [Vec<f64>; 2],
    cells: Vec<Vec<Cell>>,
    is_window: bool,
    coverage: Coverage,
    least_cost: f64,
}

impl CostTable {
    /// `None` unless exactly two keys have several values, and there is an optimum.
    pub fn of(optimum: &Optimum) -> Option<Self> {
        let axes: Vec<usize> = (0..optimum.ranges.len())
            .filter(|&axis| optimum.ranges.len() == 2 || optimum.ranges[axis].values().count() > 1)
            .collect();
        let (axes, (best, measures)) = (<[usize; 2]>::try_from(axes).ok()?, optimum.best.as_ref()?);
        let keys = axes.map(|axis| optimum.ranges[axis].key());
        let lists = axes.map(|axis| optimum.ranges[axis].values());
        let values = [0, 1].map(|side| {
            let (list, shown) = (lists[side], WINDOW[side].min(lists[side].count()));
            let center = list.place_of(best[keys[side]]);
            let first = center.saturating_sub(shown / 2).min(list.count() - shown);
            (first..first + shown)
                .map(|place| list.get(place))
                .collect::<Vec<_>>()
        });
        let mut cells = vec![vec![Cell::Untried; values[1].len()]; values[0].len()];
        let mut least = [HashMap::new(), HashMap::new()];
        for (policy, cost) in optimum
            .grid
            .iter()
            .filter_map(|policy| Some((policy, policy.feasible_cost()?)))
        {
            for (least, axis) in least.iter_mut().zip(axes) {
                least
                    .entry(policy.values[axis].to_bits())
                    .and_modify(|least: &mut f64| *least = least.min(cost))
                    .or_insert(cost);
            }
        }
        for policy in &optimum.grid {
            let own = axes.map(|axis| policy.values[axis]);
            let [Some(row), Some(column)] =
                [0, 1].map(|side| values[side].iter().position(|&value| value == own[side]))
            else {
                continue;
            };
            cells[row][column] = match policy.measures.map(|measures| measures[Measure::TotalCost])
            {
                None => Cell::Unsolved,
                Some(cost) if policy.status == Status::Infeasible => Cell::Infeasible(cost),
                Some(cost) => {
                    let [in_row, in_column] =
                        [0, 1].map(|side| least[side].get(&own[side].to_bits()) == Some(&cost));
                    Cell::Cost {
                        cost,
                        in_row,
                        in_column,
                        is_optimum: own == keys.map(|key| best[key]),
                    }
                }
            };
        }
        let is_window = (0..2).any(|side| lists[side].count() > WINDOW[side]);
        Some(Self {
            keys,
            values,
            cells,
            is_window,
            coverage: optimum.coverage,
            least_cost: measures[Measure::TotalCost],
        })
    }

    /// With the decimals that give the optimum six digits.
    fn number(&self, cost: f64) -> String {
        let decimals = rounded(self.least_cost, 6)
            .split_once('.')
            .map_or(0, |parts| parts.1.len());
        if (1e-4..1e12).contains(&self.least_cost) && cost < 1e12 {
            format!("{cost:.decimals$}")
        } else {
            rounded(cost, 6)
        }
    }

    fn headings(&self, side: usize) -> impl Iterator<Item = String> {
        self.values[side].iter().copied().map(plain)
    }

    /// What the cells that hold no plain cost mean, for those that occur.
    fn legend(&self) -> String {
        let has = |test: fn(&Cell) -> bool| self.cells.iter().flatten().any(test);
        let untried = if self.coverage == Coverage::Local {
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
            (has(|cell| matches!(cell, Cell::Untried)), untried),
        ];
        entries
            .iter()
            .filter(|entry| entry.0)
            .map(|entry| entry.1)
            .collect()
    }

    fn extent(&self) -> &'static str {
        if self.is_window {
            ", around the optimum"
        } else {
            ""
        }
    }

    pub fn text(&self) -> String {
        let corner = format!("{} \\ {}", self.keys[0].symbol(), self.keys[1].symbol());
        let mut table = Table::new(
            [corner]
                .into_iter()
                .chain(self.headings(1).map(|heading| heading + "  "))
                .map(|name| (name, Align::Right)),
        );
        for (heading, cells) in self.headings(0).zip(&self.cells) {
            let shown = cells.iter().map(|&cell| match cell {
                Cell::Untried => "-  ".to_owned(),
                Cell::Unsolved => "?  ".to_owned(),
                Cell::Infeasible(cost) => format!("({}) ", self.number(cost)),
                Cell::Cost {
                    cost,
                    is_optimum: true,
                    ..
                } => format!("{}* ", self.number(cost)),
                Cell::Cost {
                    cost,
                    in_row,
                    in_column,
                    ..
                } => {
                    format!(
                        "{}{:2}",
                        self.number(cost),
                        [(in_row, 'r'), (in_column, 'c')]
                            .iter()
                            .filter(|mark| mark.0)
                            .map(|mark| mark.1)
                            .collect::<String>()
                    )
                }
            });
            table.row([heading].into_iter().chain(shown));
        }
        let [rows, columns] = self.keys;
        format!(
            "Total cost by {rows} (down) and {columns} (across){}\n{table}*: the optimum; r: best of its row; c: best of its column{}\n",
            self.extent(),
            self.legend()
        )
    }

    pub fn latex(&self) -> String {
        let [down, across] = self.keys.map(latex_symbol);
        let mut rows = vec![
            [format!("${down} \\backslash {across}$")]
                .into_iter()
                .chain(self.headings(1))
                .collect::<Vec<_>>(),
        ];
        for (heading, cells) in self.headings(0).zip(&self.cells) {
            let shown = cells.iter().map(|&cell| match cell {
                Cell::Untried => "-".to_owned(),
                Cell::Unsolved => "?".to_owned(),
                Cell::Infeasible(cost) => format!("({})", self.number(cost)),
                Cell::Cost {
                    cost,
                    in_row,
                    in_column,
                    is_optimum,
                } => {
                    let marks = [
                        (in_row, "textbf"),
                        (in_column, "underline"),
                        (is_optimum, "fbox"),
                    ];
                    marks
                        .iter()
                        .filter(|mark| mark.0)
                        .fold(self.number(cost), |text, mark| {
                            format!("\\{}{{{text}}}", mark.1)
                        })
                }
            });
            rows.push([heading].into_iter().chain(shown).collect());
        }
        let marks = "Boxed: the optimum; bold: best of its row; underlined: best of its column";
        latex_table(
            &format!(
                "Total cost by ${down}$ and ${across}${}{}. {marks}{}.",
                self.extent(),
                caveat(self.coverage),
                self.legend()
            ),
            &rows,
        )
    }
}

fn caveat(coverage: Coverage) -> &'static str {
    if coverage == Coverage::Local {
        ", from a local search"
    } else {
        ""
    }
}

fn latex_symbol(key: Key) -> String {
    let mut letters = key.symbol().chars();
    let base = match letters.next().unwrap_or(' ') {
        'λ' => "\\lambda".to_owned(),
        'μ' => "\\mu".to_owned(),
        'γ' => "\\gamma".to_owned(),
        'β' => "\\beta".to_owned(),
        letter => letter.to_string(),
    };
    if letters.as_str().is_empty() {
        base
    } else {
        format!("{base}_{{{}}}", letters.as_str())
    }
}

/// It needs no package.
fn latex_table(caption: &str, rows: &[Vec<String>]) -> String {
    let lines: Vec<String> = rows
        .iter()
        .map(|row| format!("    {} \\\\\n", row.join(" & ")))
        .collect();
    let (columns, rule) = ("r".repeat(rows[0].len() - 1), "    \\hline\n");
    let body = format!(
        "  \\begin{{tabular}}{{r|{columns}}}\n{rule}{}{rule}{}{rule}  \\end{{tabular}}\n",
        lines[0],
        lines[1..].concat()
    );
    format!(
        "\\begin{{table}}\n  \\centering\n  \\footnotesize\n  \\setlength{{\\tabcolsep}}{{3pt}}\n  \\caption{{{caption}}}\n{body}\\end{{table}}\n"
    )
}

/// The cheapest policies, for a search that has no table of two keys.
pub fn latex_summary(optimum: &Optimum, cheapest: &[(&Policy, f64)]) -> String {
    if cheapest.is_empty() {
        return format!("% No policy to show: the status is {}.\n", optimum.status);
    }
    let symbols = optimum
        .ranges
        .iter()
        .map(|vary| format!("${}$", latex_symbol(vary.key())));
    let mut rows = vec![
        ["Rank".to_owned()]
            .into_iter()
            .chain(symbols)
            .chain(["Total cost".to_owned()])
            .collect::<Vec<_>>(),
    ];
    for ((policy, cost), rank) in cheapest.iter().zip(1..) {
        let values = policy.values.iter().copied().map(plain);
        rows.push(
            [format!("{rank}")]
                .into_iter()
                .chain(values)
                .chain([rounded(*cost, 6)])
                .collect(),
        );
    }
    latex_table(
        &format!(
            "The cheapest feasible policies{}.",
            caveat(optimum.coverage)
        ),
        &rows,
    )
}
