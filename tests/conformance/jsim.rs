//! The `jsim` dialect.

use crate::scenario::{Dialect, Replay, Step, ok, run};
use baton_sim::jsim::prelude::*;
use serde_json::{Value, json};
use std::{collections::HashMap, sync::Arc};

pub(crate) const DIALECT: &[Dialect] = &[Dialect {
    name: "jsim",
    verbs: "hold passivate reactivate wait
        activate activate_now cancel is_idle get_process_state get_schedule_time get_number_of_processes
        into follow precede out get_next get_previous get_queue get_enter_time
        first last empty cardinal clear get_lw get_tw get_tw_for_all_links take_first walk
        p v get_counter get_number_of_waiting_processes
        send_with_blocking send_without_blocking receive_with_blocking receive_without_blocking
        get_number_of_messages get_first_message",
    files: &["jsim/scenarios.jsonl", "jsim/corrected.jsonl"],
    play,
}];

/// A link's data.
struct Name(String);

impl From<ProcessId> for Name {
    fn from(waiter: ProcessId) -> Name {
        Name(waiter.get_name())
    }
}

#[derive(Default)]
struct World {
    processes: HashMap<String, ProcessId>,
    heads: HashMap<String, JSimHead<Name>>,
    links: HashMap<String, JSimLink<Name>>,
    semaphores: HashMap<String, JSimSemaphore>,
    boxes: HashMap<String, JSimMessageBox>,
}

sim_static! {
    static WORLD: Arc<World> = Arc::default();
}

struct Body(Replay, usize);

impl JSimProcess for Body {
    fn life(&self) -> SimResult {
        let world = WORLD.get();
        self.0.play(self.1, |step| world.act(step))
    }
}

fn play(sim: &Simulation, replay: &Replay) -> SimResult {
    let mut world = World::default();
    for (name, kind) in &replay.scenario.objects {
        let key = name.clone();
        match kind.verb() {
            "head" => _ = world.heads.insert(key, JSimHead::new().named(name)),
            "link" => _ = world.links.insert(key, JSimLink::new(Name(name.clone()))),
            "semaphore" => _ = world.semaphores.insert(key, JSimSemaphore::new(kind.number(1) as u64)),
            "message_box" => _ = world.boxes.insert(key, JSimMessageBox::new().named(name)),
            other => return Err(SimError::model(format!("unknown kind {other:?}"))),
        }
    }
    for (index, (name, _)) in replay.scenario.bodies.iter().enumerate() {
        world.processes.insert(name.clone(), Process::named(name, Body(replay.clone(), index)).process_id());
    }
    world.processes["main"].activate(0.0)?;
    WORLD.set(Arc::new(world));
    run(sim)
}

fn name_of(link: Option<JSimLink<Name>>) -> Value {
    json!(link.as_ref().map(|link| &link.get_data().0))
}

fn statistic(value: f64) -> Value {
    if value.is_nan() { json!("nan") } else { json!(value) }
}

fn take_first(head: &JSimHead<Name>) -> SimResult<Value> {
    let first = head.first();
    first.iter().try_for_each(JSimLink::out)?;
    Ok(name_of(first))
}

fn walk(head: &JSimHead<Name>) -> SimResult<Value> {
    let (mut names, mut next) = (Vec::new(), head.first());
    while let Some(link) = next {
        next = link.get_next()?;
        names.push(name_of(Some(link)));
    }
    Ok(json!(names))
}

