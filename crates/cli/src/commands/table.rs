use crate::arguments::{SearchFormat, Table};
use crate::failure::{ExitStatus, Failure};
use crate::layout::fitted;
use crate::output::print;
use crate::results::Arranged;
use crate::text::{capitalized, words};
use crate::two_way::{Cell, Marks, TwoWay};

pub fn table(arguments: &Table) -> Result<ExitStatus, Failure> {
    let keys = [
        ["rows", &arguments.rows[..]],
        ["columns", &arguments.columns],
    ];
    let arranged = arguments
        .results
        .arrange(&keys, ["value", &arguments.value])?;
    let table = || two_way(&arranged, arguments.greatest);
    let names = arranged
        .levels
        .iter()
        .flatten()
        .flat_map(|level| level.text.chars());
    let is_beyond_pdflatex = |letter: &char| {
        !letter.is_ascii()
            && !"áàâäãåæçéèêëíìîïñóòôöõøúùûüýÿß€"
                .contains(letter.to_lowercase().next().unwrap_or(' '))
    };
    if let Some(letter) = names
        .filter(|_| arguments.format == SearchFormat::Latex)
        .find(is_beyond_pdflatex)
    {
        crate::console::note(format_args!(
            "{letter:?} may need XeLaTeX or LuaLaTeX, with a font that has it"
        ));
    }
    print(|out| match arguments.format {
        SearchFormat::Text => out.write_all(fitted(&table().text()).as_bytes()),
        SearchFormat::Latex => out.write_all(table().latex().as_bytes()),
        SearchFormat::Json => arranged.write_json(out),
        SearchFormat::Csv => arranged.write_csv(out),
    })?;
    Ok(ExitStatus::Answered)
}

fn two_way(arranged: &Arranged, marks_greatest: bool) -> TwoWay {
    let better = if marks_greatest { f64::max } else { f64::min };
    let values = &arranged.values;
    let all = || values.iter().flatten().flatten().copied();
    let of_rows: Vec<_> = values
        .iter()
        .map(|row| row.iter().flatten().copied().reduce(better))
        .collect();
    let of_column = |column: usize| values.iter().filter_map(|row| row[column]).reduce(better);
    let of_columns: Vec<_> = (0..arranged.levels[1].len()).map(of_column).collect();
    let of_all = all().reduce(better);
    let cell = |row: usize, column: usize| match values[row][column] {
        None => Cell::Untried,
        own @ Some(value) => {
            let marks = Marks {
                in_row: own == of_rows[row],
                in_column: own == of_columns[column],
                is_optimum: own == of_all,
            };
            Cell::Feasible { value, marks }
        }
    };
    let smallest = all()
        .filter(|&value| value != 0.0)
        .map(f64::abs)
        .reduce(f64::min);
    TwoWay {
        title: capitalized(&words(&arranged.value.name)),
        keys: [0, 1].map(|side| arranged.keys[side].clone()),
        headings: arranged
            .levels
            .each_ref()
            .map(|levels| levels.iter().map(|level| level.text.clone()).collect()),
        cells: (0..of_rows.len())
            .map(|row| {
                (0..of_columns.len())
                    .map(|column| cell(row, column))
                    .collect()
            })
            .collect(),
        extent: "",
        caveat: "",
        best: if marks_greatest {
            ["greatest of all", "greatest"]
        } else {
            ["least of all", "least"]
        },
        untried: "no answer",
        typical: smallest
            .filter(|_| all().any(|value| value.fract() != 0.0))
            .unwrap_or(0.0),
    }
}
