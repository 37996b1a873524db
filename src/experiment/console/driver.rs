//! The model's side of the console: its thread, and the hook that holds it up and looks at it.

use crate::engine;
use crate::error::{SimError, SimResult};
use crate::experiment::Study;
use crate::experiment::replication::{STACK_SIZE, attempt, recorded};
use crate::kernel::Kernel;
use crate::observe::{Event, EventKind, Snapshot};
use crate::report::recording::{Contents, Halt, Recording};
use crate::simulation::{Flow, Hook, Pacer, add_hook, current_time};
use crate::stats::TextTable;
use crate::trace::{Line, Processes, Short};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use parking_lot::Mutex;
use std::time::{Duration, Instant};
use std::{collections::HashMap, collections::VecDeque, io, panic, sync::Arc, thread};

const BETWEEN_FRAMES: Duration = Duration::from_millis(80);
/// The rows of the process table and of the event list, and the lines of the trace.
const ROWS: usize = 100;
const LINES: usize = 11;
/// A model that swallows this many errors, after its run was given up, is unwound by force.
const REFUSALS: u32 = 100;

#[derive(Clone, Copy, Debug)]
pub(super) enum Command {
    Step,
    /// Until this time, which may be infinite.
    Run(f64),
    Pause,
    Speed(Option<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Paused,
    Running,
    Finished,
    Failed,
}

/// One look at the model, as plain data.
#[derive(Debug)]
pub(super) struct Frame {
    /// Counts a run's frames.
    pub(super) number: u64,
    pub(super) status: Status,
    pub(super) time: f64,
    /// `Err` if the model broke down in a way that leaves nothing to look at.
    pub(super) view: Result<ModelView, String>,
}

#[derive(Debug)]
pub(super) struct ModelView {
    pub(super) contents: Contents,
    /// Each with the number of rows that it would have if it were not cut.
    pub(super) processes: (TextTable, usize),
    pub(super) events: (TextTable, usize),
    pub(super) trace: TextTable,
    pub(super) outputs: Vec<(String, f64)>,
}

/// Where a run leaves its latest frame.
pub(super) type LatestFrame = Arc<Mutex<Option<Arc<Frame>>>>;

/// Starts a run, paused. It ends at its next entry once the sender is dropped. Nobody waits for that, since a process
/// may never block.
pub(super) fn start(
    study: &Study,
    values: &[String],
    replication: u64,
    speed: Option<f64>,
) -> io::Result<(Sender<Command>, LatestFrame)> {
    let ((orders, inbox), screen) = (crossbeam_channel::unbounded(), LatestFrame::default());
    let watch = Arc::new(Mutex::new(Recorder { recording: Recording::new(), trace: VecDeque::new() }));
    let mut pacer = Pacer::default();
    pacer.set_pace(speed.map(f64::recip));
    let state = Mutex::new(State { mode: Mode::Steps(0), pacer, next_frame: Instant::now(), refusals: 0 });
    let driver = Arc::new(Driver { inbox, screen: screen.clone(), watch, state });
    let (study, values) = (study.clone(), values.to_vec());
    thread::Builder::new().name("console model".to_owned()).stack_size(STACK_SIZE).spawn(move || {
        if let Err(message) = attempt(|| driver.run_model(&study, &values, replication)) {
            driver.show(Status::Failed, 0.0, Err(message));
        }
    })?;
    Ok((orders, screen))
}

struct Recorder {
    recording: Recording,
    /// The time, the actor and the action of the latest lines.
    trace: VecDeque<(f64, String, String)>,
}

impl Recorder {
    fn observe(&mut self, event: &Event<'_>) {
        // The page shows levels better than lines would.
        if !matches!(event.kind(), EventKind::Level(..) | EventKind::RunFails(_))
            && let Some(line) = Line::of(event)
        {
            if self.trace.len() == LINES {
                self.trace.pop_front();
            }
            self.trace.push_back((event.time(), line.actor.name.clone(), line.to_string()));
        }
        self.recording.observe(event);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// With none to go, it is paused.
    Steps(u64),
    Until(f64),
}

struct State {
    mode: Mode,
    pacer: Pacer,
    next_frame: Instant,
    refusals: u32,
}

impl State {
    fn obey(&mut self, order: Command) {
        match (order, self.mode) {
            (Command::Step, Mode::Steps(steps)) => self.mode = Mode::Steps(steps + 1),
            (Command::Step | Command::Pause, _) => self.mode = Mode::Steps(0),
            (Command::Run(until), _) => self.mode = Mode::Until(until),
            (Command::Speed(speed), _) => self.pacer.set_pace(speed.map(f64::recip)),
        }
        self.pacer.restart();
        self.next_frame = Instant::now();
    }

