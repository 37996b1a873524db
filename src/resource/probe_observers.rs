//! The observers of the probes inside a resource, a store, a container or a condition.

use super::{Gauge, Timing};
use crate::stats::Observers;
use crate::wait::Deferred;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Figure {
    Gauge(Gauge),
    Timing(Timing),
}

/// Values arise while the station is locked, and an observer may read it. So they are kept, and told afterwards.
#[derive(Default)]
pub(super) struct ProbeObservers {
    observers: Vec<(Figure, Arc<Observers<f64>>)>,
    untold: Vec<(Arc<Observers<f64>>, f64)>,
}

impl ProbeObservers {
    fn find(&self, figure: Figure) -> Option<&Arc<Observers<f64>>> {
        self.observers.iter().find(|(theirs, _)| *theirs == figure).map(|(_, observers)| observers)
    }

    /// The list that all handles to a probe share.
    pub(super) fn observers(&mut self, figure: Figure) -> Arc<Observers<f64>> {
        self.find(figure).cloned().unwrap_or_else(|| {
            let observers = Arc::<Observers<f64>>::default();
            self.observers.push((figure, observers.clone()));
            observers
        })
    }

    pub(super) fn record(&mut self, figure: Figure, value: f64) {
        if let Some(observers) = self.find(figure).filter(|observers| observers.may_hear()).cloned() {
            self.untold.push((observers, value));
        }
    }

    pub(super) fn deferred(&mut self) -> Option<Deferred> {
        if self.untold.is_empty() {
            return None;
        }
        let untold = std::mem::take(&mut self.untold);
        Some(Box::new(move || untold.iter().for_each(|(observers, value)| observers.tell(*value))))
    }
}
