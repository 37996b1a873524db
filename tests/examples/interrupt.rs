#[path = "../../examples/interrupt.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

use crate::support::for_each_engine;
use baton_sim::prelude::*;

fn assert_matches_javasim(generator: Generator, recorded_report: &str, recorded_time: f64) {
    let (report, time) = for_each_engine(move |engine| {
        let sim = Simulation::builder().engine(engine).generator(generator).build();
        Ok((example::simulate(&sim)?, current_time()))
    });
    assert_eq!(report, recorded_report);
    assert!((time - recorded_time).abs() <= 1e-9 * recorded_time, "{time} is not {recorded_time}");
}

#[test]
fn a_shared_generator_matches_javasim() {
    let report = "168 jobs and 2 signals processed by time 1999.6311";
    assert_matches_javasim(Generator::JavaSim, report, 1999.6310794567094);
}

#[test]
fn a_generator_per_stream_matches_javasim() {
    let report = "96 jobs and 2 signals processed by time 1039.4774";
    assert_matches_javasim(Generator::JavaSimPerStream, report, 1039.4774392073057);
}
