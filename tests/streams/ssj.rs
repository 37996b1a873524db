//! MRG32k3a against values recorded from SSJ 2.5, and its variates against SciPy's quantiles.

use baton_sim::prelude::*;
use baton_sim::ssj::*;

use crate::{assert_close, draws};

const SEEDS: [[u64; 6]; 3] = [
    [12345, 12345, 12345, 12345, 12345, 12345],
    [3692455944, 1366884236, 2968912127, 335948734, 4161675175, 475798818],
    [1015873554, 1310354410, 2249465273, 994084013, 2912484720, 3876682925],
];
const UNIFORMS: [[f64; 5]; 3] = [
    [0.12701112204657714, 0.3185275653967945, 0.3091860155832701, 0.8258468629271136, 0.2216299157820229],
    [0.7595818622487196, 0.9783105732613708, 0.6851358081931826, 0.27926960030758685, 0.09942954235741516],
    [0.7285097861965271, 0.9655872822837334, 0.9961841304801171, 0.11498841618131628, 0.9731454191296938],
];
const SECOND_SUBSTREAM: [f64; 5] =
    [0.07939898979733463, 0.4803395047575741, 0.8583222470551328, 0.7168104062081698, 0.1696452124245009];
const DICE: [i32; 10] = [1, 2, 2, 5, 2, 4, 3, 3, 1, 5];

#[test]
fn streams_follow_one_another_in_each_simulation() -> SimResult {
    for generator in crate::GENERATORS {
        let _sim = Simulation::builder().generator(generator).seed(99).build();
        for (seed, uniforms) in SEEDS.into_iter().zip(UNIFORMS) {
            RandomSource::new()?;
            let stream = MRG32k3a::new()?.named("any");
            assert_eq!(stream.get_state(), seed);
            assert_eq!(draws(&stream, 5), uniforms);
        }
    }
    Ok(())
}

#[test]
fn a_stream_moves_between_its_substreams() -> SimResult {
    let _sim = Simulation::new();
    let stream = MRG32k3a::new()?;
    assert_eq!([(); 10].map(|()| stream.next_int(1, 6)), DICE);
    stream.reset_next_substream();
    assert_eq!(draws(&stream, 5), SECOND_SUBSTREAM);
    stream.reset_start_substream();
    assert_eq!(draws(&stream, 5), SECOND_SUBSTREAM);
    stream.reset_start_stream();
    assert_eq!(draws(&stream, 5), UNIFORMS[0]);
    stream.reset_start_substream();
    stream.set_antithetic(true);
    assert_eq!(draws(&stream, 5), UNIFORMS[0].map(|u| 1.0 - u));
    Ok(())
}

#[test]
fn seeds_can_be_set() -> SimResult {
    let _sim = Simulation::new();
    let first = MRG32k3a::new()?;
    first.set_seed(SEEDS[2])?;
    assert_eq!(draws(&first, 5), UNIFORMS[2]);
    assert_eq!(MRG32k3a::new()?.get_state(), SEEDS[1]);

    // Stream number n starts where n jumps of one stream lead.
    MRG32k3a::set_package_seed(SEEDS[0])?;
    let starts = (0..20).map(|_| Ok(MRG32k3a::new()?.get_state())).collect::<SimResult<Vec<_>>>()?;
    for pair in starts.windows(2) {
        MRG32k3a::set_package_seed(pair[0])?;
        assert_eq!([MRG32k3a::new()?.get_state(), MRG32k3a::new()?.get_state()], pair);
    }

    for bad in [[0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0], [4294967087, 1, 1, 1, 1, 1], [1, 1, 1, 1, 1, 4294944443]] {
        assert!(MRG32k3a::set_package_seed(bad).is_err() && first.set_seed(bad).is_err());
    }
    first.reset_start_stream();
    assert_eq!(first.get_state(), SEEDS[2]);
    Ok(())
}

#[test]
fn variates_invert_their_uniforms() -> SimResult {
    let _sim = Simulation::new();
    let s = &MRG32k3a::new()?;
    // The quantiles at the first and the fourth uniform.
    let cases: [(&dyn RandomStream, [f64; 2]); 15] = [
        (&ExponentialGen::new(s, 2.0)?, [0.06791623162706659, 0.8739101343534192]),
        (&ErlangGen::new(s, 3, 2.0)?, [0.6148378220497317, 2.2474472864065445]),
        (&GammaGen::new(s, 0.4, 4.0)?, [0.0010690598240558154, 0.18428525048198155]),
        (&WeibullGen::new(s, 0.5, 2.0, 1.0)?, [1.0092252290368426, 2.5274378458512228]),
        (&UniformGen::new(s, 2.0, 5.0)?, [2.3810333661397314, 4.477540588781341]),
        (&TriangularGen::new(s, 1.0, 5.0, 2.0)?, [1.7127723957802439, 3.554372923304687]),
        (&NormalGen::new(s, 10.0, 2.0)?, [7.7187319125555245, 11.875759253830818]),
        (&LognormalGen::new(s, 1.0, 0.5)?, [1.5367702565483736, 4.344626583893719]),
        (&BetaGen::new(s, 2.5, 0.7)?, [0.5205351693344421, 0.968701367117799]),
        (&ParetoGen::new(s, 2.5, 3.0)?, [3.1675083646075937, 6.035993090264239]),
        (&PoissonGen::new(s, 12.5)?, [9.0, 16.0]),
        (&PoissonGen::new(s, 4e6)?, [3997719.0, 4001876.0]),
        (&BinomialGen::new(s, 40, 0.3)?, [9.0, 15.0]),
        (&BernoulliGen::new(s, 0.7)?, [0.0, 1.0]),
        (&GeometricGen::new(s, 0.1)?, [1.0, 16.0]),
    ];
    for (generator, expected) in cases {
        s.reset_start_stream();
        let values = draws(generator, 4);
        for (actual, expected) in [values[0], values[3]].into_iter().zip(expected) {
            assert_close(actual, expected, 1e-13 * expected, "quantile");
        }
    }

    s.reset_start_stream();
    let sum = -((1.0 - UNIFORMS[0][0]) * (1.0 - UNIFORMS[0][1])).ln() / 60.0;
    assert_close(ErlangConvolutionGen::new(s, 2, 60.0)?.next_double(), sum, 1e-16, "convolution");
    assert_eq!(UniformIntGen::new(s, 1, 6)?.next_int(), DICE[2]);
    Ok(())
}
