#[path = "../../examples/producer_consumer.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

use crate::support::on_every_engine;
use baton_sim::prelude::*;

/// The consumer takes an item every 3.5 from time 1. From item 4 on, the producer waits for the slot that this frees.
#[test]
fn a_full_buffer_holds_the_producer_to_the_pace_of_the_consumer() {
    let (log, stop) = on_every_engine(example::simulate);
    let expected = [
        " 1.0  the producer puts item 1",
        " 1.0  the consumer takes item 1",
        " 2.0  the producer puts item 2",
        " 3.0  the producer puts item 3",
        " 4.5  the consumer takes item 2",
        " 4.5  the producer puts item 4",
        " 8.0  the consumer takes item 3",
        " 8.0  the producer puts item 5",
        "11.5  the consumer takes item 4",
        "11.5  the producer puts item 6",
        "15.0  the consumer takes item 5",
        "18.5  the consumer takes item 6",
    ];
    assert_eq!(log, expected);

    let Stop::Stuck(waiting) = stop else { panic!("the consumer should still wait, but {stop}") };
    let [consumer] = &waiting[..] else { panic!("only the consumer should wait: {waiting:?}") };
    assert!(consumer.process().starts_with("Consumer") && consumer.target().contains("full slots"), "{consumer}");
    assert_eq!(consumer.since(), 22.0);
}
