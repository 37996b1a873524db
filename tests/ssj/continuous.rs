//! Continuous variables and their thresholds. Every expected value is the solution of the equation.

use crate::refusal;
use crate::support::{Log, on_every_engine};
use baton_sim::prelude::*;
use baton_sim::ssj::{Continuous, ContinuousVariable, select_euler, select_runge_kutta4};

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

/// Torricelli's law: from 4, the level is (2 − t / 2)².
fn tank(step: f64) -> SimResult<Variable> {
    set_integration(Integration::RungeKutta4, step)?;
    let tank = Variable::new(4.0).named("tank");
    tank.start(|_, level| -level.sqrt())?;
    Ok(tank)
}

/// A variable that shows the time.
fn ramp() -> SimResult<Variable> {
    set_integration(Integration::RungeKutta4, 1.0)?;
    let ramp = Variable::new(0.0).named("ramp");
    ramp.start(|_, _| 1.0)?;
    Ok(ramp)
}

#[test]
fn a_draining_tank_wakes_its_waiter_within_a_thousandth_of_a_step() {
    let (time, level) = on_every_engine(|sim| {
        let tank = tank(1e-3)?;
        let gauge = tank.clone();
        spawn(move || gauge.falls_to(2.0).wait());
        assert_eq!(sim.run()?, Stop::Finished);
        Ok((current_time(), tank.value()))
    });
    assert_near(time, 4.0 - 2.0 * f64::sqrt(2.0), 1e-6);
    assert_eq!(level, 2.0);
}

#[test]
fn a_tank_can_run_dry_although_a_whole_step_would_take_a_negative_root() {
    let time = on_every_engine(|sim| {
        let tank = tank(0.007)?;
        let gauge = tank.clone();
        let waiter = spawn_joinable(move || gauge.falls_to(0.0).wait().map(|()| current_time()));
        sim.run_until(5.0)?;
        assert_eq!(tank.value(), 0.0);
        waiter.join()
    });
    assert_near(time.unwrap(), 4.0, 0.007);
}

#[test]
fn each_method_has_its_order_on_coupled_equations() -> SimResult {
    let error = |method, step| {
        let sim = Simulation::new();
        set_integration(method, step)?;
        let (sine, cosine) = (Variable::new(0.0), Variable::new(1.0));
        let (other_sine, other_cosine) = (sine.clone(), cosine.clone());
        sine.start(move |_, _| other_cosine.value())?;
        cosine.start(move |_, _| -other_sine.value())?;
        sim.run_until(2.0)?;
        SimResult::Ok(f64::hypot(sine.value() - f64::sin(2.0), cosine.value() - f64::cos(2.0)))
    };
    for (method, order) in [(Integration::Euler, 1), (Integration::RungeKutta2, 2), (Integration::RungeKutta4, 4)] {
        assert_near((error(method, 0.02)? / error(method, 0.01)?).log2(), order.into(), 0.02);
    }
    Ok(())
}

#[test]
fn the_stages_get_their_own_times() -> SimResult {
    let sim = Simulation::new();
    set_integration(Integration::RungeKutta4, 1.0)?;
    let quartic = Variable::new(0.0);
    quartic.start(|time, _| 4.0 * time.powi(3))?;
    sim.run_until(2.5)?;
    assert_near(quartic.value(), f64::powi(2.5, 4), 1e-12);
    Ok(())
}

#[test]
fn a_change_within_a_step_holds_from_its_own_moment() {
    let (seen, end) = on_every_engine(|sim| {
        set_integration(Integration::Euler, 10.0)?;
        let (level, flow) = (Variable::new(0.0), Shared::new(1.0));
        let (valve, gauge, waiter) = (flow.clone(), level.clone(), level.clone());
        level.start(move |_, _| flow.get())?;
        spawn(move || waiter.rises_to(5.0).wait());
        let operator = spawn_joinable(move || {
            hold(2.0)?;
            valve.set(0.5);
            Ok(gauge.value())
        });
        sim.run()?;
        Ok((operator.join()?, current_time()))
    });
    assert_eq!(seen, Some(2.0));
    assert_near(end, 8.0, 1e-12);
}

#[test]
fn a_change_between_runs_moves_the_crossing() {
    let end = on_every_engine(|sim| {
        let ramp = ramp()?;
        let waiter = ramp.clone();
        spawn(move || waiter.rises_to(0.75).wait());
        assert_eq!(sim.run_until(0.5)?, Stop::TimeReached);
        assert_near(ramp.value(), 0.5, 1e-12);
        ramp.set(-1.0)?;
        while sim.step()? {}
        Ok(current_time())
    });
    assert_near(end, 2.25, 1e-12);
}

