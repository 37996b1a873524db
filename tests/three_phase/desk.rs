//! The example, against the same model written with processes, and as a study.

#[path = "../../examples/three_phase.rs"]
#[allow(dead_code, reason = "its `main` is not called")]
pub(crate) mod example;

use crate::support::{for_each_engine, watchdog};
use baton_sim::prelude::*;

/// Customers who come with `gap` between them, from `first` on, and each want a clerk for a time from `service`.
fn customers(
    name: &str,
    first: f64,
    gap: ExponentialStream,
    service: impl RandomStream + Clone + Send + 'static,
    clerks: &Resource,
) {
    let (clerks, waits, priority) = (clerks.clone(), Tally::new().named(name), i32::from(name == "calls"));
    spawn(move || {
        hold(first)?;
        loop {
            let (clerks, waits, service, arrived) = (clerks.clone(), waits.clone(), service.clone(), current_time());
            spawn(move || {
                let _clerk = clerks.request().priority(priority).wait()?;
                waits.add(current_time() - arrived);
                hold(service.get_number())
            });
            hold(gap.get_number())?;
        }
    });
}

fn desk_with_processes(sim: &Simulation) -> SimResult {
    let clerks = Resource::new(2).named("clerks");
    let exponential = |mean, name| ExponentialStream::new(mean).map(|stream| stream.named(name));
    let visit_time = UniformStream::new(2.0, 7.0)?.named("visit time");
    customers("visitors", 0.0, exponential(5.0, "visitor gap")?, visit_time, &clerks);
    customers("calls", 1.0, exponential(4.0, "call gap")?, exponential(3.0, "call time")?, &clerks);
    sim.run_until(2400.0).map(drop)
}

#[test]
fn the_same_model_with_processes_gives_the_same_figures() {
    for seed in [0, 1] {
        for_each_engine(move |engine| {
            let figures = |model: fn(&Simulation) -> SimResult| {
                let sim = Simulation::builder().engine(engine).seed(seed).build();
                model(&sim).and_then(|()| statistics())
            };
            let (phases, processes) = (figures(example::desk)?, figures(desk_with_processes)?);
            let agree = |ours: Option<f64>, theirs: Option<f64>| {
                let (ours, theirs) = (ours.unwrap(), theirs.unwrap());
                assert!(ours > 0.0 && (ours - theirs).abs() < 1e-12 * ours, "{ours} against {theirs}");
            };
            for queue in ["visitors", "calls"] {
                for figure in ["count", "mean", "max"] {
                    agree(phases.get(queue, &format!("stay.{figure}")), processes.get(queue, figure));
                }
            }
            for figure in ["utilisation", "served"] {
                agree(phases.get("clerks", figure), processes.get("clerks", figure));
            }
            let waiting = phases.get("visitors", "length.mean").zip(phases.get("calls", "length.mean"));
            agree(waiting.map(|(visitors, calls)| visitors + calls), processes.get("clerks", "queue_length.mean"));
            Ok(())
        });
    }
}

pub(crate) fn study() -> Study {
    Study::new(|sim, ()| example::desk(sim)).replications(6).confidence(0.999)
}

#[test]
fn it_runs_as_a_study() {
    let utilisation = watchdog(|| study().run()?.interval("clerks.utilisation")).unwrap();
    // The work that arrives in a minute, over the two clerks.
    assert!(utilisation.contains((4.5 / 5.0 + 3.0 / 4.0) / 2.0), "{utilisation}");
    assert!(utilisation.half_width() > 0.0 && utilisation.half_width() < 0.15, "{utilisation}");
}
