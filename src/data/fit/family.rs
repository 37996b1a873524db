//! The families that can be fitted, and their names.

use std::fmt;
use std::str::FromStr;

use crate::error::SimError;
use crate::names::find;

/// A family of distributions. It is displayed and parsed by the name that it has in a
/// [`Distribution`](crate::streams::Distribution), such as `weibull` or `negative_binomial`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Has a `mean`.
    Exponential,
    /// Has a `shape` and a `scale`.
    Gamma,
    /// Has a `shape` and a `scale`.
    Weibull,
    /// Has a `mean` and an `sd`. Those of its logarithm are `mu` and `sigma`.
    LogNormal,
    /// Has a `mean` and an `sd`.
    Normal,
    /// Has `lo`, `hi` and a `mode`.
    Triangular,
    /// Has `lo` and `hi`.
    Uniform,
    /// Has `alpha` and `beta`, and `lo` and `hi` unless those are 0 and 1.
    Beta,
    /// Has a `shape` and a `scale`.
    LogLogistic,
    /// Counts, with a `mean`.
    Poisson,
    /// Counts of the failures before a success, which has probability `p`.
    Geometric,
    /// Counts of the failures before so many `successes`, which have probability `p`.
    NegativeBinomial,
}

impl Family {
    /// Every family.
    pub const ALL: &'static [Family] = &[
        Family::Exponential,
        Family::Gamma,
        Family::Weibull,
        Family::LogNormal,
        Family::Normal,
        Family::Triangular,
        Family::Uniform,
        Family::Beta,
        Family::LogLogistic,
        Family::Poisson,
        Family::Geometric,
        Family::NegativeBinomial,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Family::Exponential => "exponential",
            Family::Gamma => "gamma",
            Family::Weibull => "weibull",
            Family::LogNormal => "lognormal",
            Family::Normal => "normal",
            Family::Triangular => "triangular",
            Family::Uniform => "uniform",
            Family::Beta => "beta",
            Family::LogLogistic => "loglogistic",
            Family::Poisson => "poisson",
            Family::Geometric => "geometric",
            Family::NegativeBinomial => "negative_binomial",
        }
    }

    pub(super) fn is_count(self) -> bool {
        matches!(self, Family::Poisson | Family::Geometric | Family::NegativeBinomial)
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Family {
    type Err = SimError;

    fn from_str(text: &str) -> Result<Self, SimError> {
        let names: Vec<_> = Family::ALL.iter().map(|family| family.name()).collect();
        Ok(Family::ALL[find("family", &names, text).map_err(SimError::bare_misuse)?])
    }
}
