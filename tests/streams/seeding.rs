//! Which numbers a stream gets: by seed, replication, name and pairing, and after a rewind.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use baton_sim::prelude::*;
use baton_sim::ssj::MRG32k3a;
use baton_sim::streams::{DistributionStream, rand_distr};

use crate::support::on_every_engine;
use crate::{GENERATORS, catalogue, correlation, draws};

#[test]
fn every_seed_replication_and_stream_has_its_own_numbers() -> SimResult {
    let mut seen = HashSet::new();
    for seed in [0, 1, 2, 3, 4, 1 << 32, u64::MAX] {
        for replication in [None, Some(0), Some(1), Some(2), Some(3), Some(4), Some(u64::MAX)] {
            let builder = Simulation::builder().seed(seed);
            let _sim = if let Some(number) = replication { builder.replication(number) } else { builder }.build();
            let mut streams = Vec::new();
            for name in ["", "a", "a", "\0a", "b", "a longer name 1", "a longer name 2"] {
                streams.push(RandomSource::new()?);
                streams.push(RandomSource::new()?.named(name));
                streams.push(RandomSource::new()?.with_select(1).with_seeds(5, 6));
            }
            for value in streams.iter().flat_map(|stream| draws(stream, 20)) {
                assert!(seen.insert(value.to_bits()), "seed {seed}, replication {replication:?} repeats {value}");
            }
        }
    }
    Ok(())
}

#[test]
fn first_values_of_neighbouring_streams_are_unrelated() -> SimResult {
    let first_values = |seed, replication| {
        let _sim = Simulation::builder().seed(seed).replication(replication).build();
        (0..10_000).map(|_| Ok(RandomSource::new()?.uniform())).collect::<SimResult<Vec<_>>>()
    };
    let base = first_values(0, 0)?;
    for other in [&first_values(1, 0)?[1..], &first_values(0, 1)?[1..], &base[..9_999]] {
        assert!(correlation(&base[1..], other).abs() < 0.04);
    }
    Ok(())
}

#[test]
fn a_named_stream_ignores_the_order_of_creation_and_other_draws() -> SimResult {
    let run = |busy: bool| -> SimResult<_> {
        let _sim = Simulation::new();
        if busy {
            ExponentialStream::new(1.0)?.get_number();
            JavaRandom::new()?.next_double();
            ExponentialStream::new(1.0)?.named("service").get_number();
        }
        Ok((draws(&ExponentialStream::new(1.0)?.named("gap"), 5), draws(&JavaRandom::new()?.named("route"), 5)))
    };
    assert_eq!(run(false)?, run(true)?);
    Ok(())
}

#[test]
fn a_named_stream_does_not_shift_the_unnamed() -> SimResult {
    let alone = {
        let _sim = Simulation::new();
        RandomSource::new()?.uniform()
    };
    let _sim = Simulation::new();
    let named = RandomSource::new()?.named("extra");
    assert_eq!(RandomSource::new()?.uniform(), alone);
    assert_eq!([named.name(), RandomSource::new()?.name()], ["extra", "stream"]);
    Ok(())
}

#[test]
fn no_stream_repeats_one_that_has_gone_or_was_renamed() -> SimResult {
    let _sim = Simulation::new();
    let mut seen = HashSet::new();
    for _ in 0..10 {
        let stream = RandomSource::new()?;
        assert!(seen.insert(stream.uniform().to_bits()));
        assert!(seen.insert(stream.named("service").uniform().to_bits()));
    }
    Ok(())
}

#[test]
fn selects_and_seeds_change_an_independent_stream() -> SimResult {
    let first = |choose: fn(RandomSource) -> RandomSource| -> SimResult<u64> {
        let _sim = Simulation::new();
        Ok(choose(RandomSource::new()?).uniform().to_bits())
    };
    let values = [
        first(|source| source)?,
        first(|source| source.with_select(1))?,
        first(|source| source.with_seeds(1, 2))?,
        first(|source| source.with_seeds(2, 1))?,
    ];
    assert_eq!(HashSet::from(values).len(), 4);
    Ok(())
}

#[test]
fn replications_differ_whatever_the_generator_and_the_fixed_seeds() -> SimResult {
    for (generator, entry) in catalogue::all() {
        let run = |seed, replication| -> SimResult<_> {
            let _sim = Simulation::builder().generator(generator).seed(seed).replication(replication).build();
            Ok(draws(&(entry.make)()?, 1000))
        };
        let base = run(2, 1)?;
        assert_eq!(base, run(2, 1)?);
        for other in [run(1, 2)?, run(2, 0)?, run(3, 1)?] {
            assert!(correlation(&base, &other).abs() < 0.15, "{} under {generator:?}", entry.name);
        }
    }
    Ok(())
}

