//! Simulated queues against queueing theory.

use crate::scene::*;
use crate::support::watchdog;

const REPLICATIONS: u64 = 16;
const WARM_UP: f64 = 100.0;
const LENGTH: f64 = 2_000.0;

type Reader<const N: usize> = Box<dyn FnOnce() -> [f64; N]>;

/// Each exact value must lie in the 99.9% interval of its estimate, and that must be narrow enough to mean something.
fn agrees<const N: usize>(replications: u64, exact: [f64; N], model: fn() -> SimResult<Reader<N>>) {
    let estimates = watchdog(move || -> SimResult<_> {
        let estimates = [(); N].map(|()| Tally::new());
        for replication in 0..replications {
            let sim = Simulation::builder().engine(Engine::Coroutines).seed(1).replication(replication).build();
            let read = model()?;
            sim.run_until(WARM_UP).and_then(|_| end_warm_up()).and_then(|()| sim.run_until(WARM_UP + LENGTH))?;
            let figures = read();
            drop(sim);
            estimates.iter().zip(figures).for_each(|(tally, figure)| tally.add(figure));
        }
        Ok(estimates)
    });
    for (tally, exact) in estimates.unwrap().iter().zip(exact) {
        let interval = tally.confidence_interval_student(0.999).unwrap();
        println!("{exact:.4} in {interval:.4}");
        assert!(interval.contains(exact) && interval.half_width() < 0.2 * exact, "{exact} against {interval}");
    }
}

/// Poisson arrivals of `customer`s, each with an exponential draw of mean 1.
fn arrivals(rate: f64, customer: impl Fn(f64) -> SimResult + Copy + Send + 'static) -> SimResult {
    let (gap, work) = (ExponentialStream::new(1.0 / rate)?, ExponentialStream::new(1.0)?);
    spawn(move || {
        loop {
            hold(gap.get_number())?;
            let work = work.get_number();
            spawn(move || customer(work));
        }
    });
    Ok(())
}

fn figure(resource: &Resource, name: &str) -> f64 {
    resource.summary().get(name).unwrap()
}

fn share(resource: &Resource, lost: &str) -> f64 {
    figure(resource, lost) / (figure(resource, lost) + figure(resource, "served"))
}

/// The mean of `f` in the steady state of a birth-and-death process on 0 to `top`.
fn steady_mean(top: u32, birth: impl Fn(f64) -> f64, death: impl Fn(f64) -> f64, f: impl Fn(f64) -> f64) -> f64 {
    let (mut weight, mut total, mut sum) = (1.0, 0.0, 0.0);
    for state in (0..=top).map(f64::from) {
        (total, sum) = (total + weight, sum + weight * f(state));
        weight *= birth(state) / death(state + 1.0);
    }
    sum / total
}

#[test]
fn three_servers_follow_erlang_c() {
    // With a load of 2 on 3 servers, 4/9 of the customers wait, for 1 / (3 - 2) on average.
    agrees(2 * REPLICATIONS, [4.0 / 9.0, 8.0 / 9.0, 2.0 / 3.0], || {
        let desk = prop(Resource::new(3));
        arrivals(2.0, move |work| desk.use_for(work).map(drop))?;
        Ok(Box::new(|| ["wait.mean", "queue_length.mean", "utilisation"].map(|name| figure(desk, name))))
    });
}

#[test]
fn impatient_customers_follow_erlang_a() {
    let queued = |present: f64| (present - 2.0).max(0.0);
    let queue = steady_mean(200, |_| 2.0, |present| present.min(2.0) + 0.5 * queued(present), queued);
    agrees(REPLICATIONS, [queue, 0.5 * queue / 2.0], || {
        let (desk, patience) = (prop(Resource::new(2)), prop(ExponentialStream::new(2.0)?));
        arrivals(2.0, move |work| {
            timeout(patience.get_number(), || desk.acquire())?.map_or(Ok(()), |_unit| hold(work))
        })?;
        Ok(Box::new(|| [figure(desk, "queue_length.mean"), share(desk, "gave_up")]))
    });
}

#[test]
fn a_queue_with_a_limit_follows_m_m_1_k() {
    let mean = |f: fn(f64) -> f64| steady_mean(4, |_| 0.9, |_| 1.0, f);
    let full = mean(|present| f64::from(present == 4.0));
    agrees(REPLICATIONS, [full, mean(|present| present) / (0.9 * (1.0 - full))], || {
        let desk = prop(Resource::new(1).queue_limit(3));
        arrivals(0.9, move |work| match desk.use_for(work) {
            Err(SimError::Balked) => Ok(()),
            outcome => outcome.map(drop),
        })?;
        Ok(Box::new(|| [share(desk, "balked"), figure(desk, "sojourn.mean")]))
    });
}

#[test]
fn general_service_follows_pollaczek_and_khinchine() {
    // Service that is uniform on 0 to 2 has the mean square 4/3.
    agrees(REPLICATIONS, [0.6 * (4.0 / 3.0) / (2.0 * (1.0 - 0.6))], || {
        let (desk, service) = (prop(Resource::new(1)), prop(UniformStream::new(0.0, 2.0)?));
        arrivals(0.6, move |_| desk.use_for(service.get_number()).map(drop))?;
        Ok(Box::new(|| [figure(desk, "wait.mean")]))
    });
}

#[test]
fn two_classes_follow_the_formula_for_preemptive_resume() {
    // Work is constant, since exponential work could not tell resuming from drawing anew. Each class has a load of
    // 0.3, and leaves a mean residual work of 0.15.
    agrees(REPLICATIONS, [1.0 + 0.15 / 0.7, 1.0 / 0.7 + 0.3 / (0.7 * 0.4)], || {
        let (desk, times) = (prop(Resource::new(1).preemptive()), prop([Tally::new(), Tally::new()]));
        for (priority, time) in (0..).zip(times) {
            arrivals(0.3, move |_| {
                desk.request().priority(priority).use_for(1.0).map(|visit| time.add(visit.waited() + visit.served()))
            })?;
        }
        Ok(Box::new(|| times.each_ref().map(|time| time.average().unwrap())))
    });
}

#[test]
fn machines_with_two_repairers_follow_the_finite_source_model() {
    let mean = |f: fn(f64) -> f64| steady_mean(6, |broken| (6.0 - broken) / 3.0, |broken| broken.min(2.0), f);
    agrees(REPLICATIONS, [mean(|broken| broken.min(2.0) / 2.0), mean(|broken| (broken - 2.0).max(0.0))], || {
        let repairers = prop(Resource::new(2));
        for _ in 0..6 {
            let (life, repair) = (ExponentialStream::new(3.0)?, ExponentialStream::new(1.0)?);
            spawn(move || {
                loop {
                    hold(life.get_number())?;
                    repairers.use_for(repair.get_number())?;
                }
            });
        }
        Ok(Box::new(|| ["utilisation", "queue_length.mean"].map(|name| figure(repairers, name))))
    });
}
