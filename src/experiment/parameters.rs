//! A model's parameters: declared once, typed in the model, and text everywhere else.

use std::any::TypeId;
use std::fmt::{self, Display};
use std::str::FromStr;

use crate::names::excerpt;

/// Declares a model's parameters, each with its type, its default and its help text.
///
/// It makes a struct that implements [`Parameters`], `Default`, `Clone` and `Debug`. A field can have any type with
/// `FromStr` and `Display`, your own enums included. Its doc comment is what `--help` shows.
///
/// ```
/// use baton_sim::prelude::*;
///
/// parameters! {
///     struct Bank {
///         /// Tellers on duty
///         tellers: usize = 2,
///         /// Whether there is an express lane
///         express: bool = false,
///     }
/// }
///
/// let busy_day = Bank { tellers: 5, ..Bank::default() };
/// assert!(!busy_day.express);
/// ```
///
/// A type that cannot be read from a command line or a table is refused:
///
/// ```compile_fail,E0277
/// # use baton_sim::prelude::*;
/// parameters! {
///     struct Bank {
///         tellers: Vec<usize> = vec![2, 3],
///     }
/// }
/// ```
#[macro_export]
macro_rules! parameters {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[doc = $help:literal])* $field_visibility:vis $field:ident: $type:ty = $default:expr),* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug)]
        $visibility struct $name {
            $($(#[doc = $help])* $field_visibility $field: $type,)*
        }

        impl ::core::default::Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl $crate::experiment::Parameters for $name {
            fn declare<'a>(&'a mut self, _fields: &mut $crate::experiment::Fields<'a>) {
                $(_fields.add(::core::stringify!($field), ::core::concat!($($help, " "),*), &mut self.$field);)*
            }
        }
    };
}

/// The parameters of a model. [`parameters!`](crate::parameters) implements it, and `()` stands for none.
pub trait Parameters: Default + 'static {
    /// Adds every parameter to `fields`, always in the same order.
    fn declare<'a>(&'a mut self, fields: &mut Fields<'a>);
}

impl Parameters for () {
    fn declare<'a>(&'a mut self, _: &mut Fields<'a>) {}
}

/// The list that [`Parameters::declare`] fills.
pub struct Fields<'a>(Vec<(&'a str, &'a str, &'a mut dyn Field)>);

impl<'a> Fields<'a> {
    /// Declares one parameter. Parsing what `value` displays must give the same value again.
    pub fn add<T>(&mut self, name: &'a str, help: &'a str, value: &'a mut T)
    where
        T: FromStr<Err: Display> + Display + 'static,
    {
        self.0.push((name.trim_start_matches("r#"), help, value));
    }

    fn of(parameters: &'a mut impl Parameters) -> Self {
        let mut fields = Fields(Vec::new());
        parameters.declare(&mut fields);
        fields
    }
}

impl fmt::Debug for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.iter().map(|(name, _, value)| (name, value.to_string()))).finish()
    }
}

/// What a parameter holds, as far as reading and showing it is concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Integer,
    Real,
    Flag,
    Text,
}

impl Kind {
    fn of<T: 'static>() -> Kind {
        macro_rules! among {
            ($($type:ty),*) => { [$(TypeId::of::<$type>()),*].contains(&TypeId::of::<T>()) };
        }
        if among!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize) {
            Kind::Integer
        } else if among!(f32, f64) {
            Kind::Real
        } else if among!(bool) {
            Kind::Flag
        } else {
            Kind::Text
        }
    }

    pub(super) fn is_number(self) -> bool {
        matches!(self, Kind::Integer | Kind::Real)
    }
}

/// One parameter, described.
#[derive(Clone, Debug)]
pub(super) struct Parameter {
    pub(super) name: String,
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only programs show it"))]
    pub(super) help: String,
    pub(super) default: String,
    pub(super) kind: Kind,
    canonicalise: fn(&str) -> Result<String, String>,
}

