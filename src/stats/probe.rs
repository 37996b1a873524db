//! What [`Tally`](super::Tally) and [`Accumulate`](super::Accumulate) share: SSJ's `StatProbe`.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Collector, Membership, Observers};

/// Calls its argument once, on a core that lives inside a list or a resource.
type Accessor<C> = Box<dyn Fn(&mut dyn FnMut(&mut C)) + Send + Sync>;

enum Storage<C> {
    Own(Mutex<C>),
    Lent(Arc<dyn Collector>, Accessor<C>),
}

pub(super) struct Probe<C> {
    pub(super) membership: Membership,
    pub(super) observers: Arc<Observers<f64>>,
    /// The observations of a [`TallyStore`](super::TallyStore).
    pub(super) kept: Option<Mutex<Vec<f64>>>,
    store: Storage<C>,
}

impl<C> Probe<C> {
    pub(super) fn own(core: C) -> Arc<Self> {
        Self::keeping(core, None)
    }

    pub(super) fn keeping(core: C, kept: Option<Vec<f64>>) -> Arc<Self> {
        let (store, kept) = (Storage::Own(Mutex::new(core)), kept.map(Mutex::new));
        Arc::new(Self { membership: Membership::default(), observers: Arc::default(), kept, store })
    }

    pub(super) fn lent<O: Collector>(
        owner: &Arc<O>,
        observers: Arc<Observers<f64>>,
        lend: impl Fn(&O, &mut dyn FnMut(&mut C)) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let accessor = owner.clone();
        let store = Storage::Lent(owner.clone(), Box::new(move |visit| lend(&accessor, visit)));
        Arc::new(Self { membership: Membership::default(), observers, kept: None, store })
    }

    /// The membership whose clock the core goes by.
    pub(super) fn timekeeper(&self) -> &Membership {
        match &self.store {
            Storage::Own(_) => &self.membership,
            Storage::Lent(owner, _) => owner.membership(),
        }
    }

    #[inline]
    pub(super) fn with<R>(&self, action: impl FnOnce(&mut C) -> R) -> R {
        match &self.store {
            Storage::Own(core) => action(&mut core.lock()),
            Storage::Lent(_, accessor) => {
                let (mut action, mut result) = (Some(action), None);
                accessor(&mut |core| result = action.take().map(|action| action(core)));
                result.expect("a lender calls its argument once")
            }
        }
    }
}

/// The methods that do not depend on what a probe measures, for a tuple struct whose first field is its `Arc<Probe>`.
/// Its module has a constant `KIND`.
macro_rules! probe_methods {
    ($handle:ident) => {
        impl $handle {
            /// Gives it a name, under which [`statistics`](crate::stats::statistics) lists it.
            #[must_use]
            pub fn named(self, name: impl Into<String>) -> Self {
                self.set_name(name);
                self
            }

            /// Names it in place; see [`named`](Self::named).
            #[doc(alias = "setName")]
            pub fn set_name(&self, name: impl Into<String>) {
                $crate::stats::set_name(&self.0, name.into());
            }

            /// Its name, or else its kind: `tally` or `accumulate`.
            #[doc(alias = "getName")]
            #[must_use]
            pub fn name(&self) -> String {
                self.0.membership.name().unwrap_or_else(|| KIND.to_owned())
            }

            /// Calls `observer` with every new value, after recording it. An observer may read the probe.
            #[doc(alias = "addObserver", alias = "addObservationListener")]
            pub fn add_observer(&self, observer: impl Fn(f64) + Send + Sync + 'static) -> $crate::stats::ObserverId {
                self.0.observers.add(observer)
            }

            /// Removes an observer, and says whether it was there.
            #[doc(alias = "deleteObserver", alias = "removeObservationListener")]
            pub fn remove_observer(&self, observer: &$crate::stats::ObserverId) -> bool {
                self.0.observers.remove(observer)
            }

            /// Removes all observers.
            #[doc(alias = "deleteObservers", alias = "clearObservationListeners")]
            pub fn clear_observers(&self) {
                self.0.observers.clear();
            }

            /// Tells the observers of a value without recording it.
            #[doc(alias = "notifyObservers", alias = "notifyListeners")]
            #[inline]
            pub fn notify_observers(&self, value: f64) {
                self.0.observers.tell(value);
            }

            /// Silences the observers, or lets them hear again. Unlike SSJ's, a new probe broadcasts.
            #[doc(alias = "setBroadcasting")]
            pub fn set_broadcasting(&self, on: bool) {
                self.0.observers.set_broadcasting(on);
            }

            /// Whether observers are told of new values.
            #[doc(alias = "isBroadcasting")]
            #[must_use]
            pub fn is_broadcasting(&self) -> bool {
                self.0.observers.is_broadcasting()
            }

            /// The main figures as a small table, which is also how the probe prints.
            #[doc(alias = "shortReport", alias = "shortReportHeader")]
            #[must_use]
            pub fn report(&self) -> String {
                format!("{self}\n")
            }
        }

        impl Default for $handle {
            fn default() -> Self {
                Self::new()
            }
        }

        impl std::fmt::Display for $handle {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&$crate::stats::Collector::report(&*self.0), f)
            }
        }

        impl std::fmt::Debug for $handle {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let summary = $crate::stats::Collector::report(&*self.0);
                let mut fields = f.debug_struct(stringify!($handle));
                fields.field("name", &self.name());
                for (figure, value) in summary.figures() {
                    fields.field(figure, &value);
                }
                fields.finish()
            }
        }
    };
}

pub(super) use probe_methods;
