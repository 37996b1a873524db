//! A model that does a little of everything, and the means to compare its runs.

use baton_sim::three_phase::*;
use baton_sim::{SimulationBuilder, event::schedule, prelude::*};

/// The text trace of `model`.
pub(crate) fn trace_of(builder: SimulationBuilder, model: impl FnOnce(&Simulation) -> SimResult) -> SimResult<String> {
    let file = tempfile::NamedTempFile::new()?;
    model(&builder.trace_to(file.path()).build())?;
    Ok(std::fs::read_to_string(file.path())?)
}

struct Part;

sim_static! {
    static DICE: RandomSource = RandomSource::new()?;
    static PARTS: Vec<Entity<Part>> = Vec::new();
    static WAITING: Queue<Entity<Part>> = Queue::new();
    static HELPERS: Vec<ProcessId> = Vec::new();
}

fn roll(sides: usize) -> usize {
    (DICE.get().uniform() * sides as f64) as usize
}

/// Zero and ties are common, and so are times that need all their digits.
fn delay() -> f64 {
    if roll(4) == 0 { DICE.get().uniform() } else { roll(4) as f64 }
}

fn meddle() -> SimResult {
    let part = PARTS.with(|parts| parts[roll(parts.len())].clone());
    let [one, other] = [(); 2].map(|()| HELPERS.with(|helpers| helpers[roll(helpers.len())]));
    match roll(10) {
        0 => part.release().map(drop),
        1 | 2 if !part.is_committed() => part.commit(delay(), Part::arrive),
        3 => schedule(delay(), meddle).map(drop),
        4 if current().ok() != Some(one) => one.reactivate_delay(delay()),
        5 if one != other && other.evtime().is_some() && current().ok() != Some(other) => one.activate_before(&other),
        6 => one.activate(),
        // Looking ahead decides what comes next, so a wrong answer shows in the trace.
        7 if one.next_ev().ok() == Some(Some(other)) => schedule(0.0, || Ok(())).map(drop),
        8 if print_queue().len().is_multiple_of(2) => schedule(1.0, || Ok(())).map(drop),
        _ => Ok(()),
    }
}

impl Part {
    fn arrive(part: &Entity<Part>) -> SimResult {
        WAITING.get().add_last(part.clone());
        meddle()
    }
}

fn machine() -> SimResult<bool> {
    let Some(part) = WAITING.get().poll() else { return Ok(false) };
    part.release()?;
    part.commit(delay(), Part::arrive)?;
    meddle().map(|()| true)
}

/// Activities, processes and events that schedule and cancel one another at random.
pub(crate) fn set_up_workshop() -> SimResult {
    PARTS.set((0..6).map(|_| Entity::new(Part)).collect());
    PARTS.get().iter().try_for_each(|part| part.commit(delay(), Part::arrive))?;
    let helper = || loop {
        meddle()?;
        if roll(5) == 0 { passivate()? } else { hold(delay())? }
    };
    HELPERS.set((0..3).map(|_| spawn(helper)).collect());
    Ok(())
}

pub(crate) fn workshop(sim: &Simulation, until: f64) -> SimResult {
    c_activity(machine);
    set_up_workshop()?;
    sim.run_until(until).map(drop)
}

/// The workshop under a main program that steps, is resumed in mid-phase, changes things between runs and resets.
#[cfg(feature = "remote")]
pub(crate) fn restless_workshop(sim: &Simulation) -> SimResult {
    workshop(sim, 2.0)?;
    for _ in 0..30 {
        match roll(8) {
            0 => sim.reset().and_then(|()| set_up_workshop())?,
            1 => drop(schedule(delay(), || reset().and_then(|()| set_up_workshop()))?),
            2 => drop(schedule(delay(), || {
                main_resume();
                Ok(())
            })?),
            3 => (0..5).try_for_each(|_| sim.step().map(drop))?,
            4 => meddle()?,
            _ => drop(sim.run_until(current_time() + delay())?),
        }
    }
    Ok(())
}