impl Parameter {
    /// The one spelling of the value that `text` stands for, so that `1.50` and `1.5` make the same study.
    pub(super) fn canonical(&self, text: &str) -> Result<String, String> {
        (self.canonicalise)(text.trim()).map_err(|why| format!("`{}` cannot be `{}`: {why}", self.name, excerpt(text)))
    }
}

impl AsRef<str> for Parameter {
    fn as_ref(&self) -> &str {
        &self.name
    }
}

pub(super) fn describe<P: Parameters>() -> Vec<Parameter> {
    let mut defaults = P::default();
    Fields::of(&mut defaults).0.iter().map(|(name, help, value)| value.describe(name, help)).collect()
}

/// The typed parameters, from one text for each.
pub(super) fn build<P: Parameters>(values: &[String]) -> Result<P, String> {
    let mut parameters = P::default();
    for ((name, _, field), text) in Fields::of(&mut parameters).0.into_iter().zip(values) {
        field.set(text).map_err(|why| format!("`{name}` cannot be `{}`: {why}", excerpt(text)))?;
    }
    Ok(parameters)
}

/// The values of a list that was split at every comma, with the pieces of each distribution put together again.
#[cfg(feature = "cli")]
pub(super) fn rejoined<'a>(pieces: impl Iterator<Item = &'a str>) -> Vec<String> {
    let (mut values, mut first, mut open) = (Vec::<String>::new(), 0, 0);
    for piece in pieces {
        if open == 0 {
            first = values.len();
        }
        values.push(piece.to_owned());
        if open > 0 || piece.split_once('(').is_some_and(|(name, _)| crate::streams::text::form(name).is_ok()) {
            open = (open + piece.matches('(').count()).saturating_sub(piece.matches(')').count());
            if open == 0 {
                let whole = values.split_off(first).join(",");
                values.push(whole);
            }
        }
    }
    values
}

trait Field: Display {
    fn describe(&self, name: &str, help: &str) -> Parameter;
    fn set(&mut self, text: &str) -> Result<(), String>;
}

impl<T: FromStr<Err: Display> + Display + 'static> Field for T {
    fn describe(&self, name: &str, help: &str) -> Parameter {
        Parameter {
            name: name.to_owned(),
            help: help.split_whitespace().collect::<Vec<_>>().join(" "),
            default: self.to_string(),
            kind: Kind::of::<T>(),
            canonicalise: |text| parse::<T>(text).map(|value| value.to_string()),
        }
    }

    fn set(&mut self, text: &str) -> Result<(), String> {
        *self = parse(text)?;
        Ok(())
    }
}

fn overflows<T: FromStr + Display>(text: &str) -> bool {
    text.parse::<T>().is_ok_and(|value| value.to_string().ends_with("inf"))
}

/// A value as people write it, or what is wrong with it in their words.
pub(super) fn parse<T: FromStr<Err: Display> + Display + 'static>(text: &str) -> Result<T, String> {
    let as_written = |text: &str| text.parse::<T>().map_err(|error| error.to_string());
    let out_of_range = || format!("it is outside the range of {}", std::any::type_name::<T>());
    let number = text.parse::<f64>().ok().filter(|number| !number.is_nan());
    match Kind::of::<T>() {
        Kind::Integer => as_written(text).or_else(|_| match number {
            // Spreadsheets write whole numbers as `2.0` and `1E+06`. Past 2^53 that form has lost digits.
            Some(number) if number.fract() == 0.0 => (number.abs() < 2f64.powi(53))
                .then(|| as_written(&number.to_string()).ok())
                .flatten()
                .ok_or_else(out_of_range),
            _ => Err("it takes a whole number".to_owned()),
        }),
        Kind::Real if number.is_none() => Err("it takes a number".to_owned()),
        // Rust reads a number that is too large as infinity.
        Kind::Real if text.contains(|c: char| c.is_ascii_digit()) && overflows::<T>(text) => Err(out_of_range()),
        Kind::Flag => match text.to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => as_written("true"),
            "false" | "no" | "off" | "0" => as_written("false"),
            _ => Err("it takes true or false".to_owned()),
        },
        Kind::Real | Kind::Text => as_written(text),
    }
}
