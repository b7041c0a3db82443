//! Standard errors for the comparison of two models.
//!
//! A comparison has two numbers per period. Its `gap` is the first model's share of its own total
//! score minus the second's, and its `share` is the mean of the two. The gaps add up to 0 and the
//! shares to 1. A period whose share is 0 has no forecasts, and does not count.

use std::f64::consts::PI;

use crate::engine::pool;

const FEWEST_PERIODS: usize = 3;
const MOST_COSINES: usize = 100;
/// Keeps a count that is whole but for rounding from being floored to the one below.
const FLOOR_GUARD: f64 = 1.0 + 1e-9;
/// Enough periods for a parallel job to outlast the waking of a thread.
const PERIODS_PER_JOB: usize = 1 << 13;

/// The standard error of a log ratio. With too few periods it is NaN, and `dof` is 0.
pub struct StandardError {
    pub value: f64,
    pub periods: usize,
    pub dof: usize,
}

/// One for each of `comparisons`, whose periods follow each other in `gaps` and `shares`.
/// `serial` lets neighbouring periods depend on each other.
pub fn standard_errors(
    gaps: &[f64],
    shares: &[f64],
    comparisons: usize,
    serial: bool,
) -> Vec<StandardError> {
    let length = gaps.len() / comparisons.max(1);
    let jobs = pool::map_blocks(comparisons, PERIODS_PER_JOB.div_ceil(length.max(1)), |rows| {
        let periods = rows.map(|row| row * length..(row + 1) * length);
        periods.map(|at| standard_error(&gaps[at.clone()], &shares[at], serial)).collect::<Vec<_>>()
    });
    jobs.into_iter().flatten().collect()
}

fn standard_error(gaps: &[f64], shares: &[f64], serial: bool) -> StandardError {
    let periods = shares.iter().filter(|&&share| share != 0.0).count();
    let effective_periods = 1.0 / shares.iter().map(|share| share * share).sum::<f64>();
    if periods < FEWEST_PERIODS || effective_periods.is_nan() {
        return StandardError { value: f64::NAN, periods, dof: 0 };
    }
    let floor = |count: f64| (count * FLOOR_GUARD) as usize;
    let (variance, dof) = if serial {
        let cosines = floor(0.4 * effective_periods.powf(2.0 / 3.0)).clamp(1, MOST_COSINES);
        (cosine_variance(gaps, shares, cosines), cosines)
    } else {
        // A share can round to 1, and then its gap is as small as the rounding.
        let term = |(gap, share): (&f64, &f64)| gap * gap / (1.0 - share).max(f64::EPSILON);
        (gaps.iter().zip(shares).map(term).sum(), floor(effective_periods).max(2) - 1)
    };
    StandardError { value: variance.sqrt(), periods, dof }
}

/// The mean square of the gaps' projections on the slowest `cosines` waves. Time is measured in
/// shares: each period stands at the middle of its own.
fn cosine_variance(gaps: &[f64], shares: &[f64], cosines: usize) -> f64 {
    let mut elapsed = 0.0;
    let middle = |&share: &f64| {
        elapsed += share;
        elapsed - share / 2.0
    };
    let times: Vec<f64> = shares.iter().map(middle).collect();
    let jobs = pool::map_blocks(gaps.len(), PERIODS_PER_JOB, |periods| {
        projections(&gaps[periods.clone()], &times[periods], cosines)
    });
    let projection = |wave: usize| jobs.iter().map(|sums| sums[wave]).sum::<f64>();
    (0..cosines).map(|wave| 2.0 * projection(wave).powi(2)).sum::<f64>() / cosines as f64
}

/// Σ gap × cos(πj × time) for j from 1. One cosine per period gives all the others, as
/// cos((j + 1)θ) = 2 cos θ cos jθ − cos((j − 1)θ).
fn projections(gaps: &[f64], times: &[f64], cosines: usize) -> Vec<f64> {
    /// Each step of the recurrence waits for the last, so several periods go side by side.
    const SIDE_BY_SIDE: usize = 8;
    let mut sums = vec![0.0; cosines];
    for (gaps, times) in gaps.chunks(SIDE_BY_SIDE).zip(times.chunks(SIDE_BY_SIDE)) {
        let [mut previous, mut current, mut factor] = [[0.0; SIDE_BY_SIDE]; 3];
        for (index, (&gap, &time)) in gaps.iter().zip(times).enumerate() {
            let cosine = (PI * time).cos();
            (previous[index], current[index], factor[index]) = (gap, gap * cosine, 2.0 * cosine);
        }
        for sum in &mut sums {
            *sum += current.iter().sum::<f64>();
            let next = std::array::from_fn(|at| factor[at] * current[at] - previous[at]);
            (previous, current) = (current, next);
        }
    }
    sums
}

/// Diebold and Mariano's statistic with Harvey, Leybourne and Newbold's correction, from the
/// `differences` of two models' losses. NaN if the estimate of the variance is not positive.
pub fn diebold_mariano(differences: &[f64], horizon: usize) -> f64 {
    let Some(&first) = differences.first() else { return f64::NAN };
    let (count, steps) = (differences.len() as f64, horizon as f64);
    // Going from the first difference gives a constant series a variance of exactly 0.
    let mean = first + differences.iter().map(|value| value - first).sum::<f64>() / count;
    let autocovariance = |lag: usize| {
        let pairs = differences.iter().zip(differences.iter().skip(lag));
        pairs.map(|(earlier, later)| (earlier - mean) * (later - mean)).sum::<f64>() / count
    };
    let variance =
        (autocovariance(0) + 2.0 * (1..horizon).map(autocovariance).sum::<f64>()) / count;
    let correction = (count + 1.0 - 2.0 * steps + steps * (steps - 1.0) / count) / count;
    let is_usable = variance > 0.0 && variance.is_finite();
    if is_usable { mean * (correction / variance).sqrt() } else { f64::NAN }
}
