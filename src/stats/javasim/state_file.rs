//! Saved states: JavaSim's layout, which we read, and ours, which we also write.
//!
//! Both are big-endian, with a class's own fields before its parent's. JavaSim's ends in a sum of squares, from which
//! the variance of large values cannot be recovered. Ours differs in two places: it starts with [`MAGIC`], a version
//! and a class, and it ends in max, min, sum, the squared distances from the mean, and a 64-bit count.

use std::io::{self, Read};

use super::MergePolicy;
use super::buckets::{BucketRule, Buckets, Ranges};
use super::state::{Class, State};
use crate::stats::{Level, Moments, Timestamp};

/// No file of JavaSim's starts like this: as a double it is NaN, as a count negative, and as a flag neither 0 nor 1.
const MAGIC: [u8; 8] = *b"\xff\xffBATON\n";
const VERSION: u8 = 1;
/// In the order of JavaSim's numbers for them.
const POLICIES: [MergePolicy; 4] = [MergePolicy::Accumulate, MergePolicy::Mean, MergePolicy::Max, MergePolicy::Min];
/// Counts are kept in doubles, which are exact up to here.
const MOST_SAMPLES: u64 = 1 << 53;

/// Which fields a state has.
#[derive(Clone, Copy, Debug)]
pub(super) enum Layout {
    Mean,
    Variance,
    TimeVariance,
    Exact { quantile: Option<f64> },
    Merging,
    Ranges,
}

impl Layout {
    pub(super) fn of(class: &Class) -> Self {
        match class {
            Class::Mean => Self::Mean,
            Class::Variance => Self::Variance,
            Class::TimeVariance(_) => Self::TimeVariance,
            Class::Histogram(buckets) => match buckets.rule() {
                BucketRule::Exact { quantile } => Self::Exact { quantile },
                BucketRule::Merging { .. } => Self::Merging,
                BucketRule::Ranges(_) => Self::Ranges,
            },
        }
    }

    fn tag(self) -> u8 {
        match self {
            Self::Mean => b'M',
            Self::Variance => b'V',
            Self::TimeVariance => b'T',
            Self::Exact { .. } => b'P',
            Self::Merging => b'H',
            Self::Ranges => b'S',
        }
    }
}

pub(super) fn encode(state: &State, now: Timestamp) -> io::Result<Vec<u8>> {
    fn put(out: &mut Vec<u8>, numbers: &[f64]) {
        out.extend(numbers.iter().flat_map(|number| number.to_be_bytes()));
    }
    let mut out = MAGIC.to_vec();
    out.extend([VERSION, Layout::of(&state.class).tag()]);
    match &state.class {
        Class::Mean | Class::Variance => {}
        Class::TimeVariance(level) => {
            out.push(level.is_none().into());
            let fields = level.map(|level| {
                let past = level.until(now);
                [now.time - past.weight(), level.value(), now.time, past.sum()]
            });
            put(&mut out, &fields.unwrap_or_default());
        }
        Class::Histogram(buckets) => {
            match buckets.rule() {
                BucketRule::Exact { .. } => {}
                BucketRule::Merging { most, policy } => {
                    out.extend(most.to_be_bytes());
                    out.extend((POLICIES.iter().take_while(|&&other| other != policy).count() as u32).to_be_bytes());
                }
                BucketRule::Ranges(Ranges { min, max, width, count }) => {
                    put(&mut out, &[min, max, width]);
                    out.extend(count.to_be_bytes());
                }
            }
            out.extend((buckets.iter().len() as u64).to_be_bytes());
            for (name, size) in buckets.iter() {
                put(&mut out, &[name]);
                out.extend(size.to_be_bytes());
            }
        }
    }
    let moments = &state.moments;
    put(&mut out, &[moments.max().unwrap_or(0.0), moments.min().unwrap_or(0.0), moments.sum(), moments.scatter()]);
    out.extend(moments.count().to_be_bytes());
    // Better to fail now than when the state is needed.
    let readable = decode(&mut out.as_slice(), Layout::of(&state.class), now);
    readable.map(|_| out).map_err(|error| invalid(&format!("the state could not be restored, since {error}")))
}

