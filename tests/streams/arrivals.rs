//! Arrivals by a table of rates, and from a record.

use baton_sim::prelude::*;

use crate::assert_close;
use crate::support::on_every_engine;

/// Starts a process that notes the time of each arrival.
fn watch(arrivals: &ArrivalStream) -> (ProcessId, Shared<Vec<f64>>) {
    let (arrivals, times) = (arrivals.clone(), Shared::new(Vec::new()));
    let noted = times.clone();
    let watcher = spawn(move || {
        while arrivals.wait()? {
            noted.with(|times| times.push(current_time()));
        }
        Ok(())
    });
    (watcher, times)
}

#[test]
fn each_hour_gets_the_arrivals_of_its_rate() {
    const DAYS: f64 = 2000.0;
    const RATES: [f64; 7] = [0.0, 0.1, 6.0, 0.0, 0.0, 1.5, 0.0];
    on_every_engine(|sim| {
        let (_, times) = watch(&ArrivalStream::with_rates(RATES.map(|rate| (1.0, rate)))?);
        sim.run_until(7.0 * DAYS)?;
        // Halves of hours, because a gap drawn at the old rate would starve the start of the next span.
        let mut counts = [0.0; 14];
        for time in times.get() {
            counts[(time % 7.0 * 2.0) as usize] += 1.0;
        }
        for (half, count) in counts.into_iter().enumerate() {
            let expected = DAYS * RATES[half / 2] / 2.0;
            assert_close(count, expected, 4.0 * expected.sqrt(), &format!("half hour {half}"));
        }
        Ok(())
    });
}

#[test]
fn a_gap_goes_on_across_closed_spans_and_whole_periods() -> SimResult {
    let sim = Simulation::builder().generator(Generator::JavaSimPerStream).build();
    let arrivals = ArrivalStream::with_rates([(2.0, 0.0), (1.0, 0.1), (7.0, 0.0)])?;
    let twin = ExponentialStream::new(10.0)?;
    for (now, open_so_far) in [(0.0, 0.0), (2.25, 0.25), (3.0, 1.0), (9.0, 1.0), (10.0, 1.0), (42.5, 4.5)] {
        sim.run_until(now)?;
        let open = open_so_far + twin.get_number();
        assert_close(arrivals.get_number(), 10.0 * open.floor() + 2.0 + open.fract() - now, 1e-9, "gap");
    }
    Ok(())
}

#[test]
fn a_table_played_once_ends() {
    on_every_engine(|sim| {
        let arrivals = ArrivalStream::with_rates_once([(1.0, 0.0), (2.0, 200.0)])?;
        let (watcher, times) = watch(&arrivals);
        sim.run_until(100.0)?;
        assert!(watcher.terminated());
        assert!(times.get().iter().all(|time| (1.0..3.0).contains(time)));
        assert_close(times.get().len() as f64, 400.0, 80.0, "arrivals");
        assert_eq!(arrivals.get_number(), f64::INFINITY);
        Ok(())
    });
}

#[test]
fn a_record_plays_exactly_and_again_after_a_reset() {
    on_every_engine(|sim| {
        // In floating point, 0.2 + (0.9 − 0.2) is not 0.9.
        let arrivals = ArrivalStream::at_times([0.9, 0.0, 0.2, 0.2, 5.0])?;
        for _ in 0..2 {
            let (_, times) = watch(&arrivals);
            sim.run()?;
            assert_eq!(times.get(), [0.0, 0.2, 0.2, 0.9, 5.0]);
            sim.reset()?;
        }
        assert_eq!([arrivals.next_time(), arrivals.next_time()], [Some(0.0), Some(0.2)]);
        rewind_streams()?;
        assert_eq!(arrivals.next_time(), Some(0.0));
        Ok(())
    });
}

#[test]
fn no_recorded_arrival_is_lost_to_a_wait_that_fails_or_comes_late() {
    on_every_engine(|sim| {
        let arrivals = ArrivalStream::at_times([2.0, 3.0, 9.0])?;
        assert!(arrivals.wait().is_err(), "the main program cannot block");
        let (first, _) = watch(&arrivals);
        sim.run_until(1.0)?;
        first.terminate()?;
        sim.run_until(4.0)?;
        let (_, times) = watch(&arrivals);
        sim.run()?;
        assert_eq!(times.get(), [4.0, 4.0, 9.0]);
        Ok(())
    });
}

#[test]
fn processes_that_share_a_record_neither_lose_nor_repeat_an_arrival() {
    on_every_engine(|sim| {
        let arrivals = ArrivalStream::at_times([2.0, 3.0, 9.0])?;
        let ((first, _), (_, times)) = (watch(&arrivals), watch(&arrivals));
        sim.run_until(1.0)?;
        first.terminate()?;
        let (_, successor) = watch(&arrivals);
        sim.run()?;
        assert_eq!((successor.get(), times.get()), (vec![2.0, 9.0], vec![3.0]));
        Ok(())
    });
}

#[test]
fn a_loop_that_ignores_the_end_of_the_arrivals_fails_instead_of_spinning() {
    on_every_engine(|sim| {
        let arrivals = ArrivalStream::at_times([2.0])?.named("calls");
        assert_eq!(arrivals.name(), "calls");
        spawn(move || {
            loop {
                arrivals.wait()?;
            }
        });
        let error = sim.run().unwrap_err().to_string();
        assert!(error.contains("while arrivals.wait()?"), "{error}");
        assert_eq!(current_time(), 2.0);
        Ok(())
    });
}

#[test]
fn each_does_what_a_source_written_by_hand_does() {
    let waits = |by_hand: bool| {
        on_every_engine(move |sim| {
            let desk = Resource::new(1);
            let (gap, service) = (ExponentialStream::new(1.0)?, ExponentialStream::new(0.9)?);
            let waits = desk.waiting_time();
            if by_hand {
                spawn(move || {
                    loop {
                        hold(gap.get_number())?;
                        let (desk, minutes) = (desk.clone(), service.get_number());
                        spawn(move || desk.use_for(minutes).map(drop));
                    }
                });
            } else {
                ArrivalStream::with_gaps(gap)?.each(move || desk.use_for(service.get_number()));
            }
            sim.run_until(100.0)?;
            Ok(waits.sum())
        })
    };
    assert!(waits(true) > 10.0);
    assert_eq!(waits(false), waits(true));
}

/// Gives these numbers in turn.
struct Listed(Shared<Vec<f64>>);

impl RandomStream for Listed {
    fn get_number(&self) -> f64 {
        self.0.with(|gaps| gaps.remove(0))
    }
}

#[test]
fn an_infinite_gap_ends_the_arrivals_and_a_negative_one_is_refused() {
    on_every_engine(|sim| {
        let gaps = |gaps: &[f64]| ArrivalStream::with_gaps(Listed(Shared::new(gaps.to_vec())));
        let log = crate::support::Log::default();
        let noted = log.clone();
        gaps(&[1.0, 0.0, 2.5, f64::INFINITY])?.each_named("van", move || current().map(|van| noted.add(van.name())));
        assert_eq!(sim.run()?, Stop::Finished);
        assert_eq!(log.lines(), ["1 van 1", "1 van 2", "3.5 van 3"]);
        let drawn = gaps(&[2.0, f64::INFINITY])?;
        assert_eq!([drawn.next_time(), drawn.next_time()], [Some(5.5), None]);

        gaps(&[-1.0])?.each(|| hold(1.0)).named("source");
        let error = sim.run().unwrap_err().to_string();
        assert!(error.contains("source") && error.contains("-1"), "{error}");
        Ok(())
    });
}
