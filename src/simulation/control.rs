//! A run as other threads and the wall clock see it: pacing, pausing, stopping and input.
//!
//! A `Controller` sends commands down a channel. A hook reads them on the scheduler thread, between two entries, so no
//! other thread ever touches the kernel. Pausing and pacing are both that hook waiting on the channel, which is why a
//! command gets through at once during either.

use super::{Flow, Hook, Pacer, Stop, add_hook};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Kernel, Position, Tie};
use parking_lot::Mutex;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};
use std::{fmt, sync::Arc};

type Input = Box<dyn FnOnce() -> SimResult + Send>;

enum Command {
    Stop,
    Pause(bool),
    Pace(Option<Duration>),
    Input(Input),
    /// A `Controller` and its clones have been made (1) or dropped (-1).
    Controllers(i64),
    /// The same for a `KeepOpen`.
    Openers(i64),
}

/// A handle with which another thread can stop, pause or pace a run, or feed it input.
///
/// Commands are carried out in order, between two entries of the event list. One sent while no run is under way waits
/// for the next run, and one sent after the simulation has gone is dropped. When input arrives depends on the machine,
/// so a run that takes input does not repeat exactly.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// spawn(|| loop {
///     hold(1.0)?;
/// });
/// let controller = sim.controller();
/// std::thread::spawn(move || controller.stop());
/// assert_eq!(sim.run()?, Stop::Stopped);
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
pub struct Controller(Arc<Counted>);

/// While this lives, a run with nothing left to do waits for input instead of ending: see [`Controller::keep_open`].
#[must_use = "the run is kept open only while this lives"]
pub struct KeepOpen(#[expect(dead_code, reason = "it acts when it is dropped")] Counted);

/// Tells the run when it comes and when it goes.
struct Counted {
    commands: Sender<Command>,
    count: fn(i64) -> Command,
}

impl Counted {
    fn new(commands: Sender<Command>, count: fn(i64) -> Command) -> Counted {
        let _ = commands.send(count(1));
        Counted { commands, count }
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        let _ = self.commands.send((self.count)(-1));
    }
}

impl Controller {
    /// Makes the run return [`Stop::Stopped`]. A later run goes on from there.
    pub fn stop(&self) {
        self.command(Command::Stop);
    }

    /// Holds the run once all that is due at the present instant has been done, until [`resume`](Self::resume), or
    /// until the last controller is dropped.
    pub fn pause(&self) {
        self.command(Command::Pause(true));
    }

    /// Ends a pause.
    pub fn resume(&self) {
        self.command(Command::Pause(false));
    }

    /// Changes the [pace](crate::SimulationBuilder::pace). `None` is full speed.
    pub fn set_pace(&self, wall_time_of_a_unit: Option<Duration>) {
        self.command(Command::Pace(wall_time_of_a_unit));
    }

    /// Runs `input` inside the simulation, as an event behind all that is due. In a paced run it happens at the
    /// simulated time that the wall clock has reached. False if the simulation has gone.
    pub fn send(&self, input: impl FnOnce() -> SimResult + Send + 'static) -> bool {
        self.command(Command::Input(Box::new(input)))
    }

    /// Keeps a run whose event list is empty waiting for input, until the result is dropped. Move it to the thread that
    /// sends: like a channel's receiver, a run waits for as long as it lives.
    pub fn keep_open(&self) -> KeepOpen {
        KeepOpen(Counted::new(self.0.commands.clone(), Command::Openers))
    }

    fn command(&self, command: Command) -> bool {
        self.0.commands.send(command).is_ok()
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller").finish_non_exhaustive()
    }
}

impl fmt::Debug for KeepOpen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeepOpen").finish_non_exhaustive()
    }
}

/// The sender of a simulation that has a `CommandHook`.
#[derive(Default)]
struct CommandSender(Option<Sender<Command>>);

