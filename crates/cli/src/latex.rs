//! Text, symbols and tables in LaTeX.

use twinstock::model::Parameter;

pub fn latex_text(text: &str) -> String {
    let escape = |letter: char| match letter {
        '\\' => "\\textbackslash{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '_' | '&' | '%' | '$' | '#' | '{' | '}' => format!("\\{letter}"),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '|' => "\\textbar{}".to_owned(),
        '"' => "\\texttt{\\char34}".to_owned(),
        // At the start of a row, the line break before it would take these for its own.
        '[' | '*' => format!("{{{letter}}}"),
        '`' => "\\textasciigrave{}".to_owned(),
        _ if letter.is_control() => " ".to_owned(),
        _ => greek(letter).map_or(letter.to_string(), |command| format!("${command}$")),
    };
    // A pair of hyphens would become a dash.
    text.chars()
        .map(escape)
        .collect::<String>()
        .replace("--", "-{}-{}")
}

/// For math mode. A symbol is a letter and its subscript, and a name stays a word.
pub fn latex_symbol(parameter: &Parameter) -> String {
    if parameter.symbol == parameter.name {
        return format!("\\mbox{{{}}}", latex_text(&parameter.name));
    }
    let mut letters = parameter.symbol.chars();
    let first = letters.next().unwrap_or(' ');
    let base = greek(first).unwrap_or(first.to_string());
    match letters.as_str() {
        "" => base,
        subscript => format!("{base}_{{{}}}", latex_text(subscript)),
    }
}

/// It needs no package.
pub fn latex_table(caption: &str, rows: &[Vec<String>]) -> String {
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

/// The command for a small Greek letter, which pdfLaTeX does not take as text.
fn greek(letter: char) -> Option<String> {
    const NAMES: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi circ pi rho varsigma sigma tau upsilon phi chi psi omega";
    let name = NAMES
        .split(' ')
        .nth((letter as usize).checked_sub('α' as usize)?)?;
    Some(format!("\\{name}"))
}
