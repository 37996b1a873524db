#[path = "../../examples/trigger_queue.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

use crate::support::on_every_engine;

#[test]
fn a_taxi_takes_the_first_and_a_bus_all_who_still_wait() {
    let expected = [
        " 1  Ann comes to the stop",
        " 2  Bob comes to the stop",
        " 3  Cat comes to the stop",
        " 4  A taxi pulls up",
        " 4  Ann gets in",
        " 7  Bob gives up and walks",
        " 8  Dan comes to the stop",
        "10  A bus pulls up",
        "10  Cat gets in",
        "10  Dan gets in",
        "12  A driver finds nobody waiting",
    ];
    assert_eq!(on_every_engine(example::simulate), expected);
}
