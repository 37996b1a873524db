//! Distributions as values: their laws, their text, and their streams.

use baton_sim::prelude::*;
use baton_sim::streams::{Distribution, FnStream};

use crate::{assert_close, correlation, draws, mean};

/// Every form, with its mean and variance by the textbook formulas.
pub(crate) const FORMS: [(&str, f64, f64); 24] = [
    ("constant(2.5)", 2.5, 0.0),
    ("uniform(-2, 4)", 1.0, 3.0),
    ("exponential(8)", 8.0, 64.0),
    ("normal(10, 2)", 10.0, 4.0),
    ("lognormal(10, 4)", 10.0, 16.0),
    ("gamma(2.5, 2)", 5.0, 10.0),
    ("weibull(2, 3)", 2.658_680_8, 1.931_416_5),
    // With b = π / 8: 3b / sin b, and 9 (2b / sin 2b − b² / sin² b).
    ("loglogistic(8, 3)", 3.078_516_5, 0.519_223),
    ("triangular(0, 6, 3)", 3.0, 1.5),
    ("pert(1, 7, 2.5)", 3.0, 8.0 / 7.0),
    ("beta(2, 0.5)", 0.8, 1.0 / (6.25 * 3.5)),
    ("poisson(3)", 3.0, 3.0),
    ("binomial(10, 0.95)", 9.5, 0.475),
    ("geometric(0.25)", 3.0, 12.0),
    ("negative_binomial(2.5, 0.2)", 10.0, 50.0),
    ("empirical(4, 1, 7)", 4.0, 6.0),
    ("shifted(scaled(exponential(1), 3), 5)", 8.0, 9.0),
    ("scaled(shifted(exponential(1), 5), 3)", 18.0, 9.0),
    // Half a normal: √(2/π), and 1 − 2/π.
    ("truncated(normal(0, 1), 0, inf)", 0.797_884_56, 0.363_380_23),
    ("truncated(exponential(2), 30, inf)", 32.0, 4.0),
    // 1 and 2 are equally likely, and both bounds count.
    ("truncated(poisson(2), 1, 2)", 1.5, 0.25),
    ("scaled(truncated(truncated(uniform(0, 10), 2, 20), -inf, 8), 2)", 10.0, 12.0),
    ("mixture(constant(10), 1, exponential(2), 3)", 4.0, 15.0),
    // Half of the first part is left, and all of the second: 1/3 on (1, 2) and 2/3 at 5.
    ("truncated(mixture(uniform(0, 2), 1, constant(5), 1, constant(9), 4), 1, 5)", 23.0 / 6.0, 2.75),
];

fn sample(text: &str, count: usize) -> SimResult<Vec<f64>> {
    Ok(draws(&text.parse::<Distribution>()?.stream()?.named("x"), count))
}

#[test]
fn every_form_has_its_mean_its_variance_and_its_text() -> SimResult {
    let _sim = Simulation::builder().seed(3).build();
    for (text, expected, variance) in FORMS {
        assert_eq!(text.parse::<Distribution>()?.to_string(), text);
        let values = sample(text, 10_000)?;
        assert_close(mean(&values), expected, 4.0 * (variance / 1e4).sqrt(), text);
        let squares: Vec<f64> = values.iter().map(|x| (x - expected).powi(2)).collect();
        assert_close(mean(&squares), variance, 0.12 * variance, text);
    }
    Ok(())
}

#[test]
fn variants_keep_in_step_and_antithetic_halves_are_opposed() -> SimResult {
    let run = |text: &str, half: bool| {
        let _sim = Simulation::builder().seed(5).antithetic_half(half).build();
        sample(text, 400)
    };
    let uniforms = run("uniform(0, 1)", false)?;
    for (text, ..) in &FORMS[1..] {
        let values = run(text, false)?;
        assert!(correlation(&values, &uniforms) > 0.7, "{text}");
        assert!(correlation(&values, &run(text, true)?) < -0.35, "{text}");
    }
    Ok(())
}

