//! The values and sheets of Excel's formats, as calamine gives them.

use super::sheet::Sheet;
use crate::cases::row::Cell;
use calamine::{Data, ExcelDateTime, SheetType, SheetVisible};

pub(super) fn sheets(all: &[calamine::Sheet]) -> Vec<Sheet> {
    let with_cells = all
        .iter()
        .enumerate()
        .filter(|(_, sheet)| sheet.typ == SheetType::WorkSheet);
    let describe = |(index, sheet): (usize, &calamine::Sheet)| Sheet {
        index,
        name: sheet.name.clone(),
        is_hidden: sheet.visible != SheetVisible::Visible,
    };
    with_cells.map(describe).collect()
}

/// Nothing, if no value is stored.
pub(super) fn cell(value: Data) -> Option<Cell> {
    Some(match value {
        Data::Int(whole) => Cell::Number(whole as f64),
        Data::Float(real) => Cell::Number(real),
        Data::String(text) => Cell::Text(text),
        Data::Bool(flag) => Cell::Text(flag.to_string().to_uppercase()),
        Data::DateTime(time) => Cell::Time(time_text(&time)),
        Data::DateTimeIso(text) | Data::DurationIso(text) => Cell::Time(text),
        Data::Error(error) => Cell::Text(error.to_string()),
        Data::Empty => return None,
    })
}

fn time_text(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    // A time of day is stored as a moment of the day before the calendar begins.
    if time.is_duration() || days < 1.0 {
        let seconds = (days.abs() * 86_400.0).round() as u64;
        let sign = if days < 0.0 { "-" } else { "" };
        return format!(
            "{sign}{}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        );
    }
    let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        .trim_end_matches(" 00:00:00")
        .to_owned()
}
