//! Nanoseconds for an operation on each event list, by size, as Markdown tables.
//!
//! `cargo bench --bench event_lists` prints all three; `-- hold`, `-- ties` or `-- cancel` picks among them.

mod workload;

// Only the crate can make entries, so the benchmark compiles the lists' source for itself.
#[path = "../../src"]
#[allow(dead_code, unreachable_pub, unused_imports, reason = "the benchmark uses only a part of the module")]
mod source {
    pub mod event_list;
}

use source::event_list::{BinaryTree, DoublyLinked, Heap, Henriksen, RedBlackTree, SplayTree};
use workload::{Pattern, print_header, print_row};

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let given = |word: &str| arguments.iter().any(|argument| argument == word);
    // `cargo test --all-targets` runs this too, unoptimised and without `--bench`.
    let sizes: &[u32] = if given("--bench") { &[1, 2, 10, 100, 1_000, 30_000, 1_000_000] } else { &[2] };
    let patterns = [("hold", Pattern::Hold), ("ties", Pattern::Ties), ("cancel", Pattern::Cancel)];
    let all = !patterns.iter().any(|(name, _)| given(name));
    for (name, pattern) in patterns.into_iter().filter(|(name, _)| all || given(name)) {
        print_header(name, sizes);
        print_row::<Heap>("Heap", pattern, sizes);
        print_row::<SplayTree>("SplayTree", pattern, sizes);
        print_row::<RedBlackTree>("RedBlackTree", pattern, sizes);
        print_row::<BinaryTree>("BinaryTree", pattern, sizes);
        print_row::<Henriksen>("Henriksen", pattern, sizes);
        print_row::<DoublyLinked>("DoublyLinked", pattern, sizes);
    }
}
