#[path = "../../examples/repeat.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

use crate::support::for_each_engine;
use baton_sim::prelude::*;

#[test]
fn days_differ_until_the_streams_are_rewound() {
    let seeded = (0..6).map(|seed| (Generator::Independent, seed));
    for (generator, seed) in seeded.chain([(Generator::JavaSim, 0), (Generator::JavaSimPerStream, 0)]) {
        let days = for_each_engine(move |engine| {
            example::simulate(&Simulation::builder().engine(engine).generator(generator).seed(seed).build())
        });
        let [first, second, third, first_again] = &days[..] else { panic!("there should be four days: {days:?}") };
        assert!(first != second && second != third && third != first, "{generator}, seed {seed}: {days:?}");
        assert_eq!(first_again, first, "{generator}, seed {seed}");
    }
}
