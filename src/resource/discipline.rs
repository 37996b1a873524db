//! The order in which requests for different amounts are served.

use crate::kernel::Tie;
use crate::wait::{Key, Lane, Placement, Queue, Rule};

#[derive(Debug)]
pub(super) struct Discipline {
    pub(super) overtaking: bool,
    pub(super) lifo: bool,
    /// Where the served go among those due now.
    pub(super) wake: Tie,
    /// For each lane, no waiter asks for less than this. It spares overtaking most walks along the line.
    least: [f64; 2],
}

impl Discipline {
    /// Strictly first come, first served.
    pub(super) fn new() -> Discipline {
        Discipline { overtaking: false, lifo: false, wake: Tie::Last, least: [0.0; 2] }
    }

    /// Whatever fits overtakes, and each grant runs before all else.
    pub(super) fn wake_first(&mut self) {
        (self.overtaking, self.wake) = (true, Tie::First);
    }

    /// No waiter asks for less than this, if requests may overtake.
    pub(super) fn least(&self, lane: Lane) -> f64 {
        self.least[lane as usize]
    }

    /// Somebody who asks for `size` stays in the line.
    #[inline]
    pub(super) fn note_waiter(&mut self, lane: Lane, size: f64) {
        self.least[lane as usize] = self.least[lane as usize].min(size);
    }

    #[inline]
    pub(super) fn place(&self, lane: Lane, priority: i32) -> Placement {
        Placement { lane, priority, ahead: self.lifo }
    }
}

/// A rule that hands out amounts.
pub(super) trait Supply: Rule {
    fn discipline(&mut self) -> &mut Discipline;

    fn size(ask: &Self::Request) -> f64;

    /// The largest request that could be granted now.
    fn spare(&self, lane: Lane) -> f64;

    /// Takes a request that fits out of the line, and sets its amount aside unless its wait is over.
    fn grant(&mut self, queue: &mut Queue<Self::Request>, key: Key);

    /// Serves a line from the front, until it meets a request that does not fit.
    #[inline]
    fn serve_in_order(&mut self, queue: &mut Queue<Self::Request>, lane: Lane) {
        while let Some(first) = queue.first(lane).filter(|&key| Self::size(&queue[key].request) <= self.spare(lane)) {
            self.grant(queue, first);
        }
    }

    /// Serves those further back who fit, if they may overtake.
    #[inline]
    fn serve_out_of_order(&mut self, queue: &mut Queue<Self::Request>, lane: Lane) {
        if !self.discipline().overtaking {
            return;
        }
        let (mut next, mut least) = (queue.first(lane), f64::INFINITY);
        while let Some(key) = next {
            if self.spare(lane) < self.discipline().least[lane as usize] {
                return;
            }
            next = queue.next(key);
            match Self::size(&queue[key].request) {
                size if size <= self.spare(lane) => self.grant(queue, key),
                size => least = least.min(size),
            }
        }
        self.discipline().least[lane as usize] = least;
    }

    /// Serves a newcomer that fits, if it may overtake.
    fn try_to_overtake(&mut self, queue: &mut Queue<Self::Request>, lane: Lane, newcomer: Key) {
        let size = Self::size(&queue[newcomer].request);
        if self.discipline().overtaking && size <= self.spare(lane) {
            self.grant(queue, newcomer);
        } else {
            self.discipline().note_waiter(lane, size);
        }
    }

    /// Whether a request of this size and of priority 0 would be granted at once.
    fn is_next(&mut self, queue: &Queue<Self::Request>, lane: Lane, size: f64) -> bool {
        size <= self.spare(lane) && (self.discipline().overtaking || queue.is_front(self.discipline().place(lane, 0)))
    }
}
