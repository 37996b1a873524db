//! The `ssj` dialect.

use crate::scenario::{Dialect, Replay, Step, ok, run};
use baton_sim::ssj::{RecordList, prelude::*};
use serde_json::{Value, json};
use std::{collections::HashMap, sync::Arc};

pub(crate) const DIALECT: &[Dialect] = &[Dialect {
    name: "ssj",
    verbs: "schedule schedule_next schedule_before schedule_after reschedule cancel time cancel_type
        suspend resume kill is_alive get_delay state delay current kill_all stop
        request release change_capacity set_capacity capacity serv_list take put available fifo lifo init
        wait_for set is_set broadcast heard wait_list add_first add_last remove_first remove_last remove items
        collect init_stat stat add interval update",
    files: &["ssj/scenarios.jsonl"],
    play,
}];

enum Object {
    Process(ProcessId),
    Event(Event),
    Resource(Resource),
    Bin(Bin),
    /// With what its observer has heard.
    Condition(Condition, Shared<Vec<bool>>),
    List(LinkedListStat<i64>),
    Tally(Tally),
    Accumulate(Accumulate),
}

#[derive(Default)]
struct World {
    objects: HashMap<String, Object>,
    /// The types of event, in the order of `CLASSES`.
    types: Vec<String>,
}

sim_static! {
    static WORLD: Arc<World> = Arc::default();
}

struct Body(Replay, usize);

impl SimProcess for Body {
    fn actions(&self) -> SimResult {
        let world = WORLD.get();
        self.0.play(self.1, |step| world.act(step))
    }
}

/// Each type of event is a Rust type of its own.
struct Class<const N: usize>(Body);

impl<const N: usize> SimulationEvent for Class<N> {
    fn actions(&self, _: &Event) -> SimResult {
        self.0.actions()
    }
}

/// How to make an event of a type, and how to cancel the first.
type Methods = (fn(Body) -> Event, fn() -> SimResult<bool>);

macro_rules! classes {
    ($($number:literal)*) => {
        &[$((|body| Event::new(Class::<$number>(body)).untyped(), cancel_first::<Class<$number>>)),*]
    };
}

const CLASSES: &[Methods] = classes!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

fn play(sim: &Simulation, replay: &Replay) -> SimResult {
    let (mut world, mut events) = (World::default(), HashMap::new());
    for (name, kind) in &replay.scenario.objects {
        let object = match kind.verb() {
            "resource" => Object::Resource(Resource::new(count(kind, 1)).named(name)),
            "bin" => Object::Bin(Bin::new().named(name)),
            "condition" => {
                let (condition, heard) = (Condition::new(kind.flag_or(1, false)), Shared::new(Vec::new()));
                let observer = heard.clone();
                condition.add_observer(move |value| observer.with(|heard| heard.push(value)));
                Object::Condition(condition.named(name), heard)
            }
            "list" => Object::List(LinkedListStat::new()),
            "tally" => Object::Tally(Tally::new()),
            "accumulate" => {
                let level = Accumulate::new();
                level.init_with(kind.number(1));
                Object::Accumulate(level)
            }
            "event" => {
                if world.class(kind.text(1)).is_none() {
                    world.types.push(kind.text(1).to_owned());
                }
                events.insert(name, world.class(kind.text(1)).expect("it has just been added").0);
                continue;
            }
            other => return Err(SimError::model(format!("unknown kind {other:?}"))),
        };
        world.objects.insert(name.clone(), object);
    }
    for (index, (name, _)) in replay.scenario.bodies.iter().enumerate() {
        let body = Body(replay.clone(), index);
        let object = match events.get(name) {
            Some(make) => Object::Event(make(body).named(name)),
            None => Object::Process(Process::named(name, body).process_id()),
        };
        world.objects.insert(name.clone(), object);
    }
    let Object::Process(main) = world.objects["main"] else { return Err(SimError::model("main is no process")) };
    WORLD.set(Arc::new(world));
    main.schedule(0.0)?;
    run(sim)
}

impl World {
    fn class(&self, name: &str) -> Option<Methods> {
        self.types.iter().position(|known| known == name).map(|index| CLASSES[index])
    }

