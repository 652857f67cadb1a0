use std::borrow::Cow;

/// Text for a CSV cell, behind an apostrophe if a spreadsheet would take it for a formula.
pub fn spreadsheet_text(text: &str) -> Cow<'_, str> {
    let is_negative_number = text.strip_prefix('-').is_some_and(|rest| {
        rest.parse::<f64>().is_ok()
            && rest
                .bytes()
                .all(|byte| byte == b'.' || byte.is_ascii_digit())
    });
    let is_formula = text.starts_with(['\t', '\r'])
        || text
            .trim_start()
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula && !is_negative_number {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// The text without an apostrophe that [`spreadsheet_text`] may have put before it.
pub fn unguarded_text(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|text| spreadsheet_text(text) == cell)
        .unwrap_or(cell)
}
