//! A sort that is compiled once, for lists that are short or seldom sorted.
//!
//! The standard sorts are compiled anew for each type and each comparison, some 2,000 lines of LLVM's code every time.

use std::cmp::Ordering;

/// The indices from 0 to `len` in the order that `compare` gives them. Equals keep their order.
pub(crate) fn sorted_indices(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..len).collect();
    indices.sort_unstable_by(|&a, &b| compare(a, b).then(a.cmp(&b)));
    indices
}

/// As `slice::sort_by`: equals keep their order.
pub(crate) fn sort_by<T>(values: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    if values.len() < 2 {
        return;
    }
    let mut sources = sorted_indices(values.len(), &|a, b| compare(&values[a], &values[b]));
    // Each cycle of the permutation is followed once. A place that has its value is its own source.
    for start in 0..values.len() {
        let mut place = start;
        while sources[place] != start {
            values.swap(place, sources[place]);
            place = std::mem::replace(&mut sources[place], place);
        }
        sources[place] = place;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        for digits in 0..5_u32.pow(5) {
            let mut ours: Vec<_> = (0..5).map(|place| (digits / 5_u32.pow(place) % 5, place)).collect();
            let mut standard = ours.clone();
            super::sort_by(&mut ours, |a, b| a.0.cmp(&b.0));
            standard.sort_by_key(|pair| pair.0);
            assert_eq!(ours, standard);
        }
    }
}
