//! Finding a name as people type it, and suggesting one when they mistype it.

use crate::error::one_line;

/// The name without its letter case and word separators: `Mean Gap`, `mean-gap` and `mean_gap` are one name.
pub(crate) fn folded(name: &str) -> String {
    name.chars().filter(|&c| !c.is_whitespace() && c != '_' && c != '-').flat_map(char::to_lowercase).collect()
}

/// The index of `wanted`. An exact match comes first, so that `n` and `N` can both exist.
pub(crate) fn position(names: &[impl AsRef<str>], wanted: &str) -> Option<usize> {
    names.iter().position(|name| name.as_ref() == wanted).or_else(|| {
        let wanted = folded(wanted);
        names.iter().position(|name| folded(name.as_ref()) == wanted)
    })
}

/// As [`position`], or a message with the nearest name. `what` is the kind of thing, in the singular.
pub(crate) fn find(what: &str, names: &[impl AsRef<str>], wanted: &str) -> Result<usize, String> {
    position(names, wanted).ok_or_else(|| unknown(what, names, wanted))
}

pub(crate) fn unknown(what: &str, names: &[impl AsRef<str>], wanted: &str) -> String {
    let hint = match nearest(names, wanted) {
        Some(name) => format!("did you mean `{}`?", excerpt(name)),
        None if names.is_empty() => "there are none".to_owned(),
        None => format!("there are {}", list(names.iter().map(|name| format!("`{}`", excerpt(name.as_ref()))))),
    };
    format!("no {what} is named `{}`; {hint}", excerpt(wanted))
}

pub(crate) fn nearest<'a>(names: &'a [impl AsRef<str>], wanted: &str) -> Option<&'a str> {
    let wanted = folded(&excerpt(wanted));
    let likeness = |name: &str| {
        let name = folded(&excerpt(name));
        let contained = name.len().min(wanted.len()) >= 3 && (name.contains(&wanted) || wanted.contains(&name));
        strsim::normalized_damerau_levenshtein(&name, &wanted).max(if contained { 0.6 } else { 0.0 })
    };
    let scored = names.iter().rev().map(|name| (likeness(name.as_ref()), name.as_ref()));
    scored.filter(|(score, _)| *score >= 0.6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

/// The first items with commas between them, and a count of the rest.
pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(20).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A user's text, short and harmless enough to quote on a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    let mut chars = text.chars();
    let shown = one_line(&chars.by_ref().take(80).collect::<String>());
    if chars.next().is_some() { shown + "…" } else { shown }
}