impl World {
    fn act(&self, step: &Step) -> SimResult<Value> {
        let (process, semaphore) = (|| self.processes[step.text(1)], || &self.semaphores[step.text(1)]);
        let (head, link) = (|index| &self.heads[step.text(index)], |index| &self.links[step.text(index)]);
        match step.verb() {
            "hold" => ok(hold(step.number(1))),
            "passivate" => ok(passivate()),
            "reactivate" => ok(reactivate()),
            "wait" => ok(wait(head(1))),
            "activate" => ok(process().activate(step.number(2))),
            "activate_now" => ok(process().activate_now()),
            "cancel" => ok(process().cancel()),
            "is_idle" => Ok(json!(process().is_idle())),
            "get_process_state" => Ok(json!(process().get_process_state().to_string().replace(' ', "_"))),
            "get_schedule_time" => Ok(json!(process().get_schedule_time())),
            "get_number_of_processes" => Ok(json!(get_number_of_processes())),
            "into" => ok(link(1).in_to(head(2))),
            "follow" => ok(link(1).follow(link(2))),
            "precede" => ok(link(1).precede(link(2))),
            "out" => ok(link(1).out()),
            "get_next" => link(1).get_next().map(name_of),
            "get_previous" => link(1).get_previous().map(name_of),
            "get_queue" => Ok(json!(link(1).get_queue().map(|queue| queue.get_head_name()))),
            "get_enter_time" => Ok(json!(link(1).get_enter_time())),
            "first" => Ok(name_of(head(1).first())),
            "last" => Ok(name_of(head(1).last())),
            "empty" => Ok(json!(head(1).empty())),
            "cardinal" => Ok(json!(head(1).cardinal())),
            "clear" => {
                head(1).clear();
                ok(Ok(()))
            }
            "get_lw" => Ok(statistic(head(1).get_lw())),
            "get_tw" => Ok(statistic(head(1).get_tw())),
            "get_tw_for_all_links" => Ok(statistic(head(1).get_tw_for_all_links())),
            "take_first" => take_first(head(1)),
            "walk" => walk(head(1)),
            "p" => ok(semaphore().p()),
            "v" => ok(semaphore().v()),
            "get_counter" => Ok(json!(semaphore().get_counter())),
            "get_number_of_waiting_processes" => Ok(json!(semaphore().get_number_of_waiting_processes())),
            _ => self.act_on_messages(step),
        }
    }

    fn act_on_messages(&self, step: &Step) -> SimResult<Value> {
        let named = step.value(1).as_str().map(|name| &self.boxes[name]);
        let named_or_own = || named.cloned().map_or_else(|| current()?.get_message_box(), Ok);
        let sender = self.end(step, 2);
        let taken = match (step.verb(), named) {
            ("send_with_blocking", Some(to)) => return ok(to.send_message_with_blocking(self.message(step)?)),
            ("send_with_blocking", None) => return ok(send_message_with_blocking(self.message(step)?)),
            ("send_without_blocking", Some(to)) => return ok(to.send_message_without_blocking(self.message(step)?)),
            ("send_without_blocking", None) => return ok(send_message_without_blocking(self.message(step)?)),
            ("get_number_of_messages", _) => return Ok(json!(named_or_own()?.get_number_of_messages())),
            ("receive_with_blocking", Some(from)) => Some(from.receive_message_with_blocking(sender)?),
            ("receive_with_blocking", None) => Some(receive_message_with_blocking(sender)?),
            ("receive_without_blocking", Some(from)) => from.receive_message_without_blocking(sender)?,
            ("receive_without_blocking", None) => receive_message_without_blocking(sender)?,
            ("get_first_message", _) => named_or_own()?.get_first_message()?,
            (other, _) => panic!("unknown verb {other:?}"),
        };
        taken.map_or(Ok(Value::Null), |message| self.describe(&message))
    }

    fn end(&self, step: &Step, index: usize) -> Option<ProcessId> {
        step.value(index).as_str().map(|name| self.processes[name])
    }

    fn message(&self, step: &Step) -> SimResult<JSimMessage> {
        let data = step.value(4).clone();
        let message = match (self.end(step, 2), self.end(step, 3)) {
            (Some(sender), Some(receiver)) => JSimMessage::symmetric(&sender, &receiver, data),
            (Some(sender), None) => JSimMessage::from_sender(&sender, data),
            (None, Some(receiver)) => JSimMessage::for_receiver(&receiver, data),
            (None, None) => JSimMessage::indirect(data),
        };
        message.with_type(step.number(5) as i32)
    }

    /// The ends are looked up here, since a process that has ended has forgotten its name.
    fn describe(&self, message: &JSimMessage) -> SimResult<Value> {
        let name = |end| self.processes.iter().find(|(_, id)| Some(**id) == end).map(|(name, _)| name);
        let [sender, receiver, real] =
            [message.get_sender(), message.get_receiver(), message.get_real_sender()].map(name);
        Ok(json!([message.get_data::<Value>()?, message.get_message_type(), sender, receiver, real]))
    }
}
