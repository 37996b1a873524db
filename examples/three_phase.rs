//! An enquiry desk in three phases: two clerks serve visitors and answer the phone, and visitors come first.
//!
//! ```sh
//! cargo run --example three_phase
//! cargo run --features remote --bin baton-executive &
//! cargo run --features remote --example three_phase -- --server 127.0.0.1:7477
//! ```

use baton_sim::SimulationBuilder;
use baton_sim::prelude::*;
use baton_sim::three_phase::*;

/// Five days of eight hours, in minutes.
const WEEK: f64 = 2400.0;

sim_static! {
    static CLERKS: Resource = Resource::new(2).named("clerks");
    static VISITORS: Queue<Entity<Visitor>> = Queue::new().named("visitors");
    static CALLS: Queue<Entity<Call>> = Queue::new().named("calls");
    static VISITOR_GAP: ExponentialStream = ExponentialStream::new(5.0)?.named("visitor gap");
    static CALL_GAP: ExponentialStream = ExponentialStream::new(4.0)?.named("call gap");
    static VISIT_TIME: UniformStream = UniformStream::new(2.0, 7.0)?.named("visit time");
    static CALL_TIME: ExponentialStream = ExponentialStream::new(3.0)?.named("call time");
}

struct Visitor;
struct Call;

// The B activities, each with the entity that it belongs to.

impl Visitor {
    fn arrive(visitor: &Entity<Visitor>) -> SimResult {
        VISITORS.get().add_last(visitor.clone());
        Entity::new(Visitor).commit(VISITOR_GAP.get().get_number(), Visitor::arrive)
    }

    fn leave(_: &Entity<Visitor>) -> SimResult {
        CLERKS.get().free(1)
    }
}

impl Call {
    fn ring(call: &Entity<Call>) -> SimResult {
        CALLS.get().add_last(call.clone());
        Entity::new(Call).commit(CALL_GAP.get().get_number(), Call::ring)
    }

    fn hang_up(_: &Entity<Call>) -> SimResult {
        CLERKS.get().free(1)
    }
}

// The C activities, which say whether they have started.

fn serve_visitor() -> SimResult<bool> {
    if VISITORS.get().is_empty() || !CLERKS.get().can_occupy(1) {
        return Ok(false);
    }
    CLERKS.get().occupy(1)?;
    VISITORS.get().remove_first()?.commit(VISIT_TIME.get().get_number(), Visitor::leave)?;
    Ok(true)
}

fn answer_call() -> SimResult<bool> {
    if CALLS.get().is_empty() || !CLERKS.get().can_occupy(1) {
        return Ok(false);
    }
    CLERKS.get().occupy(1)?;
    CALLS.get().remove_first()?.commit(CALL_TIME.get().get_number(), Call::hang_up)?;
    Ok(true)
}

pub(crate) fn desk(sim: &Simulation) -> SimResult {
    c_activity(serve_visitor).priority(1);
    c_activity(answer_call).priority(2);
    Entity::new(Visitor).commit(0.0, Visitor::arrive)?;
    Entity::new(Call).commit(1.0, Call::ring)?;
    sim.run_until(WEEK)?;
    Ok(())
}

pub(crate) fn report() -> String {
    let busy = 100.0 * CLERKS.get().utilisation().unwrap_or_default();
    format!("{}\n{}\nThe clerks were busy {busy:.1}% of the time.", VISITORS.get().report(), CALLS.get().report())
}

fn builder(arguments: &[String]) -> SimResult<SimulationBuilder> {
    match arguments {
        [] => Ok(Simulation::builder()),
        #[cfg(feature = "remote")]
        [option, address] if option == "--server" => Ok(Simulation::builder().remote(address)),
        _ => Err(SimError::model("the only option is `--server ADDRESS`, which needs `--features remote`")),
    }
}

fn main() -> SimResult {
    let sim = builder(&std::env::args().skip(1).collect::<Vec<_>>())?.build();
    desk(&sim)?;
    println!("{}", report());
    Ok(())
}
