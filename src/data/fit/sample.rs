//! The values to be fitted, sorted, and condensed so that the cost of a search does not grow with their number.

/// Counts above this are fitted as measurements.
pub(super) const LARGEST_COUNT: f64 = 1e7;

/// A value, and how many observations it stands for.
pub(super) type Point = (f64, f64);

/// Weighted points over which a smooth function has nearly the sum that it has over the sample.
#[derive(Clone, Debug, Default)]
pub(super) struct Points {
    pub(super) exact: Vec<Point>,
    pub(super) censored: Vec<Point>,
}

/// A step of Kaplan and Meier's estimate, which without censoring is the empirical distribution function.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) at: f64,
    pub(super) before: f64,
    pub(super) after: f64,
}

#[derive(Debug, Default)]
pub(super) struct Sample {
    /// The uncensored values, in rising order.
    pub(super) exact: Vec<f64>,
    /// In rising order.
    pub(super) censored: Vec<f64>,
    pub(super) points: Points,
    /// Every step, or for a large sample one in each 1/2,000 of the probability.
    pub(super) steps: Vec<Step>,
    /// The least uncensored value, and the next that differs from it.
    pub(super) least: f64,
    pub(super) second: f64,
    /// The greatest value of either kind.
    pub(super) greatest: f64,
    /// Of the values of both kinds.
    pub(super) mean: f64,
    pub(super) sd: f64,
    /// The unit to which the values were rounded, or 0 if none shows.
    pub(super) step: f64,
    pub(super) could_be_counts: bool,
}

impl Sample {
    pub(super) fn new(values: &[f64], flags: Option<&[bool]>) -> Result<Sample, String> {
        if let Some(flags) = flags.filter(|flags| flags.len() != values.len()) {
            return Err(format!("there are {} values to fit, but {} censoring flags", values.len(), flags.len()));
        }
        let mut sample = Sample { could_be_counts: true, ..Sample::default() };
        for (place, &value) in values.iter().enumerate() {
            if value.is_nan() || value.abs() > 1e100 {
                return Err(format!("value number {} is {value:?}; a fit takes numbers up to 1e100", place + 1));
            }
            let kind = if flags.is_some_and(|flags| flags[place]) { &mut sample.censored } else { &mut sample.exact };
            // Adding 0 turns −0 into 0.
            kind.push(value + 0.0);
            sample.could_be_counts &= (0.0..=LARGEST_COUNT).contains(&value) && f64::from(value as u32) == value;
        }
        sample.exact.sort_unstable_by(f64::total_cmp);
        sample.censored.sort_unstable_by(f64::total_cmp);
        let [least, _, .., most] = sample.exact[..] else { return Err(too_few(sample.exact.len(), values.len())) };
        let Some(&second) = sample.exact.iter().find(|&&x| x - least > (1e-12 * least.abs()).max(1e-100)) else {
            let which = if sample.censored.is_empty() { "values" } else { "uncensored values" };
            return Err(format!("all the {which} are {least}, so there is nothing to fit: use `constant({least})`"));
        };
        (sample.least, sample.second) = (least, second);
        sample.greatest = sample.censored.last().map_or(most, |last| last.max(most));
        sample.points = sample.condensed(&[]);
        let all = [&sample.points.exact[..], &sample.points.censored].concat();
        (sample.mean, sample.sd) = mean_and_sd(&all);
        sample.step = rounding(&sample.exact);
        sample.steps = sample.kaplan_meier();
        Ok(sample)
    }

    pub(super) fn len(&self) -> f64 {
        (self.exact.len() + self.censored.len()) as f64
    }

    /// The uncensored value that has this share of the others below it.
    pub(super) fn quantile(&self, share: f64) -> f64 {
        self.exact[(share * (self.exact.len() - 1) as f64).round() as usize]
    }

    /// What stands for a value of 0 where a density is 0 or infinite there: the middle of what rounds to 0.
    pub(super) fn nearly_zero(&self) -> f64 {
        if self.step > 0.0 { self.step / 4.0 } else { self.second / 4.0 }
    }

