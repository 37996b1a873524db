//! The examples of the J-Sim paper's two models, against its theory.

#[path = "../../examples/jsim_critical_section.rs"]
#[expect(dead_code, reason = "its `main`")]
mod critical_section;
#[path = "../../examples/jsim_network.rs"]
#[expect(dead_code, reason = "its `main`")]
mod network;

use crate::support::{for_each_engine, watchdog};
use baton_sim::jsim::prelude::*;

/// Each interval must hold the theory, and be narrow enough for that to mean something.
fn agrees(study: Study, theory: &[(&str, f64)], relative_width: f64) -> SimResult {
    let results = watchdog(move || study.run())?;
    results.check()?;
    for &(figure, theory) in theory {
        let interval = results.interval(figure)?;
        assert!(interval.contains(theory), "{figure}: {interval} leaves out {theory}");
        assert!(interval.half_width() < relative_width * theory, "{figure}: {interval} is too wide");
    }
    Ok(())
}

#[test]
fn the_network_agrees_with_theory() -> SimResult {
    assert_eq!(network::THEORY.map(|(_, value)| value), [3.2, 4.0, 3.2, 4.0, 10.0]);
    agrees(network::study(), &network::THEORY, 0.1)
}

#[test]
fn the_critical_section_agrees_with_theory() -> SimResult {
    assert_eq!(critical_section::THEORY[0].1, 0.3);
    agrees(critical_section::study(), &critical_section::THEORY, 0.01)
}

#[test]
fn both_models_give_the_same_figures_on_every_engine() {
    for_each_engine(|engine| {
        let short = |study: Study| study.engine(engine).replications(2).set("length", 100).run();
        let (network, section) = (short(network::study().set("warm_up", 10))?, short(critical_section::study())?);
        Ok((network.interval("Tq")?, section.interval("slowdown")?))
    });
}

/// Before J-Sim had semaphores, the paper made one of a counter and a queue of passive processes.
#[test]
fn a_semaphore_made_of_a_head_serves_in_the_same_order_as_the_real_one() {
    #[derive(Clone)]
    struct Homemade(Shared<u32>, JSimHead<ProcessId>);

    impl Homemade {
        fn p(&self) -> SimResult {
            match self.0.get() {
                0 => wait(&self.1)?,
                free => self.0.set(free - 1),
            }
            Ok(())
        }

        fn v(&self) -> SimResult {
            match self.1.first() {
                Some(waiter) => waiter.activate_now().and_then(|()| waiter.out())?,
                None => self.0.set(self.0.get() + 1),
            }
            Ok(())
        }
    }

    let entries = |real: bool| {
        for_each_engine(move |engine| {
            let sim = Simulation::builder().engine(engine).seed(3).build();
            let (entries, guards) =
                (Shared::new(Vec::new()), (JSimSemaphore::new(1), Homemade(1.into(), JSimHead::new())));
            for worker in 0..4 {
                let (entries, (semaphore, homemade)) = (entries.clone(), guards.clone());
                spawn(move || {
                    loop {
                        hold(neg_exp(0.5).round())?;
                        if real {
                            semaphore.p()?
                        } else {
                            homemade.p()?
                        }
                        entries.with(|entries| entries.push((current_time(), worker)));
                        hold(neg_exp(1.0).round())?;
                        if real { semaphore.v()? } else { homemade.v()? }
                    }
                });
            }
            sim.run_until(100.0)?;
            Ok(entries.get())
        })
    };
    let real = entries(true);
    assert!(real.len() > 50);
    assert_eq!(entries(false), real);
}
