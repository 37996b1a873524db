//! SSJ's resources, bins and conditions, where the recordings are silent or SSJ is at fault.

use crate::refusal;
use crate::support::{Log, on_every_engine};
use baton_sim::ssj::{RecordList, prelude::*};

/// A process that requests `units`, logs the answer, keeps them for `time` and ends without releasing them.
fn user(name: &'static str, resource: &Resource, units: u32, time: f64, log: &Log) -> ProcessId {
    let (resource, log) = (resource.clone(), log.clone());
    let user = spawn(move || {
        log.add(format!("{name} {}", resource.request(units)?));
        delay(time)
    });
    user.named(name)
}

fn names(list: &RecordList) -> Vec<String> {
    list.iter().map(|record| format!("{} {}", record.get_process().name(), record.get_num_units())).collect()
}

#[test]
fn a_killed_or_resumed_waiter_leaves_at_once() {
    let lines = on_every_engine(|sim| {
        let (desk, log) = (Resource::new(1), Log::default());
        let [_, killed, resumed, _] = ["a", "b", "c", "d"].map(|name| user(name, &desk, 1, 5.0, &log));
        sim.run_until(2.0)?;
        killed.kill()?;
        resumed.resume()?;
        assert_eq!((names(desk.wait_list()), desk.wait_list().size()), (vec!["d 1".to_owned()], 1));
        sim.start()?;
        assert_eq!(desk.wait_list().stat_sojourn().sum(), 0.0 + 2.0 + 2.0 + 5.0);
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 a true", "2 c false", "5 d true"]);
}

#[test]
fn put_and_set_pass_over_those_who_have_left() {
    let lines = on_every_engine(|sim| {
        let (bin, flag, log) = (Bin::new(), Condition::new(false), Log::default());
        let waiters = ["killed", "resumed", "patient"].map(|name| {
            let (bin, flag, taken, seen) = (bin.clone(), flag.clone(), log.clone(), log.clone());
            let taker = spawn(move || bin.take(1).map(|got| taken.add(format!("{name} takes {got}"))));
            [taker, spawn(move || flag.wait_for().map(|got| seen.add(format!("{name} sees {got}"))))]
        });
        sim.start()?;
        waiters[0].iter().try_for_each(SimProcessControl::kill)?;
        waiters[1].iter().try_for_each(SimProcessControl::resume)?;
        bin.put(3)?;
        flag.set(true)?;
        sim.start()?;
        assert_eq!(bin.get_available(), 2);
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 patient sees true", "0 patient takes true", "0 resumed sees false", "0 resumed takes false"]);
}

#[test]
fn the_units_of_a_dead_holder_return_also_if_it_had_not_yet_run() {
    let lines = on_every_engine(|sim| {
        let (desk, log) = (Resource::new(2), Log::default());
        let [holder, grantee, _] = ["a", "b", "c"].map(|name| user(name, &desk, 2, 9.0, &log));
        sim.run_until(1.0)?;
        holder.kill()?;
        assert_eq!((names(desk.serv_list()), grantee.get_state()), (vec!["b 2".to_owned()], ProcessState::Delayed));
        grantee.kill()?;
        sim.start()?;
        assert_eq!((current_time(), desk.get_available()), (10.0, 2));
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 a true", "1 c true"]);
}

#[test]
fn tokens_granted_to_a_process_that_is_killed_are_gone() {
    on_every_engine(|sim| {
        let bin = Bin::new();
        let [grantee, next] = [bin.clone(), bin.clone()].map(|bin| spawn(move || bin.take(2).map(drop)));
        sim.start()?;
        bin.put(3)?;
        grantee.kill()?;
        assert_eq!((bin.get_available(), next.get_state()), (1, ProcessState::Suspended));
        Ok(())
    });
}

#[test]
fn a_grant_wins_no_later_tie() {
    let lines = on_every_engine(|sim| {
        let (bin, log) = (Bin::new(), Log::default());
        let (taker, early, late) = (bin.clone(), log.clone(), log.clone());
        spawn(move || taker.take(1).and_then(|_| delay(1.0)).map(|()| late.add("grantee")));
        spawn(move || bin.put(1).and_then(|()| delay(1.0)).map(|()| early.add("giver")));
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 giver", "1 grantee"]);
}

#[test]
fn releasing_too_much_is_refused_and_the_units_stay() {
    on_every_engine(|sim| {
        let desk = Resource::new(3).named("desk");
        assert!(refusal(desk.request(1)).contains("only a process"));
        spawn(move || {
            desk.request(1)?;
            desk.request(1)?;
            assert!(refusal(desk.release(3)).contains("the caller has 2"));
            assert!(refusal(desk.set_capacity(1)).contains("desk cannot go from 3 to 1, with 1 units free"));
            refusal(desk.change_capacity(i32::MIN));
            assert_eq!((desk.get_available(), desk.serv_list().size()), (1, 2));
            desk.release(2)
        });
        sim.start()
    });
}

#[test]
fn utilisation_sees_the_grants_from_a_rise_in_capacity() {
    let figures = on_every_engine(|sim| {
        let desk = Resource::new(0);
        user("a", &desk, 2, 9.0, &Log::default());
        sim.run_until(1.0)?;
        desk.change_capacity(3)?;
        sim.run_until(4.0)?;
        Ok((desk.stat_on_util().average(), desk.stat_on_capacity().average()))
    });
    assert_eq!(figures, (Some(2.0 * 3.0 / 4.0), Some(3.0 * 3.0 / 4.0)));
}

#[test]
fn init_empties_the_lists_and_leaves_the_processes_in_their_states() {
    let lines = on_every_engine(|sim| {
        let (desk, log) = (Resource::new(1), Log::default());
        let [holder, waiter] = ["a", "b"].map(|name| user(name, &desk, 1, 5.0, &log));
        sim.run_until(1.0)?;
        desk.init()?;
        assert_eq!((holder.get_state(), waiter.get_state()), (ProcessState::Delayed, ProcessState::Suspended));
        assert_eq!((desk.get_available(), desk.wait_list().size(), desk.serv_list().size()), (1, 0, 0));
        user("c", &desk, 1, 9.0, &log);
        sim.run_until(6.0)?;
        assert_eq!(desk.get_available(), 0, "the end of the forgotten holder frees nothing");
        waiter.resume()?;
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 a true", "1 c true", "6 b false"]);
}

#[test]
fn killing_everybody_serves_nobody() {
    on_every_engine(|sim| {
        let (desk, log) = (Resource::new(1), Log::default());
        for name in ["a", "b", "c"] {
            user(name, &desk, 1, 5.0, &log);
        }
        sim.run_until(2.0)?;
        sim.init()?;
        assert_eq!((desk.get_available(), desk.wait_list().size(), desk.serv_list().size()), (1, 0, 0));
        assert_eq!((log.lines().len(), desk.as_ref().waiting_time().number_obs()), (1, 1));
        Ok(())
    });
}

#[test]
fn collecting_can_stop_and_each_list_has_its_own_switch() {
    on_every_engine(|sim| {
        let (desk, log) = (Resource::new(1).named("desk"), Log::default());
        assert!(refusal(desk.wait_list().init_stat()).contains("the wait list of desk needs"));
        for name in ["a", "b", "c"] {
            user(name, &desk, 1, 2.0, &log);
        }
        sim.run_until(1.0)?;
        desk.wait_list().set_stat_collecting(true)?;
        desk.serv_list().set_stat_collecting(true)?;
        sim.run_until(3.0)?;
        desk.set_stat_collecting(false)?;
        sim.run_until(9.0)?;
        assert_eq!((desk.wait_list().stat_size().average(), desk.wait_list().stat_sojourn().sum()), (Some(1.5), 2.0));
        assert_eq!((desk.stat_on_util().sum(), desk.stat_on_sojourn().number_obs()), (3.0, 1));
        Ok(())
    });
}

#[test]
fn lists_can_be_read_and_reported() {
    on_every_engine(|sim| {
        let (desk, log) = (Resource::new(1).named("desk"), Log::default());
        assert!(refusal(desk.wait_list().get_last()).contains("the wait list of desk has no index 0"));
        let [_, b, c] = ["a", "b", "c"].map(|name| user(name, &desk, 1, 2.0, &log));
        c.reschedule(1.0)?;
        sim.run_until(1.5)?;
        let (first, last) = (desk.wait_list().get_first()?, desk.wait_list().get_last()?);
        assert_eq!((first.get_process(), last.get_process(), last.get_request_time()), (b, c, 1.0));
        assert!(desk.wait_list().report().contains("1.333"), "{}", desk.wait_list().report());
        let report = desk.report();
        for figure in ["desk", "capacity", "utilisation", "queue length", "wait", "service", "sojourn"] {
            assert!(report.contains(figure), "{figure} is not in {report}");
        }
        assert!(Bin::new().named("spares").report().contains("spares"));
        Ok(())
    });
}

#[test]
fn the_librarys_timeouts_and_guards_work_on_the_same_resource() {
    let lines = on_every_engine(|sim| {
        let (desk, log) = (Resource::new(1), Log::default());
        let (guarded, impatient, answer) = (desk.clone(), desk.clone(), log.clone());
        spawn(move || guarded.as_ref().use_for(5.0).map(drop));
        spawn(move || timeout(3.0, || impatient.request(1)).map(|got| answer.add(format!("{got:?}"))));
        user("c", &desk, 1, 1.0, &log);
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["3 None", "5 c true"]);
}

#[test]
fn probes_have_observers_and_restarting_one_falsifies_nothing() {
    let lines = on_every_engine(|sim| {
        let (desk, bin, gate, log) = (Resource::new(2), Bin::new(), Condition::new(false), Log::default());
        let hear = |what: &'static str| {
            let log = log.clone();
            move |value: f64| log.add(format!("{what} {value}"))
        };
        desk.stat_on_util().add_observer(hear("in use"));
        desk.stat_on_sojourn().add_observer(hear("sojourn"));
        bin.stat_on_avail().add_observer(hear("tokens"));
        gate.wait_list().stat_size().add_observer(hear("at the gate"));
        user("a", &desk, 1, 5.0, &Log::default());
        spawn(move || gate.wait_for().map(drop));
        sim.run_until(1.0)?;
        bin.put(3)?;
        [desk.stat_on_capacity(), desk.stat_on_util(), desk.serv_list().stat_size(), bin.stat_on_avail()]
            .iter()
            .for_each(Accumulate::init);
        assert_eq!((desk.get_capacity(), desk.get_available(), desk.serv_list().size()), (2, 1, 1));
        assert_eq!(bin.get_available(), 3);
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 in use 1", "0 at the gate 1", "1 tokens 3", "5 sojourn 5", "5 in use 0"]);
}

#[test]
fn a_release_that_ties_with_a_breakdown_succeeds() {
    on_every_engine(|sim| {
        let desk = Resource::new(1);
        let pool = desk.as_ref().clone();
        schedule(5.0, move || pool.break_down().map(drop))?;
        let user = spawn_joinable(move || {
            desk.request(1)?;
            delay(5.0)?;
            desk.release(1)?;
            delay(1.0).map(|()| current_time())
        });
        sim.start()?;
        assert_eq!(user.join()?, Some(6.0));
        Ok(())
    });
}
