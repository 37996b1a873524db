//! The number of jobs never decides whether a replication fails.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};

use baton_sim::prelude::*;

use crate::models::{draw, guarded, uniform, values};

/// The first four replications meet, and each then fails in its own way. Later ones succeed.
fn crowded() -> Study {
    let (calls, meeting) = (AtomicUsize::new(0), Barrier::new(4));
    let model = move |sim: &Simulation, ()| {
        let call = calls.fetch_add(1, SeqCst);
        if call < 4 {
            meeting.wait();
        }
        match call {
            0 => Err(std::io::Error::from(std::io::ErrorKind::OutOfMemory).into()),
            1 => Err(SimError::model("no licence is free")),
            2 => panic!("failed to spawn thread"),
            3 => {
                spawn(|| Vec::<u8>::new().try_reserve(usize::MAX).map_err(SimError::model));
                sim.run().map(drop)
            }
            _ => record("x", uniform()?),
        }
    };
    Study::new(model).jobs(4)
}

#[test]
fn a_replication_that_fails_only_beside_others_does_not_fail() {
    guarded(|| {
        for settings in [|study: Study| study.replications(300), |study: Study| study.precision(0.1)] {
            let results = settings(crowded()).run()?;
            results.check()?;
            assert_eq!(values(&results, "x"), values(&settings(Study::new(draw).jobs(1)).run()?, "x"));
        }
        Ok(())
    });
}

#[test]
fn a_stored_replication_that_fails_only_beside_others_is_no_sign_of_another_model() {
    guarded(|| {
        let folder = tempfile::tempdir()?;
        let (calls, meeting) = (AtomicUsize::new(0), Barrier::new(2));
        let crowded = Study::new(move |sim, parameters| match calls.fetch_add(1, SeqCst) {
            0 | 1 => Err(SimError::model(format!("no memory: {:?}", meeting.wait()))),
            _ => draw(sim, parameters),
        });
        [Study::new(draw), crowded]
            .into_iter()
            .try_for_each(|study| study.sweep("shift", [0, 1]).jobs(2).out(folder.path()).run()?.check())
    });
}

#[test]
fn a_failure_runs_again_alone_unless_it_was_alone() {
    type Way = fn() -> SimResult;
    guarded(|| {
        let ways: [(Way, usize, usize); 3] = [
            (|| Err(SimError::model("no")), 2, 12),
            (|| Err(SimError::model("no")), 1, 6),
            (|| record("x", f64::INFINITY), 2, 12),
        ];
        for (fail, jobs, expected) in ways {
            let calls = Arc::new(AtomicUsize::new(0));
            let counter = Arc::clone(&calls);
            let study = Study::new(move |_, ()| {
                counter.fetch_add(1, SeqCst);
                fail()
            });
            assert_eq!(study.replications(6).jobs(jobs).run()?.failures().count(), 6);
            assert_eq!(calls.load(SeqCst), expected);
        }
        Ok(())
    });
}

/// The address space has room for the stacks of one replication, and not of two.
#[cfg(baton_linux)]
#[test]
fn jobs_that_use_up_the_stacks_change_no_result_even_if_the_model_ignores_the_error() {
    use crate::support::ENGINES;
    if !crate::child::is_child() {
        let notes = crate::child::run(Some("ulimit -v 3000000"), &[("MALLOC_ARENA_MAX", "1")]);
        return assert_eq!(notes.matches("replications failed that pass alone").count(), 4, "{notes}");
    }
    guarded(|| {
        for (engine, ignores) in ENGINES.into_iter().flat_map(|engine| [(engine, false), (engine, true)]) {
            let (calls, meeting) = (AtomicUsize::new(0), Barrier::new(2));
            let study = Study::new(move |sim, ()| {
                let started = Shared::new(0.0);
                for started in vec![started.clone(); 28] {
                    spawn(move || {
                        started.with(|count| *count += 1.0);
                        hold(2.0)
                    });
                }
                let run = sim.run_until(1.0);
                if calls.fetch_add(1, SeqCst) < 2 {
                    meeting.wait();
                }
                if !ignores {
                    run?;
                }
                record("started", started.get())
            });
            let study = study.engine(engine).configure(|builder| builder.stack_size(64 << 20));
            assert_eq!(values(&study.replications(5).jobs(2).run()?, "started"), [28.0; 5], "{engine}");
        }
        Ok(())
    });
}
