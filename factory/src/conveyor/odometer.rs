//! Lengths as whole numbers, and how far a belt has run at what time.
//!
//! Forty items of 1 ft must fill 40 ft exactly, or two stations of an indexing line would stop the belt one after the other
//! instead of together. So positions are whole numbers, and only their conversion to times rounds.

/// A length or a position. On a loop, positions go on counting from lap to lap.
pub(super) type Ticks = i128;

/// Further than any belt runs, with room left for sums.
pub(super) const NEVER: Ticks = Ticks::MAX / 4;

/// Lengths with up to eight decimals are exact, and so are thirds, sevenths and ninths.
const TICKS_IN_A_UNIT: f64 = 6.3e9;

pub(super) fn to_ticks(length: f64) -> Ticks {
    // Conversions of 64 bits are much the faster.
    let ticks = (length * TICKS_IN_A_UNIT + 0.5).min(1e36);
    if ticks < 9e18 { Ticks::from(ticks as i64) } else { ticks as Ticks }
}

pub(super) fn to_length(ticks: Ticks) -> f64 {
    i64::try_from(ticks).map_or_else(|_| large_to_float(ticks), |small| small as f64) / TICKS_IN_A_UNIT
}

#[cold]
#[inline(never)]
fn large_to_float(ticks: Ticks) -> f64 {
    ticks as f64
}

/// The position in `0..lap` that `position` stands for.
pub(super) fn within_lap(position: Ticks, lap: Ticks) -> Ticks {
    match (i64::try_from(position), i64::try_from(lap)) {
        (Ok(position), Ok(lap)) => position.rem_euclid(lap).into(),
        _ => position.rem_euclid(lap),
    }
}

/// How far the belt has run.
pub(super) struct Odometer {
    pub(super) speed: f64,
    pub(super) reading: Ticks,
    /// The time of that reading.
    pub(super) time: f64,
    /// The time and the reading at which the belt last started. Times are counted from there, so that errors do not add up.
    start: (f64, Ticks),
    stopped_at: Option<f64>,
}

impl Odometer {
    pub(super) fn new(speed: f64, now: f64) -> Odometer {
        Odometer { speed, reading: 0, time: now, start: (now, 0), stopped_at: None }
    }

    pub(super) fn is_running(&self) -> bool {
        self.stopped_at.is_none()
    }

    pub(super) fn set_running(&mut self, running: bool) {
        if !running {
            self.stopped_at.get_or_insert(self.time);
        } else if self.stopped_at.take().is_some_and(|stopped| stopped < self.time) {
            self.start = (self.time, self.reading);
        }
    }

    /// When it will show `reading`, unless the belt stops or starts before.
    pub(super) fn time_of(&self, reading: Ticks) -> f64 {
        if reading <= self.reading {
            self.time
        } else if reading >= NEVER || !self.is_running() {
            f64::INFINITY
        } else {
            (self.start.0 + to_length(reading - self.start.1) / self.speed).max(self.time)
        }
    }

    /// Runs until it shows `reading`, and says so, or else until `now`.
    pub(super) fn run_towards(&mut self, reading: Ticks, now: f64) -> bool {
        let time = self.time_of(reading);
        if time <= now {
            (self.reading, self.time) = (reading.max(self.reading), time);
            return true;
        }
        if now > self.time && self.is_running() {
            let reached = self.start.1 + to_ticks((now - self.start.0) * self.speed);
            self.reading = reached.min(reading - 1).max(self.reading);
        }
        self.time = now;
        false
    }

    /// Goes on from the present reading, with the clock showing `now`.
    pub(super) fn restart_at(&mut self, now: f64) {
        (self.time, self.start) = (now, (now, self.reading));
        self.stopped_at = self.stopped_at.map(|_| now);
    }
}