/// Reads exactly one state, in either layout.
pub(super) fn decode(stream: &mut dyn Read, layout: Layout, now: Timestamp) -> io::Result<State> {
    let start: [u8; 8] = FieldReader(stream).bytes()?;
    let ours = start == MAGIC;
    let mut whole = if ours { &[] } else { &start[..] }.chain(stream);
    let mut fields = FieldReader(&mut whole);
    if ours {
        let [version, tag] = fields.bytes()?;
        require(version == VERSION, &format!("its format has version {version}, and this library reads {VERSION}"))?;
        require(tag == layout.tag(), "another class saved it")?;
    }
    let class = match layout {
        Layout::Mean => Class::Mean,
        Layout::Variance => Class::Variance,
        Layout::TimeVariance => Class::TimeVariance(fields.level(now)?),
        Layout::Exact { quantile } => Class::Histogram(fields.buckets(BucketRule::Exact { quantile })?),
        Layout::Merging => Class::Histogram(fields.merging_rule().and_then(|rule| fields.buckets(rule))?),
        Layout::Ranges => Class::Histogram(fields.range_rule().and_then(|rule| fields.buckets(rule))?),
    };
    let moments = if ours { fields.our_moments()? } else { fields.java_moments(!matches!(layout, Layout::Mean))? };
    match &class {
        Class::TimeVariance(None) => require(moments.count() == 0, "it is marked empty but has values")?,
        Class::Histogram(buckets) => check_buckets(buckets, &moments)?,
        _ => {}
    }
    Ok(State { moments, class })
}

pub(super) fn expect_end(stream: &mut dyn Read) -> io::Result<()> {
    require(stream.take(1).read_to_end(&mut Vec::new())? == 0, "it goes on after the state; did another class save it?")
}

fn invalid(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason)
}

fn require(condition: bool, reason: &str) -> io::Result<()> {
    if condition { Ok(()) } else { Err(invalid(reason)) }
}

struct FieldReader<'a>(&'a mut dyn Read);

impl FieldReader<'_> {
    fn bytes<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        match self.0.read_exact(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(io::Error::new(error.kind(), "it ends before the state does"))
            }
            read => read.map(|()| bytes),
        }
    }

    fn numbers<const N: usize>(&mut self) -> io::Result<[f64; N]> {
        let mut numbers = [0.0; N];
        for number in &mut numbers {
            *number = f64::from_be_bytes(self.bytes()?);
            require(number.is_finite(), "it holds a number that is not finite")?;
        }
        Ok(numbers)
    }

    fn long(&mut self) -> io::Result<u64> {
        i64::from_be_bytes(self.bytes()?).try_into().map_err(|_| invalid("it holds a negative count"))
    }

    fn int(&mut self) -> io::Result<u32> {
        i32::from_be_bytes(self.bytes()?).try_into().map_err(|_| invalid("it holds a negative count"))
    }

    fn level(&mut self, now: Timestamp) -> io::Result<Option<Level>> {
        let [empty] = self.bytes()?;
        require(empty <= 1, "its first flag is neither true nor false")?;
        let [start, value, changed, area] = self.numbers()?;
        if empty == 1 {
            return Ok(None);
        }
        let span = changed - start;
        require(span >= 0.0 && span.is_finite(), "its last change comes before its start")?;
        require(area == 0.0 || (area / span).is_finite(), "it has an area over no time")?;
        Ok(Some(Level::resumed(Timestamp { time: changed, ..now }, value, span, area)))
    }

    fn merging_rule(&mut self) -> io::Result<BucketRule> {
        let most = self.long()?;
        require(most >= 2, "it allows fewer than two buckets")?;
        let policy = *POLICIES.get(self.int()? as usize).ok_or_else(|| invalid("its merge policy is unknown"))?;
        Ok(BucketRule::Merging { most, policy })
    }

    fn range_rule(&mut self) -> io::Result<BucketRule> {
        let [min, max, width] = self.numbers()?;
        Ranges { min, max, width, count: self.long()? }
            .check()
            .map(BucketRule::Ranges)
            .map_err(|reason| invalid(&reason))
    }

    fn buckets(&mut self, rule: BucketRule) -> io::Result<Buckets> {
        let count = self.long()?;
        let allowed = match rule {
            BucketRule::Exact { .. } => true,
            BucketRule::Merging { most, .. } => count <= most,
            BucketRule::Ranges(ranges) => count == ranges.count,
        };
        require(allowed, "its number of buckets does not fit its settings")?;
        // The count reserves nothing: memory grows only with the buckets that are really there.
        let mut buckets: Vec<(f64, u64)> = Vec::new();
        for index in 0..count {
            let ([mut name], size) = (self.numbers()?, self.long()?);
            if let BucketRule::Ranges(ranges) = rule {
                // JavaSim adds up widths, so its edges drift.
                let edge = ranges.name(index);
                let drift = 2.0 * (index as f64) * f64::EPSILON * ranges.min.abs().max(ranges.max.abs());
                require((name - edge).abs() <= drift + 1e-9 * ranges.width, "a bucket is off its edge")?;
                name = edge;
            } else {
                require(size > 0, "a bucket is empty")?;
            }
            require(buckets.last().is_none_or(|&(last, _)| last < name), "its buckets are out of order")?;
            buckets.push((name, size));
        }
        Ok(Buckets::filled(rule, buckets))
    }

    fn our_moments(&mut self) -> io::Result<Moments> {
        let [max, min, sum, scatter] = self.numbers()?;
        checked_moments(self.long()?, min, max, sum, scatter)
    }

    fn java_moments(&mut self, with_squares: bool) -> io::Result<Moments> {
        let [squares] = if with_squares { self.numbers()? } else { [0.0] };
        let [max, min, sum, mean] = self.numbers()?;
        let count = self.int()?;
        let n = f64::from(count.max(1));
        require((sum / n - mean).abs() <= 1e-9 * mean.abs(), "its mean is not its sum over its count")?;
        let scatter = if with_squares { squares - sum * sum / n } else { 0.0 };
        checked_moments(count.into(), min, max, sum, scatter)
    }
}

