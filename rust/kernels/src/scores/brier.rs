//! Scores of probabilities. One column is the probability that y is 1; several are those of the
//! classes 0, 1, 2 and so on.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// The forecasts whose outcome is no class, or whose probabilities are no distribution.
#[inline(always)]
fn invalid<S: Simd>(y: Lanes<S>, p: &[Lanes<S>], sum_tolerance: f64) -> Flags<S> {
    let last_class = (p.len() - 1).max(1) as f64;
    let mut flags = y.simd_lt(0.0) | y.simd_gt(last_class) | y.floor().simd_lt(y);
    let mut sum = splat(y, 0.0);
    for &p in p {
        flags |= p.simd_lt(0.0) | p.simd_gt(1.0);
        sum += p;
    }
    if p.len() > 1 { flags | (sum - 1.0).abs().simd_gt(sum_tolerance) } else { flags }
}

pub struct Brier {
    pub sum_tolerance: f64,
}

impl RowKernel for Brier {
    fn results(&self, _: usize) -> Option<usize> {
        Some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let first_class = usize::from(values.len() == 1);
        let mut total = splat(y, 0.0);
        for (index, &p) in values.iter().enumerate() {
            let error = p - ones(y.simd_eq((first_class + index) as f64));
            total += error * error;
        }
        out.put(0, replace(y.is_nan(), f64::NAN, total));
        invalid(y, values, self.sum_tolerance)
    }
}

/// The ranked probability score: the squared errors of the cumulative probabilities.
pub struct RankedProbability {
    pub sum_tolerance: f64,
}

impl RowKernel for RankedProbability {
    fn results(&self, _: usize) -> Option<usize> {
        Some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (mut cumulative, mut total) = (splat(y, 0.0), splat(y, 0.0));
        for (class, &p) in values.iter().enumerate() {
            cumulative += p;
            // An event's probability is that of the upper class, so its error has the other sign.
            let happened = if values.len() == 1 { y } else { ones(y.simd_le(class as f64)) };
            total += (cumulative - happened) * (cumulative - happened);
        }
        out.put(0, replace(y.is_nan(), f64::NAN, total));
        invalid(y, values, self.sum_tolerance)
    }
}

/// −ln of the probability of what happened.
pub struct LogScore {
    pub sum_tolerance: f64,
}

impl RowKernel for LogScore {
    fn results(&self, _: usize) -> Option<usize> {
        Some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let logarithm = if let [p] = *values {
            // Forming 1 − p would lose the digits of a small p.
            per_lane!(y.simd, lane => if y[lane] == 1.0 { p[lane].ln() } else { (-p[lane]).ln_1p() })
        } else {
            let mut chosen = splat(y, 0.0);
            for (class, &p) in values.iter().enumerate() {
                chosen += only(y.simd_eq(class as f64), p);
            }
            per_lane!(y.simd, lane => chosen[lane].ln())
        };
        out.put(0, replace(missing(y, values), f64::NAN, logarithm.abs()));
        invalid(y, values, self.sum_tolerance)
    }
}

/// Whether the likeliest class came true (the first, if several tie), and its probability.
pub struct TopClass;

impl RowKernel for TopClass {
    fn results(&self, _: usize) -> Option<usize> {
        Some(2)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (mut class, mut highest) = (splat(y, 0.0), values[0]);
        for (index, &p) in values.iter().enumerate() {
            class = replace(p.simd_gt(highest), index as f64, class);
            highest = p.simd_gt(highest).select(p, highest);
        }
        let unknown = missing(y, values);
        out.put(0, replace(unknown, f64::NAN, ones(class.simd_eq(y))));
        out.put(1, replace(unknown, f64::NAN, highest));
        no_flags(y.simd)
    }
}

/// The ranked probability score of a CDF that is given at thresholds: Σ (F(t) − [y ≤ t])².
///
/// A forecast is its K values of F and then its K thresholds.
pub struct CdfScore;

impl RowKernel for CdfScore {
    fn results(&self, width: usize) -> Option<usize> {
        width.is_multiple_of(2).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (cdf, thresholds) = values.split_at(values.len() / 2);
        let (mut total, mut refused) = (splat(y, 0.0), no_flags(y.simd));
        for (&p, &threshold) in cdf.iter().zip(thresholds) {
            let happened = ones(y.simd_le(threshold));
            total += (p - happened) * (p - happened);
            refused |= p.simd_lt(0.0) | p.simd_gt(1.0);
        }
        out.put(0, replace(missing(y, thresholds), f64::NAN, total));
        refused
    }
}
