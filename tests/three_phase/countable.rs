//! Countable resources, and sharing one with processes.

use crate::support::{Log, on_every_engine};
use crate::take;
use baton_sim::prelude::*;
use baton_sim::three_phase::*;

#[test]
fn units_are_added_removed_occupied_and_freed() {
    on_every_engine(|_| {
        let beds = Resource::new(2);
        let state = || (beds.capacity(), beds.in_use(), beds.available());
        beds.add(2)?;
        beds.occupy(3)?;
        assert_eq!((state(), beds.can_occupy(1), beds.can_occupy(2)), ((4, 3, 1), true, false));
        beds.remove(2)?;
        assert_eq!(state(), (2, 3, 0));
        beds.free(1)?;
        assert!(!beds.can_occupy(1), "the unit that was freed has been removed");
        beds.free(2)?;
        assert_eq!(state(), (2, 0, 2));
        Ok(())
    });
}

#[test]
fn what_cannot_be_done_is_refused_at_the_callers_line_and_changes_nothing() {
    on_every_engine(|_| {
        let beds = Resource::new(2).named("beds");
        beds.occupy(1)?;
        for refused in [beds.occupy(2), beds.occupy(3), beds.free(2), beds.remove(3), beds.add(u32::MAX)] {
            let message = refused.unwrap_err().to_string();
            assert!(message.contains("beds") && message.contains("tests"), "{message}");
        }
        assert_eq!((beds.capacity(), beds.in_use()), (2, 1));
        Ok(())
    });
}

#[test]
fn processes_and_activities_take_turns_at_one_resource() {
    let lines = on_every_engine(|sim| {
        let (log, crane, work) = (Log::default(), Resource::new(1), Shared::new(2));
        let (process_log, process_crane) = (log.clone(), crane.clone());
        spawn(move || {
            hold(1.0)?;
            let _crane = process_crane.acquire()?;
            process_log.add("process");
            assert!(process_crane.free(1).is_err(), "its unit is not an activity's");
            hold(3.0)
        });
        let inner = log.clone();
        c_activity(move || {
            if !crane.can_occupy(1) || !take(&work) {
                return Ok(false);
            }
            crane.occupy(1)?;
            inner.add("activity");
            Entity::new(crane.clone()).commit(2.0, |crane| crane.free(1)).map(|()| true)
        });
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, 7.0));
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 activity", "2 process", "5 activity"]);
}

#[test]
fn a_reset_frees_what_is_occupied() {
    on_every_engine(|sim| {
        let beds = Resource::new(2);
        beds.occupy(2)?;
        sim.reset()?;
        assert!(beds.can_occupy(2) && beds.free(1).is_err());
        Ok(())
    });
}

#[test]
fn a_new_shift_starts_the_work_that_waits_for_it() {
    let lines = on_every_engine(|sim| {
        let (log, staff, work) = (Log::default(), Resource::with_shifts([(8.0, 0), (8.0, 1)])?, Shared::new(1));
        let inner = log.clone();
        c_activity(move || Ok((staff.can_occupy(1) && take(&work)).then(|| inner.add("starts")).is_some()));
        sim.run_until(40.0)?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["8 starts"]);
}
