//! Matching what people type against the names that a model knows.

/// Two names are near if this share of their letters agree.
const NEAR: f64 = 0.65;

/// The most letters of a typed name that are compared or shown.
const LONGEST: usize = 60;

/// The known name that is most like a typed one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nearest<'a> {
    /// The name.
    pub name: &'a str,
    /// Whether the typed name could be a slip for it.
    pub is_near: bool,
}

/// `spellings` pairs each accepted spelling with the name to suggest for it.
pub fn nearest<'a>(
    typed: &str,
    spellings: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Option<Nearest<'a>> {
    let typed = fold(&shortened(typed));
    let score = |(spelling, name)| {
        let spelling = fold(spelling);
        let likeness = strsim::normalized_damerau_levenshtein(&typed, &spelling)
            + 0.5 * strsim::jaro_winkler(&typed, &spelling);
        ((is_near(&typed, &spelling), likeness), name)
    };
    let scored = spellings.into_iter().map(score);
    let best = scored.reduce(|best, other| if other.0 > best.0 { other } else { best });
    best.map(|((is_near, _), name)| Nearest { name, is_near })
}

/// The message for a name that is no `noun`, with a suggestion if one is near.
pub fn unknown(noun: &str, typed: &str, nearest: Option<Nearest>) -> String {
    let message = format!("unknown {noun} `{}`", shortened(typed).escape_debug());
    match nearest.filter(|nearest| nearest.is_near) {
        Some(nearest) => format!("{message}; did you mean `{}`?", nearest.name),
        None => message,
    }
}

fn shortened(typed: &str) -> String {
    typed.trim().chars().take(LONGEST).collect()
}

/// A few letters differ, or words are left out, added or moved.
fn is_near(typed: &str, spelling: &str) -> bool {
    let is_within = |part: &str, whole: &str| {
        part.len() >= 4 && part.split('_').all(|word| whole.contains(word))
    };
    strsim::normalized_damerau_levenshtein(typed, spelling) >= NEAR
        || is_within(typed, spelling)
        || is_within(spelling, typed)
}

/// Lower case, with spaces and hyphens as underscores.
pub fn fold(name: &str) -> String {
    let same = |letter: char| match letter {
        '-' => '_',
        _ if letter.is_whitespace() => '_',
        // Keyboards offer the micro sign, which looks the same.
        '\u{b5}' => 'μ',
        _ => letter,
    };
    let lower = name.trim().chars().flat_map(char::to_lowercase);
    lower.map(same).collect()
}