pub(crate) fn controller(kernel: &mut Kernel) -> Controller {
    let commands = kernel.extension::<CommandSender>().0.clone().unwrap_or_else(|| {
        let (commands, inbox) = mpsc::channel();
        add_hook(kernel, Arc::new(CommandHook { inbox: Mutex::new(inbox), state: Mutex::default() }));
        kernel.extension::<CommandSender>().0.insert(commands).clone()
    });
    Controller(Arc::new(Counted::new(commands, Command::Controllers)))
}

/// The run's end of the channel.
struct CommandHook {
    inbox: Mutex<Receiver<Command>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    paused: bool,
    controllers: i64,
    openers: i64,
    pacer: Pacer,
}

/// How long the run waits for a command before it goes on.
enum Timeout {
    Zero,
    Until(Instant),
    Never,
}

impl State {
    /// `goal` is the time to which the clock is about to move: infinity if there is none.
    fn timeout(&mut self, now: f64, round: u64, goal: f64, list_is_empty: bool) -> Timeout {
        if goal <= now {
            return Timeout::Zero;
        }
        if self.paused && self.controllers > 0 {
            self.pacer.restart();
            return Timeout::Never;
        }
        if !self.pacer.is_paced() {
            return if list_is_empty && self.openers > 0 { Timeout::Never } else { Timeout::Zero };
        }
        match self.pacer.deadline(now, round, goal) {
            Some(deadline) => Timeout::Until(deadline),
            None if goal.is_finite() || self.openers > 0 => Timeout::Never,
            None => Timeout::Zero,
        }
    }

    /// When input happens: at the simulated time that the wall clock has reached, between `now` and `goal`.
    fn time_of_input(&mut self, now: f64, round: u64, goal: f64) -> f64 {
        let reached = if self.pacer.has_started(round) { self.pacer.reached(now, round) } else { now };
        if reached.is_finite() { reached.min(goal).max(now) } else { now }
    }
}

impl Hook for CommandHook {
    fn run_begins(&self) {
        self.state.lock().pacer.restart();
    }

    fn comes_last(&self) -> bool {
        true
    }

    fn before_entry(&self, until: Option<f64>) -> SimResult<Flow> {
        let (now, round, next) = engine::with(|kernel| (kernel.now(), kernel.clock().round(), kernel.next_time()));
        let goal = next.min(until.unwrap_or(f64::INFINITY));
        let state = &mut *self.state.lock();
        loop {
            let command = match state.timeout(now, round, goal, next.is_infinite()) {
                Timeout::Zero => self.inbox.lock().try_recv().ok(),
                Timeout::Until(deadline) => {
                    self.inbox.lock().recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
                }
                Timeout::Never => self.inbox.lock().recv().ok(),
            };
            match command {
                None => return Ok(Flow::Proceed),
                Some(Command::Stop) => return Ok(Flow::Stop(Stop::Stopped)),
                Some(Command::Pause(paused)) => state.paused = paused,
                Some(Command::Pace(pace)) => state.pacer.set_pace(pace.map(|pace| pace.as_secs_f64())),
                Some(Command::Controllers(change)) => {
                    state.controllers += change;
                    state.paused &= state.controllers > 0;
                }
                Some(Command::Openers(change)) => state.openers += change,
                Some(Command::Input(input)) => {
                    let (event, position) = (
                        InputEvent(Mutex::new(Some(input))),
                        Position::Time(state.time_of_input(now, round, goal), Tie::Last),
                    );
                    engine::with(|kernel| kernel.schedule_action(Arc::new(event), position));
                    return Ok(Flow::Proceed);
                }
            }
        }
    }
}

struct InputEvent(Mutex<Option<Input>>);

impl Action for InputEvent {
    fn occur(self: Arc<Self>) -> SimResult {
        let input = self.0.lock().take();
        input.map_or(Ok(()), |input| input())
    }

    fn name(&self) -> String {
        "input".to_owned()
    }
}
