//! The porting guide compares the lines that end in `runs` with the original's switches.

use crate::support::for_each_engine;
use baton_sim::prelude::*;

struct Holder(f64);

impl SimulationProcess for Holder {
    fn run(&self) -> SimResult {
        hold(self.0)
    }
}

#[test]
fn a_process_keeps_its_name_to_its_end_and_being_terminated_is_not_running() {
    let lines = for_each_engine(|engine| {
        let file = tempfile::NamedTempFile::new()?;
        let sim = Simulation::builder().engine(engine).trace_to(file.path()).build();
        Process::new(Holder(1.0)).activate()?;
        let victim = Process::new(Holder(9.0));
        victim.activate()?;
        sim.run_until(2.0)?;
        victim.terminate()?;
        drop(sim);
        let trace = std::fs::read_to_string(file.path())?;
        let lines = trace.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
        Ok(lines.filter(|line| !line.contains(" main ") && !line.starts_with("0 ")).collect::<Vec<_>>())
    });
    assert_eq!(lines, ["1 Holder #1 runs", "1 Holder #1 ends", "2 Holder #2 is terminated", "2 Holder #2 ends"]);
}