    /// Points that serve a function which is smooth between `cuts`, and outside the range of the values.
    ///
    /// Each group of neighbours becomes the two points of its Gaussian quadrature, which are exact for cubics. Groups
    /// shrink towards the ends, in number and in width, since that is where likelihoods bend most.
    pub(super) fn condensed(&self, cuts: &[f64]) -> Points {
        let ends = [self.least, self.quantile(1.0), self.greatest];
        let condense = |values: &[f64]| {
            let (mut points, mut start) = (Vec::new(), 0);
            while let Some(&first) = values.get(start) {
                let room = ends.iter().fold(f64::MAX, |room, end| room.min((first - end).abs())) / 4.0;
                let cut = cuts.get(cuts.partition_point(|&cut| cut < first)).copied().unwrap_or(f64::MAX);
                let most = (start.min(values.len() - start) / 4).min(values.len() / 30);
                let limit = cut.min(first + room).min(values[start + most]);
                let count = values[start..].partition_point(|&x| x <= limit);
                quadrature(&values[start..start + count], &mut points);
                start += count;
            }
            points
        };
        Points { exact: condense(&self.exact), censored: condense(&self.censored) }
    }

    fn kaplan_meier(&self) -> Vec<Step> {
        let (mut steps, mut above, mut passed, mut lost) = (Vec::<Step>::new(), 1.0, 0, 0);
        for run in self.exact.chunk_by(|a, b| a == b) {
            while self.censored.get(lost).is_some_and(|&censored| censored < run[0]) {
                lost += 1;
            }
            let before = 1.0 - above;
            above *= 1.0 - run.len() as f64 / (self.len() - (passed + lost) as f64);
            passed += run.len();
            if passed == self.exact.len() || steps.last().is_none_or(|last| 1.0 - above - last.after >= 5e-4) {
                steps.push(Step { at: run[0], before, after: 1.0 - above });
            }
        }
        steps
    }
}

fn too_few(exact: usize, all: usize) -> String {
    format!("a fit needs at least 3 {}values, and there are {exact}", if exact < all { "uncensored " } else { "" })
}

/// The deviation is that of maximum likelihood, which divides by n.
pub(super) fn mean_and_sd(points: &[Point]) -> (f64, f64) {
    let total: f64 = points.iter().map(|point| point.1).sum();
    let mean = points.iter().map(|(x, weight)| x * weight).sum::<f64>() / total;
    (mean, (points.iter().map(|(x, weight)| (x - mean) * (x - mean) * weight).sum::<f64>() / total).sqrt())
}

/// Adds at most two points with the number and the first three moments of a sorted group.
fn quadrature(group: &[f64], points: &mut Vec<Point>) {
    let (first, last, count) = (group[0], group[group.len() - 1], group.len() as f64);
    if first == last {
        return points.push((first, count));
    }
    let (width, mut sums) = (last - first, [0.0; 3]);
    for x in group {
        let y = (x - first) / width;
        sums = [sums[0] + y, sums[1] + y * y, sums[2] + y * y * y];
    }
    let [mean, squares, cubes] = sums.map(|sum| sum / count);
    let variance = squares - mean * mean;
    let lean = (cubes - 3.0 * mean * variance - mean * mean * mean) / (2.0 * variance);
    let reach = (variance + lean * lean).sqrt();
    for side in [-1.0, 1.0] {
        let x = first + width * (mean + lean + side * reach);
        points.push((x.clamp(first, last), count * (reach - side * lean) / (2.0 * reach)));
    }
}

/// The smallest gap, if some values are tied and the small gaps are multiples of it.
fn rounding(sorted: &[f64]) -> f64 {
    let noise = 1e-12 * sorted[0].abs().max(sorted[sorted.len() - 1].abs());
    let gaps = || sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > noise);
    let step = gaps().fold(f64::MAX, f64::min);
    // Seconds that were written as minutes to a few decimals are only nearly multiples.
    let on_grid = gaps().all(|gap| gap > 4.5 * step || (gap / step - (gap / step).round()).abs() < 0.1);
    if on_grid && step < f64::MAX && gaps().count() + 1 < sorted.len() { step } else { 0.0 }
}
