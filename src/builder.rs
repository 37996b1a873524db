//! Making a simulation: its settings, those from the environment, and the observers that they ask for.

use crate::engine::{self, Engine, Settings};
use crate::error::TimeStyle;
use crate::event_list::EventList;
use crate::kernel::Kernel;
use crate::observe::{self, Observer};
use crate::report;
use crate::simulation::{self, Generator, Randomness, Simulation};
use crate::trace::{self, Destination};
use std::{fmt, path::PathBuf, time::Duration};

impl Simulation {
    /// A simulation with the default settings.
    pub fn new() -> Simulation {
        Simulation::builder().build()
    }

    /// For choosing the engine, the generator, the seed and more.
    pub fn builder() -> SimulationBuilder {
        SimulationBuilder::default()
    }
}

impl Default for Simulation {
    fn default() -> Simulation {
        Simulation::new()
    }
}

/// Whether another simulation was made while this one was current and at rest. A study refuses such a model.
#[derive(Default)]
pub(crate) struct Displaced(pub(crate) bool);

type SetUp = Box<dyn FnOnce(&mut Kernel) + Send>;

/// Chooses the settings of a [`Simulation`].
///
/// Where the model chooses none, the environment may:
///
/// | Variable | Values | Stands for |
/// |---|---|---|
/// | `BATON_ENGINE` | `threads`, `coroutines` | [`engine`](Self::engine) |
/// | `BATON_TRACE` | `1`, or a path | [`trace`](Self::trace), [`trace_to`](Self::trace_to) |
/// | `BATON_REPORT` | A path | `report_to`, with the feature `report` |
/// | `BATON_REPLAY` | A path | `replay_to`, with the feature `report` |
/// | `BATON_REPLAY_WINDOW` | Two times, as in `1440..2880` | `replay_window` |
/// | `BATON_EVENT_LOG` | A path | `event_log_to`, with the feature `analysis` |
///
/// A bad setting, here or in the environment, is the error of every run.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::builder().engine(Engine::Coroutines).seed(7).build();
/// assert_eq!(sim.run()?, Stop::Finished);
/// # SimResult::Ok(())
/// ```
#[derive(Default)]
#[must_use = "call `build` to get the simulation"]
pub struct SimulationBuilder {
    engine: Option<Engine>,
    randomness: Randomness,
    stack_size: Option<usize>,
    share_core: Option<bool>,
    event_list: Option<Box<dyn EventList>>,
    delegate: Option<(Box<dyn EventList>, SetUp)>,
    instant_limit: Option<u64>,
    pace: Option<Duration>,
    traces: Vec<Destination>,
    report: Option<PathBuf>,
    replay: Option<PathBuf>,
    #[cfg(feature = "report")]
    replay_window: Option<std::ops::Range<f64>>,
    event_log: Option<PathBuf>,
    #[cfg(feature = "analysis")]
    label: Option<crate::event_log::Label>,
    observers: Vec<Box<dyn Observer>>,
    time_style: TimeStyle,
    #[cfg(feature = "analysis")]
    ties: Option<crate::kernel::TiePlan>,
    /// It gets no pace and no observer, whatever the model or the environment asks for.
    pub(crate) is_unwatched: bool,
}

impl SimulationBuilder {
    /// What the processes run on. By default `BATON_ENGINE` decides, and without it they run on threads.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Where the streams get their numbers.
    pub fn generator(mut self, generator: Generator) -> Self {
        self.randomness.generator = generator;
        self
    }

