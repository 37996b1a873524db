//! Streams have the distributions that they promise.

use baton_sim::prelude::*;
use baton_sim::streams::rand::seq::SliceRandom;
use baton_sim::streams::*;

use crate::catalogue::{self, Entry};
use crate::{assert_close, draws, mean};

/// Both moments lie within 4.5 standard errors.
fn check_moments(entry: &Entry, count: usize, run: &str) -> SimResult {
    let what = format!("{} {run}", entry.name);
    let values = draws(&(entry.make)()?, count);
    let tolerance = |variance: f64| 4.5 * (variance / count as f64).sqrt();
    assert_close(mean(&values), entry.mean, tolerance(entry.variance), &what);
    let squares: Vec<f64> = values.iter().map(|value| (value - entry.mean).powi(2)).collect();
    let spread: Vec<f64> = squares.iter().map(|square| (square - entry.variance).powi(2)).collect();
    assert_close(mean(&squares), entry.variance, tolerance(mean(&spread)), &what);
    Ok(())
}

#[test]
fn moments_follow_the_formulas() -> SimResult {
    for (generator, entry) in catalogue::all() {
        let _sim = Simulation::builder().generator(generator).build();
        check_moments(&entry, 20_000, &format!("under {generator:?}"))?;
    }
    Ok(())
}

#[test]
fn moments_hold_in_a_mirrored_run() -> SimResult {
    for entry in catalogue::native().iter().chain(&catalogue::ported()) {
        let _sim = Simulation::builder().replication(3).antithetic_half(true).build();
        check_moments(entry, 8_000, "mirrored")?;
    }
    Ok(())
}

#[test]
fn the_exponential_has_its_shape_out_into_the_tail() -> SimResult {
    const DRAWS: f64 = 2e6;
    let _sim = Simulation::new();
    let stream = ExponentialStream::new(1.0)?;
    // Classes of width 0.1, the last being all above 10.
    let mut counts = [0.0; 101];
    for _ in 0..DRAWS as u32 {
        counts[((stream.get_number() * 10.0) as usize).min(100)] += 1.0;
    }
    let above = |class: usize| if class > 100 { 0.0 } else { DRAWS * (-(class as f64) / 10.0).exp() };
    let term = |class: usize| {
        let expected = above(class) - above(class + 1);
        (counts[class] - expected).powi(2) / expected
    };
    let chi_square: f64 = (0..=100).map(term).sum();
    assert!(chi_square < 149.4, "{chi_square} is above the 99.9% point for 100 degrees of freedom");
    Ok(())
}

#[test]
fn degenerate_parameters_give_the_one_possible_value() -> SimResult {
    let _sim = Simulation::new();
    let cases: [(&dyn RandomStream, f64); 12] = [
        (&UniformStream::new(2.0, 2.0)?, 2.0),
        (&NormalStream::new(2.0, 0.0)?, 2.0),
        (&LogNormalStream::new(1.0, 0.0)?, 1.0),
        (&TriangularStream::new(2.0, 2.0, 2.0)?, 2.0),
        (&PertStream::new(2.0, 2.0, 2.0)?, 2.0),
        (&PoissonStream::new(0.0)?, 0.0),
        (&BinomialStream::new(7, 0.0)?, 0.0),
        (&BinomialStream::new(7, 1.0)?, 7.0),
        (&BinomialStream::new(0, 0.5)?, 0.0),
        (&GeometricStream::new(1.0)?, 0.0),
        (&EmpiricalStream::interpolated([2.0])?, 2.0),
        (&ChoiceStream::new([(1.0, 0.0), (2.0, 1e-320), (3.0, 0.0)])?, 2.0),
    ];
    for (stream, value) in cases {
        assert_eq!(draws(stream, 100), [value; 100]);
    }
    let (never, always) = (Draw::new(0.0)?, Draw::new(1.0)?);
    assert!((0..100).all(|_| !never.get_boolean() && always.get_boolean()));
    assert_eq!(BinomialStream::new(7, 1.0)?.get_count(), 7);
    Ok(())
}

#[test]
fn extreme_shapes_give_values_in_range() -> SimResult {
    let shapes = [1e-300, 1e-8, 0.01, 1.0, 1e3, 1e8];
    for builder in [Simulation::builder(), Simulation::builder().antithetic_half(false)] {
        let _sim = builder.build();
        for a in shapes {
            for shape in [a, a * 1e290] {
                let values = draws(&GammaStream::new(shape, 1.0)?, 50);
                assert!(values.iter().all(|x| x.is_finite() && *x >= 0.0), "gamma {shape}: {values:?}");
            }
            for b in shapes {
                let values = draws(&BetaStream::new(a, b)?, 20);
                assert!(values.iter().all(|x| (0.0..=1.0).contains(x)), "beta {a} {b}: {values:?}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_source_serves_rand() -> SimResult {
    let _sim = Simulation::new();
    let mut cards: Vec<u32> = (0..52).collect();
    cards.shuffle(&mut RandomSource::new()?);
    assert!(!cards.is_sorted());
    let point: [f64; 2] = DistributionStream::new(rand_distr::UnitCircle)?.sample();
    assert_close(point[0].hypot(point[1]), 1.0, 1e-12, "radius");
    Ok(())
}

#[test]
fn a_chosen_item_outlives_its_stream() -> SimResult {
    let _sim = Simulation::new();
    let class: String = ChoiceStream::new([("urgent".to_owned(), 1.0)])?.choose();
    assert_eq!(class, "urgent");
    Ok(())
}