#[test]
fn code_and_text_as_people_type_it_make_the_same_value_without_a_simulation() -> SimResult {
    let gamma = Distribution::gamma(3.4, 3.9)?;
    assert_eq!(gamma, " Gamma (3.40,+39e-1 ) ".parse()?);
    assert_eq!(Distribution::loglogistic(2.0, 1e-7)?, "Log-Logistic(2, 0.0000001)".parse()?);
    let mixed = Distribution::mixture(&[(gamma.shifted(2.0)?, 0.7), (Distribution::constant(20.0)?, 0.3)])?;
    assert_eq!(mixed, "mixture(shifted(gamma(3.4, 3.9), 2), 0.7, 20, 0.3)".parse()?);
    Ok(())
}

#[test]
fn a_wrong_text_is_refused_with_its_cause() {
    let deep = "shifted(".repeat(10_000) + "1" + &", 1)".repeat(10_000);
    for (text, cause) in [
        ("", "is no distribution"),
        ("2,5", "is no distribution"),
        ("gama(1, 2)", "did you mean `gamma`?"),
        ("gamma(3,4, 3,9)", "write `gamma(shape, scale)`, with decimal points"),
        ("gamma(1, 2", "closing bracket is missing"),
        ("gamma(1, 2) min", "`min` follows"),
        ("gamma(-1, 2)", "gamma: the shape must be positive"),
        ("normal(nan, 1)", "must be finite"),
        ("5 + gamma(1, 2)", "shifted("),
        ("triangular(1, 2, 5)", "the order is lo, hi, mode"),
        ("binomial(2.5, 0.5)", "must be whole"),
        ("negative_binomial(2, 0)", "the mean must be at most"),
        ("truncated(uniform(0, 1), 2, 3)", "next to none"),
        ("truncated(poisson(2), 1.2, 1.8)", "next to none"),
        ("truncated(normal(0, 1), 1, 0)", "lower bound"),
        ("mixture(0.7, gamma(1, 2), 0.3, 5)", "is no number"),
        ("mixture(1, 0, 2, 0)", "a weight above 0"),
        ("mixture(1, 2, 3)", "write `mixture(distribution, weight, …)`"),
        ("scaled(5, -1)", "at least 0"),
        (&deep, "at most 32 deep"),
    ] {
        let message = text.parse::<Distribution>().unwrap_err().to_string();
        assert!(message.contains(cause) && !message.contains(".rs"), "{message}");
    }
}

#[test]
fn damaged_texts_are_refused_or_read_as_what_they_then_display() -> SimResult {
    let _sim = Simulation::builder().seed(11).build();
    let source = RandomSource::new()?;
    let below = |count: usize| (source.uniform() * count as f64) as usize;
    let pieces: Vec<&str> = "(|)|,| |-|.|e|0|9|e300|e-300|999999|inf|nan|é|\0|\"|mixture(|, 1)|".split('|').collect();
    let (mut read, mut refused) = (0, 0);
    for _ in 0..5000 {
        let mut text = FORMS[below(FORMS.len())].0.to_owned();
        match below(4) {
            0 => text = format!("truncated({text}, {}, {})", below(4), below(20)),
            1 => text = format!("mixture({text}, {}, {}, 1)", below(3), FORMS[below(FORMS.len())].0),
            _ => {}
        }
        let mut letters: Vec<char> = text.chars().collect();
        for _ in 0..below(3) {
            let at = below(letters.len());
            letters.splice(at..at + below(2), pieces[below(pieces.len())].chars());
        }
        let text: String = letters.into_iter().collect();
        let Ok(distribution) = text.parse::<Distribution>() else {
            refused += 1;
            continue;
        };
        read += 1;
        let again: Distribution = distribution.to_string().parse()?;
        assert_eq!(again, distribution, "{text}");
        let values = |distribution: &Distribution| {
            let _sim = Simulation::new();
            distribution.stream().map(|stream| draws(&stream, 3))
        };
        assert_eq!(values(&again)?, values(&distribution)?, "{text}");
    }
    assert!(read > 1000 && refused > 1000, "{read} read and {refused} refused");
    Ok(())
}

#[test]
fn a_closure_draws_from_its_own_named_source() -> SimResult {
    let expected = {
        let _sim = Simulation::new();
        RandomSource::new()?.named("size").uniform() * 3.0
    };
    let _sim = Simulation::new();
    let size = FnStream::new(|source| source.uniform() * 3.0)?.named("size");
    assert_eq!(size.get_number(), expected);
    rewind_streams()?;
    assert_eq!(size.get_number(), expected);
    Ok(())
}
