//! What in a table's rows may not mean what it is read as.

use super::header::Header;
use super::notation::{self, Decimals};
use super::row::{Cell, Row};
use super::{Remarks, Source};
use crate::error::quoted;
use twinstock_model::{Kind, Parameter};

/// First words of the rows that sum up a table.
const TOTALS: &str = "total totals subtotal sum average avg mean median grand summe gesamt \
    gesamtergebnis mittelwert totale totaal totalt somme suma soma moyenne promedio razem итого \
    всего 合計 合计 总计 총계 합계";

/// The rows that share a doubt. A warning names the first.
#[derive(Default)]
struct Tally {
    first: Option<(u64, String)>,
    count: u64,
}

impl Tally {
    fn add(&mut self, line: u64, text: &str) {
        self.first.get_or_insert_with(|| (line, quoted(text)));
        self.count += 1;
    }

    /// `describe` gets the first one's text.
    fn report(&self, describe: impl FnOnce(&str) -> String) -> Option<String> {
        let (line, text) = self.first.as_ref()?;
        let others = if self.count > 1 {
            format!(" (and {} more)", self.count - 1)
        } else {
            String::new()
        };
        Some(format!("line {line}{others}: {}", describe(text)))
    }
}

/// Goes through the rows below the header, and gathers warnings.
#[derive(Default)]
pub(super) struct Review {
    last_line: u64,
    decimals: Decimals,
    passed_over: Tally,
    footers: Tally,
    /// Rows that set no key, since the last that set one.
    last_keyless: Tally,
    totals: Tally,
    /// The last rows, while each has a formula that adds up.
    last_sums: Tally,
    headers: Tally,
    hidden: Tally,
    stale: Tally,
    uncalculated: Tally,
    unclear_commas: Tally,
    unclear_points: Tally,
    /// Those of the unclear points whose keys often run into thousands.
    unclear_large: Tally,
    currency: Option<String>,
    other_currencies: Tally,
}

impl Review {
    pub fn below(header_line: u64) -> Self {
        Self {
            last_line: header_line,
            ..Self::default()
        }
    }

    pub fn decimals(&self) -> Decimals {
        self.decimals
    }

    fn follows_gap(&self, row: &Row) -> bool {
        row.line > self.last_line + 1
    }

    /// Whether the row is a lone phrase below a gap, in a column where it cannot be a case's name.
    pub fn passes_over(&mut self, header: &Header, row: &Row) -> bool {
        let mut filled = row.filled();
        let Some((column, Cell::Text(content))) = filled.next() else {
            return false;
        };
        if filled.next().is_some() {
            return false;
        }
        let content = content.trim();
        let words = content
            .split_whitespace()
            .filter(|word| word.chars().filter(|letter| letter.is_alphabetic()).count() > 1);
        let is_phrase = words.count() > 1 || content.contains([':', '：']);
        let is_footer = self.follows_gap(row)
            && is_phrase
            && !content.starts_with(|letter: char| letter.is_ascii_digit())
            && !header.kept.iter().any(|kept| kept.0 == column);
        if is_footer {
            self.passed_over.add(row.line, content);
        }
        is_footer
    }

    /// Takes note of a row that is read as a case.
    pub fn see(&mut self, header: &Header, row: &Row) {
        let label = row.filled().find(|cell| !header.unnamed.contains(&cell.0));
        let label = label.map(|cell| cell.1.text()).unwrap_or_default();
        self.see_role(header, row, &label);
        if row.is_hidden {
            self.hidden.add(row.line, &label);
        }
        if row.is_stale {
            self.stale.add(row.line, &label);
        }
        let mut kept_cells = header.kept.iter().filter_map(|kept| row.get(kept.0));
        if let Some(cell) = kept_cells.find(|cell| matches!(cell, Cell::Uncalculated(_))) {
            self.uncalculated.add(row.line, &cell.text());
        }
        self.last_line = row.line;
    }

    /// Looks for signs that the row is no case at all.
    fn see_role(&mut self, header: &Header, row: &Row, label: &str) {
        let follows_gap = self.follows_gap(row);
        let sets_key = header.keys.iter().any(|key| row.get(key.0).is_some());
        let is_remark =
            label.contains(": ") || label.contains('：') || label.starts_with(['#', '*', '`']);
        let is_total = is_total(label);
        if is_total {
            self.totals.add(row.line, label);
        } else if (follows_gap && is_remark)
            || (!sets_key && (follows_gap || is_remark || !row.merged.is_empty()))
        {
            self.footers.add(row.line, label);
        } else if !sets_key && label.contains(' ') {
            self.last_keyless.add(row.line, label);
        }
        if sets_key {
            self.last_keyless = Tally::default();
        }
        if row.has_total && !is_total {
            self.last_sums.add(row.line, label);
        } else {
            self.last_sums = Tally::default();
        }
        let other_heading = |&(column, key): &(usize, usize)| {
            let text = row.get(column)?.text();
            let is_other = text.starts_with(char::is_alphabetic)
                && header
                    .parameters
                    .place(&text)
                    .is_some_and(|other| other != key);
            is_other.then_some(text)
        };
        if follows_gap && let Some(heading) = header.keys.iter().find_map(other_heading) {
            self.headers.add(row.line, &heading);
        }
    }