    fn give_up(&mut self) -> SimError {
        self.refusals += 1;
        if self.refusals > REFUSALS {
            panic::resume_unwind(Box::new("the console has given this run up"));
        }
        SimError::Terminated
    }
}

struct Driver {
    inbox: Receiver<Command>,
    screen: LatestFrame,
    watch: Arc<Mutex<Recorder>>,
    state: Mutex<State>,
}

impl Driver {
    fn run_model(self: &Arc<Self>, study: &Study, values: &[String], replication: u64) -> SimResult {
        let watch = self.watch.clone();
        let builder = study.builder_for(values, replication as usize - 1);
        let sim = builder.observer(move |event: &Event<'_>| watch.lock().observe(event)).build();
        engine::with(|kernel| add_hook(kernel, self.clone()));
        let which = crate::experiment::Replication::in_console(replication as usize);
        let outcome = attempt(|| study.call_model(&sim, values, which));
        sim.enter();
        let mut view = self.look()?;
        let status = if outcome.is_ok() { Status::Finished } else { Status::Failed };
        if let (Err(message), None | Some(Halt::Other(_))) = (outcome, &view.contents.halt) {
            view.contents.halt = Some(Halt::Other(message));
        }
        self.show(status, view.contents.picture.end, Ok(view));
        Ok(())
    }

    fn look(&self) -> SimResult<ModelView> {
        let Recorder { recording, trace: lines } = &mut *self.watch.lock();
        let contents = recording.contents(Snapshot::take());
        let (processes, events) = engine::with(|kernel| (processes(kernel, &recording.processes), events(kernel)));
        let mut trace = TextTable::new(3, ["time", "who", "what"]);
        lines.iter().for_each(|(time, actor, action)| {
            trace.row([&contents.picture.style.time(*time, &Short(*time)), &**actor, action])
        });
        Ok(ModelView { contents, processes, events, trace, outputs: recorded()? })
    }

    fn show(&self, status: Status, time: f64, view: Result<ModelView, String>) {
        let mut screen = self.screen.lock();
        let number = screen.as_ref().map_or(1, |frame| frame.number + 1);
        *screen = Some(Arc::new(Frame { number, status, time, view }));
    }

    /// However large the model, looking takes at most a fifth of the time.
    fn publish(&self, state: &mut State, status: Status) -> SimResult {
        let began = Instant::now();
        self.show(status, current_time(), Ok(self.look()?));
        state.next_frame = Instant::now() + BETWEEN_FRAMES.max(began.elapsed() * 4);
        Ok(())
    }
}

impl Hook for Driver {
    fn comes_last(&self) -> bool {
        true
    }

    fn before_entry(&self, until: Option<f64>) -> SimResult<Flow> {
        let state = &mut *self.state.lock();
        let mut patience = Duration::ZERO;
        loop {
            match self.inbox.recv_timeout(std::mem::take(&mut patience)) {
                Ok(order) => {
                    state.obey(order);
                    continue;
                }
                Err(RecvTimeoutError::Disconnected) => return Err(state.give_up()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let (now, round, next) = engine::with(|kernel| (kernel.now(), kernel.clock().round(), kernel.next_time()));
            // Where the clock is about to go. Nothing is due before, so it can be moved part of the way unnoticed.
            let goal = next.min(until.unwrap_or(f64::INFINITY));
            if goal.is_infinite() || (goal <= now && next > now) {
                return Ok(Flow::Proceed);
            }
            match state.mode {
                Mode::Steps(0) => {
                    self.publish(state, Status::Paused)?;
                    patience = Duration::MAX;
                }
                Mode::Steps(steps) => {
                    state.mode = Mode::Steps(steps - 1);
                    return Ok(Flow::Proceed);
                }
                Mode::Until(end) => {
                    let allowed = state.pacer.reached(now, round);
                    if allowed.min(end) < goal {
                        engine::with(|kernel| kernel.pass_time(allowed.min(end)));
                    }
                    if end < goal && end <= allowed {
                        state.mode = Mode::Steps(0);
                        continue;
                    }
                    if Instant::now() >= state.next_frame {
                        self.publish(state, Status::Running)?;
                    }
                    if goal <= allowed {
                        return Ok(Flow::Proceed);
                    }
                    let deadline = state.pacer.deadline(now, round, goal.min(end));
                    let left = deadline.map_or(Duration::MAX, |deadline| deadline.duration_since(Instant::now()));
                    patience = left.min(BETWEEN_FRAMES);
                }
            }
        }
    }
}

fn processes(kernel: &Kernel, processes: &Processes) -> (TextTable, usize) {
    let (mut table, all) = (TextTable::new(2, ["process", "state", "due"]), kernel.processes());
    let states: HashMap<u64, String> =
        processes.spans(0.0).take(2 * ROWS).map(|span| (span.number, span.state.to_string())).collect();
    for &id in all.iter().take(ROWS) {
        let state = states.get(&id.serial).cloned().unwrap_or_default();
        table.row([
            kernel.name(id),
            state,
            kernel.due(id).map(|time| kernel.time_style().time(time, &Short(time))).unwrap_or_default(),
        ]);
    }
    (table, all.len())
}

fn events(kernel: &Kernel) -> (TextTable, usize) {
    let (mut table, all) = (TextTable::new(2, ["time", "what"]), kernel.scheduled());
    for &id in all.iter().take(ROWS) {
        let due = kernel.due(id).unwrap_or_default();
        table.row([kernel.time_style().time(due, &Short(due)), kernel.name(id)]);
    }
    (table, all.len())
}
