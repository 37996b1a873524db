//! Java's habits: the module `porting`, and statics that start as null.

use crate::support::{Log, on_every_engine};
use baton_sim::{porting::*, prelude::*};
use std::collections::VecDeque;
use std::panic::catch_unwind;
use std::sync::Arc;

/// Each line has a type, a value, a format and what a real JDK made of them.
fn check_recording(recording: &str) {
    let mut wrong = Vec::new();
    for line in recording.lines() {
        let [kind, value, format, java] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let bits = || u64::from_str_radix(value, 16).unwrap();
        let ours = match kind {
            "double" => string_format!(format, f64::from_bits(bits())),
            "float" => string_format!(format, f32::from_bits(bits() as u32)),
            "int" => string_format!(format, value.parse::<i32>().unwrap()),
            "long" => string_format!(format, value.parse::<i64>().unwrap()),
            "boolean" => string_format!(format, value == "true"),
            "char" => string_format!(format, value.chars().next()),
            "null" => string_format!(format, None::<f64>),
            _ => string_format!(format, value),
        };
        if ours != java {
            wrong.push(format!("{kind} {value} {format}\n  Java {java}\n  ours {ours}"));
        }
    }
    assert!(recording.lines().count() > 500);
    assert!(wrong.is_empty(), "{} differ:\n{}", wrong.len(), wrong[..wrong.len().min(20)].join("\n"));
}

#[test]
fn formats_give_the_text_of_a_real_jdk() {
    check_recording(include_str!("../data/porting/formats.tsv"));
    assert_eq!(string_format!("%.2f %.2f %.2f %s%n", 0.125, 1.005, 2.675, 1.27e7), "0.13 1.01 2.68 1.27E7\n");
    assert_eq!(string_format!("%2$s %s %<s %s 100%%", "a", String::from("b")), "b a a b 100%");
}

#[test]
fn a_bad_format_panics_with_its_conversion() {
    for (format, words) in [
        ("%d", "`%d` in the format \"%d\" does not take"),
        ("%f %5.1f", "`%5.1f` in the format \"%f %5.1f\" has no argument"),
        ("%0$f", "has no argument"),
        ("%é", "no conversion"),
        ("50%", "incomplete"),
        ("%.f", "incomplete"),
        ("%99999999999f", "too wide"),
    ] {
        let panic = catch_unwind(|| string_format!(format, 1.0)).unwrap_err();
        assert!(panic.downcast_ref::<String>().unwrap().contains(words), "{format}");
    }
}

sim_static! {
    static TOTAL: f64 = 0.0;
    static LINE: VecDeque<ProcessId> = VecDeque::new();
    static LATE: u32;
}

#[test]
fn shared_numbers_and_queues_have_javas_methods() -> SimResult {
    let _sim = Simulation::new();
    let count = Shared::new(0);
    count.add(5);
    count.subtract(count.get() - 2);
    assert_eq!((count.increment(), count.increment(), count.decrement()), (3, 4, 3));
    TOTAL.add(1.5);
    assert_eq!(TOTAL.increment(), 2.5);

    let queue = Shared::new(VecDeque::from([2, 3, 2, 4]));
    queue.add(5);
    queue.add_first(1);
    assert_eq!((queue.size(), queue.peek(), queue.get_at(2), queue.get_at(6)), (6, Some(1), Some(3), None));
    assert_eq!(
        (queue.remove(&2), queue.remove(&9), queue.contains(&2), queue.contains(&9)),
        (true, false, true, false)
    );
    assert_eq!((queue.poll(), queue.poll_last(), queue.remove_at(1)), (Some(1), Some(5), Some(2)));
    assert_eq!(queue.get(), [3, 4]);
    LINE.add(spawn(passivate));
    assert!(!LINE.is_empty());
    LINE.clear();
    assert_eq!(LINE.poll(), None);
    Ok(())
}

#[test]
fn a_static_without_an_initialiser_must_be_set_in_each_simulation() {
    on_every_engine(|sim| {
        spawn(|| record("early", f64::from(LATE.get()))).named("reader");
        let error = sim.run().unwrap_err().to_string();
        assert!(error.contains("LATE is used before it has been `set`") && error.contains("reader"), "{error}");
        LATE.set(7);
        assert_eq!(LATE.increment(), 8);
        Ok(())
    });
}

fn leave() -> SimResult<u32> {
    terminate!();
}

#[test]
fn terminate_ends_the_caller_even_if_its_error_is_dropped() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let own = log.clone();
        spawn(move || {
            own.add(leave().unwrap_err());
            own.add(current()?.terminated());
            hold(1.0).map(|()| own.add("goes on"))
        });
        sim.run()?;
        assert!(matches!(leave(), Err(SimError::Misuse(_))));
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 the process was terminated", "0 true"]);
}

#[test]
fn step_while_stops_with_its_condition_and_never_spins() {
    on_every_engine(|sim| {
        let gate = Semaphore::new(0).named("gate");
        spawn(move || (0..5).try_for_each(|_| hold(1.0).map(|()| TOTAL.add(1.0))).and_then(|()| gate.acquire()));
        sim.step_while(|| false)?;
        sim.step_while(|| TOTAL.get() < 3.0)?;
        assert_eq!(current_time(), 3.0);
        let error = sim.step_while(|| TOTAL.get() < 6.0).unwrap_err().to_string();
        assert!(error.contains("nothing is left to run") && error.contains("waits for gate"), "{error}");
        Ok(())
    });
}

struct Machine {
    failures: Shared<u32>,
    wear: Process<Wear>,
    _alive: Arc<()>,
}

struct Wear(Outer<Machine>);

impl SimulationProcess for Machine {
    fn run(&self) -> SimResult {
        self.wear.activate_delay(5.0)
    }
}

impl SimulationProcess for Wear {
    fn run(&self) -> SimResult {
        assert!(self.0.terminated());
        self.0.get().failures.increment();
        Ok(())
    }
}

#[test]
fn an_inner_class_reaches_an_owner_that_has_ended_and_their_ring_is_freed() {
    let alive = Arc::new(());
    let kept = alive.clone();
    on_every_engine(move |sim| {
        let failures = Shared::new(0);
        for _ in 0..20 {
            let (failures, _alive) = (failures.clone(), kept.clone());
            Outer::construct(|this| Ok(Machine { failures, wear: Process::new(Wear(this)), _alive }))?.activate()?;
        }
        sim.run()?;
        assert_eq!(failures.get(), 20);
        Ok(())
    });
    assert_eq!(Arc::strong_count(&alive), 1);
}