#[test]
fn a_threshold_works_under_a_timeout_and_among_other_waits() {
    on_every_engine(|sim| {
        let ramp = ramp()?;
        let waiter = spawn(move || {
            assert_eq!(timeout(0.25, || ramp.rises_to(0.5).wait())?, None);
            assert_near(ramp.value(), 0.25, 1e-12);
            assert_eq!(timeout(5.0, || ramp.rises_to(1.5).wait())?, Some(()));
            assert_near(current_time(), 1.5, 1e-12);
            assert_eq!(first_of((after(9.0), ramp.falls_to(0.0), ramp.rises_to(1.75)))?, (None, None, Some(())));
            assert_near(current_time(), 1.75, 1e-12);
            assert_eq!(first_of((ramp.rises_to(2.0), after(0.125)))?, (None, Some(())));
            all_of([ramp.rises_to(2.5), ramp.rises_to(0.0), ramp.rises_to(2.25)])?;
            assert!(refusal(ramp.rises_to(f64::NAN).wait()).contains("a threshold must be finite"));
            hold(10.0)
        });
        sim.run()?;
        assert!(waiter.terminated());
        assert_near(current_time(), 12.5, 1e-12);
        Ok(())
    });
}

#[test]
fn waiters_wake_by_level_and_then_by_arrival_and_also_at_a_jump() {
    let lines = on_every_engine(|sim| {
        let (level, log) = (Variable::new(0.0).named("level"), Log::default());
        for (name, threshold) in [("a", 3.0), ("b", 1.0), ("c", 3.0), ("d", 9.0)] {
            let (level, log) = (level.clone(), log.clone());
            spawn(move || level.crosses(threshold).wait().map(|()| log.add(name))).named(name);
        }
        for (time, value) in [(1.0, 2.0), (2.0, 5.0)] {
            let level = level.clone();
            schedule(time, move || level.set(value))?;
        }
        log.add(sim.run()?);
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 b", "2 a", "2 c", "2 nothing is left to run, but\n  d waits for level since time 0"]);
}

/// Dropped from 1 under a gravity of 2, it lands at 1. Each flight is half as long as the one before, up to time 3.
fn ball(bounces: usize) -> SimResult<Shared<Vec<f64>>> {
    set_integration(Integration::RungeKutta4, 0.3)?;
    let (height, speed, landings) = (Variable::new(1.0), Variable::new(0.0), Shared::new(Vec::new()));
    let (rate, times) = (speed.clone(), landings.clone());
    height.start(move |_, _| rate.value())?;
    speed.start(|_, _| -2.0)?;
    spawn(move || {
        for _ in 0..bounces {
            height.crosses(0.0).wait()?;
            times.with(|times| times.push(current_time()));
            speed.set(-0.5 * speed.value())?;
        }
        Ok(())
    });
    Ok(landings)
}

#[test]
fn a_ball_bounces_also_when_a_flight_is_shorter_than_a_step() {
    let landings = on_every_engine(|sim| ball(8).and_then(|landings| sim.run().map(|_| landings.get())));
    assert_eq!(landings.len(), 8);
    for (number, time) in (0..).zip(landings) {
        assert_near(time, 3.0 - 2.0 * f64::powi(0.5, number), 1e-12);
    }
}

#[test]
fn endless_bounces_in_a_finite_time_are_an_error() {
    let (error, time) = on_every_engine(|sim| {
        ball(usize::MAX)?;
        Ok((sim.run_until(4.0).unwrap_err().to_string(), current_time()))
    });
    assert!(error.contains("thresholds were crossed over 1000 times within one step"), "{error}");
    assert_near(time, 3.0, 1e-9);
}

#[test]
fn the_observer_sees_each_whole_step_and_can_stop_the_variable() -> SimResult {
    let sim = Simulation::new();
    let (ramp, log) = (ramp()?, Log::default());
    let steps = log.clone();
    ramp.after_each_step(move |ramp| {
        steps.add(format!("{:.1}", ramp.value()));
        if ramp.value() > 2.5 { ramp.stop() } else { Ok(()) }
    });
    spawn(|| hold(1.5));
    assert_eq!(sim.run()?, Stop::Finished);
    assert_eq!(log.lines(), ["1 1.0", "2 2.0", "3 3.0"]);
    sim.run_until(7.5)?;
    ramp.start(|_, _| -1.0)?;
    sim.run_until(8.0)?;
    assert_near(ramp.value(), 2.5, 1e-12);
    Ok(())
}

#[test]
fn a_reset_stops_variables_where_they_are_and_frees_their_equations() -> SimResult {
    let (sim, owned) = (Simulation::new(), std::sync::Arc::new(()));
    let (ramp, other) = (ramp()?, Variable::new(0.0));
    let captured = (owned.clone(), other.clone());
    other.start(move |_, _| captured.1.value() * std::sync::Arc::strong_count(&captured.0) as f64)?;
    sim.run_until(2.5)?;
    sim.reset()?;
    sim.run_until(9.0)?;
    assert_eq!((ramp.is_integrating(), std::sync::Arc::strong_count(&owned)), (false, 1));
    ramp.start(|_, _| 1.0)?;
    sim.run_until(10.0)?;
    drop(sim);
    assert_near(ramp.value(), 3.5, 1e-12);
    Ok(())
}

#[test]
fn misuse_is_refused() -> SimResult {
    let sim = Simulation::new();
    let level = Variable::new(1.0).named("level");
    assert!(refusal(level.start(|_, _| 0.0)).contains("choose a method first"));
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(refusal(set_integration(Integration::Euler, bad)).contains("a step must be positive"));
    }
    assert!(refusal(level.set(f64::NAN)).contains("level must be finite"));
    set_integration(Integration::Euler, 1.0)?;
    let meddler = level.clone();
    level.start(move |_, _| f64::from(refusal(meddler.set(0.0)).contains("must change nothing")))?;
    assert!(refusal(level.start(|_, _| 0.0)).contains("level is being integrated already"));
    assert!(refusal(select_euler(1.0)).contains("stop all variables"));
    sim.run_until(2.0)?;
    assert_eq!(level.value(), 3.0);
    set_integration(Integration::Euler, 1e-30)?;
    assert!(sim.run_until(3.0).unwrap_err().to_string().contains("too small to move the clock"));
    let _other = Simulation::new();
    assert!(refusal(level.stop()).contains("another simulation"));
    Ok(())
}

#[test]
fn a_bad_derivative_fails_the_run_and_leaves_the_last_good_value() -> SimResult {
    type Case = (fn(f64, f64) -> f64, &'static str);
    let cases: [Case; 2] = [
        (|time, _| if time > 2.0 { f64::NAN } else { 3.0 }, "level would become NaN"),
        (|time, _| if time > 2.0 { panic!("boom") } else { 3.0 }, "integration step panicked at time"),
    ];
    for ((derivative, message), stepwise) in cases.into_iter().flat_map(|case| [(case, false), (case, true)]) {
        let sim = Simulation::new();
        if stepwise {
            select_runge_kutta4(1.0)?
        } else {
            set_integration(Integration::RungeKutta4, 1.0)?
        }
        let level = Variable::new(0.0).named("level");
        level.start(derivative)?;
        let error = sim.run_until(5.0).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
        assert_near(level.value(), 6.0, 1e-12);
        level.stop()?;
    }
    Ok(())
}

struct Ramp(Log);

impl ContinuousVariable for Ramp {
    fn derivative(&self, _time: f64, _value: f64) -> f64 {
        1.0
    }

    fn after_each_step(&self, this: &Variable) -> SimResult {
        self.0.add(format!("{} {:.3}", this.name(), this.value()));
        Ok(())
    }
}

#[test]
fn ssj_steps_the_last_started_first_and_gives_a_latecomer_a_whole_step() -> SimResult {
    let (sim, log) = (Simulation::new(), Log::default());
    select_euler(1.0)?;
    let [first, second] = ["first", "second"].map(|name| Continuous::new(Ramp(log.clone())).named(name));
    first.start_integ()?;
    sim.run_until(1.5)?;
    assert_eq!(first.value(), 1.0);
    second.start_integ_with(10.0)?;
    refusal(second.start_integ_with(20.0));
    sim.run_until(2.5)?;
    first.stop_integ()?;
    second.stop_integ()?;
    assert_eq!(sim.run()?, Stop::Finished);
    assert_eq!(log.lines(), ["1 first 1.000", "2 second 11.000", "2 first 2.000"]);
    Ok(())
}

#[test]
fn a_threshold_splits_one_of_ssjs_steps() {
    let lines = on_every_engine(|sim| {
        select_runge_kutta4(1.0)?;
        let log = Log::default();
        let (ramp, waiter) = (Continuous::new(Ramp(log.clone())), log.clone());
        ramp.start_integ()?;
        spawn(move || {
            ramp.variable().rises_to(1.25).wait()?;
            assert_near(current_time(), 1.25, 1e-12);
            hold_until(2.5)?;
            ramp.variable().rises_to(2.25).wait()?;
            waiter.add(format!("late {:.3}", ramp.value()));
            Ok(())
        });
        sim.run_until(3.0)?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 Ramp 1.000", "2 Ramp 2.000", "2.5 late 2.500", "3 Ramp 3.000"]);
}
