//! A seed gives the same values in every release, on every platform and in every build. If a test here fails, the
//! code is wrong: the fixture may gain lines, but none may change.

use baton_sim::prelude::*;
use baton_sim::ssj::MRG32k3a;
use baton_sim::streams::Distribution;

use crate::{GENERATORS, catalogue, composed, draws};

fn checksum(values: &[f64]) -> u64 {
    values.iter().fold(0, |sum, value| sum.rotate_left(7).wrapping_add(value.to_bits()))
}

/// The first value and a checksum of the first 10,000; then a checksum of 100 under each generator, alone and in a
/// replication, unpaired and in both halves of an antithetic pair.
fn fingerprint(make: impl Fn() -> SimResult<Box<dyn RandomStream + Send + Sync>>) -> SimResult<String> {
    let _sim = Simulation::builder().seed(1).build();
    let (usual, mut others) = (draws(&make()?, 10_000), Vec::new());
    for generator in GENERATORS {
        let new = || Simulation::builder().seed(u64::MAX - 1).generator(generator);
        let replication = || new().replication(7);
        for builder in [new(), replication(), replication().antithetic_half(false), replication().antithetic_half(true)]
        {
            let _sim = builder.build();
            others.extend(draws(&make()?, 100));
        }
    }
    Ok(format!("{:?} {:016x} {:016x}\n", usual[0], checksum(&usual), checksum(&others)))
}

#[test]
fn values_are_pinned() -> SimResult {
    let mut lines = String::new();
    for name in ["", "gap", "8 bytes!", "längere Namen, over two words"] {
        lines += &fingerprint(|| Ok(Box::new(RandomSource::new()?.named(name))))?;
        lines += &fingerprint(|| Ok(Box::new(JavaRandom::new()?.named(name))))?;
    }
    // Later streams of a series.
    lines += &fingerprint(|| Ok(Box::new((RandomSource::new()?, RandomSource::new()?).1)))?;
    lines += &fingerprint(|| Ok(Box::new((RandomSource::new()?.named("a"), RandomSource::new()?.named("a")).1)))?;
    lines += &fingerprint(|| Ok(Box::new((MRG32k3a::new()?, MRG32k3a::new()?).1)))?;
    for entry in catalogue::native().iter().chain(&catalogue::ported()) {
        // `rand_distr` computes with the platform's mathematics.
        if !entry.name.contains("rand_distr") {
            lines += &fingerprint(entry.make)?;
        }
    }
    for (text, ..) in composed::FORMS {
        let distribution: Distribution = text.parse()?;
        lines += &fingerprint(|| Ok(Box::new(distribution.stream()?)))?;
    }
    assert!(lines.lines().eq(include_str!("pinned.txt").lines()), "the values are now:\n{lines}");
    Ok(())
}
