//! Matches names as people type them, and suggests the right one for a slip.

use crate::error::{Result, refuse};

/// A name without its case and separators, so that `X-Code`, `x_code` and `xcode` are the same.
pub fn fold(name: &str) -> String {
    let separator = |c: &char| c.is_whitespace() || matches!(c, '-' | '_' | '\u{2010}'..='\u{2015}');
    name.chars().filter(|c| !separator(c)).flat_map(char::to_lowercase).collect()
}

/// The option whose name was typed. `key` names the setting in the error.
pub fn choose<'a, T>(key: &str, typed: &str, options: impl IntoIterator<Item = (&'a str, T)>) -> Result<T> {
    let wanted = fold(typed);
    let mut names = Vec::new();
    for (name, option) in options {
        if fold(name) == wanted {
            return Ok(option);
        }
        names.push(name);
    }
    refuse!("{key} = {typed:?} is not known; {}", way_out(typed, &names))
}

/// The name under which `option` is listed.
pub fn name_of<T: PartialEq>(options: &[(&'static str, T)], option: &T) -> &'static str {
    options.iter().find(|listed| listed.1 == *option).map_or("", |listed| listed.0)
}

/// The known name that `typed` is most likely a slip for.
pub fn nearest<'a>(typed: &str, known: &[&'a str]) -> Option<&'a str> {
    let typed: String = fold(typed).chars().take(64).collect();
    let distance = |name: &str| {
        let name = fold(name);
        let edits = strsim::damerau_levenshtein(&typed, &name);
        let part = typed.len().min(name.len()) >= 2 && (name.contains(&typed) || typed.contains(&name));
        (edits <= name.len().div_ceil(3) || part).then_some(edits)
    };
    known.iter().filter_map(|name| Some((distance(name)?, *name))).min_by_key(|found| found.0).map(|found| found.1)
}

/// A suggestion if there is one, then the choices.
pub fn way_out(typed: &str, known: &[&str]) -> String {
    match nearest(typed, known) {
        Some(name) => format!("did you mean `{name}`? The choices are {}", either(known)),
        None => format!("use {}", either(known)),
    }
}

/// `a, b or c`.
pub fn either(options: &[impl ToString]) -> String {
    let words: Vec<String> = options.iter().map(ToString::to_string).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_separators_do_not_matter() {
        for typed in ["X-Code", "x_code", " X Code ", "x\u{2013}code"] {
            assert_eq!(choose("k", typed, [("svd", 0), ("x-code", 1)]).unwrap(), 1);
        }
    }

    #[test]
    fn a_slip_gets_a_suggestion_and_nonsense_does_not() {
        let known = ["scheme", "snr_db", "cyclic_prefix"];
        assert_eq!(nearest("shceme", &known), Some("scheme"));
        assert_eq!(nearest("snr", &known), Some("snr_db"));
        assert_eq!(nearest("prefix", &known), Some("cyclic_prefix"));
        assert_eq!(nearest("banana", &known), None);
    }
}