    /// The seed of the streams, 0 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.randomness.seed = seed;
        self
    }

    /// Makes this one replication of a study. Its streams then differ from those of every other replication, also
    /// where the model fixes their seeds.
    pub fn replication(mut self, number: u64) -> Self {
        self.randomness.replication = Some(number);
        self
    }

    /// Makes this one run of an antithetic pair: the plain one, or the `mirrored` one, whose streams use 1 − u where
    /// the other's use u.
    pub fn antithetic_half(mut self, mirrored: bool) -> Self {
        self.randomness.antithetic = Some(mirrored);
        self
    }

    /// The size of each process's stack, from 16 KiB to 1 GiB. By default it is 1 MiB on threads and 256 KiB on
    /// coroutines. Only the part that a process touches takes memory.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = Some(bytes);
        self
    }

    /// Whether the threads of the processes may be kept on the scheduler's core, as they are by default on Linux when
    /// there are more than four or the machine is busy. Only one runs at a time, and a switch then costs half or less.
    ///
    /// Turn this off if a body starts threads or programs of its own, which would inherit that one core.
    pub fn share_core(mut self, share: bool) -> Self {
        self.share_core = Some(share);
        self
    }

    /// Another [event list](crate::event_list) than the default. It changes the speed, never a result.
    pub fn event_list(mut self, mut list: impl EventList) -> Self {
        list.clear();
        self.event_list = Some(Box::new(list));
        self
    }

    /// Lets a layer above keep the event list, whichever the model chose, and set the new kernel up for that.
    #[cfg(feature = "remote")]
    pub(crate) fn delegate(mut self, list: impl EventList, set_up: impl FnOnce(&mut Kernel) + Send + 'static) -> Self {
        self.delegate = Some((Box::new(list), Box::new(set_up)));
        self
    }

    /// Varies the order of ties. That takes an event list of its own, in place of any other.
    #[cfg(feature = "analysis")]
    pub(crate) fn ties(self, plan: crate::kernel::TiePlan) -> Self {
        Self { ties: Some(plan), ..self }
    }

    /// How many entries may run without the clock moving, before the run ends with
    /// [`Livelock`](crate::SimError::Livelock). By default a million, or ten for each live process if that is more.
    pub fn instant_limit(mut self, entries: u64) -> Self {
        self.instant_limit = Some(entries);
        self
    }

    /// Runs no faster than the wall clock, on which a unit of simulated time takes this long. A run that falls behind
    /// catches up, and skips nothing.
    #[doc(alias = "RealtimeEnvironment")]
    pub fn pace(mut self, wall_time_of_a_unit: Duration) -> Self {
        self.pace = Some(wall_time_of_a_unit);
        self
    }

    /// Writes a line to the standard error for all that happens: the time, the process, what it did and the line of
    /// the model. `BATON_TRACE=1` does the same with no change to the model.
    pub fn trace(mut self) -> Self {
        self.traces.push(Destination::StandardError);
        self
    }

    /// Writes the trace to a file: as JSON lines if its name ends in `.jsonl`, in the Trace Event format that Perfetto
    /// opens if it ends in `.json`, and otherwise as text. `BATON_TRACE=<path>` does the same.
    pub fn trace_to(mut self, path: impl Into<PathBuf>) -> Self {
        self.traces.push(Destination::File(path.into()));
        self
    }

    /// Writes a page about the run when the simulation is dropped: its levels over time, a timeline of the processes,
    /// histograms, the statistics, and the cycle if it deadlocked. `BATON_REPORT=<path>` does the same. Needs the
    /// feature `report`.
    #[cfg(feature = "report")]
    pub fn report_to(mut self, path: impl Into<PathBuf>) -> Self {
        self.report = Some(path.into());
        self
    }

    /// Writes a page when the simulation is dropped, on which the run can be played: entities queue, take units and move on.
    /// `docs/replay.md` describes it. `BATON_REPLAY=<path>` does the same. Needs the feature `report`.
    #[cfg(feature = "report")]
    pub fn replay_to(mut self, path: impl Into<PathBuf>) -> Self {
        self.replay = Some(path.into());
        self
    }

    /// The part of the run that a [replay](Self::replay_to) shows: by default all of it. If that is too much for a page, its
    /// last part is kept. `BATON_REPLAY_WINDOW=1440..2880` does the same. Needs the feature `report`.
    #[cfg(feature = "report")]
    pub fn replay_window(mut self, times: std::ops::Range<f64>) -> Self {
        self.replay_window = Some(times);
        self
    }

    /// Writes a CSV file when the simulation is dropped, with a row for each arrival, wait, use of a unit and departure.
    /// `docs/event-log.md` has the columns. `BATON_EVENT_LOG=<path>` does the same. Needs the feature `analysis`.
    #[cfg(feature = "analysis")]
    pub fn event_log_to(mut self, path: impl Into<PathBuf>) -> Self {
        self.event_log = Some(path.into());
        self
    }

    /// Says which run of a study this is, for its event log.
    #[cfg(feature = "analysis")]
    pub(crate) fn labelled(self, label: crate::event_log::Label) -> Self {
        Self { label: Some(label), ..self }
    }

    /// Adds an [`Observer`], which hears of all that happens and changes no result. It slows the run down.
    pub fn observer(mut self, observer: impl Observer) -> Self {
        self.observers.push(Box::new(observer));
        self
    }

    #[cfg(feature = "data")]
    pub(crate) fn time_style(self, time_style: TimeStyle) -> Self {
        Self { time_style, ..self }
    }

    #[cfg(feature = "console")]
    pub(crate) fn unwatched(self) -> Self {
        Self { is_unwatched: true, ..self }
    }

    /// Makes the simulation, as the current one of this thread.
    pub fn build(mut self) -> Simulation {
        let mut bad_setting = None;
        let engine = self.engine.map_or_else(engine_from_environment, Ok).unwrap_or_else(|cause| {
            bad_setting = Some(cause);
            Engine::default()
        });
        if let Some(Err(cause)) = self.stack_size.map(engine::check_stack_size) {
            (bad_setting, self.stack_size) = (Some(cause), None);
        }
        if self.traces.is_empty() {
            self.traces.extend(Destination::from_environment());
        }
        engine::peek(|current| current.extension::<Displaced>().0 |= !current.busy());
        let settings = Settings { engine, stack_size: self.stack_size, share_core: self.share_core.unwrap_or(true) };
        #[cfg(feature = "analysis")]
        if self.ties.is_some() {
            self.delegate = None;
        }
        let (list, set_up) = self.delegate.unzip();
        let list = list.or(self.event_list);
        engine::install(|id| Kernel::new(id, list, self.instant_limit), settings);
        engine::with(|kernel| {
            *kernel.extension() = self.randomness;
            kernel.clock().set_style(self.time_style);
            #[cfg(feature = "analysis")]
            if let Some(plan) = self.ties {
                kernel.vary_ties(plan);
            }
            if let Some(set_up) = set_up {
                set_up(kernel);
            }
            if self.is_unwatched {
                return Simulation::from_kernel(kernel, engine, bad_setting);
            }
            if self.pace.is_some() {
                simulation::controller(kernel).set_pace(self.pace);
            }
            for destination in &self.traces {
                match trace::open(destination, self.randomness.replication) {
                    Ok(observer) => observe::attach(kernel, observer),
                    Err(cause) => bad_setting = Some(cause),
                }
            }
            let report = self.report.or_else(|| std::env::var_os("BATON_REPORT").map(PathBuf::from));
            match report.filter(|path| !path.as_os_str().is_empty()).map(|path| report::open(&path)) {
                Some(Ok(observer)) => observe::attach(kernel, observer),
                Some(Err(cause)) => bad_setting = Some(cause),
                None => {}
            }
            let replay = self.replay.or_else(|| std::env::var_os("BATON_REPLAY").map(PathBuf::from));
            if let Some(path) = replay.filter(|path| !path.as_os_str().is_empty()) {
                #[cfg(feature = "report")]
                let opened = report::replay::open(&path, self.replay_window);
                #[cfg(not(feature = "report"))]
                let opened = Err(format!("the replay {} needs baton-sim's feature `report`", path.display()));
                match opened {
                    Ok(observer) => observe::attach(kernel, observer),
                    Err(cause) => bad_setting = Some(cause),
                }
            }
            let event_log = self.event_log.or_else(|| std::env::var_os("BATON_EVENT_LOG").map(PathBuf::from));
            if let Some(path) = event_log.filter(|path| !path.as_os_str().is_empty()) {
                #[cfg(feature = "analysis")]
                let opened = crate::event_log::open(&path, self.label, self.randomness.replication);
                #[cfg(not(feature = "analysis"))]
                let opened = Err(format!("the event log {} needs baton-sim's feature `analysis`", path.display()));
                match opened {
                    Ok(observer) => observe::attach(kernel, observer),
                    Err(cause) => bad_setting = Some(cause),
                }
            }
            for observer in self.observers {
                observe::attach(kernel, observer);
            }
            Simulation::from_kernel(kernel, engine, bad_setting)
        })
    }
}

fn engine_from_environment() -> Result<Engine, String> {
    match std::env::var_os("BATON_ENGINE").filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().parse().map_err(|error| format!("BATON_ENGINE: {error}")),
        None => Ok(Engine::default()),
    }
}

impl fmt::Debug for SimulationBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SimulationBuilder")
            .field("engine", &self.engine)
            .field("generator", &self.randomness.generator)
            .field("seed", &self.randomness.seed)
            .finish_non_exhaustive()
    }
}
