//! The cores on which a simulation's threads may run.

use baton_sim::prelude::*;

fn allowed_cores() -> String {
    let status = std::fs::read_to_string("/proc/thread-self/status").expect("Linux has it");
    status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).expect("a list").trim().to_owned()
}

/// What each of ten suspended processes is allowed, and then the scheduler thread, in an event and after the run.
fn allowed_in_a_run(share_core: bool) -> (Vec<String>, [String; 2]) {
    let sim = Simulation::builder().engine(Engine::Threads).share_core(share_core).build();
    let (processes, scheduler) = (Shared::new(Vec::new()), Shared::new(String::new()));
    for _ in 0..10 {
        let seen = processes.clone();
        spawn(move || hold(1.0).map(|()| seen.with(|seen| seen.push(allowed_cores()))));
    }
    let seen = scheduler.clone();
    schedule(0.5, move || {
        seen.set(allowed_cores());
        Ok(())
    })
    .expect("an event");
    sim.run().expect("a run");
    (processes.get(), [scheduler.get(), allowed_cores()])
}

#[test]
fn many_processes_share_a_core_unless_told_not_to_and_the_scheduler_is_never_bound() {
    crate::support::watchdog(|| {
        let free = allowed_cores();
        assert_eq!(allowed_in_a_run(false), (vec![free.clone(); 10], [free.clone(), free.clone()]));
        let (processes, scheduler) = allowed_in_a_run(true);
        assert!(processes.iter().all(|cores| cores.parse::<usize>().is_ok()), "{processes:?}");
        assert_eq!(scheduler, [free.clone(), free]);
    });
}
