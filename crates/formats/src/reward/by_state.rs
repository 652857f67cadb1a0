//! A number for each state: all in order, or as a list of states and values.

use super::cells::{Row, value};
use super::columns::{Pair, VariableColumns, check_has_values};
use super::heading::Heading;
use super::naming::Naming;
use super::rows::Rows;
use super::{checked, count};
use crate::error::quoted;
use crate::lines::fields;
use crate::number::{Evidence, Notation};
use crate::state::parse_value;
use crate::thousands::UnclearPoints;
use crate::{ReadError, text};

pub(crate) struct Values {
    pub values: Vec<f64>,
    pub warnings: Vec<String>,
    /// Set if states are left out in a form of file that usually has them all.
    pub gaps: Option<String>,
}

impl Values {
    pub fn certain(values: Vec<f64>) -> Self {
        Self {
            values,
            warnings: Vec::new(),
            gaps: None,
        }
    }
}

enum Layout {
    InOrder,
    /// One row of values under the states' names.
    UnderNames,
    /// PRISM's list, after a line with the numbers of states and of entries.
    Counted,
    /// Each row has a state and its value, after this many cells that only number the rows.
    List {
        skipped: usize,
    },
    /// Each row has the variables and a value.
    Variables(VariableColumns),
}

const DECIMAL_COMMAS: &str =
    "the commas are ambiguous: they may be decimal commas or follow state numbers";

struct Reader<'a> {
    rows: &'a Rows<'a>,
    naming: &'a Naming<'a>,
    heading: Heading<'a>,
    notation: Notation,
    gaps: Option<String>,
}

pub(crate) fn read(rows: &Rows, naming: &Naming) -> Result<Values, ReadError> {
    let heading = Heading::find(rows, naming)?;
    let Some(first) = rows.get(heading.rows) else {
        return Err(rows.error_at_end(format_args!(
            "there are no rewards, but the chain has {} states",
            naming.states
        )));
    };
    let mut reader = Reader {
        rows,
        naming,
        heading,
        notation: Notation::Points,
        gaps: None,
    };
    let layout = reader.layout(first)?;
    if first.text.contains(';') {
        let mut evidence = Evidence::default();
        let mut unclear = UnclearPoints::default();
        for cell in reader.data().flat_map(|row| row.cells()) {
            evidence.see(cell);
            unclear.see(cell);
        }
        reader.notation = evidence.notation();
        reader
            .heading
            .warnings
            .extend(unclear.doubt().map(|doubt| first.warning(doubt)));
    }
    let values = match layout {
        Layout::InOrder => reader.in_order(),
        Layout::UnderNames => reader.under_names(first),
        Layout::Counted => reader.counted(first),
        Layout::List { skipped } => reader.list(skipped),
        Layout::Variables(columns) => reader.by_variables(&columns),
    }?;
    Ok(Values {
        values,
        warnings: reader.heading.warnings,
        gaps: reader.gaps,
    })
}

/// Whether a line can be one number with a decimal comma.
fn may_be_one_number(row: &Row) -> bool {
    let content = row.content();
    content.matches(',').count() == 1
        && content.starts_with(|letter: char| {
            letter.is_ascii_digit() || matches!(letter, '-' | '+' | '−')
        })
        && !content.contains(['.', ' ', '\t', ';', '"'])
}

