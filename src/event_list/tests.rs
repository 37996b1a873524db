//! Every list against a sorted vector, and each against the rules of its own structure.

use std::{iter, thread};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::tree::Tree;
use super::*;
use super::{Id, NIL};

#[derive(Default)]
struct Lists {
    heap: Heap,
    linked: DoublyLinked,
    splay: SplayTree,
    binary: BinaryTree,
    henriksen: Henriksen,
    red_black: RedBlackTree,
}

impl Lists {
    fn each(&mut self, mut action: impl FnMut(&mut dyn EventList, &str)) {
        action(&mut self.heap, "Heap");
        action(&mut self.linked, "DoublyLinked");
        action(&mut self.splay, "SplayTree");
        action(&mut self.binary, "BinaryTree");
        action(&mut self.henriksen, "Henriksen");
        action(&mut self.red_black, "RedBlackTree");
    }

    fn assert_hold(&mut self, sorted: &[Entry], context: &str) {
        self.each(|list, name| assert_eq!(list.entries(), sorted, "{name}, {context}"));

        let tree = &self.red_black.tree;
        assert!(!tree[tree.root()].red && !tree[NIL].red, "{context}");
        black_height(tree, tree.root());

        let signposts = &self.henriksen.signposts;
        assert!(signposts.is_sorted_by(|later, earlier| later.0 > earlier.0), "{context}");
        assert!(signposts[1..].iter().all(|(entry, _)| sorted.binary_search(entry).is_ok()), "{context}");
    }
}

/// Checks the red-black rules below a node.
fn black_height(tree: &Tree, node: Id) -> u32 {
    if node == NIL {
        return 0;
    }
    let [left, right] = tree[node].children.map(|child| {
        assert!(!(tree[node].red && tree[child].red), "a red node has a red child");
        black_height(tree, child)
    });
    assert_eq!(left, right, "two paths differ in their black nodes");
    left + u32::from(!tree[node].red)
}

/// A source of entries that are all different.
struct Entries {
    rng: Xoshiro256PlusPlus,
    made: u32,
    distinct_times: u32,
    slots: u32,
}

impl Entries {
    /// It goes first, last or anywhere among those of its time.
    fn fresh(&mut self) -> Entry {
        self.made += 1;
        let made = u64::from(self.made);
        let rank = match self.rng.random_range(0..3) {
            0 => (1 << 16) - made,
            1 => Entry::RANKS - (1 << 16) + made,
            _ => self.rng.random_range(1..1 << 20) << 16 | made,
        };
        let time = f64::from(self.rng.random_range(0..self.distinct_times)) / 4.0;
        Entry::new(time, rank, self.made % self.slots)
    }
}

#[test]
fn all_lists_agree_with_a_sorted_vector() {
    for seed in 0..36 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut entries = Entries {
            rng: Xoshiro256PlusPlus::from_rng(&mut rng),
            made: 0,
            distinct_times: [1, 5, 1_000_000][seed as usize % 3],
            slots: [7, Entry::SLOTS][seed as usize % 2],
        };
        let (mut lists, mut sorted, mut gone) = (Lists::default(), Vec::new(), Vec::new());
        // The lists swell and drain by turns, so that they pass through every size, and are often empty.
        let turn = [5, 60, 700][seed as usize / 6 % 3];
        for step in 0..3_000 {
            let context = format!("seed {seed}, step {step}");
            let swelling = step / turn % 2 == 0;
            if rng.random_bool(if swelling { 0.75 } else { 0.25 }) {
                let entry = gone.pop_if(|_| rng.random_bool(0.2)).unwrap_or_else(|| entries.fresh());
                sorted.insert(sorted.partition_point(|&other| other < entry), entry);
                lists.each(|list, _| list.insert(entry));
            } else if rng.random_bool(0.001) {
                gone.append(&mut sorted);
                lists.each(|list, _| list.clear());
            } else if rng.random_bool(0.5) && !sorted.is_empty() {
                let entry = sorted.remove(rng.random_range(0..sorted.len()));
                gone.push(entry);
                lists.each(|list, _| list.remove(entry));
            } else {
                let first = (!sorted.is_empty()).then(|| sorted.remove(0));
                gone.extend(first);
                lists.each(|list, name| assert_eq!(list.pop_first(), first, "{name}, {context}"));
            }
            assert_eq!(lists.heap.first_time(), sorted.first().map_or(f64::INFINITY, |e| e.time()), "{context}");
            if rng.random_bool(0.1) {
                let absent = entries.fresh();
                lists.each(|list, _| list.remove(absent));
            }
            // Not at every step, because looking changes a splay tree.
            if rng.random_bool(0.3) {
                lists.each(|list, name| assert_eq!(list.first(), sorted.first().copied(), "{name}, {context}"));
            }
            if sorted.len() < 20 || step % 16 == 0 {
                lists.assert_hold(&sorted, &context);
            }
        }
    }
}

fn ascending(size: u32) -> Vec<Entry> {
    (0..size).map(|slot| Entry::new(1.0, slot.into(), slot)).collect()
}

#[test]
fn extreme_entries_sort_by_time_then_rank_then_slot() {
    let (rank, slot) = (Entry::RANKS - 1, 1_000);
    let sorted = [0.0, 5e-324, 1.0, f64::MAX].map(|t| [(0, 0), (0, slot), (rank, 0)].map(|(r, s)| Entry::new(t, r, s)));
    let sorted = sorted.as_flattened();
    Lists::default().each(|list, name| {
        sorted.iter().rev().for_each(|&entry| list.insert(entry));
        assert_eq!(iter::from_fn(|| list.pop_first()).collect::<Vec<_>>(), sorted, "{name}");
    });
}

#[test]
fn sorted_input_fits_a_small_stack() {
    // A frame for each level of a tree this deep would need more than the stack has, even at 16 bytes a frame.
    const SIZE: u32 = 3_000;
    const STACK: usize = 32 * 1024;
    let test = || {
        let sorted = ascending(SIZE);
        for input in [sorted.clone(), sorted.iter().rev().copied().collect()] {
            // The lists are nearly full when they are dropped.
            Lists::default().each(|list, name| {
                input.iter().for_each(|&entry| list.insert(entry));
                assert!(list.entries() == sorted, "{name}");
                list.remove(sorted[sorted.len() - 1]);
                assert_eq!(list.pop_first(), Some(sorted[0]), "{name}");
            });
        }
    };
    thread::Builder::new().stack_size(STACK).spawn(test).unwrap().join().unwrap();
}

#[test]
fn splaying_the_end_of_a_path_halves_its_depth() {
    fn height(tree: &Tree, node: Id) -> u32 {
        if node == NIL { 0 } else { 1 + tree[node].children.map(|child| height(tree, child)).iter().max().unwrap() }
    }
    let mut splay = SplayTree::new();
    ascending(101).into_iter().for_each(|entry| splay.insert(entry));
    assert_eq!(height(&splay.tree, splay.tree.root()), 101);
    splay.first();
    // The new root, one level for each of the 50 pairs that it passed, and the lowest pair's second node.
    assert_eq!(height(&splay.tree, splay.tree.root()), 52);
}

#[test]
fn a_long_search_leaves_a_signpost_at_every_fourth_node() {
    let (mut henriksen, entries) = (Henriksen::new(), ascending(14));
    entries[1..].iter().for_each(|&entry| henriksen.insert(entry));
    henriksen.insert(entries[0]);
    let signposts: Vec<Entry> = henriksen.signposts.iter().map(|&(entry, _)| entry).collect();
    assert_eq!(signposts, [Entry::NEVER, entries[10], entries[6], entries[2]]);
}
