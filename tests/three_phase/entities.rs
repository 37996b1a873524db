//! Committing and releasing entities.

use crate::support::{Log, on_every_engine, watchdog};
use crate::{give, say, take};
use baton_sim::prelude::*;
use baton_sim::three_phase::*;
use std::sync::Arc;

struct Lorry;

impl Lorry {
    fn unload(lorry: &Entity<Lorry>) -> SimResult {
        assert!(!lorry.is_committed(), "an entity is available in its own activity");
        Ok(())
    }

    fn crash<T>(_: &Entity<T>) -> SimResult {
        Err(SimError::model("ice"))
    }
}

#[test]
fn an_entity_is_committed_until_its_activity_runs() {
    on_every_engine(|sim| {
        let lorry = Entity::new(Lorry);
        assert_eq!((lorry.is_committed(), lorry.due()), (false, None));
        sim.run_until(1.0)?;
        lorry.commit(2.0, Lorry::unload)?;
        assert_eq!((lorry.is_committed(), lorry.due()), (true, Some(3.0)));
        sim.run()?;
        assert_eq!((current_time(), lorry.due()), (3.0, None));
        lorry.commit_at(7.0, Lorry::unload)?;
        assert_eq!(print_queue(), "7 : B unload of Lorry #1\n");
        Ok(())
    });
}

#[test]
fn a_released_entity_misses_its_activity_also_at_the_last_moment() {
    let lines = on_every_engine(|sim| {
        let (log, victim) = (Log::default(), Entity::new(Lorry));
        let target = victim.clone();
        Entity::new(()).commit(5.0, move |_| target.release().map(|released| assert!(released)))?;
        victim.commit(5.0, say(&log, "missed"))?;
        sim.run()?;
        assert!(!victim.release()?);
        victim.commit(1.0, say(&log, "committed again"))?;
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["6 committed again"]);
}

#[test]
fn releasing_an_available_entity_leaves_its_successor_on_the_list_alone() {
    on_every_engine(|sim| {
        let (first, second) = (Entity::new(Lorry), Entity::new(Lorry));
        first.commit(1.0, Lorry::unload)?;
        sim.run()?;
        second.commit(1.0, Lorry::unload)?;
        assert_eq!((first.due(), first.release()?, second.due()), (None, false, Some(2.0)));
        Ok(())
    });
}

#[test]
fn a_bad_commitment_is_refused_and_changes_nothing() {
    on_every_engine(|sim| {
        sim.run_until(2.0)?;
        let lorry = Entity::new(Lorry).named("Eddie");
        for delay in [-1.0, f64::NAN, f64::INFINITY] {
            assert!(matches!(lorry.commit(delay, Lorry::unload), Err(SimError::Misuse(_))));
        }
        assert!(lorry.commit_at(1.0, Lorry::unload).is_err() && !lorry.is_committed());
        lorry.commit(1.0, Lorry::unload)?;
        let twice = lorry.commit(5.0, Lorry::unload).unwrap_err().to_string();
        assert!(twice.starts_with("Eddie is already committed, to B unload of Eddie at 3"), "{twice}");
        assert!(twice.contains("entities.rs"), "{twice}");
        let other = Simulation::new();
        assert!(lorry.commit(1.0, Lorry::unload).unwrap_err().to_string().contains("another simulation"));
        assert!(lorry.release().is_err());
        drop(other);
        assert_eq!(lorry.due(), Some(3.0));
        Ok(())
    });
}

#[test]
fn a_failing_b_activity_names_itself_its_entity_and_the_time() {
    on_every_engine(|sim| {
        Entity::new(None::<fn() -> Vec<u8>>).named("Lorry #1").commit(2.0, Lorry::crash)?;
        Entity::new(Lorry).commit(3.0, |_| panic!("flat tyre"))?;
        Entity::new(Lorry).commit(4.0, Lorry::crash as fn(&Entity<Lorry>) -> SimResult)?;
        assert_eq!(sim.run().unwrap_err().to_string(), "B crash of Lorry #1 failed at time 2: ice");
        assert_eq!(sim.run().unwrap_err().to_string(), "B activity of Lorry #2 panicked at time 3: flat tyre");
        assert_eq!(sim.run().unwrap_err().to_string(), "B activity of Lorry #3 failed at time 4: ice");
        Ok(())
    });
}

#[test]
fn a_reset_releases_the_entities_and_keeps_the_c_activities() {
    on_every_engine(|sim| {
        let (lorry, work) = (Entity::new(Lorry), Shared::new(0));
        let given = work.clone();
        let activity = c_activity(move || Ok(take(&work)));
        lorry.commit(9.0, Lorry::unload)?;
        sim.run_until(5.0)?;
        sim.reset()?;
        assert!(!lorry.is_committed());
        lorry.commit(1.0, move |_| give(&given))?;
        sim.run()?;
        assert_eq!((current_time(), activity.starts()), (1.0, 1));
        Ok(())
    });
}

#[test]
fn dropping_the_simulation_drops_its_entities_and_activities() {
    watchdog(|| {
        let (sim, token) = (Simulation::new(), Arc::new(()));
        Entity::new(token.clone()).commit(1.0, |_| Ok(())).unwrap();
        let (held, own_handle) = (token.clone(), Shared::new(None));
        let kept = own_handle.clone();
        own_handle.set(Some(c_activity(move || Ok(Arc::strong_count(&held) == 0 && kept.get().is_none()))));
        assert_eq!(Arc::strong_count(&token), 3);
        drop(sim);
        assert_eq!(Arc::strong_count(&token), 1);
    });
}

#[test]
fn a_queue_of_entities_keeps_statistics() {
    on_every_engine(|sim| {
        let (queue, lorry) = (Queue::new(), Entity::new(Lorry));
        queue.add_last(Entity::new(Lorry));
        queue.add_last(lorry.clone());
        sim.run_until(2.0)?;
        assert!(queue.remove(&lorry) && !queue.contains(&lorry));
        sim.run_until(4.0)?;
        assert_eq!((queue.stat_size().average(), queue.stat_sojourn().average()), (Some(1.5), Some(2.0)));
        Ok(())
    });
}
