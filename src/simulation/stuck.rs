//! Explains a run that has nothing left to do: who waits for what, held by whom, since when.
//!
//! A cycle of holders is a deadlock only if the holders still have their guards. A guard that has been put into a store,
//! say, is given back by whoever takes it out. Moves cannot be seen, so a run that may go on judges by the signs, and a
//! simulation that is about to be dropped finds out for certain.

use super::{Stop, endings};
use crate::engine;
use crate::error::{Deadlock, SimError, SimResult, Waiting};
use crate::kernel::{AnyStation, GuardHistory, Kernel, ObjectKind, Phase, ProcessId, QueueReport};
use crate::sort::sort_by;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// One process in one queue.
struct Edge {
    process: ProcessId,
    name: String,
    /// It can end with no help from its queues.
    timed: bool,
    queue: usize,
    since: f64,
    for_room: bool,
}

struct Graph {
    /// Those with waiters. The next two lists run in parallel.
    stations: Vec<Arc<dyn AnyStation>>,
    queues: Vec<QueueReport>,
    holder_names: Vec<Arc<[String]>>,
    /// The longest wait first.
    edges: Vec<Edge>,
}

impl Graph {
    fn of_current_simulation() -> Graph {
        let (mut stations, mut queues, mut holder_names) = (Vec::new(), Vec::new(), Vec::new());
        for (index, station) in engine::with(Kernel::take_stations_with_waiters) {
            let queued = station.queued();
            if !queued.waits.is_empty() {
                engine::with(|kernel| {
                    kernel.mark_with_waiters(index);
                    holder_names.push(queued.holders.iter().map(|&holder| kernel.name(holder)).collect());
                });
                stations.push(station);
                queues.push(queued);
            }
        }
        let mut edges = Vec::new();
        engine::with(|kernel| {
            for (queue, queued) in queues.iter().enumerate() {
                let open = queued.waits.iter().enumerate().filter(|(_, (wait, _))| kernel.is_open(*wait));
                edges.extend(open.map(|(place, &(wait, since))| Edge {
                    process: wait.process,
                    name: kernel.name(wait.process),
                    timed: kernel.is_timed(wait),
                    queue,
                    since,
                    for_room: queued.for_room_from.is_some_and(|first| place >= first),
                }));
            }
        });
        sort_by(&mut edges, |a, b| a.since.total_cmp(&b.since).then(a.process.serial.cmp(&b.process.serial)));
        Graph { stations, queues, holder_names, edges }
    }

