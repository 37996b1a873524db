//! Reading a [`Distribution`] from its text: a number, or a name with its arguments in brackets.

use std::str::FromStr;

use super::distribution::{DEEPEST, Distribution, FAMILIES};
use crate::error::SimError;
use crate::names::{excerpt, find};

/// The forms beside the families, with their arguments.
const OTHERS: [(&str, &[&str]); 5] = [
    ("shifted", &["distribution", "shift"]),
    ("scaled", &["distribution", "factor"]),
    ("truncated", &["distribution", "lo", "hi"]),
    ("mixture", &["distribution", "weight", "…"]),
    ("empirical", &["value", "…"]),
];

/// The form of this name, in any letter case.
pub(crate) fn form(name: &str) -> Result<(&'static str, &'static [&'static str]), String> {
    let (forms, mut names) = ([FAMILIES, &OTHERS].concat(), Vec::new());
    for form in &forms {
        names.push(form.0);
    }
    Ok(forms[find("distribution", &names, name.trim())?])
}

impl FromStr for Distribution {
    type Err = SimError;

    fn from_str(text: &str) -> Result<Self, SimError> {
        parse(text, 1).map_err(SimError::bare_misuse)
    }
}

fn parse(text: &str, depth: usize) -> Result<Distribution, String> {
    if depth > DEEPEST {
        return Err(format!("distributions may be nested at most {DEEPEST} deep"));
    }
    let made = match text.split_once('(') {
        None => match number(text) {
            Ok(value) => Distribution::constant(value),
            Err(_) => return Err(format!("`{}` is no distribution, such as `gamma(3.4, 3.9)` or `5`", excerpt(text))),
        },
        Some((name, _)) if name.contains(['+', '*']) => {
            return Err("write a sum as `shifted(gamma(2, 3), 5)`, and a product as `scaled(gamma(2, 3), 60)`".into());
        }
        Some((name, rest)) => {
            let (name, wanted) = form(name)?;
            match (name, &arguments(rest)?[..]) {
                ("shifted", [of, shift]) => parse(of, depth + 1)?.shifted(number(shift)?),
                ("scaled", [of, factor]) => parse(of, depth + 1)?.scaled(number(factor)?),
                ("truncated", [of, lo, hi]) => parse(of, depth + 1)?.truncated(number(lo)?, number(hi)?),
                ("mixture", given) if given.len() % 2 == 0 => {
                    let mut choices = Vec::new();
                    for pair in given.chunks(2) {
                        choices.push((parse(pair[0], depth + 1)?, number(pair[1])?));
                    }
                    Distribution::mixture(&choices)
                }
                (_, given) if name == "empirical" || (name != "mixture" && given.len() == wanted.len()) => {
                    let mut parameters = Vec::new();
                    for parameter in given {
                        parameters.push(number(parameter)?);
                    }
                    Distribution::family(name, &parameters)
                }
                _ => return Err(format!("write `{name}({})`, with decimal points", wanted.join(", "))),
            }
        }
    };
    // Where in this file a parameter was refused is of no use to whoever typed it.
    made.map_err(|error| if let SimError::Misuse(fault) = error { fault.cause } else { error.to_string() })
}

/// The arguments in what follows an opening bracket.
fn arguments(text: &str) -> Result<Vec<&str>, String> {
    let (mut arguments, mut start, mut open) = (Vec::new(), 0, 1usize);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' => open += 1,
            b')' => open -= 1,
            _ => {}
        }
        if open == 0 || (open == 1 && byte == b',') {
            arguments.push(text[start..at].trim());
            start = at + 1;
        }
        if open == 0 {
            return match text[start..].trim() {
                "" => Ok(arguments),
                more => Err(format!("`{}` follows the closing bracket", excerpt(more))),
            };
        }
    }
    Err("a closing bracket is missing".to_owned())
}

fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().map_err(|_| format!("`{}` is no number", excerpt(text)))
}
