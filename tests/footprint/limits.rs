//! Running out of threads, stacks or address space.

use crate::alone;
use baton_sim::prelude::*;

/// Starts processes until one cannot be, and checks that the error has `advice` and that nothing is lost.
fn exhaust(sim: &Simulation, advice: &[&str]) -> SimResult {
    let (started, latest) = (Shared::new(Vec::new()), Shared::new(None));
    let (theirs, newest) = (started.clone(), latest.clone());
    let source = spawn(move || {
        loop {
            let started = theirs.clone();
            let process = spawn(move || {
                started.with(|started| current().map(|me| started.push(me)))?;
                passivate()
            });
            newest.set(Some(process));
            hold(1.0)?;
        }
    });
    let Err(SimError::Exhausted(fault)) = sim.run() else { panic!("nothing ran out") };
    let (started, unlucky) = (started.get(), latest.get().expect("one was made"));
    let message = fault.to_string();
    eprintln!("{message}");
    assert!(advice.iter().all(|part| message.contains(part)) && message.contains(&unlucky.name()), "{message}");
    assert_eq!((fault.time(), unlucky.evtime()), (Some(started.len() as f64), fault.time()));
    assert!(matches!(sim.run(), Err(SimError::Exhausted(_))), "nothing has been freed yet");

    source.terminate()?;
    started[0].terminate()?;
    assert_eq!(sim.run()?, Stop::Finished);
    assert!(unlucky.passivated() && !unlucky.terminated());
    sim.reset()?;
    spawn(|| hold(1.0));
    assert_eq!((sim.run()?, current_time()), (Stop::Finished, 1.0));
    Ok(())
}

#[test]
fn running_out_of_address_space_says_what_to_do_and_loses_nothing() {
    alone(Some("unset MALLOC_ARENA_MAX; ulimit -v 1500000"), |engine| {
        let advice = match engine {
            Engine::Coroutines if cfg!(baton_coroutines) => ["no stack is left", "ulimit -v", "smaller `stack_size`"],
            _ if cfg!(target_env = "gnu") => ["ulimit -v", "MALLOC_ARENA_MAX=1", "Engine::Coroutines"],
            _ => ["no thread is left", "ulimit -v", "Engine::Coroutines"],
        };
        [256 << 10, 32 << 20]
            .into_iter()
            .try_for_each(|size| exhaust(&Simulation::builder().engine(engine).stack_size(size).build(), &advice))
    });
}

#[test]
fn running_into_the_limit_on_data_says_so_and_loses_nothing() {
    alone(Some("ulimit -d 150000"), |engine| {
        for size in [256 << 10, 4 << 20] {
            exhaust(&Simulation::builder().engine(engine).stack_size(size).build(), &["ulimit -d"])?;
        }
        Ok(())
    });
}

/// Where the limit on mappings has been raised, reaching it would starve the machine, so address space is the limit.
#[test]
fn running_out_of_threads_says_what_to_do_and_loses_nothing() {
    let prelude = r#"{ [ "$(cat /proc/sys/vm/max_map_count)" -le 65530 ] || ulimit -v 4000000; }"#;
    alone(Some(prelude), |engine| match engine {
        Engine::Threads => {
            exhaust(&Simulation::builder().engine(engine).build(), &["no thread is left", "Engine::Coroutines"])
        }
        _ => {
            // The advice works: this is more than threads allow.
            let sim = Simulation::builder().engine(engine).stack_size(64 << 10).build();
            let count = if cfg!(baton_coroutines) { 20_000 } else { 100 };
            let all: Vec<_> = (0..count).map(|_| spawn(|| hold(1.0))).collect();
            assert!(sim.run()? == Stop::Finished && all.iter().all(|process| process.terminated()));
            Ok(())
        }
    });
}
