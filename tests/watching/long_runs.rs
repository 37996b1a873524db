//! A report stays small however long the run and however large the model, and loses no peak.

use crate::pages::*;
use crate::support::watchdog;
use baton_sim::prelude::*;

const MOST_BYTES: usize = 5_000_000;

fn report_on_coroutines(model: impl FnOnce(&Simulation) -> SimResult + Send + 'static) -> String {
    let report = move || {
        let file = tempfile::NamedTempFile::new()?;
        model(&Simulation::builder().engine(Engine::Coroutines).report_to(file.path()).build())?;
        SimResult::Ok(std::fs::read_to_string(file.path())?)
    };
    watchdog(report).unwrap()
}

/// Customers queue at some counters. Each is at least three events.
fn shops(sim: &Simulation, counters: usize, customers: usize) -> SimResult {
    let shop =
        |number| (Resource::new(1).named(format!("counter {number}")), Tally::new().named(format!("stay {number}")));
    let shops: Vec<_> = (1..=counters).map(shop).collect();
    let (gap, service) = (ExponentialStream::new(1.0 / counters as f64)?, ExponentialStream::new(0.9)?);
    spawn(move || {
        for (counter, stays) in shops.into_iter().cycle().take(customers) {
            hold(gap.get_number())?;
            let (arrived, minutes) = (current_time(), service.get_number());
            spawn(move || {
                let _held = counter.acquire()?;
                hold(minutes)?;
                stays.add(current_time() - arrived);
                Ok(())
            });
        }
        Ok(())
    });
    sim.run().map(drop)
}

#[test]
fn a_peak_of_one_instant_is_drawn_where_it_was() {
    let page = report_on_coroutines(|sim| {
        let level = Accumulate::new().named("level");
        for tick in 0..90_000 {
            level.update(if tick == 30_000 { 80.0 } else { 0.0 });
            level.update(f64::from(tick % 7));
            sim.run_until(f64::from(tick + 1) / 1000.0)?;
        }
        Ok(())
    });
    let level = figure(&page, "level");
    assert_reads(level, &["mean 3, peak 80"]);
    let band = points(attributes(level, "polygon", GREEN, "points")[0]);
    let top = band.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let (time, value) = (scale(level, "x", [0.0, 80.0])(top.0), scale(level, "y", [0.0, 80.0])(top.1));
    assert!(band.len() < 1000 && (time - 30.0).abs() < 0.5 && (value - 80.0).abs() < 0.5, "{value} at {time}");
}

#[test]
fn a_large_model_is_cut_and_the_page_says_so() {
    let page = report_on_coroutines(|sim| {
        let _many: Vec<_> = (0..3000).map(|number| Head::<u8>::new().named(format!("{number:&>200}"))).collect();
        shops(sim, 5, 2000)
    });
    assert_reads(&page, &["more things than were recorded", "more are left out", "more rows are left out"]);
    assert!(page.len() < MOST_BYTES, "{}", page.len());
}

#[test]
fn the_timeline_has_the_beginning_and_the_end() {
    let page = report_on_coroutines(|sim| shops(sim, 1, 5000));
    assert_reads(figure(&page, "Timeline"), &[" #1 long_runs.rs:", " #5000 long_runs.rs:", " #5001 "]);
    assert_reads(figure(&page, "Where their time went"), &[" × 5,000"]);
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs --release, and must run alone since it reads the memory of the whole program"]
fn ten_million_events_take_under_5_mb_and_200_mb() {
    let page = report_on_coroutines(|sim| shops(sim, 50, 2_800_000));
    let number_after = |text: &str, word| -> usize {
        text.split_whitespace().skip_while(|found| *found != word).nth(1).unwrap().replace(',', "").parse().unwrap()
    };
    let peak_kb = number_after(&std::fs::read_to_string("/proc/self/status").unwrap(), "VmHWM:");
    let events = number_after(&text(&page), "Events");
    println!("{events} events: a page of {} bytes, made in {peak_kb} kB", page.len());
    assert!(events >= 10_000_000 && page.len() < MOST_BYTES && peak_kb * 1024 < 200_000_000);
}