impl<'a> Reader<'a> {
    fn data(&self) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
        self.rows.from(self.heading.rows)
    }

    fn data_rows(&self) -> usize {
        self.rows.len() - self.heading.rows
    }

    fn is_named(&self, extension: &str) -> bool {
        text::extension(self.rows.path) == extension
    }

    fn value(&self, row: &Row, cell: &str) -> Result<f64, ReadError> {
        checked(value(cell, self.notation)).map_err(|cause| row.error(cause))
    }

    fn layout(&mut self, first: Row) -> Result<Layout, ReadError> {
        let cells = first.cells();
        let header = self.heading.cells();
        let is_name = |cell: &&str| self.naming.by_name(cell).is_some();
        let names_every_state = !self.naming.names.is_empty()
            && header.len() == self.naming.states
            && !is_name(&cells[0]);
        let is_row_under_names = header.len() > 1
            && self.data_rows() == 1
            && (header.iter().any(is_name) || names_every_state);
        let variables = self.naming.space.variables();
        if let Some(header) = self.heading.header.filter(|_| !is_row_under_names) {
            check_has_values(header, variables)?;
        }
        Ok(if self.is_named("srew") || self.has_counts(first) {
            Layout::Counted
        } else if is_row_under_names {
            Layout::UnderNames
        } else if let Some(columns) = VariableColumns::under(&header, variables) {
            Layout::Variables(columns)
        } else if cells.len() == 3
            && header.len() == 2
            && (self.data_rows() > 1 || self.heading.names_two_columns())
        {
            Layout::List { skipped: 1 }
        } else if self.heading.names_two_columns()
            && first.is_delimited()
            && cells.len() <= 2
            && self.header_fits(first)
        {
            Layout::List { skipped: 0 }
        } else if cells.len() != 2 {
            Layout::InOrder
        } else if may_be_one_number(&first)
            && self
                .data()
                .all(|row| may_be_one_number(&row) || row.cells().len() < 2)
        {
            self.settle_commas(first)?
        } else if self.naming.states == 2
            && self.data_rows() == 1
            && !self.is_named("rew")
            && !is_name(&cells[0])
        {
            if matches!(cells[0], "0" | "1") {
                let doubt = "the line is read as the values of both states; if it is one state and its value, name the file .rew";
                self.heading.warnings.push(first.warning(doubt));
            }
            Layout::InOrder
        } else {
            Layout::List { skipped: 0 }
        })
    }

    /// An empty column before the only one makes no list.
    fn header_fits(&self, first: Row) -> bool {
        !first.text.starts_with([',', ';']) || self.heading.cells().len() > 1
    }

    fn has_counts(&self, first: Row) -> bool {
        let states = self.naming.states;
        let [Some(claimed), entries] = first.cells().into_iter().map(count).collect::<Vec<_>>()[..]
        else {
            return false;
        };
        if self.rows.comments.contains("state rewards")
            && entries.is_some()
            && !first.is_delimited()
        {
            return entries == Some(self.data_rows() - 1) || claimed == states;
        }
        let is_complete =
            entries == Some(self.data_rows() - 1) && (states > 2 || self.data_rows() > 1);
        // A list with a row for each state may well start with the last.
        let is_cut_off = states > 2 && self.data_rows() != states;
        claimed == states
            && (self.naming.first_state == 0 || !self.is_named("rew"))
            && !may_be_one_number(&first)
            && !self.heading.names_two_columns()
            && (is_complete || is_cut_off)
    }

    /// Each row is like `1,4`, and no header says how many columns there are.
    fn settle_commas(&mut self, first: Row) -> Result<Layout, ReadError> {
        let states = self.naming.states;
        let state = |row: Row| {
            row.cells()
                .first()
                .and_then(|cell| count(cell))
                .filter(|_| may_be_one_number(&row))
        };
        let Some(mut listed) = self.data().map(state).collect::<Option<Vec<usize>>>() else {
            return Ok(Layout::InOrder);
        };
        listed.sort_unstable();
        let is_distinct = listed.is_sorted_by(|earlier, later| earlier < later);
        let is_in_range = listed[listed.len() - 1] < states + listed[0].min(1);
        if states == 1 || !is_distinct || !is_in_range {
            return Ok(Layout::InOrder);
        } else if listed.len() != states || !self.is_named("csv") {
            return Err(first.error(format_args!(
                "{DECIMAL_COMMAS}; add the header `state,reward`, or use points"
            )));
        }
        let doubt = "each comma is taken to follow a state's number; if they are decimal commas, use points";
        self.heading.warnings.push(first.warning(doubt));
        Ok(Layout::List { skipped: 0 })
    }

    fn in_order(&mut self) -> Result<Vec<f64>, ReadError> {
        let states = self.naming.states;
        let mut values = Vec::new();
        for row in self.data().skip(usize::from(self.has_pandas_header())) {
            let cells = if may_be_one_number(&row) {
                vec![row.content()]
            } else {
                fields(row.content())
            };
            if cells.is_empty() {
                return Err(row.error("the cell is empty; write 0 if that is meant"));
            }
            for cell in cells {
                values.push(self.value(&row, cell)?);
            }
            if values.len() > states {
                return Err(row.error(format_args!(
                    "there are more rewards than the chain's {states} states"
                )));
            }
        }
        if values.len() < states {
            let cause = format!(
                "the file ends after {} rewards, but the chain has {states} states",
                values.len()
            );
            return Err(self.rows.error_at_end(cause));
        }
        Ok(values)
    }

    /// pandas calls an unnamed column `0`, and writes a point in each of its floats.
    fn has_pandas_header(&mut self) -> bool {
        let is_float =
            |row: Row| row.text.contains(['.', 'e']) || matches!(row.text, "True" | "False");
        let first = self
            .rows
            .get(0)
            .filter(|first| first.text == "0" && self.rows.len() == self.naming.states + 1);
        let header = first.filter(|_| self.rows.from(1).all(is_float));
        self.heading
            .warnings
            .extend(header.map(|row| row.warning("`0` is taken as the header that pandas writes")));
        header.is_some()
    }

    fn under_names(&self, row: Row) -> Result<Vec<f64>, ReadError> {
        let names = self.heading.cells();
        let mut cells = row.cells();
        // pandas and R number even a single row.
        if cells.len() == names.len() + 1 && matches!(cells[0], "0" | "1") {
            cells.remove(0);
        }
        if names.len() != self.naming.states || cells.len() != names.len() {
            return Err(row.error(format_args!(
                "expected a value for each of the {} states",
                self.naming.states
            )));
        }
        if let Some(stray) = names
            .iter()
            .find(|name| self.naming.by_name(name).is_none())
        {
            return Err(row.error(format_args!(
                "the chain has no state named {}",
                quoted(stray)
            )));
        }
        let entries = names
            .iter()
            .zip(cells)
            .map(|(name, cell)| Ok((row, self.naming.by_name(name), cell)));
        self.place(entries, "")
    }

    /// Puts each value at its state. The others get 0.
    fn place<'b>(
        &self,
        entries: impl Iterator<Item = Result<(Row<'b>, Option<usize>, &'b str), ReadError>>,
        range: &str,
    ) -> Result<Vec<f64>, ReadError> {
        let mut values = vec![f64::NAN; self.naming.states];
        for entry in entries {
            let (row, state, cell) = entry?;
            let shown = || quoted(row.content());
            let slot = state.and_then(|state| values.get_mut(state));
            let slot = slot.ok_or_else(|| {
                row.error(format_args!(
                    "the state in {} is out of range{range}",
                    shown()
                ))
            })?;
            if !std::mem::replace(slot, self.value(&row, cell)?).is_nan() {
                return Err(row.error(format_args!("the state in {} is listed twice", shown())));
            }
        }
        values
            .iter_mut()
            .filter(|value| value.is_nan())
            .for_each(|value| *value = 0.0);
        Ok(values)
    }

    fn by_number(
        &self,
        rows: impl Iterator<Item = Row<'a>>,
        pair: Pair,
        base: usize,
    ) -> Result<Vec<f64>, ReadError> {
        let entry = |row| {
            pair.of(row).map(|[state, cell]| {
                (
                    row,
                    count(state).and_then(|state| state.checked_sub(base)),
                    cell,
                )
            })
        };
        self.place(
            rows.map(entry),
            &format!(
                "; states run from {base} to {}",
                self.naming.states - 1 + base
            ),
        )
    }

    fn counted(&self, first: Row) -> Result<Vec<f64>, ReadError> {
        let states = self.naming.states;
        let [Some(claimed), Some(entries)] =
            first.cells().into_iter().map(count).collect::<Vec<_>>()[..]
        else {
            let found = quoted(first.content());
            return Err(first.error(format_args!(
                "expected the numbers of states and of rewards, but found {found}"
            )));
        };
        if claimed != states {
            return Err(first.error(format_args!(
                "the rewards are for {claimed} states, but the chain has {states}"
            )));
        }
        let values = self.by_number(self.data().skip(1), Pair::default(), 0)?;
        let found = self.data_rows() - 1;
        if found != entries {
            let hint = if found < entries {
                "; it looks cut off"
            } else {
                ""
            };
            let cause =
                format!("the header announces {entries} rewards, but the file has {found}{hint}");
            return Err(self.rows.error_at_end(cause));
        }
        Ok(values)
    }

    fn list(&mut self, skipped: usize) -> Result<Vec<f64>, ReadError> {
        let pair = Pair::under(self.heading.header, skipped)?;
        let states = self.naming.states;
        let mut named = 0;
        let mut numbered = 0;
        let mut extremes = [usize::MAX, 0];
        for row in self.data() {
            let [state, _] = pair.of(row)?;
            named += usize::from(self.naming.by_name(state).is_some());
            if let Some(number) = count(state) {
                numbered += 1;
                extremes = [extremes[0].min(number), extremes[1].max(number)];
            }
        }
        let is_sparse = self.data_rows() < states;
        if is_sparse {
            self.gaps = Some(format!(
                "it lists {} of the {states} states",
                self.data_rows()
            ));
        }
        if !self.naming.names.is_empty() && (named > 0 || numbered == 0) {
            let entry = |row| {
                pair.of(row)
                    .map(|[state, cell]| (row, self.naming.by_name(state), cell))
            };
            return self.place(
                self.data().map(entry),
                "; the chain has no state of that name",
            );
        }
        let is_storms = self.heading.header.is_none() && !self.data().any(|row| row.is_delimited());
        let base = match extremes {
            [0, _] => 0,
            [_, most] if most == states => 1,
            _ if is_storms || !is_sparse || numbered < self.data_rows() => self.naming.first_state,
            [_, most] if most > states => 0,
            _ => {
                let cause = format!(
                    "the states may count from 0 or from 1; add a row for state 0, or for state {states}"
                );
                return Err(self.rows.error_at_end(cause));
            }
        };
        let is_as_usual = is_storms && self.is_named("rew") && base == self.naming.first_state;
        self.gaps = self
            .gaps
            .take()
            .filter(|_| !is_as_usual)
            .map(|gaps| format!("{gaps}, counted from {base}"));
        self.by_number(self.data(), pair, base)
    }

    fn by_variables(&self, columns: &VariableColumns) -> Result<Vec<f64>, ReadError> {
        let space = self.naming.space;
        let state = |cells: &[&str]| {
            let all = space.variables().iter().zip(&columns.variables);
            let values = all.map(|(variable, &column)| parse_value(variable, cells[column]));
            space.find(&values.collect::<Option<Vec<i64>>>()?)
        };
        let width = columns.variables.len() + 1;
        let entry = |row: Row<'a>| match row.cells() {
            cells if cells.len() == width => Ok((row, state(&cells), cells[columns.value])),
            _ => Err(row.error(format_args!("expected {width} cells"))),
        };
        self.place(self.data().map(entry), "")
    }
}