    fn describe<'a>(&self, edges: impl IntoIterator<Item = &'a Edge>) -> Vec<Waiting> {
        let style = engine::with(|kernel| kernel.time_style().clone());
        let describe = |edge: &Edge| Waiting {
            process: edge.name.clone(),
            target: self.queues[edge.queue].name.clone(),
            holders: self.holder_names[edge.queue].clone(),
            since: edge.since,
            for_room: edge.for_room,
            for_end: self.queues[edge.queue].kind == ObjectKind::ProcessEnd,
            style: style.clone(),
        };
        edges.into_iter().map(describe).collect()
    }

    /// Drops the waits that may still end: by a timeout, or because a holder can go on.
    fn keep_those_who_cannot_go_on(&mut self) {
        let mut held: HashMap<ProcessId, Vec<usize>> = HashMap::new();
        let (mut waiters, mut stay) = (HashSet::new(), HashSet::new());
        for edge in &self.edges {
            waiters.insert(edge.process);
            if !edge.timed {
                stay.insert(edge.process);
            }
        }
        let mut may_go_on = Vec::new();
        for (queue, QueueReport { holders, waits, .. }) in self.queues.iter().enumerate() {
            for &holder in holders {
                held.entry(holder).or_default().push(queue);
                if !waiters.contains(&holder) {
                    may_go_on.push(holder);
                }
            }
            // One who gives up may let those behind through.
            let stuck = waits.iter().take_while(|(wait, _)| !holders.is_empty() && stay.contains(&wait.process));
            for (wait, _) in &waits[stuck.count()..] {
                may_go_on.push(wait.process);
            }
        }
        let (mut free, mut moving) = (HashSet::new(), vec![false; self.queues.len()]);
        while let Some(process) = may_go_on.pop() {
            free.insert(process);
            for queue in held.remove(&process).unwrap_or_default() {
                if !std::mem::replace(&mut moving[queue], true) {
                    may_go_on.extend(self.queues[queue].waits.iter().map(|(wait, _)| wait.process));
                }
            }
        }
        self.edges.retain(|edge| !free.contains(&edge.process));
    }

    /// Forgets the holders whose guards are probably elsewhere: those of a resource whose guards have changed hands
    /// before, and those who wait for what they hold themselves while a store may have the guards.
    fn forget_doubtful_holders(&mut self) {
        let stored = engine::with(|kernel| kernel.stations()).iter().any(|station| station.may_keep_guards());
        for QueueReport { holders, guards, waits, .. } in &mut self.queues {
            if *guards == GuardHistory::HandedOn {
                holders.clear();
            } else if *guards == GuardHistory::Kept && stored {
                let waiters: HashSet<ProcessId> = waits.iter().map(|(wait, _)| wait.process).collect();
                holders.retain(|holder| !waiters.contains(holder));
            }
        }
    }

    /// Ends the waiters, which drops the guards that they have, and forgets the holders of a resource if some of their
    /// units are then still out.
    fn forget_holders_without_guards(&mut self) {
        endings::finish_observers();
        engine::with(|kernel| kernel.phase = Phase::Closing);
        let ended: HashSet<ProcessId> = self.edges.iter().map(|edge| edge.process).collect();
        self.edges.iter().for_each(|edge| endings::end(edge.process));
        engine::with(|kernel| kernel.phase = Phase::Normal);
        for (station, queued) in self.stations.iter().zip(&mut self.queues) {
            if queued.guards != GuardHistory::None && station.holders().iter().any(|holder| ended.contains(holder)) {
                queued.holders.clear();
            }
        }
    }

    fn deadlock(&self) -> Option<Deadlock> {
        self.cycle().map(|cycle| Deadlock { time: super::current_time(), cycle: self.describe(cycle) })
    }

    /// A depth-first search from wait to wait, without recursion. A queue that led nowhere is not tried again.
    fn cycle(&self) -> Option<Vec<&Edge>> {
        let mut waits_of: HashMap<ProcessId, Vec<&Edge>> = HashMap::new();
        self.edges.iter().for_each(|edge| waits_of.entry(edge.process).or_default().push(edge));
        let successors = |edge: &Edge| {
            self.queues[edge.queue].holders.iter().filter_map(|holder| waits_of.get(holder)).flatten().copied()
        };
        let mut on_path = vec![None; self.queues.len()];
        let mut tried = vec![false; self.queues.len()];
        for root in &self.edges {
            if std::mem::replace(&mut tried[root.queue], true) {
                continue;
            }
            on_path[root.queue] = Some(0);
            let mut path = vec![(root, successors(root))];
            while let Some((edge, rest)) = path.last_mut() {
                let Some(next) = rest.next() else {
                    on_path[edge.queue] = None;
                    path.pop();
                    continue;
                };
                if let Some(depth) = on_path[next.queue] {
                    // `next` waits in the same queue as the path does there, and unlike that one it is in the cycle.
                    let mut cycle: Vec<_> =
                        std::iter::once(next).chain(path[depth + 1..].iter().map(|step| step.0)).collect();
                    let oldest = (0..cycle.len()).min_by_key(|&index| cycle[index].process.serial)?;
                    cycle.rotate_left(oldest);
                    return Some(cycle);
                }
                if !std::mem::replace(&mut tried[next.queue], true) {
                    on_path[next.queue] = Some(path.len());
                    path.push((next, successors(next)));
                }
            }
        }
        None
    }
}

pub(crate) fn waiting() -> Vec<Waiting> {
    let graph = Graph::of_current_simulation();
    graph.describe(&graph.edges)
}

/// A cycle that no holder and no timeout can break, though the rest of the model may still be running. Finding out can
/// end processes, so the simulation must be dropped next.
pub(crate) fn final_deadlock() -> Option<Deadlock> {
    let mut graph = Graph::of_current_simulation();
    graph.keep_those_who_cannot_go_on();
    graph.cycle()?;
    graph.forget_holders_without_guards();
    graph.keep_those_who_cannot_go_on();
    graph.deadlock()
}

/// The result of a run whose event list is empty.
pub(super) fn explain() -> SimResult<Stop> {
    let mut graph = Graph::of_current_simulation();
    if graph.edges.is_empty() {
        return Ok(Stop::Finished);
    }
    if graph.cycle().is_some() {
        graph.forget_doubtful_holders();
    }
    match graph.deadlock() {
        Some(deadlock) => Err(SimError::Deadlock(Box::new(deadlock))),
        None => Ok(Stop::Stuck(graph.describe(&graph.edges))),
    }
}
