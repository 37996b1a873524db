//! Points that fill the unit cube evenly. Folders depend on them, so their values never change.

use crate::hash::mix;

const BITS: usize = 32;
/// Joe and Kuo's polynomials and starting numbers for the second and later dimensions. They make pairs of dimensions even.
#[rustfmt::skip]
const CHOSEN: [(u32, &[u32]); 18] = [
    (3, &[1]), (7, &[1, 3]), (11, &[1, 3, 1]), (13, &[1, 1, 1]), (19, &[1, 1, 3, 3]), (25, &[1, 3, 5, 13]),
    (37, &[1, 1, 5, 5, 17]), (41, &[1, 1, 5, 5, 5]), (47, &[1, 1, 7, 11, 19]), (55, &[1, 1, 5, 1, 1]),
    (59, &[1, 1, 1, 3, 11]), (61, &[1, 3, 5, 5, 31]), (67, &[1, 3, 3, 9, 7, 49]), (91, &[1, 1, 1, 15, 21, 21]),
    (97, &[1, 3, 1, 13, 27, 49]), (103, &[1, 1, 1, 15, 7, 5]), (109, &[1, 3, 1, 15, 13, 25]), (115, &[1, 1, 5, 5, 19, 61]),
];

/// Sobol's sequence with Owen's scrambling: each point is uniform, and the first `n` cover the cube far more evenly than
/// random ones do, above all if `n` is a power of 2.
#[derive(Clone, Debug)]
pub(crate) struct Sobol {
    directions: Vec<[u32; BITS]>,
    seed: u64,
}

impl Sobol {
    pub(crate) fn new(dimensions: usize, seed: u64) -> Sobol {
        let mut directions = vec![std::array::from_fn(|bit| 1 << (BITS - 1 - bit))];
        for (polynomial, start) in CHOSEN {
            directions.push(direction_numbers(polynomial, &|bit| start[bit]));
        }
        let mut polynomial = 127;
        while directions.len() < dimensions {
            polynomial += 2;
            if (2..1 << (degree(polynomial) / 2 + 1)).all(|divisor| remainder(polynomial, divisor) != 0) {
                directions.push(direction_numbers(polynomial, &|bit| {
                    mix(u64::from(polynomial) << 8 | bit as u64) as u32 | 1
                }));
            }
        }
        Sobol { directions, seed }
    }

    pub(crate) fn coordinate(&self, point: usize, dimension: usize) -> f64 {
        let mut plain = 0;
        for (bit, direction) in self.directions[dimension].iter().enumerate() {
            if point >> bit & 1 == 1 {
                plain ^= direction;
            }
        }
        // Whether a bit is flipped depends on all those above it.
        let (key, mut scrambled) = (mix(mix(self.seed) ^ dimension as u64), plain);
        for bit in 0..BITS {
            let above = (u64::from(plain) | 1 << BITS) >> (bit + 1);
            scrambled ^= ((mix(key ^ above) & 1) as u32) << bit;
        }
        (f64::from(scrambled) + 0.5) / (1_u64 << BITS) as f64
    }
}

/// Polynomials have their coefficients, 0 or 1, as bits.
fn degree(polynomial: u32) -> usize {
    polynomial.ilog2() as usize
}

fn remainder(mut polynomial: u32, divisor: u32) -> u32 {
    while polynomial != 0 && degree(polynomial) >= degree(divisor) {
        polynomial ^= divisor << (degree(polynomial) - degree(divisor));
    }
    polynomial
}

/// Sobol's recurrence for an irreducible polynomial. Any odd numbers may start it.
fn direction_numbers(polynomial: u32, start: &dyn Fn(usize) -> u32) -> [u32; BITS] {
    let (degree, mut numbers) = (degree(polynomial), [0; BITS]);
    for bit in 0..BITS {
        if bit < degree {
            numbers[bit] = start(bit) << (BITS - 1 - bit);
            continue;
        }
        numbers[bit] = numbers[bit - degree] >> degree;
        for back in (1..=degree).filter(|back| polynomial >> (degree - back) & 1 == 1) {
            numbers[bit] ^= numbers[bit - back];
        }
    }
    numbers
}

/// One coordinate of a Latin hypercube: a value in each of `count` equal parts of the unit interval, in random order.
pub(crate) fn latin_column(count: usize, seed: u64) -> Vec<f64> {
    let (mut random, mut column) = (Random(seed), Vec::new());
    for part in 0..count {
        // Away from the edges of the part, so that rounding leaves the value in it.
        column.push((part as f64 + 0.1 + 0.8 * random.unit()) / count as f64);
        column.swap(part, random.below(part + 1));
    }
    column
}

/// A procedure's own random numbers.
pub(super) struct Random(pub(super) u64);

impl Random {
    pub(super) fn unit(&mut self) -> f64 {
        self.0 = mix(self.0);
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub(super) fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_coordinate_has_one_point_in_each_part_and_the_first_two_one_in_each_square() {
        let sobol = Sobol::new(200, 7);
        let cells = |cell: &dyn Fn(usize) -> f64| {
            (0..64).map(|point| cell(point) as usize).collect::<std::collections::HashSet<_>>().len()
        };
        for dimension in 0..200 {
            assert_eq!(cells(&|point| 64.0 * sobol.coordinate(point, dimension)), 64);
        }
        let eighth = |point, dimension| (8.0 * sobol.coordinate(point, dimension)).floor();
        assert_eq!(cells(&|point| 8.0 * eighth(point, 0) + eighth(point, 1)), 64);
    }
}
