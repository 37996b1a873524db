//! J-Sim's streams against recordings of J-Sim 0.6.0, and Java's generator against OpenJDK 17.

use baton_sim::jsim::*;
use baton_sim::prelude::*;
use serde_json::Value;

use crate::{assert_close, draws, numbers};

#[test]
fn every_recorded_stream_matches() -> SimResult {
    let _sim = Simulation::builder().seed(99).build();
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/jsim/streams.json")).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let seed = case["seed"].as_i64().unwrap();
        macro_rules! next {
            ($stream:expr) => {{
                let stream = $stream?.with_seed(seed);
                Box::new(move || serde_json::json!(stream.get_next()))
            }};
        }
        let next: Box<dyn Fn() -> Value> = match (case["stream"].as_str().unwrap(), &numbers(&case["parameters"])[..]) {
            ("exponential", &[rate]) => next!(JSimExponentialStream::new(rate)),
            ("uniform", &[a, b]) => next!(JSimUniformStream::new(a, b)),
            ("gaussian", &[mu, sigma]) => next!(JSimGaussianStream::new(mu, sigma)),
            ("draw", &[p]) => next!(JSimDrawStream::new(p)),
            ("user_object", weights) => next!(JSimUserObjectStream::new(weights.iter().copied().enumerate())),
            unknown => panic!("no such stream: {unknown:?}"),
        };
        for expected in case["values"].as_array().unwrap() {
            if case["stream"] == "exponential" {
                let expected = expected.as_f64().unwrap();
                assert_close(next().as_f64().unwrap(), expected, 0.0, "exponential");
            } else {
                assert_eq!(&next(), expected, "{case}");
            }
        }
    }
    Ok(())
}

#[test]
fn java_random_gives_javas_values() -> SimResult {
    let _sim = Simulation::new();
    let random = JavaRandom::new()?.with_seed(42);
    assert_eq!([6, 6, 6, 16, 16, 1].map(|bound| random.next_int(bound)), [2, 3, 0, 0, 4, 0]);
    let large = [595_021_505, 1_429_255_519, 196_118_093, 969_067_502, 791_955_276];
    assert_eq!([1_500_000_000; 5].map(|bound| random.next_int(bound)), large);
    assert_eq!([(); 6].map(|()| random.next_boolean()), [false, false, true, false, true, true]);
    for expected in [-0.10348683940793153, 0.7402746103474019, 0.3776337057107556] {
        assert_close(random.next_gaussian(), expected, 1e-15, "nextGaussian");
    }
    assert_eq!(random.next_double(), 0.338307935145014);

    random.set_seed(7);
    assert_eq!([(); 3].map(|()| random.next_int_unbounded()), [-1_156_638_823, -1_552_468_968, -1_077_308_326]);
    let longs = [177_623_051_241_444_105, 9_050_065_214_052_234_305, -4_748_404_165_971_339_003];
    assert_eq!([(); 3].map(|()| random.next_long()), longs);
    assert_eq!([(); 2].map(|()| random.next_float()), [0.5691496, 0.35191476]);
    Ok(())
}

#[test]
fn the_functions_follow_a_seed_for_the_shared_generator() -> SimResult {
    let _sim = Simulation::new();
    JavaRandom::shared()?.set_seed(42);
    assert_eq!(random(), 0.7275636800328681);
    JavaRandom::shared()?.set_seed(42);
    assert_eq!(uniform(2.0, 5.0), JSimUniformStream::new(2.0, 5.0)?.with_seed(42).get_next());
    Ok(())
}

#[test]
fn what_has_no_seed_follows_the_simulations() -> SimResult {
    let run = |seed| -> SimResult<_> {
        let _sim = Simulation::builder().seed(seed).build();
        let streams = [JSimExponentialStream::new(1.0)?, JSimExponentialStream::new(1.0)?];
        Ok([streams[0].get_next(), streams[1].get_next(), neg_exp(1.0)])
    };
    let [a, b, c] = run(1)?;
    assert!(a != b && b != c && a != c);
    assert_eq!(run(1)?, [a, b, c]);
    assert!(run(2)?.iter().all(|value| ![a, b, c].contains(value)));
    Ok(())
}

#[test]
fn the_functions_take_what_jsims_take() -> SimResult {
    let _sim = Simulation::new();
    assert_eq!(neg_exp(0.0), f64::INFINITY);
    assert_eq!(draws(&JSimExponentialStream::new(0.0)?, 2), [f64::INFINITY; 2]);
    assert_eq!(uniform(3.0, 3.0), 3.0);
    assert!(draw(1.5) && !draw(-0.5));
    Ok(())
}

#[test]
#[should_panic(expected = "neg_exp: the rate must be finite, not NaN")]
fn a_function_panics_on_nan() {
    let _sim = Simulation::new();
    neg_exp(f64::NAN);
}
