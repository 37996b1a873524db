//! The trace in the Trace Event format, which Perfetto opens.
//!
//! The format's processes are our simulations, its threads are our processes, and its second is our unit of time.

use super::deed::Detail;
use super::{Cast, Deed, Frame, Outlet, Spell, quoted};
use crate::engine;
use crate::kernel::{Kernel, Note, Observer};
use serde_json::Value;

/// The list begins with an event, so that each further one can begin with a comma, whoever writes it. The version
/// comes after the list, because older releases of Perfetto stop reading at a key that they do not know.
pub(super) const FRAME: Frame = Frame {
    head: concat!(
        r#"{"traceEvents":["#,
        "\n",
        r#"{"ph":"M","pid":0,"name":"process_name","args":{"name":"baton-sim"}}"#
    ),
    tail: "\n],\"version\":1}\n",
};

/// The thread of events, activities and the main program. Processes are numbered from 1.
const SCHEDULER: u64 = 0;

pub(super) struct TraceEvents {
    outlet: Outlet,
    cast: Cast,
    /// The clock goes back at a reset, so each round is a process of the format's: this is its round and its id.
    track: Option<(u64, u64)>,
    /// When the reset that ends this round began.
    reset_at: Option<f64>,
}

impl TraceEvents {
    pub(super) fn new(outlet: Outlet) -> TraceEvents {
        TraceEvents { outlet, cast: Cast::default(), track: None, reset_at: None }
    }

    fn event(&mut self, phase: char, thread: u64, name: &str, rest: &str) {
        let (pid, name) = (self.track.map_or(0, |(_, pid)| pid), quoted(name));
        // Perfetto takes a thread 0 for the system's idle task.
        let tid = thread + 1;
        self.outlet.write(&format!(",\n{{\"ph\":\"{phase}\",\"pid\":{pid},\"tid\":{tid},\"name\":{name},{rest}}}"));
    }

    fn label(&mut self, what: &str, thread: u64, name: &str) {
        self.event('M', thread, what, &format!(r#""args":{{"name":{}}}"#, quoted(name)));
    }

    fn spell(&mut self, spell: &Spell) {
        if spell.to > spell.from {
            let (from, to) = (nanos(spell.from), nanos(spell.to));
            // A subtraction that has rounded up would reach into the next slice.
            let length = if to - (to - from) < from { (to - from) * (1.0 - 1e-15) } else { to - from };
            let span = format!(r#""ts":{},"dur":{}"#, micros(from), micros(readable(length)));
            self.event('X', spell.serial, &spell.state.to_string(), &span);
        }
    }

    fn close_spells(&mut self, time: f64) {
        let cast = std::mem::take(&mut self.cast);
        cast.spells(time).for_each(|spell| self.spell(&spell));
        self.cast = cast;
    }

    fn enter_round(&mut self, kernel: &Kernel) {
        let round = kernel.clock().round();
        if self.track.is_some_and(|(present, _)| present == round) {
            return;
        }
        if let Some(time) = self.reset_at.take() {
            self.close_spells(time);
        }
        self.cast.catch_up(kernel);
        self.track = Some((round, self.outlet.new_track()));
        let title = self.outlet.title();
        let title = if round == 0 { title } else { format!("{title}, after reset {round}") };
        self.label("process_name", SCHEDULER, &title);
        self.label("thread_name", SCHEDULER, "events and main");
        let survivors: Vec<Spell> = self.cast.spells(0.0).collect();
        survivors.iter().for_each(|spell| self.label("thread_name", spell.serial, &spell.name));
    }

    fn deed(&mut self, time: f64, deed: &Deed<'_>) {
        let (thread, ts) = (deed.actor.serial.unwrap_or(SCHEDULER), micros(nanos(time)));
        match (deed.verb, &deed.object, &deed.detail) {
            (_, Some(owner), Detail::Level { figure, value }) => {
                let figure = quoted(&if figure.is_empty() { "level".to_owned() } else { figure.replace('_', " ") });
                let rest = format!(r#""ts":{ts},"args":{{{figure}:{}}}"#, Value::from(*value));
                self.event('C', SCHEDULER, &owner.name, &rest);
            }
            ("creates" | "names", Some(process), _) if process.serial.is_some() => {
                self.label("thread_name", process.serial.unwrap_or_default(), &process.name);
            }
            // The spells show these.
            ("runs" | "holds" | "passivates" | "waits for" | "ends", ..) if thread != SCHEDULER => {}
            _ => {
                let name = if thread == SCHEDULER { format!("{} {deed}", deed.actor.name) } else { deed.to_string() };
                self.event('i', thread, &name, &format!(r#""ts":{ts},"s":"t""#));
            }
        }
    }
}

/// Perfetto rounds a slice's start and its length to nanoseconds separately, which would make neighbours overlap. So both
/// ends are rounded here, before they are subtracted.
fn nanos(time: f64) -> f64 {
    readable((time * 1e9).round().min(f64::MAX))
}

/// Rounds whole nanoseconds down to a number that is the same after it has been written as microseconds and read back.
fn readable(nanos: f64) -> f64 {
    if nanos < 5e14 {
        return nanos;
    }
    // Whole microseconds, with seven bits to spare for the factor of 1,000 = 8 × 125.
    f64::from_bits((nanos / 1e3).floor().to_bits() & !0x7f) * 1e3
}

fn micros(nanos: f64) -> Value {
    Value::from(nanos / 1e3)
}

impl Observer for TraceEvents {
    fn note(&mut self, kernel: &Kernel, note: Note<'_>) {
        self.enter_round(kernel);
        if let (Note::Runs, Some(id)) = (note, kernel.current())
            && !self.cast.has_started(id)
        {
            self.label("thread_name", id.serial, &kernel.name(id));
        }
        if let Some(deed) = Deed::of(kernel, &self.cast, note) {
            self.deed(kernel.now(), &deed);
        }
        if let Some(spell) = self.cast.follow(kernel, note) {
            self.spell(&spell);
        }
        if matches!(note, Note::Resets) {
            self.reset_at = Some(kernel.now());
        }
    }

    fn flush(&mut self) {
        self.outlet.flush();
    }

    fn finish(mut self: Box<Self>) {
        engine::with(|kernel| {
            self.enter_round(kernel);
            self.close_spells(kernel.now());
        });
    }
}