    /// Takes note of a key's cell that holds text.
    pub fn see_number(&mut self, line: u64, key: &Parameter, cell: &str) {
        let amount = notation::amount(key, cell);
        self.decimals.see(amount.digits);
        if let Some(currency) = amount.currency {
            if self.currency.get_or_insert_with(|| currency.to_owned()) != currency {
                self.other_currencies.add(line, cell);
            }
            return;
        }
        match notation::unclear_mark(amount.digits) {
            Some(',') => self.unclear_commas.add(line, cell),
            Some(_) => {
                self.unclear_points.add(line, cell);
                if matches!(key.kind, Kind::Price | Kind::Integer) {
                    self.unclear_large.add(line, cell);
                }
            }
            None => {}
        }
    }

    pub fn report(&self, source: Source, remarks: &mut Remarks) {
        remarks.warnings.extend(self.report_roles());
        remarks.warnings.extend(self.report_cells());
        remarks.warnings.extend(self.report_marks(source));
    }

    /// The warnings about rows that may be no cases.
    fn report_roles(&self) -> impl Iterator<Item = String> {
        let footer = |text: &str| {
            format!(
                "{text} looks like a remark, but is solved as a case; if it is none, delete the row"
            )
        };
        let total = |text: &str| {
            format!(
                "the row of {text} looks like totals, but is solved as a case; if it is none, \
                 delete the row"
            )
        };
        let apart = |text: &str| format!("{text} stands apart from the table, and is passed over");
        let second_header = |text: &str| {
            format!(
                "{text} looks like the header of a second table, but the rows below it are read \
                 under the first; give each table its own sheet or file"
            )
        };
        let hidden = "the row is hidden or filtered out, but is solved; to leave it out, delete it";
        let has_one_sum = self.last_sums.count == 1;
        let warnings = [
            self.passed_over.report(apart),
            self.footers.report(footer),
            self.last_keyless.report(footer),
            self.totals.report(total),
            self.last_sums.report(total).filter(|_| has_one_sum),
            self.headers.report(second_header),
            self.hidden.report(|_| hidden.to_owned()),
        ];
        warnings.into_iter().flatten()
    }

    /// The warnings about formulas and currencies.
    fn report_cells(&self) -> impl Iterator<Item = String> {
        let stale = "a formula's stored result is used, and may be out of date; to be sure, open \
            the workbook, recalculate and save it";
        let uncalculated = |text: &str| {
            format!(
                "the formula {text} was never calculated, and is copied as it stands; open the \
                 workbook, recalculate and save it"
            )
        };
        let other_currency = |text: &str| {
            let first = quoted(self.currency.as_deref().unwrap_or_default());
            format!("{text} is not in {first}, as an earlier cost is; no currency is converted")
        };
        let warnings = [
            self.stale.report(|_| stale.to_owned()),
            self.uncalculated.report(uncalculated),
            self.other_currencies.report(other_currency),
        ];
        warnings.into_iter().flatten()
    }

    fn report_marks(&self, source: Source) -> Option<String> {
        let thousands = |tally: &Tally, marks: &str| {
            tally.report(|text| {
                format!(
                    "the mark in {text} is read as parting thousands, since other numbers have \
                     decimal {marks}"
                )
            })
        };
        let doubtful = match (self.decimals, source) {
            (Decimals::Points, _) => return thousands(&self.unclear_commas, "points"),
            (Decimals::Commas, _) => return thousands(&self.unclear_points, "commas"),
            (Decimals::Unknown, Source::Commas) => return None,
            (Decimals::Both, _) | (Decimals::Unknown, Source::Semicolons) => &self.unclear_points,
            (Decimals::Unknown, Source::Other) => &self.unclear_large,
        };
        doubtful.report(|text| {
            let whole = text.replace('.', "");
            format!(
                "{text} is ambiguous: its point is read as a decimal point, but may part \
                 thousands; if it does, write {whole}"
            )
        })
    }
}

/// Whether a row's label is such as `Total`, `Sum:` or `Grand total`.
fn is_total(label: &str) -> bool {
    let mut words = label.split([' ', ':']).filter(|word| !word.is_empty());
    let Some(first) = words
        .next()
        .filter(|word| word.chars().all(char::is_alphabetic))
    else {
        return false;
    };
    let first = first.to_lowercase();
    let is_listed = |word: &str| TOTALS.split(' ').any(|total| total == word);
    // `Total 2026` is one, but `Mean demand` and `Grand Rapids` are names.
    is_listed(&first)
        && (first.starts_with("total") || words.all(|word| is_listed(&word.to_lowercase())))
}
