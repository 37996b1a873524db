//! The text that names one replication in one order, such as `t1-1-1-9f3c-3.1-7.2-c0a4f`.
//!
//! Its parts are the version, the scenario, the replication, a hash of the settings, and then any of these:
//!
//! | Part | Meaning |
//! |---|---|
//! | `7.2` | At the run's entry 7, counted from 0, take choice 2 |
//! | `c0a4f` | The hash of the departures' times and processes |
//! | `r5be0…` | The seed of a random order |
//! | `n5000`, `b1` | The run fails after so many steps, or at a standstill with more processes blocked than this |

use crate::experiment::design::{Design, fingerprint};
use crate::experiment::rows::Job;
use crate::kernel::{Departure, Order, TiePlan};
use crate::names::excerpt;
use std::{fmt, str::FromStr};

const VERSION: &str = "t1";

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Token {
    pub(super) scenario: usize,
    pub(super) replication: usize,
    settings: u16,
    pub(super) order: Order,
    pub(super) check: Option<u16>,
    pub(super) limits: Limits,
}

/// Past these a run has failed. They come from the usual order, and a token has only the one that its run has passed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Limits {
    pub(super) steps: Option<u64>,
    pub(super) blocked: Option<usize>,
}

fn hash_of_settings(design: &Design, job: Job) -> u16 {
    let values = &design.scenarios[job.scenario].values;
    let settings = format!("{} {} {}", design.seed_for(values), design.generator, design.antithetic);
    fingerprint(&[&[settings], values]) as u16
}

impl Token {
    pub(super) fn new(design: &Design, job: Job, order: Order) -> Token {
        let (scenario, replication, settings) = (job.scenario + 1, job.replication + 1, hash_of_settings(design, job));
        Token { scenario, replication, settings, order, check: None, limits: Limits::default() }
    }

    /// Its job, if it was made under this design.
    pub(super) fn job(&self, design: &Design) -> Result<Job, String> {
        let job = design.job(self.scenario, self.replication)?;
        if hash_of_settings(design, job) != self.settings {
            return Err("the token was made with other parameters or another seed; give the same ones again".to_owned());
        }
        Ok(job)
    }

    /// The plan that only follows the order.
    pub(super) fn plan(&self) -> TiePlan {
        let most_steps = self.limits.steps.unwrap_or(u64::MAX);
        TiePlan { order: self.order.clone(), check: self.check, wanted: 0, times: 0.0..=0.0, most_steps }
    }

    fn from_parts<'a>(mut parts: impl Iterator<Item = &'a str>) -> Option<Token> {
        let (scenario, replication) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let settings = u16::from_str_radix(parts.next()?, 16).ok()?;
        let (mut departures, mut seed, mut check, mut limits) =
            (Vec::<Departure>::new(), None, None, Limits::default());
        for part in parts {
            match part.split_at_checked(1)? {
                ("c", digits) => check = Some(u16::from_str_radix(digits, 16).ok()?),
                ("r", digits) => seed = Some(u64::from_str_radix(digits, 16).ok()?),
                ("n", digits) => limits.steps = Some(digits.parse().ok()?),
                ("b", digits) => limits.blocked = Some(digits.parse().ok()?),
                _ => {
                    let (entry, choice) = part.split_once('.')?;
                    let departure = Departure { entry: entry.parse().ok()?, choice: choice.parse().ok()? };
                    if departure.choice == 0 || departures.last().is_some_and(|last| last.entry >= departure.entry) {
                        return None;
                    }
                    departures.push(departure);
                }
            }
        }
        // Departures end in their hash, so that a token which has been cut short is noticed.
        if departures.is_empty() != check.is_none() || (seed.is_some() && check.is_some()) {
            return None;
        }
        let order = seed.map_or(Order::Departures(departures), Order::Random);
        Some(Token { scenario, replication, settings, order, check, limits })
    }
}

impl FromStr for Token {
    type Err = String;

    fn from_str(text: &str) -> Result<Token, String> {
        let (mut parts, shown) = (text.trim().split('-'), excerpt(text));
        let version = parts.next().unwrap_or_default();
        if version != VERSION && version.strip_prefix('t').is_some_and(|number| number.parse::<u32>().is_ok()) {
            return Err(format!("the token `{shown}` is from another release of baton-sim; explore again"));
        }
        let token = Token::from_parts(parts).filter(|_| version == VERSION);
        token.ok_or_else(|| {
            format!("`{shown}` is no token of an order; copy the whole of one, which begins `{VERSION}-`")
        })
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{VERSION}-{}-{}-{:04x}", self.scenario, self.replication, self.settings)?;
        match &self.order {
            Order::Random(seed) => write!(f, "-r{seed:016x}")?,
            Order::Departures(all) => all.iter().try_for_each(|one| write!(f, "-{}.{}", one.entry, one.choice))?,
        }
        self.limits.steps.iter().try_for_each(|steps| write!(f, "-n{steps}"))?;
        self.limits.blocked.iter().try_for_each(|blocked| write!(f, "-b{blocked}"))?;
        self.check.iter().try_for_each(|check| write!(f, "-c{check:04x}"))
    }
}