/// A bound on the relative error of a plain sum of `count` terms.
fn rounding(count: u64) -> f64 {
    1e-12 + 4.0 * count as f64 * f64::EPSILON
}

fn checked_moments(count: u64, min: f64, max: f64, sum: f64, scatter: f64) -> io::Result<Moments> {
    if count == 0 {
        require(sum == 0.0 && scatter == 0.0, "it has sums but no values")?;
        return Ok(Moments::new());
    }
    require(count <= MOST_SAMPLES, "its count is too large")?;
    let n = count as f64;
    let slack = rounding(count) * min.abs().max(max.abs());
    require(min <= max && (min - slack..=max + slack).contains(&(sum / n)), "its mean is not between its extremes")?;
    let widest = n * ((max - min) / 2.0).powi(2);
    // A sum of squares cancels by this much, and a state that came from JavaSim keeps that error.
    let noise = n * slack * min.abs().max(max.abs());
    require((-noise..=widest + noise).contains(&scatter), "its variance does not fit its extremes")?;
    Ok(Moments::from_parts(n, min, max, sum, scatter.max(0.0)))
}

fn check_buckets(buckets: &Buckets, moments: &Moments) -> io::Result<()> {
    let entries: u128 = buckets.iter().map(|(_, size)| u128::from(size)).sum();
    let count = u128::from(moments.count());
    let complete = match buckets.rule() {
        BucketRule::Merging { policy: MergePolicy::Max | MergePolicy::Min, .. } => {
            (count.min(1)..=count).contains(&entries)
        }
        _ => entries == count,
    };
    require(complete, "its buckets do not add up to its count")?;
    let (Some(min), Some(max), Some(mean)) = (moments.min(), moments.max(), moments.mean()) else { return Ok(()) };
    let slack = rounding(moments.count()) * min.abs().max(max.abs());
    let within = |name: f64| (min - slack..=max + slack).contains(&name);
    let agree = match buckets.rule() {
        BucketRule::Exact { .. } => {
            let of_buckets: f64 = buckets.iter().map(|(name, size)| name * (size as f64 / moments.weight())).sum();
            (of_buckets - mean).abs() <= slack && buckets.iter().all(|(name, _)| within(name))
        }
        BucketRule::Merging { .. } => buckets.iter().all(|(name, _)| within(name)),
        BucketRule::Ranges(ranges) => (ranges.min - slack..=ranges.max + slack).contains(&mean),
    };
    require(agree, "its buckets disagree with its other figures")
}