    fn act(&self, step: &Step) -> SimResult<Value> {
        match step.verb() {
            "delay" => ok(delay(step.number(1))),
            "current" => Ok(json!(current_process().map(ProcessId::name))),
            "cancel_type" => Ok(json!(self.class(step.text(1)).map_or(Ok(false), |(_, cancel)| cancel())?)),
            "kill_all" => ok(kill_all()),
            "stop" => ok(stop()),
            _ => match &self.objects[step.text(1)] {
                Object::Process(process) => on_process(*process, step),
                Object::Event(event) => self.on_event(event, step),
                Object::Resource(resource) => on_resource(resource, step),
                Object::Bin(bin) => on_bin(bin, step),
                Object::Condition(condition, heard) => on_condition(condition, heard, step),
                Object::List(list) => on_list(list, step),
                Object::Tally(tally) => on_tally(tally, step),
                Object::Accumulate(level) => on_accumulate(level, step),
            },
        }
    }

    fn on_event(&self, event: &Event, step: &Step) -> SimResult<Value> {
        let other = || match &self.objects[step.text(2)] {
            Object::Event(other) => other,
            _ => unknown(step),
        };
        match step.verb() {
            "schedule" => ok(event.schedule(step.number(2))),
            "schedule_next" => ok(event.schedule_next()),
            "schedule_before" => ok(event.schedule_before(other())),
            "schedule_after" => ok(event.schedule_after(other())),
            "reschedule" => ok(event.reschedule(step.number(2))),
            "cancel" => Ok(json!(event.cancel()?)),
            "time" => Ok(json!(event.time())),
            _ => unknown(step),
        }
    }
}

fn on_process(process: ProcessId, step: &Step) -> SimResult<Value> {
    match step.verb() {
        "schedule" => ok(process.schedule(step.number(2))),
        "schedule_next" => ok(process.schedule_next()),
        "reschedule" => ok(process.reschedule(step.number(2))),
        "suspend" => ok(process.suspend()),
        "resume" => ok(process.resume()),
        "cancel" => process.cancel().map(|()| json!(true)),
        "kill" => ok(process.kill()),
        "is_alive" => Ok(json!(process.is_alive())),
        "get_delay" => Ok(json!(process.get_delay()?)),
        "state" => Ok(json!(process.get_state().to_string())),
        _ => unknown(step),
    }
}

fn on_resource(resource: &Resource, step: &Step) -> SimResult<Value> {
    match step.verb() {
        "request" => ok(resource.request(count(step, 2)).map(drop)),
        "release" => ok(resource.release(count(step, 2))),
        "change_capacity" => ok(resource.change_capacity(step.number(2) as i32)),
        // The type of `set_capacity` has no negative number, so this goes the way that the guide defines it by.
        "set_capacity" if step.number(2) < 0.0 => {
            ok(resource.change_capacity(step.number(2) as i32 - resource.get_capacity() as i32))
        }
        "set_capacity" => ok(resource.set_capacity(count(step, 2))),
        "capacity" => Ok(json!(resource.get_capacity())),
        "available" => Ok(json!(resource.get_available())),
        "fifo" => done(|| resource.set_policy_fifo()),
        "lifo" => done(|| resource.set_policy_lifo()),
        "init" => ok(resource.init()),
        "collect" => ok(resource.set_stat_collecting(true)),
        "init_stat" => ok(resource.init_stat()),
        "serv_list" => Ok(records(resource.serv_list())),
        "stat" => match step.text(2) {
            "users" => Ok(level(&resource.serv_list().stat_size())),
            "service" => Ok(figures(&resource.serv_list().stat_sojourn())),
            "capacity" => Ok(level(&resource.stat_on_capacity())),
            "util" => Ok(level(&resource.stat_on_util())),
            "sojourn" => Ok(figures(&resource.stat_on_sojourn())),
            _ => on_wait_list(resource.wait_list(), step),
        },
        _ => on_wait_list(resource.wait_list(), step),
    }
}

fn on_bin(bin: &Bin, step: &Step) -> SimResult<Value> {
    match step.verb() {
        "take" => ok(bin.take(count(step, 2)).map(drop)),
        "put" => ok(bin.put(count(step, 2))),
        "available" => Ok(json!(bin.get_available())),
        "fifo" => done(|| bin.set_policy_fifo()),
        "lifo" => done(|| bin.set_policy_lifo()),
        "init" => ok(bin.init()),
        "collect" => ok(bin.set_stat_collecting(true)),
        "init_stat" => ok(bin.init_stat()),
        "stat" if step.text(2) == "avail" => Ok(level(&bin.stat_on_avail())),
        _ => on_wait_list(bin.wait_list(), step),
    }
}

