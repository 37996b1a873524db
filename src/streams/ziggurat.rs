//! Exponential variates by the ziggurat of Marsaglia and Tsang (2000).
//!
//! `rand_distr` has one, but the logarithm in its tail depends on cargo features.

use super::elementary::exp;
use super::xoshiro::{Xoshiro, open_unit};

const LAYERS: usize = 256;
/// Where the tail starts, and the area of each layer.
const TAIL: f64 = 7.697_117_470_131_05;
const AREA: f64 = 0.003_949_659_822_581_557;
/// How many positions there are across a layer.
const POSITIONS: f64 = (1u64 << 53) as f64;

/// Layers are rectangles of equal area, stacked from the bottom up so that they cover the density.
struct Ziggurat {
    /// For each layer: how many positions lie wholly under the density, and the width of one.
    layers: [(u64, f64); LAYERS],
    tops: [f64; LAYERS],
}

static ZIGGURAT: Ziggurat = {
    let mut ziggurat = Ziggurat { layers: [(0, 0.0); LAYERS], tops: [0.0; LAYERS] };
    // The bottom layer is as wide as its rectangle and the tail together would be.
    let (mut width, mut top) = (TAIL + 1.0, 0.0);
    let mut i = 0;
    while i < LAYERS {
        top += AREA / width;
        let next_width = if i + 1 < LAYERS { minus_ln(top) } else { 0.0 };
        ziggurat.layers[i] = ((next_width / width * POSITIONS) as u64, width / POSITIONS);
        ziggurat.tops[i] = top;
        width = next_width;
        i += 1;
    }
    ziggurat
};

/// −ln x for x in (0, 1], at compile time, by the series of 2·artanh. Every exponential variate depends on its bits.
const fn minus_ln(mut x: f64) -> f64 {
    let mut halvings = 0.0;
    while x < 0.5 {
        x *= 2.0;
        halvings += 1.0;
    }
    let t = (1.0 - x) / (1.0 + x);
    let (mut sum, mut n) = (0.0, 41.0);
    while n > 0.0 {
        sum = sum * t * t + 1.0 / n;
        n -= 2.0;
    }
    halvings * std::f64::consts::LN_2 + 2.0 * t * sum
}

/// An exponential variate of mean 1.
#[inline]
pub(super) fn exponential(generator: &Xoshiro) -> f64 {
    let bits = generator.next();
    let (layer, position) = (bits as usize % LAYERS, bits >> 11);
    let (inside, step) = ZIGGURAT.layers[layer];
    let x = position as f64 * step;
    if position < inside { x } else { at_the_edge(generator, layer, x) }
}

/// The one draw in 45 that falls in the tail, or where the density crosses its layer.
#[cold]
#[inline(never)]
fn at_the_edge(generator: &Xoshiro, layer: usize, x: f64) -> f64 {
    if layer == 0 {
        return TAIL + exponential(generator);
    }
    let (bottom, top) = (ZIGGURAT.tops[layer - 1], ZIGGURAT.tops[layer]);
    let height = bottom + (top - bottom) * open_unit(generator.next());
    if height < exp(-x) { x } else { exponential(generator) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layers_follow_the_density_up_to_its_peak() {
        for (top, (_, step)) in ZIGGURAT.tops.iter().zip(&ZIGGURAT.layers[1..]) {
            assert!((top / (-step * POSITIONS).exp() - 1.0).abs() < 1e-14);
        }
        assert!((ZIGGURAT.layers[1].1 * POSITIONS - TAIL).abs() < 1e-14);
        assert!((ZIGGURAT.tops[LAYERS - 1] - 1.0).abs() < 1e-12);
    }
}
