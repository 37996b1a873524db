//! Explains a run that has nothing left to do: who waits for what, held by whom, since when.

use super::Stop;
use crate::engine;
use crate::error::{Deadlock, SimError, SimResult, Waiting};
use crate::kernel::{ProcessId, Queued};
use std::collections::HashMap;

/// One process in one queue.
struct Edge {
    process: ProcessId,
    queue: usize,
    since: f64,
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
                let open = queued.waits.iter().filter(|(wait, _)| kernel.is_open(*wait));
                edges.extend(open.map(|&(wait, since)| Edge { process: wait.process, queue, since }));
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
                Waiting { process: kernel.name(edge.process), target: name.clone(), holders, since: edge.since }
            };
            edges.into_iter().map(describe).collect()
        })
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

/// The result of a run whose event list is empty.
pub(super) fn explain() -> SimResult<Stop> {
    let graph = Graph::of_current_simulation();
    if let Some(cycle) = graph.cycle() {
        let deadlock = Deadlock { time: super::current_time(), cycle: graph.describe(cycle) };
        return Err(SimError::Deadlock(Box::new(deadlock)));
    }
    Ok(if graph.edges.is_empty() { Stop::Finished } else { Stop::Stuck(graph.describe(&graph.edges)) })
}