fn on_condition(condition: &Condition, heard: &Shared<Vec<bool>>, step: &Step) -> SimResult<Value> {
    match step.verb() {
        "wait_for" => ok(condition.wait_for().map(drop)),
        "set" => ok(condition.set(step.flag_or(2, true))),
        "init" => ok(condition.init(step.flag_or(2, false))),
        "is_set" => Ok(json!(condition.state())),
        "broadcast" => done(|| condition.set_broadcasting(step.flag_or(2, true))),
        "heard" => Ok(json!(heard.get())),
        _ => on_wait_list(condition.wait_list(), step),
    }
}

fn on_wait_list(list: &RecordList, step: &Step) -> SimResult<Value> {
    match (step.verb(), step.value(2).as_str()) {
        ("wait_list", _) => Ok(records(list)),
        ("collect", _) => ok(list.set_stat_collecting(true)),
        ("init_stat", _) => ok(list.init_stat()),
        ("stat", Some("size")) => Ok(level(&list.stat_size())),
        ("stat", Some("stay")) => Ok(figures(&list.stat_sojourn())),
        _ => unknown(step),
    }
}

fn on_list(list: &LinkedListStat<i64>, step: &Step) -> SimResult<Value> {
    let item = || step.number(2) as i64;
    match (step.verb(), step.value(2).as_str()) {
        ("add_first", _) => done(|| list.add_first(item())),
        ("add_last", _) => done(|| list.add_last(item())),
        ("remove_first", _) => Ok(json!(list.remove_first()?)),
        ("remove_last", _) => Ok(json!(list.remove_last()?)),
        ("remove", _) => Ok(json!(list.remove(&item()))),
        ("items", _) => Ok(json!(list.to_vec())),
        ("collect", _) => ok(list.set_stat_collecting(true)),
        ("init_stat", _) => ok(list.init_stat()),
        ("stat", Some("size")) => Ok(level(&list.stat_size())),
        ("stat", Some("stay")) => Ok(figures(&list.stat_sojourn())),
        _ => unknown(step),
    }
}

fn on_tally(tally: &Tally, step: &Step) -> SimResult<Value> {
    match step.verb() {
        "add" => done(|| tally.add(step.number(2))),
        "init" => done(|| tally.init()),
        "stat" => Ok(figures(tally)),
        // Where SSJ throws, ours is `None`.
        "interval" => {
            let interval = tally.confidence_interval_student(step.number(2));
            Ok(interval.map_or(json!("error"), |interval| json!([interval.centre(), interval.half_width()])))
        }
        _ => unknown(step),
    }
}

fn on_accumulate(accumulate: &Accumulate, step: &Step) -> SimResult<Value> {
    match step.verb() {
        "update" => done(|| accumulate.update(step.number(2))),
        "init" => done(|| accumulate.init_with(step.number(2))),
        "stat" => Ok(level(accumulate)),
        _ => unknown(step),
    }
}

fn unknown(step: &Step) -> ! {
    panic!("{step:?} is not a step of its object")
}

fn done(call: impl FnOnce()) -> SimResult<Value> {
    call();
    ok(Ok(()))
}

fn count(step: &Step, index: usize) -> u32 {
    step.value(index).as_u64().and_then(|count| count.try_into().ok()).unwrap_or_else(|| unknown(step))
}

fn records(list: &RecordList) -> Value {
    assert_eq!(list.size(), list.iter().len());
    list.iter().map(|it| json!([it.get_process().name(), it.get_num_units(), it.get_request_time()])).collect()
}

fn figures(tally: &Tally) -> Value {
    match tally.number_obs() {
        0 => json!([0]),
        count => json!([
            count,
            tally.min(),
            tally.max(),
            tally.average(),
            tally.variance().map_or(json!("nan"), Value::from)
        ]),
    }
}

/// Over no time, our average is `None` and SSJ's is 0.
fn level(level: &Accumulate) -> Value {
    json!([level.min(), level.max(), level.average().unwrap_or(0.0), level.sum()])
}
