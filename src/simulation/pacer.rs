//! Ties simulated time to the wall clock.

use std::time::{Duration, Instant};

/// Says how far a paced run may go, and when. It does no waiting itself. By default it allows full speed.
///
/// Every deadline is reckoned from one origin, so that delays do not add up. The origin is the first question after a
/// [`restart`](Self::restart), a change of pace or a reset of the simulation, which `round` counts.
#[derive(Default)]
pub(crate) struct Pacer {
    /// The seconds on the wall clock for a unit of simulated time.
    pace: Option<f64>,
    origin: Option<Origin>,
}

#[derive(Clone, Copy)]
struct Origin {
    wall: Instant,
    time: f64,
    round: u64,
}

impl Pacer {
    /// `None` and 0 are full speed.
    pub(crate) fn set_pace(&mut self, seconds_for_a_unit: Option<f64>) {
        (self.pace, self.origin) = (seconds_for_a_unit.filter(|&seconds| seconds > 0.0), None);
    }

    pub(crate) fn is_paced(&self) -> bool {
        self.pace.is_some()
    }

    /// Forgets how far the run is behind or ahead, as after a pause.
    pub(crate) fn restart(&mut self) {
        self.origin = None;
    }

    /// The simulated time that the wall clock has reached: infinity at full speed.
    pub(crate) fn reached(&mut self, now: f64, round: u64) -> f64 {
        let Some(pace) = self.pace else { return f64::INFINITY };
        let origin = self.origin(now, round);
        origin.time + origin.wall.elapsed().as_secs_f64() / pace
    }

    /// When the wall clock reaches the simulated time `goal`. `None` if it never does.
    pub(crate) fn deadline(&mut self, now: f64, round: u64, goal: f64) -> Option<Instant> {
        let Some(pace) = self.pace else { return Some(Instant::now()) };
        let origin = self.origin(now, round);
        origin.wall.checked_add(Duration::try_from_secs_f64((goal - origin.time).max(0.0) * pace).ok()?)
    }

    /// Whether the wall clock has been tied to this round since the last restart.
    pub(super) fn has_started(&self, round: u64) -> bool {
        self.origin.is_some_and(|origin| origin.round == round)
    }

    fn origin(&mut self, now: f64, round: u64) -> Origin {
        match self.origin {
            Some(origin) if origin.round == round => origin,
            _ => *self.origin.insert(Origin { wall: Instant::now(), time: now, round }),
        }
    }
}
