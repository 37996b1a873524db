//! Figures that the model works out from others.

use std::{fmt, sync::Arc};

use super::{Collector, Membership, Summary, Timestamp, register, set_name};

/// Figures that a closure works out whenever they are read. With a name they are listed in
/// [`statistics`](super::statistics), and are outputs of a study.
///
/// It keeps nothing itself. Work the figures out from tallies, levels and resources, which need no names, and they start
/// again when those do: at the end of the warm-up.
///
/// ```
/// use baton_sim::prelude::*;
/// use baton_sim::stats::CustomStatistic;
///
/// let sim = Simulation::new();
/// let kilowatts = Accumulate::new();
/// kilowatts.update(4.0);
/// CustomStatistic::new("meter", move |summary| summary.add("cost", 0.25 * kilowatts.sum())).named("oven");
/// sim.run_until(2.0)?;
/// end_warm_up()?;
/// sim.run_until(10.0)?;
/// assert_eq!(statistics()?.get("oven", "cost"), Some(8.0));
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
pub struct CustomStatistic(Arc<Listed>);

struct Listed {
    kind: &'static str,
    membership: Membership,
}

impl CustomStatistic {
    /// A statistic whose figures `add` [adds](Summary::add) to an empty summary, the same ones each time. `kind` says in
    /// a word what it is.
    #[must_use]
    pub fn new(kind: &'static str, add: impl Fn(&mut Summary) + Send + Sync + 'static) -> CustomStatistic {
        let listed = Arc::new(Listed { kind, membership: Membership::default() });
        listed.membership.add_figures(Arc::new(add));
        register(&listed);
        CustomStatistic(listed)
    }

    /// Gives it the name under which it is listed for as long as its simulation lasts.
    pub fn named(self, name: impl Into<String>) -> CustomStatistic {
        set_name(&self.0, name.into());
        self
    }

    /// Its figures up to now.
    #[must_use]
    pub fn summary(&self) -> Summary {
        self.0.report()
    }
}

impl Collector for Listed {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn restart(&self, _now: Timestamp) {}

    fn summary(&self, _now: Timestamp) -> Summary {
        Summary::new(self.kind)
    }
}

impl fmt::Debug for CustomStatistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CustomStatistic").field("name", &self.0.membership.name()).finish_non_exhaustive()
    }
}
