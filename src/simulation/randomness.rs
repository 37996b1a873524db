//! The settings that decide a simulation's random numbers.

use super::extension;
use crate::error::{SimError, SimResult};
use std::{fmt, str::FromStr};

/// Where JavaSim's streams get their uniform numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Generator {
    /// Each stream has a modern generator of its own, derived from the seed and the stream's number or name. Use this
    /// unless you are comparing a port with its original.
    #[default]
    Independent,
    /// JavaSim 2's generator, with one state that all the streams of a simulation share.
    JavaSim,
    /// The same generator with a state in each stream, as JavaSim's manual has it. Beware that two streams with the
    /// same seeds, such as the default ones, then give the same numbers.
    JavaSimPerStream,
}

// A study's folder stores these spellings.
impl fmt::Display for Generator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Generator::Independent => "independent",
            Generator::JavaSim => "javasim",
            Generator::JavaSimPerStream => "javasim-per-stream",
        })
    }
}

/// Reads what `Display` writes, or the name of a variant.
impl FromStr for Generator {
    type Err = SimError;

    fn from_str(name: &str) -> SimResult<Generator> {
        let letters = |name: &str| name.trim().replace(['-', '_'], "").to_ascii_lowercase();
        let known = [Generator::Independent, Generator::JavaSim, Generator::JavaSimPerStream];
        known.into_iter().find(|generator| letters(&generator.to_string()) == letters(name)).ok_or_else(|| {
            let choices = "`independent`, `javasim` or `javasim-per-stream`";
            SimError::bare_misuse(format!("{name:?} is not a generator: use {choices}"))
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Randomness {
    pub(crate) generator: Generator,
    pub(crate) seed: u64,
    pub(crate) replication: Option<u64>,
    /// `Some` in both runs of an antithetic pair, and true in the mirrored one.
    pub(crate) antithetic: Option<bool>,
}

#[track_caller]
pub(crate) fn randomness() -> SimResult<Randomness> {
    extension(|randomness: &mut Randomness| *randomness)
}
