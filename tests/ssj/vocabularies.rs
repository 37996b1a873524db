//! One model in three vocabularies: a JavaSim process makes parts, a J-Sim process paints them, an SSJ process packs
//! them, and an event starts the line.

use crate::support::{Log, on_every_engine};
use baton_sim::Process;

mod javasim {
    use super::{Log, jsim};
    use baton_sim::prelude::*;

    pub(super) struct Maker(pub(super) ProcessId, pub(super) Log);

    impl SimulationProcess for Maker {
        fn run(&self) -> SimResult {
            for _ in 0..2 {
                hold(3.0)?;
                self.1.add("made");
                jsim::wake(self.0)?;
            }
            Ok(())
        }
    }

    pub(super) fn start_after(delay: f64, maker: Process<Maker>) -> SimResult<Event> {
        schedule(delay, move || maker.activate())
    }
}

mod jsim {
    use super::{Log, ssj};
    use baton_sim::jsim::prelude::*;

    pub(super) struct Painter(pub(super) ProcessId, pub(super) Log);

    impl JSimProcess for Painter {
        fn life(&self) -> SimResult {
            loop {
                hold(2.0)?;
                self.1.add("painted");
                ssj::wake(self.0)?;
                passivate()?;
            }
        }
    }

    pub(super) fn wake(process: ProcessId) -> SimResult {
        process.activate(current_time())
    }
}

mod ssj {
    use super::Log;
    use baton_sim::ssj::prelude::*;

    pub(super) struct Packer(pub(super) Log);

    impl SimProcess for Packer {
        fn actions(&self) -> SimResult {
            loop {
                delay(1.0)?;
                self.0.add("packed");
                suspend()?;
            }
        }
    }

    pub(super) fn wake(process: ProcessId) -> SimResult {
        process.resume()
    }
}

#[test]
fn processes_of_three_vocabularies_and_an_event_share_a_simulation() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let packer = Process::new(ssj::Packer(log.clone()));
        let painter = Process::new(jsim::Painter((&packer).into(), log.clone()));
        javasim::start_after(1.0, Process::new(javasim::Maker((&painter).into(), log.clone())))?;
        sim.run()?;
        Ok(log.lines())
    });
    // At 7 the maker, which has held since 4, goes ahead of the packer, which has been delayed since 6.
    assert_eq!(lines, ["4 made", "6 painted", "7 made", "7 packed", "9 painted", "10 packed"]);
}
