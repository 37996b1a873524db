//! A level over time, in bounded memory.

/// A curve keeps this many changes as they are, and then at most this many slices.
const ROOM: usize = 384;

/// All that is kept of a stretch of time. The extremes include values that lasted no time.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Slice {
    low: f64,
    high: f64,
    area: f64,
}

impl Slice {
    fn at(value: f64) -> Slice {
        Slice { low: value, high: value, area: 0.0 }
    }

    fn join(self, other: Slice) -> Slice {
        Slice { low: self.low.min(other.low), high: self.high.max(other.high), area: self.area + other.area }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Curve {
    start: f64,
    changed: f64,
    value: f64,
    kept: Kept,
}

#[derive(Clone, Debug)]
enum Kept {
    Changes(Vec<(f64, f64)>),
    /// Equal slices from the curve's start. When they run out, neighbours are joined.
    Slices {
        width: f64,
        slices: Vec<Slice>,
    },
}

/// A curve, ready to be drawn.
#[derive(Debug)]
pub(crate) struct Outline {
    /// The level itself, or its mean in each slice.
    pub(crate) line: Vec<(f64, f64)>,
    /// The time, the lowest and the highest value of each slice. Empty if the line is exact.
    pub(crate) band: Vec<(f64, f64, f64)>,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Curve {
    pub(crate) fn new(time: f64, value: f64) -> Curve {
        Curve { start: time, changed: time, value, kept: Kept::Changes(vec![(time, value)]) }
    }

    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    /// The time of its last change.
    pub(crate) fn changed(&self) -> f64 {
        self.changed
    }

    pub(crate) fn set(&mut self, time: f64, value: f64) {
        if value == self.value || !value.is_finite() {
            return;
        }
        match &mut self.kept {
            // A level is announced before it is given its first value.
            Kept::Changes(changes) if changes.len() == 1 && time == self.start && self.value == 0.0 => {
                changes[0].1 = value;
            }
            Kept::Changes(changes) if changes.len() < ROOM => changes.push((time, value)),
            Kept::Changes(changes) => {
                let changes = std::mem::take(changes);
                let width = ((time - self.start) / ROOM as f64).max(f64::MIN_POSITIVE);
                (self.changed, self.value) = changes[0];
                self.kept = Kept::Slices { width, slices: vec![Slice::at(self.value)] };
                changes.into_iter().chain([(time, value)]).for_each(|(time, value)| self.slice(time, value));
            }
            Kept::Slices { .. } => self.slice(time, value),
        }
        (self.changed, self.value) = (time, value);
    }

    fn slice(&mut self, time: f64, value: f64) {
        let Kept::Slices { width, slices } = &mut self.kept else { return };
        let (from, to) = (self.changed - self.start, time - self.start);
        while to / *width >= ROOM as f64 {
            *slices = slices.chunks(2).filter_map(|pair| pair.iter().copied().reduce(Slice::join)).collect();
            *width *= 2.0;
        }
        let (first, last) = (slices.len() - 1, ((to / *width) as usize).max(slices.len() - 1));
        slices.resize(last + 1, Slice::at(self.value));
        for (index, slice) in slices.iter_mut().enumerate().skip(first) {
            let span = to.min((index + 1) as f64 * *width) - from.max(index as f64 * *width);
            slice.area += self.value * span.max(0.0);
        }
        slices[last] = slices[last].join(Slice::at(value));
        (self.changed, self.value) = (time, value);
    }

    pub(crate) fn outline(&self, end: f64) -> Outline {
        let mut whole = self.clone();
        whole.slice(end.max(self.changed), self.value);
        let (mut line, mut band) = (Vec::new(), Vec::new());
        match &whole.kept {
            Kept::Changes(changes) => {
                let ends = changes.iter().skip(1).map(|change| change.0).chain([end]);
                line.extend(changes.iter().zip(ends).flat_map(|(&(from, value), to)| [(from, value), (to, value)]));
            }
            Kept::Slices { width, slices } => {
                for (index, slice) in slices.iter().enumerate() {
                    let from = self.start + index as f64 * width;
                    let span = width.min(end - from).max(0.0);
                    let mean = if span > 0.0 { (slice.area / span).clamp(slice.low, slice.high) } else { self.value };
                    line.push((from + span / 2.0, mean));
                    band.push((from + span / 2.0, slice.low, slice.high));
                }
            }
        }
        let values = || line.iter().map(|point| point.1).chain(band.iter().flat_map(|slice| [slice.1, slice.2]));
        let (low, high) = (values().fold(self.value, f64::min), values().fold(self.value, f64::max));
        Outline { line, band, low, high }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_mean_and_the_peaks_where_they_were() {
        let mut curve = Curve::new(10.0, 1.0);
        for tick in 10..100_000 {
            let time = f64::from(tick);
            curve.set(time, 1.0);
            curve.set(time + 0.75, if tick == 77 { -500.0 } else { 5.0 });
            curve.set(time + 0.75, if tick == 60_000 { 900.0 } else { 5.0 });
            curve.set(time + 0.75, 5.0);
        }
        let outline = curve.outline(100_000.0);
        assert!((ROOM / 2..=ROOM).contains(&outline.band.len()));
        assert!(outline.line.iter().all(|&(_, mean)| (mean - 2.0).abs() < 0.05), "{:?}", outline.line);
        let peaks: Vec<_> = outline.band.iter().filter(|slice| slice.2 > 5.0).collect();
        assert!(matches!(peaks[..], [&(time, 1.0, 900.0)] if (time - 60_000.0).abs() < 300.0));
        assert_eq!((outline.low, outline.high), (-500.0, 900.0));
    }

    #[test]
    fn a_burst_at_one_instant_and_a_long_silence_are_drawn() {
        let mut curve = Curve::new(0.0, 0.0);
        (1..=10_000).for_each(|length| curve.set(0.0, f64::from(length)));
        let outline = curve.outline(1e300);
        assert_eq!((outline.high, outline.line.last().unwrap().1), (10_000.0, 10_000.0));
    }
}
