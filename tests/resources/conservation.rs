//! Little's law and the conservation of requests in random models, against a ledger that the test keeps.
//!
//! The models act at whole times, so a stop between two of them sees the state of that whole unit of time.

use crate::scene::*;
use crate::support::on_every_engine;
use baton_sim::resource::Guard;
use baton_sim::stats::Summary;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Line {
    /// Preemptive, on shifts.
    Lathes,
    /// With a limit on its queue.
    Desks,
    Items,
    Withdrawals,
    Room,
    Deposits,
}

const LINES: [Line; 6] = [Line::Lathes, Line::Desks, Line::Items, Line::Withdrawals, Line::Room, Line::Deposits];
const QUEUE_LIMIT: usize = 1;

impl Line {
    fn is_for_putting(self) -> bool {
        matches!(self, Line::Room | Line::Deposits)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Served,
    ServedElsewhere,
    GaveUp,
    Balked,
    StillWaiting,
    /// Its wait was over before it came to this queue.
    NeverAsked,
}

const COUNTS: [(Fate, &str); 5] = [
    (Fate::Served, "served"),
    (Fate::ServedElsewhere, "served_elsewhere"),
    (Fate::GaveUp, "gave_up"),
    (Fate::Balked, "balked"),
    (Fate::StillWaiting, "still_waiting"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Manner {
    Alone,
    FirstOf,
    AllOf,
}

struct Entry {
    process: ProcessId,
    line: Line,
    units: u32,
    manner: Manner,
    fate: Fate,
    /// It has been served by a resource, and its visit goes on.
    visiting: bool,
    /// From asking until its fate was settled.
    lasted: f64,
    /// The whole units of time that it has spent in the queue before that.
    queued: f64,
}

#[derive(Default)]
struct Ledger {
    entries: Vec<Entry>,
    steps: u64,
    /// When each item that is in the store was put there, and the stays of those that have left.
    items: Vec<f64>,
    stays: f64,
    litres: f64,
    evictions: u64,
    /// For each line, up to the last whole time: the areas under its queue, and under the units in use or the contents.
    areas: [[f64; 2]; 6],
    /// The stops at which something was set aside in each line.
    set_aside: [u32; 6],
}

struct Works {
    lathes: Resource,
    desks: Resource,
    /// An item is the time at which it was put in.
    store: Store<f64>,
    tank: Container,
    ledger: Shared<Ledger>,
}

type Got<A, B> = (Option<<A as Wait>::Output>, Option<<B as Wait>::Output>);

impl Works {
    /// Waits for `a`, for the first of `a`, `b` and a time, or for both, and enters what became of each request.
    fn ask<A: Wait, B: Wait>(
        &self,
        random: &mut Random,
        manner: Manner,
        (a, b): (A, B),
        lines: [(Line, u32); 2],
    ) -> SimResult<Got<A, B>> {
        let [limit, patience] = [(); 2].map(|()| [0.0, 1.0, 2.0, 4.0, 9.0][random.random_range(0..5)]);
        let (process, asked, is_full) = (current()?, current_time(), self.desks.number_waiting() >= QUEUE_LIMIT);
        let lines = &lines[..if manner == Manner::Alone { 1 } else { 2 }];
        let (first, step) = self.ledger.with(|ledger| {
            for &(line, units) in lines {
                let (fate, visiting, lasted, queued) = (Fate::StillWaiting, false, 0.0, 0.0);
                ledger.entries.push(Entry { process, line, units, manner, fate, visiting, lasted, queued });
            }
            (ledger.entries.len() - lines.len(), ledger.steps)
        });
        // Until it is known to have won at once, a request that finds the queue full has balked.
        self.ledger.with(|ledger| {
            for entry in &mut ledger.entries[first..] {
                if is_full && entry.line == Line::Desks && manner == Manner::FirstOf {
                    entry.fate = Fate::Balked;
                }
            }
        });
        let outcome = timeout(limit, || match manner {
            Manner::Alone => a.wait().map(|a| (Some(a), None)),
            Manner::FirstOf => first_of((a, b, after(patience))).map(|(a, b, _)| (a, b)),
            Manner::AllOf => all_of((a, b)).map(|(a, b)| (Some(a), Some(b))),
        });
        let balked = matches!(outcome, Err(SimError::Balked));
        let got = if balked { None } else { self.unless_evicted(outcome)?.flatten() }.unwrap_or((None, None));
        let won = [got.0.is_some(), got.1.is_some()];
        self.ledger.with(|ledger| {
            let ended_at_first = match manner {
                Manner::FirstOf => won[0] && ledger.steps == step,
                _ => balked && lines[0].0 == Line::Desks,
            };
            for (index, entry) in ledger.entries[first..first + lines.len()].iter_mut().enumerate() {
                entry.lasted = current_time() - asked;
                entry.visiting = won[index] && matches!(entry.line, Line::Lathes | Line::Desks);
                entry.fate = match () {
                    () if won[index] => Fate::Served,
                    () if index == 1 && ended_at_first => Fate::NeverAsked,
                    () if entry.fate == Fate::Balked || (balked && entry.line == Line::Desks) => Fate::Balked,
                    () if won.contains(&true) => Fate::ServedElsewhere,
                    () => Fate::GaveUp,
                };
            }
        });
        Ok(got)
    }

    fn unless_evicted<T>(&self, outcome: SimResult<T>) -> SimResult<Option<T>> {
        match outcome {
            Err(error) if Preempted::of(&error).is_some() => {
                self.ledger.with(|ledger| ledger.evictions += 1);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Keeps units for a while. Half of the work on lathes goes on after an eviction.
    fn visit(&self, random: &mut Random, lathe: Option<Guard>, desk: Option<Guard>) -> SimResult {
        let (me, duration) = (current()?, f64::from(random.random_range(0..4)));
        match lathe {
            Some(lathe) if random.random() => {
                let evictions = lathe.use_for(duration)?.evictions();
                self.ledger.with(|ledger| ledger.evictions += evictions);
            }
            _lathe => drop(self.unless_evicted(hold(duration))?),
        }
        drop(desk);
        self.ledger.with(|ledger| ledger.entries.iter_mut().for_each(|entry| entry.visiting &= entry.process != me));
        Ok(())
    }

    fn took(&self, item: Option<f64>) {
        let Some(put) = item else { return };
        self.ledger.with(|ledger| {
            let place = ledger.items.iter().position(|&time| time == put).expect("an item is taken once");
            ledger.stays += current_time() - ledger.items.swap_remove(place);
        });
    }

    fn poured(&self, done: Option<()>, litres: f64) {
        self.ledger.with(|ledger| ledger.litres += done.map_or(0.0, |()| litres));
    }

    fn act(&self, random: &mut Random, may_put_jointly: bool) -> SimResult {
        let manner = [Manner::Alone, Manner::FirstOf, Manner::AllOf][random.random_range(0..3)];
        let putting = if manner == Manner::AllOf && !may_put_jointly { Manner::FirstOf } else { manner };
        let (units, litres) = (random.random_range(1..3), f64::from(random.random_range(1..9)) / 10.0);
        let lathe = self.lathes.request().units(units).priority(random.random_range(-1..2));
        let (desk, item, withdrawal) = (self.desks.request(), self.store.item(), self.tank.withdrawal(litres));
        let (lathes, desks) = ((Line::Lathes, units), (Line::Desks, 1));
        let (items, withdrawals) = ((Line::Items, 1), (Line::Withdrawals, 1));
        let (lathe, desk) = match random.random_range(0..7) {
            0 => self.ask(random, manner, (lathe, desk), [lathes, desks])?,
            1 => {
                let (desk, item) = self.ask(random, manner, (desk, item), [desks, items])?;
                self.took(item);
                (None, desk)
            }
            2 => {
                let (item, done) = self.ask(random, manner, (item, withdrawal), [items, withdrawals])?;
                self.took(item);
                self.poured(done, -litres);
                (None, None)
            }
            3 => {
                let (done, lathe) = self.ask(random, manner, (withdrawal, lathe), [withdrawals, lathes])?;
                self.poured(done, -litres);
                (lathe, None)
            }
            4 => {
                let waits = (self.tank.deposit(litres), lathe);
                let (done, lathe) = self.ask(random, putting, waits, [(Line::Deposits, 1), lathes])?;
                self.poured(done, litres);
                (lathe, None)
            }
            _ => {
                let waits = (self.store.room(), self.tank.deposit(litres));
                let (slot, done) = self.ask(random, putting, waits, [(Line::Room, 1), (Line::Deposits, 1)])?;
                self.poured(done, litres);
                if let Some(slot) = slot {
                    slot.put(current_time())?;
                    self.ledger.with(|ledger| ledger.items.push(current_time()));
                }
                (None, None)
            }
        };
        self.visit(random, lathe, desk)
    }

    fn figures(&self, line: Line) -> (Figures, Vec<ProcessId>) {
        let (summary, waiters) = match line {
            Line::Lathes => (self.lathes.summary(), self.lathes.waiters()),
            Line::Desks => (self.desks.summary(), self.desks.waiters()),
            Line::Items | Line::Room => (self.store.summary(), self.store.waiters()),
            Line::Withdrawals | Line::Deposits => (self.tank.summary(), self.tank.waiters()),
        };
        (Figures { summary, line }, waiters)
    }

    /// It holds after any step, also when a waiter has yet to hear how its wait has ended.
    fn check_total(&self, line: Line) {
        let (figures, _) = self.figures(line);
        let was_asked = |entry: &&Entry| entry.line == line && entry.fate != Fate::NeverAsked;
        let asked = self.ledger.with(|ledger| ledger.entries.iter().filter(was_asked).count());
        figures.agree("requests", COUNTS.iter().map(|(_, name)| figures.of_line(name)).sum(), asked as f64);
    }

    /// Checks all figures of a line between two whole times, and enters that unit of time.
    fn check(&self, line: Line, ledger: &mut Ledger) {
        let ((figures, waiters), now) = (self.figures(line), current_time());
        let mut entries: Vec<_> = ledger.entries.iter_mut().filter(|entry| entry.line == line).collect();
        for (fate, name) in COUNTS {
            let count = entries.iter().filter(|entry| entry.fate == fate).count();
            figures.agree(name, figures.of_line(name), count as f64);
        }

        // Only the library knows whether a part of an `all_of` has been set aside, or work has been evicted.
        let open = entries.iter().filter(|entry| entry.fate == Fate::StillWaiting).count();
        let (mut queue, mut in_use) = (0.0, 0.0);
        for entry in entries.iter_mut().filter(|entry| entry.fate == Fate::StillWaiting || entry.visiting) {
            let is_queued = match entry.manner {
                Manner::Alone | Manner::FirstOf if !entry.visiting => true,
                _ if line.is_for_putting() => figures.of_line("queue_length.now") == open as f64,
                _ => waiters.contains(&entry.process),
            };
            queue += f64::from(is_queued);
            in_use += f64::from(!is_queued) * f64::from(entry.units);
            entry.queued += f64::from(is_queued && !entry.visiting);
            ledger.set_aside[line as usize] += u32::from(!is_queued && !entry.visiting);
        }
        let (level, value) = match line {
            Line::Lathes | Line::Desks => ("in_use", in_use),
            Line::Items | Line::Room => ("contents", ledger.items.len() as f64),
            Line::Withdrawals | Line::Deposits => ("contents", ledger.litres),
        };
        let [queue_area, level_area] = &mut ledger.areas[line as usize];
        figures.agree("the queue", figures.of_line("queue_length.mean") * now, *queue_area + queue * now.fract());
        figures.agree(level, figures.get(&format!("{level}.mean")) * now, *level_area + value * now.fract());
        (*queue_area, *level_area) = (*queue_area + queue, *level_area + value);

        let total =
            |fate, time: fn(&Entry) -> f64| entries.iter().filter(|it| it.fate == fate).map(|it| time(it)).sum();
        let waited = figures.of_line("wait.mean") * figures.of_line("served");
        figures.agree("the waits", waited, total(Fate::Served, |entry| entry.queued));
        if !line.is_for_putting() {
            let in_vain = figures.get("gave_up_after.mean") * figures.get("gave_up");
            figures.agree("the waits in vain", in_vain, total(Fate::GaveUp, |entry| entry.lasted));
        }
        if line == Line::Items {
            let ages: f64 = ledger.items.iter().map(|put| now - put).sum();
            figures.agree("the stays", figures.get("stay.mean") * figures.get("served"), ledger.stays);
            figures.agree("Little's law", figures.get("contents.mean") * now, ledger.stays + ages);
        }
    }
}

struct Figures {
    summary: Summary,
    line: Line,
}

impl Figures {
    /// 0 for the mean of nothing, and for `balked` where nobody can.
    fn get(&self, name: &str) -> f64 {
        self.summary.get(name).unwrap_or(0.0)
    }

    fn of_line(&self, name: &str) -> f64 {
        if self.line.is_for_putting() { self.get(&format!("put_{name}")) } else { self.get(name) }
    }

    #[track_caller]
    fn agree(&self, what: &str, found: f64, expected: f64) {
        let (line, summary, now) = (self.line, &self.summary, current_time());
        assert!((found - expected).abs() < 1e-7, "{line:?} at {now}, {what}: {found}, not {expected}\n{summary}");
    }
}

/// Runs one model. It returns for each line how often each fate was met and something was set aside, and the evictions.
fn run(sim: &Simulation, seed: u64) -> SimResult<([[u32; 6]; 6], u64)> {
    let mut random = Random::seed_from_u64(seed);
    let (lathes, tank) =
        (Resource::with_shifts([(7.0, 3), (3.0, 1), (1.0, 0)])?.preemptive(), Container::bounded(1.2)?);
    let (lathes, tank) = if seed.is_multiple_of(3) { (lathes.overtaking(), tank.overtaking()) } else { (lathes, tank) };
    let (desks, store) = (Resource::new(1).queue_limit(QUEUE_LIMIT), Store::bounded(2)?);
    let works = prop(Works { lathes, desks, store, tank, ledger: Shared::default() });
    for number in 0..9 {
        let mut random = Random::seed_from_u64(random.random());
        // With one joint putter, the length of a putters' queue tells whether that one is in it.
        spawn(move || (0..).try_for_each(|_: u64| works.act(&mut random, number == 0)));
    }
    for time in 0..60 {
        let stop = f64::from(time) + random.random_range(0.1..0.9);
        spawn(move || hold_until(stop));
        while current_time() < stop {
            works.ledger.with(|ledger| ledger.steps += 1);
            sim.step()?;
            if random.random_bool(0.3) {
                works.check_total(LINES[random.random_range(0..LINES.len())]);
            }
        }
        works.ledger.with(|ledger| LINES.into_iter().for_each(|line| works.check(line, ledger)));
    }
    Ok(works.ledger.with(|ledger| {
        let mut met = ledger.set_aside.map(|stops| [0, 0, 0, 0, 0, stops]);
        for entry in ledger.entries.iter().filter(|entry| entry.fate != Fate::NeverAsked) {
            met[entry.line as usize][entry.fate as usize] += 1;
        }
        (met, ledger.evictions)
    }))
}

#[test]
fn every_request_is_counted_once_and_littles_law_holds_at_any_stop() {
    let runs: Vec<_> = (0..12).map(|seed| on_every_engine(move |sim| run(sim, seed))).collect();
    for line in LINES {
        for case in (0..6).filter(|&case| case != Fate::Balked as usize || line == Line::Desks) {
            assert!(runs.iter().any(|(met, _)| met[line as usize][case] > 0), "{line:?} never meets case {case}");
        }
    }
    assert!(runs.iter().map(|(_, evictions)| evictions).sum::<u64>() >= 50);
}
