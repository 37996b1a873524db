//! Heads, links and `wait`.

use crate::refusal;
use crate::support::{for_each_engine, on_every_engine};
use baton_sim::jsim::prelude::*;
use baton_sim::resource::{Head, Link};

fn contents(queue: &JSimHead<char>) -> String {
    queue.iter().map(|link| *link.get_data()).collect()
}

#[test]
fn refusals_say_why_and_change_nothing() {
    on_every_engine(|_| {
        let (queue, other) = (JSimHead::new().named("in"), JSimHead::new());
        let [a, b, loose] = ['a', 'b', 'c'].map(JSimLink::new);
        a.in_to(&queue)?;
        b.precede(&a)?;
        for refused in [a.in_to(&other), a.in_to(&queue), a.follow(&b), b.precede(&a), a.follow(&a)] {
            assert_eq!(refusal(refused), "the link is in the queue \"in\" already: call `out` on it first");
        }
        let neighbours = [loose.get_next().map(drop), loose.get_previous().map(drop)];
        for refused in [loose.out(), a.follow(&loose), loose.precede(&loose)].into_iter().chain(neighbours) {
            assert!(refusal(refused).contains("in no queue"));
        }
        assert_eq!((contents(&queue).as_str(), other.empty(), queue.get_tw().is_nan()), ("ba", true, true));
        Ok(())
    });
}

#[test]
fn a_queue_of_another_simulation_is_refused_with_an_error() {
    for_each_engine(|engine| {
        let _first = Simulation::builder().engine(engine).build();
        let (queue, member, newcomer) = (JSimHead::new(), JSimLink::new('a'), JSimLink::new('b'));
        member.in_to(&queue)?;
        let _second = Simulation::builder().engine(engine).build();
        for refused in [newcomer.in_to(&queue), newcomer.follow(&member), newcomer.precede(&member)] {
            assert!(refusal(refused).contains("another simulation"));
        }
        assert_eq!(contents(&queue), "a");
        Ok(())
    });
}

#[test]
fn a_javasim_process_can_share_the_queue() {
    on_every_engine(|_| {
        let head = Head::new();
        let queue = JSimHead::from(head.clone());
        Link::new('a').in_to(&head);
        let b = JSimLink::new('b');
        b.in_to(&queue)?;
        assert_eq!(contents(&queue), "ab");
        assert_eq!((head.last(), Head::from(queue)), (Some(Link::from(b)), head));
        Ok(())
    });
}

#[test]
fn a_refused_wait_leaves_no_link_and_no_trace_in_the_statistics() {
    on_every_engine(|sim| {
        let queue = JSimHead::<ProcessId>::new();
        assert!(refusal(wait(&queue)).contains("only a process can block"));
        let its_queue = queue.clone();
        spawn(move || {
            assert!(refusal(Shared::new(()).with(|()| wait(&its_queue))).contains("`with`"));
            Ok(())
        });
        sim.run()?;
        assert!(queue.get_tw_for_all_links().is_nan());
        Ok(())
    });
}

#[test]
fn a_waiters_link_leaves_at_a_timeout_or_a_reset_but_not_at_shutdown() {
    on_every_engine(|sim| {
        let queue = JSimHead::<ProcessId>::new();
        let waiter = |patience: f64| {
            let queue = queue.clone();
            spawn(move || timeout(patience, || wait(&queue)).map(drop))
        };
        let waiting = || queue.iter().map(|link| *link.get_data()).collect::<Vec<_>>();
        let [_, patient] = [2.0, 9.0].map(waiter);
        sim.run_until(3.0)?;
        assert_eq!((waiting(), queue.get_tw()), (vec![patient], 2.0));
        sim.reset()?;
        let last = waiter(9.0);
        sim.run_until(3.0)?;
        sim.shutdown()?;
        assert_eq!(waiting(), [last]);
        Ok(())
    });
}
