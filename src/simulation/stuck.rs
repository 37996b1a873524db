//! Explains a run that has nothing left to do: who waits for what, held by whom, since when.

use super::Stop;
use crate::engine;
use crate::error::{Deadlock, SimError, SimResult, Waiting};
use crate::kernel::{ProcessId, Queued};
use std::collections::{HashMap, HashSet};

/// One process in one queue.
struct Edge {
    process: ProcessId,
    queue: usize,
    since: f64,
    for_room: bool,
}

struct Graph {
    queues: Vec<Queued>,
    /// The longest wait first.
    edges: Vec<Edge>,
}

impl Graph {
    fn of_current_simulation() -> Graph {
        let queues: Vec<_> = engine::with(|kernel| kernel.stations()).iter().map(|station| station.queued()).collect();
        let mut edges = Vec::new();
        engine::with(|kernel| {
            for (queue, queued) in queues.iter().enumerate() {
                let open = queued.waits.iter().enumerate().filter(|(_, (wait, _))| kernel.is_open(*wait));
                edges.extend(open.map(|(place, &(wait, since))| Edge {
                    process: wait.process,
                    queue,
                    since,
                    for_room: queued.for_room_from.is_some_and(|first| place >= first),
                }));
            }
        });
        edges.sort_by(|a, b| a.since.total_cmp(&b.since).then(a.process.serial.cmp(&b.process.serial)));
        Graph { queues, edges }
    }

    fn describe<'a>(&self, edges: impl IntoIterator<Item = &'a Edge>) -> Vec<Waiting> {
        engine::with(|kernel| {
            let describe = |edge: &Edge| {
                let Queued { name, holders, .. } = &self.queues[edge.queue];
                let holders = holders.iter().map(|&holder| kernel.name(holder)).collect();
                Waiting {
                    process: kernel.name(edge.process),
                    target: name.clone(),
                    holders,
                    since: edge.since,
                    for_room: edge.for_room,
                }
            };
            edges.into_iter().map(describe).collect()
        })
    }

    /// Drops the waits that may still end: by a timeout, or because a holder can go on.
    fn keep_the_hopeless(&mut self) {
        let mut held: HashMap<ProcessId, Vec<usize>> = HashMap::new();
        let waiters: HashSet<ProcessId> = self.edges.iter().map(|edge| edge.process).collect();
        let everyone = |queue: usize| self.queues[queue].waits.iter().map(|(wait, _)| wait.process);
        let mut hopeful = Vec::new();
        for (queue, Queued { holders, waits, .. }) in self.queues.iter().enumerate() {
            holders.iter().for_each(|&holder| held.entry(holder).or_default().push(queue));
            hopeful.extend(holders.iter().filter(|&holder| !waiters.contains(holder)));
            // One who gives up may let those behind through.
            let stays = |wait| !holders.is_empty() && !engine::with(|kernel| kernel.is_timed(wait));
            hopeful.extend(waits.iter().skip_while(|(wait, _)| stays(*wait)).map(|(wait, _)| wait.process));
        }
        let (mut free, mut moving) = (HashSet::new(), HashSet::new());
        while let Some(process) = hopeful.pop() {
            free.insert(process);
            let queues = held.remove(&process).into_iter().flatten();
            hopeful.extend(queues.filter(|&queue| moving.insert(queue)).flat_map(everyone));
        }
        self.edges.retain(|edge| !free.contains(&edge.process));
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

/// A cycle that no holder and no timeout can break, though the rest of the model may still be running.
pub(crate) fn deadlock() -> Option<Deadlock> {
    let mut graph = Graph::of_current_simulation();
    graph.keep_the_hopeless();
    graph.deadlock()
}

/// The result of a run whose event list is empty.
pub(super) fn explain() -> SimResult<Stop> {
    let graph = Graph::of_current_simulation();
    if let Some(deadlock) = graph.deadlock() {
        return Err(SimError::Deadlock(Box::new(deadlock)));
    }
    Ok(if graph.edges.is_empty() { Stop::Finished } else { Stop::Stuck(graph.describe(&graph.edges)) })
}
