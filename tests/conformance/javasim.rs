//! The `javasim` dialect.

use crate::scenario::{Dialect, Replay, Step, ok, run};
use baton_sim::prelude::*;
use serde_json::{Value, json};
use std::{collections::HashMap, sync::Arc};

pub(crate) const DIALECT: &[Dialect] = &[Dialect {
    name: "javasim",
    verbs: "activate activate_at activate_delay activate_before activate_after
        reactivate reactivate_at reactivate_delay reactivate_before reactivate_after
        hold passivate current cancel terminate idle passivated terminated evtime next_ev
        timed_wait wait_for wait_for_trigger wait_for_semaphore interrupt trigger is_waiting
        trigger_first trigger_all get try_get release number_waiting
        first last add_first add_last cardinal empty clear suc pred out in_list precede follow into follow_head",
    files: &["javasim/scenarios.jsonl", "javasim/corrected.jsonl"],
    play,
}];

#[derive(Default)]
struct World {
    processes: HashMap<String, ProcessId>,
    semaphores: HashMap<String, Semaphore>,
    queues: HashMap<String, TriggerQueue>,
    heads: HashMap<String, Head<String>>,
    links: HashMap<String, Link<String>>,
}

sim_static! {
    static WORLD: Arc<World> = Arc::default();
}

struct Body(Replay, usize);

impl SimulationProcess for Body {
    fn run(&self) -> SimResult {
        let world = WORLD.get();
        self.0.play(self.1, |step| world.act(step))
    }
}

fn play(sim: &Simulation, replay: &Replay) -> SimResult {
    let mut world = World::default();
    for (name, kind) in &replay.scenario.objects {
        let name = name.clone();
        match kind.verb() {
            "semaphore" => _ = world.semaphores.insert(name, Semaphore::new(kind.value(1).as_u64().unwrap_or(1))),
            "trigger_queue" => _ = world.queues.insert(name, TriggerQueue::new()),
            "head" => _ = world.heads.insert(name, Head::new()),
            "link" => _ = world.links.insert(name.clone(), Link::new(name)),
            other => return Err(SimError::model(format!("unknown kind {other:?}"))),
        }
    }
    for (index, (name, _)) in replay.scenario.bodies.iter().enumerate() {
        world.processes.insert(name.clone(), Process::named(name, Body(replay.clone(), index)).process_id());
    }
    world.processes["main"].activate()?;
    WORLD.set(Arc::new(world));
    run(sim)
}

impl World {
    fn act(&self, step: &Step) -> SimResult<Value> {
        let process = |index| self.processes[step.text(index)];
        let (semaphore, queue) = (|| &self.semaphores[step.text(1)], || &self.queues[step.text(1)]);
        let prior = step.flag_or(3, false);
        match step.verb() {
            "activate" => ok(process(1).activate()),
            "activate_at" if prior => ok(process(1).activate_at_prior(step.number(2))),
            "activate_at" => ok(process(1).activate_at(step.number(2))),
            "activate_delay" if prior => ok(process(1).activate_delay_prior(step.number(2))),
            "activate_delay" => ok(process(1).activate_delay(step.number(2))),
            "activate_before" => ok(process(1).activate_before(&process(2))),
            "activate_after" => ok(process(1).activate_after(&process(2))),
            "reactivate" => ok(process(1).reactivate()),
            "reactivate_at" if prior => ok(process(1).reactivate_at_prior(step.number(2))),
            "reactivate_at" => ok(process(1).reactivate_at(step.number(2))),
            "reactivate_delay" if prior => ok(process(1).reactivate_delay_prior(step.number(2))),
            "reactivate_delay" => ok(process(1).reactivate_delay(step.number(2))),
            "reactivate_before" => ok(process(1).reactivate_before(&process(2))),
            "reactivate_after" => ok(process(1).reactivate_after(&process(2))),
            "hold" => ok(hold(step.number(1))),
            "passivate" => ok(passivate()),
            "current" => Ok(json!(current()?.name())),
            "cancel" => ok(process(1).cancel()),
            "terminate" => ok(process(1).terminate()),
            "idle" => Ok(json!(process(1).idle())),
            "passivated" => Ok(json!(process(1).passivated())),
            "terminated" => Ok(json!(process(1).terminated())),
            "evtime" => Ok(json!(process(1).evtime().unwrap_or(-1.0))),
            "next_ev" => Ok(json!(process(1).next_ev()?.map(ProcessId::name))),
            "timed_wait" => ok(timed_wait(step.number(1))),
            "wait_for" if step.flag_or(2, false) => ok(wait_for_reactivating(&process(1))),
            "wait_for" => ok(wait_for(&process(1))),
            "wait_for_trigger" => ok(wait_for_trigger(queue())),
            "interrupt" => ok(interrupt(&process(1), step.flag_or(2, false))),
            "trigger" => ok(process(1).trigger()),
            "is_waiting" => Ok(json!(process(1).is_waiting())),
            "trigger_first" if step.flag_or(2, true) => ok(queue().trigger_first()),
            "trigger_first" => ok(queue().wake_first()),
            "trigger_all" => ok(queue().trigger_all()),
            "get" | "wait_for_semaphore" => ok(semaphore().acquire()),
            "try_get" => Ok(json!(semaphore().try_acquire()?)),
            "release" => ok(semaphore().release()),
            "number_waiting" => Ok(json!(semaphore().number_waiting())),
            _ => Ok(self.act_on_lists(step)),
        }
    }

    fn act_on_lists(&self, step: &Step) -> Value {
        let (head, link) = (|index| &self.heads[step.text(index)], |index| &self.links[step.text(index)]);
        let name = |link: Option<Link<String>>| json!(link.as_deref());
        match step.verb() {
            "first" => return name(head(1).first()),
            "last" => return name(head(1).last()),
            "cardinal" => return json!(head(1).cardinal()),
            "empty" => return json!(head(1).empty()),
            "suc" => return name(link(1).suc()),
            "pred" => return name(link(1).pred()),
            "in_list" => return json!(link(1).in_list()),
            "add_first" => head(1).add_first(link(2)),
            "add_last" => head(1).add_last(link(2)),
            "clear" => head(1).clear(),
            "out" => link(1).out(),
            "precede" => link(1).precede(link(2)),
            "follow" => link(1).follow(link(2)),
            "into" => link(1).in_to(head(2)),
            "follow_head" => link(1).follow_head(head(2)),
            other => panic!("unknown verb {other:?}"),
        }
        json!("ok")
    }
}
