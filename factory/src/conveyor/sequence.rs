//! Sequences of items that touch, which can be cut and joined without visiting their items.
//!
//! Each sequence is a splay tree, known by its root. A node knows the length of its subtree, and how far the front of that
//! subtree has to go before one of its items arrives. A splay tree suits a conveyor because the work is always at the same
//! few points: a queue's two ends, and the places where items stop. It then costs the same however long the queue is.

use super::odometer::{NEVER, Ticks};

const NONE: usize = usize::MAX;
const AHEAD: usize = 0;
const BEHIND: usize = 1;

struct Node {
    parent: usize,
    children: [usize; 2],
    length: Ticks,
    /// Where its front is to stop.
    goal: Ticks,
    total_length: Ticks,
    /// Where the front of the subtree is when the first of its items reaches its goal.
    first_stop: Ticks,
    /// Of a root: the train that the sequence is.
    train: usize,
}

/// All items of a belt, by their index.
#[derive(Default)]
pub(super) struct Sequences {
    nodes: Vec<Node>,
    unused: Vec<usize>,
}

impl Sequences {
    /// A new item without a goal, which is a sequence of its own.
    pub(super) fn add(&mut self, length: Ticks) -> usize {
        let (parent, children) = (NONE, [NONE; 2]);
        let node = Node { parent, children, length, goal: NEVER, total_length: length, first_stop: NEVER, train: NONE };
        let Some(item) = self.unused.pop() else {
            self.nodes.push(node);
            return self.nodes.len() - 1;
        };
        self.nodes[item] = node;
        item
    }

    /// Forgets an item that is alone in its sequence.
    pub(super) fn discard(&mut self, item: usize) {
        self.unused.push(item);
    }

    pub(super) fn length_of_item(&self, item: usize) -> Ticks {
        self.nodes[item].length
    }

    pub(super) fn length(&self, root: usize) -> Ticks {
        self.nodes.get(root).map_or(0, |node| node.total_length)
    }

    /// Where the front of a sequence is when the first of its items reaches its goal.
    pub(super) fn first_stop(&self, root: usize) -> Ticks {
        self.nodes.get(root).map_or(NEVER, |node| node.first_stop)
    }

    pub(super) fn set_train(&mut self, root: usize, train: usize) {
        self.nodes[root].train = train;
    }

    pub(super) fn set_goal(&mut self, root: usize, goal: Ticks) {
        self.nodes[root].goal = goal;
        self.sum_up(root);
    }

    /// Makes an item the root of its sequence. Returns its train, and the length of the items ahead of it there.
    pub(super) fn locate(&mut self, item: usize) -> (usize, Ticks) {
        while self.nodes[item].parent != NONE {
            let parent = self.nodes[item].parent;
            if self.nodes[parent].parent != NONE {
                self.rotate(if self.side(item) == self.side(parent) { parent } else { item });
            }
            self.rotate(item);
        }
        (self.nodes[item].train, self.length(self.nodes[item].children[AHEAD]))
    }

    /// Cuts off the items ahead of a root, if there are any, and returns their root.
    pub(super) fn cut_ahead(&mut self, root: usize) -> Option<usize> {
        self.cut(root, AHEAD)
    }

    /// Cuts off the items behind a root, if there are any, and returns their root.
    pub(super) fn cut_behind(&mut self, root: usize) -> Option<usize> {
        self.cut(root, BEHIND)
    }

    /// Puts one sequence behind another, and returns the root of both.
    pub(super) fn join(&mut self, ahead: usize, behind: usize) -> usize {
        let mut last = ahead;
        while self.nodes[last].children[BEHIND] != NONE {
            last = self.nodes[last].children[BEHIND];
        }
        self.locate(last);
        self.attach(last, BEHIND, behind);
        self.sum_up(last);
        last
    }

    /// The foremost item that is at its goal when the sequence is at its [`first_stop`](Self::first_stop).
    pub(super) fn first_to_arrive(&self, root: usize) -> usize {
        let mut item = root;
        loop {
            let Node { children: [ahead, behind], goal, first_stop, .. } = self.nodes[item];
            if self.first_stop(ahead) == first_stop {
                item = ahead;
            } else if goal + self.length(ahead) == first_stop {
                return item;
            } else {
                item = behind;
            }
        }
    }

    /// Gives `visit` the items of a sequence, from the front.
    pub(super) fn each(&self, root: usize, visit: &mut dyn FnMut(usize)) {
        let (mut pending, mut next) = (Vec::new(), root);
        loop {
            while next != NONE {
                pending.push(next);
                next = self.nodes[next].children[AHEAD];
            }
            let Some(item) = pending.pop() else { return };
            visit(item);
            next = self.nodes[item].children[BEHIND];
        }
    }

    fn cut(&mut self, root: usize, side: usize) -> Option<usize> {
        let child = std::mem::replace(&mut self.nodes[root].children[side], NONE);
        self.nodes.get_mut(child)?.parent = NONE;
        self.sum_up(root);
        Some(child)
    }

    fn side(&self, item: usize) -> usize {
        usize::from(self.nodes[self.nodes[item].parent].children[BEHIND] == item)
    }

    fn attach(&mut self, parent: usize, side: usize, child: usize) {
        self.nodes[parent].children[side] = child;
        if child != NONE {
            self.nodes[child].parent = parent;
        }
    }

    /// Lifts an item above its parent.
    fn rotate(&mut self, item: usize) {
        let (parent, side) = (self.nodes[item].parent, self.side(item));
        match self.nodes[parent].parent {
            NONE => (self.nodes[item].parent, self.nodes[item].train) = (NONE, self.nodes[parent].train),
            grandparent => self.attach(grandparent, self.side(parent), item),
        }
        self.attach(parent, side, self.nodes[item].children[1 - side]);
        self.attach(item, 1 - side, parent);
        self.sum_up(parent);
        self.sum_up(item);
    }

    fn sum_up(&mut self, item: usize) {
        let Node { children: [ahead, behind], length, goal, .. } = self.nodes[item];
        let (before, after) = (self.length(ahead), self.length(ahead) + length);
        let first_stop = self.first_stop(ahead).min(goal + before).min(self.first_stop(behind) + after);
        (self.nodes[item].total_length, self.nodes[item].first_stop) = (after + self.length(behind), first_stop);
    }
}