#[test]
fn the_halves_of_an_antithetic_pair_are_negatively_correlated() -> SimResult {
    for (generator, entry) in catalogue::all() {
        let half = |mirrored| -> SimResult<_> {
            let _sim = Simulation::builder().generator(generator).replication(0).antithetic_half(mirrored).build();
            Ok(draws(&(entry.make)()?, 2000))
        };
        let correlation = correlation(&half(false)?, &half(true)?);
        assert!(correlation < -0.2, "{} under {generator:?}: {correlation}", entry.name);
    }
    Ok(())
}

#[test]
fn rewinding_repeats_every_stream() -> SimResult {
    for generator in GENERATORS {
        for builder in [Simulation::builder(), Simulation::builder().replication(1)] {
            let _sim = builder.generator(generator).build();
            let entries = catalogue::native().into_iter().chain(catalogue::ported());
            let streams = entries.map(|entry| (entry.make)()).collect::<SimResult<Vec<_>>>()?;
            // An odd count leaves a spare normal variate behind.
            let round = || streams.iter().map(|stream| draws(stream, 7)).collect::<Vec<_>>();
            let first = round();
            rewind_streams()?;
            assert_eq!(round(), first);
            assert_ne!(round(), first);
        }
    }
    Ok(())
}

#[test]
fn streams_made_again_after_a_rewind_repeat_without_copying_the_survivors() -> SimResult {
    let make = || -> SimResult<Vec<Box<dyn RandomStream>>> {
        Ok(vec![
            Box::new(RandomSource::new()?.with_select(1)),
            Box::new(RandomSource::new()?.named("service")),
            Box::new(MRG32k3a::new()?),
            Box::new(JavaRandom::new()?),
        ])
    };
    for generator in GENERATORS {
        let _sim = Simulation::builder().generator(generator).build();
        let kept = make()?;
        let round =
            || Ok::<_, SimError>(make()?.iter().chain(&kept).map(|stream| draws(stream, 3)).collect::<Vec<_>>());
        let first = round()?;
        rewind_streams()?;
        assert_eq!(round()?, first, "{generator:?}");
    }
    Ok(())
}

#[test]
fn a_reset_gives_a_new_sample_unless_the_streams_are_rewound() {
    struct Sleeper;

    impl SimulationProcess for Sleeper {
        fn run(&self) -> SimResult {
            hold(ExponentialStream::new(1.0)?.get_number())?;
            passivate()
        }
    }

    on_every_engine(|sim| {
        let sleeper = Process::new(Sleeper);
        let round = || -> SimResult<f64> {
            sleeper.activate()?;
            sim.run()?;
            let woken = current_time();
            sim.reset()?;
            Ok(woken)
        };
        let first = round()?;
        assert_ne!(round()?, first);
        rewind_streams()?;
        assert_eq!(round()?, first);
        Ok(())
    });
}

#[test]
fn clones_share_a_sequence_and_outlive_the_simulation() -> SimResult {
    for generator in GENERATORS {
        let make = || {
            let _sim = Simulation::builder().generator(generator).build();
            NormalStream::new(0.0, 1.0)
        };
        let (stream, expected) = (make()?, draws(&make()?, 3));
        let clone = stream.clone();
        let first = stream.get_number();
        let second = std::thread::spawn(move || clone.get_number()).join().unwrap();
        assert_eq!(vec![first, second, stream.get_number()], expected);
    }
    Ok(())
}

#[test]
fn a_saved_state_repeats_its_numbers_in_a_study_too() -> SimResult {
    let _sim = Simulation::builder().replication(3).build();
    let stream = MRG32k3a::new()?;
    stream.next_double();
    let saved = stream.get_state();
    let expected = draws(&stream, 5);
    stream.set_seed(saved)?;
    assert_eq!(draws(&stream, 5), expected);
    MRG32k3a::set_package_seed(saved)?;
    assert_eq!(draws(&MRG32k3a::new()?, 5), expected);
    Ok(())
}

#[test]
fn a_replication_refuses_a_stream_that_was_made_outside_it() -> SimResult {
    for generator in GENERATORS {
        let _outer = Simulation::builder().generator(generator).build();
        let streams: [&dyn RandomStream; 7] = [
            &UniformStream::new(0.0, 1.0)?,
            &ExponentialStream::new(1.0)?,
            &DistributionStream::new(rand_distr::Exp1)?,
            &ArrivalStream::at_times([1.0, 2.0])?,
            &MRG32k3a::new()?,
            &JavaRandom::new()?,
            &JavaRandom::shared()?,
        ];
        for stream in streams {
            let _plain = Simulation::new();
            assert!(stream.get_number() >= 0.0);
            let _replication = Simulation::builder().replication(0).build();
            let panic = catch_unwind(AssertUnwindSafe(|| stream.get_number())).unwrap_err();
            assert!(panic.downcast::<String>().unwrap().contains("made outside the replication"));
        }
    }
    Ok(())
}
