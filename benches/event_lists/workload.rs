//! What is done to a list, and how it is timed.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::source::event_list::{Entry, EventList};

const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_millis(30);
/// Operations between two looks at the clock.
const BATCH: u32 = 1_000;
/// A list that takes longer to fill gets a dash.
const PATIENCE: Duration = Duration::from_secs(2);

/// One operation. Its time includes drawing the random numbers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pattern {
    /// The running process is inserted an exponential time ahead, and the first is popped.
    Hold,
    /// A hold, with all times equal: each entry goes last.
    Ties,
    /// A process chosen at random is removed and inserted at a new time; then a hold.
    Cancel,
}

/// Processes of which one is running and the rest are in the list.
struct Model<L> {
    list: L,
    pattern: Pattern,
    rng: Xoshiro256PlusPlus,
    rank: u64,
    running: Entry,
    /// The latest entry of each process. Only `Cancel` keeps it up to date.
    due: Vec<Entry>,
}

impl<L: EventList + Default> Model<L> {
    fn new(pattern: Pattern, size: u32) -> Option<Model<L>> {
        let (rng, running) = (Xoshiro256PlusPlus::seed_from_u64(1), Entry::new(0.0, 0, 0));
        let mut model = Model { list: L::default(), pattern, rng, rank: 0, running, due: vec![running; size as usize] };
        let start = Instant::now();
        for slot in 1..size {
            model.schedule(slot);
            if slot % BATCH == 0 && start.elapsed() > PATIENCE {
                return None;
            }
        }
        Some(model)
    }

    #[inline(always)]
    fn schedule(&mut self, slot: u32) {
        let delay = if self.pattern == Pattern::Ties { 0.0 } else { self.rng.sample(Exp1) };
        self.rank += 1;
        let entry = Entry::new(self.running.time() + delay, self.rank, slot);
        if self.pattern == Pattern::Cancel {
            self.due[slot as usize] = entry;
        }
        self.list.insert(entry);
    }

    fn operate(&mut self) {
        self.schedule(self.running.slot());
        if self.pattern == Pattern::Cancel {
            let slot = self.rng.random_range(0..self.due.len() as u32);
            self.list.remove(self.due[slot as usize]);
            self.schedule(slot);
        }
        self.running = self.list.pop_first().expect("an entry was just inserted");
    }

    fn nanoseconds_per_operation(&mut self) -> f64 {
        let (start, mut operations) = (Instant::now(), 0);
        while start.elapsed() < ROUND {
            (0..BATCH).for_each(|_| black_box(&mut *self).operate());
            operations += BATCH;
        }
        start.elapsed().as_secs_f64() * 1e9 / f64::from(operations)
    }
}

pub(crate) fn print_header(title: &str, sizes: &[u32]) {
    let columns: String = sizes.iter().map(|size| format!(" {size} |")).collect();
    println!("\n| {title} |{columns}\n|---|{}", "--:|".repeat(sizes.len()));
}

/// The best of several rounds at each size.
pub(crate) fn print_row<L: EventList + Default>(name: &str, pattern: Pattern, sizes: &[u32]) {
    print!("| {name} |");
    for &size in sizes {
        let best = Model::<L>::new(pattern, size)
            .and_then(|mut model| (0..ROUNDS).map(|_| model.nanoseconds_per_operation()).reduce(f64::min));
        print!(" {} |", best.map_or("–".to_owned(), |nanoseconds| format!("{nanoseconds:.0}")));
    }
    println!();
}
