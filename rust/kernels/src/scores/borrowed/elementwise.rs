//! Scores of properscoring and scoringrules whose parameters are freer than those of our own.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;
use crate::scores::normal::{FRAC_1_SQRT_PI, NormalCrps, cdf, pdf};

/// The closed form of the normal CRPS, taken as it stands: NaN at an sd of 0, and negative below.
#[derive(Default)]
pub struct NormalFormula {
    pub crps: NormalCrps,
    /// Whether its derivatives by the mean and by the sd follow it.
    pub with_gradient: bool,
}

impl RowKernel for NormalFormula {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 2).then_some(if self.with_gradient { 3 } else { 1 })
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (error, sd) = (y - values[0], values[1]);
        let crps = self.crps.of(error, sd.abs());
        out.put(0, replace(sd.simd_eq(0.0), f64::NAN, sd.simd_lt(0.0).select(-crps, crps)));
        if self.with_gradient {
            let z = error / sd;
            out.put(1, per_lane!(y.simd, lane => 1.0 - 2.0 * cdf(z[lane])));
            out.put(2, per_lane!(y.simd, lane => 2.0 * pdf(z[lane]) - FRAC_1_SQRT_PI));
        }
        no_flags(y.simd)
    }
}

/// The pinball loss of a quantile that is followed by its own level.
pub struct PinballAtLevel;

impl RowKernel for PinballAtLevel {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 2).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (error, level) = (values[0] - y, values[1]);
        out.put(0, (ones(error.simd_gt(0.0)) - level) * error);
        no_flags(y.simd)
    }
}

#[inline(always)]
fn interval_score<S: Simd>(y: Lanes<S>, ends: [Lanes<S>; 2], penalty: Lanes<S>) -> Lanes<S> {
    let [lower, upper] = ends;
    (positive_part(lower - y) + positive_part(y - upper)).mul_add(penalty, upper - lower)
}

/// The score of each of K intervals, given as K lower ends and then K upper ends.
pub struct IntervalScores {
    /// 2/α of each interval. If there are none, one interval is followed by its own α.
    pub penalties: Vec<f64>,
}

impl RowKernel for IntervalScores {
    fn results(&self, width: usize) -> Option<usize> {
        let count = self.penalties.len();
        (width == if count == 0 { 3 } else { 2 * count }).then_some(count.max(1))
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        if let [lower, upper, alpha] = *values {
            out.put(0, interval_score(y, [lower, upper], splat(y, 2.0) / alpha));
        }
        for (index, &penalty) in self.penalties.iter().enumerate() {
            let ends = [values[index], values[self.penalties.len() + index]];
            out.put(index, interval_score(y, ends, splat(y, penalty)));
        }
        no_flags(y.simd)
    }
}

/// The weighted interval score with any weights, of K lower ends, K upper ends and a median.
pub struct WeightedIntervals {
    /// 2/α and the weight of each interval.
    pub intervals: Vec<(f64, f64)>,
    pub median_weight: f64,
}

impl RowKernel for WeightedIntervals {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 2 * self.intervals.len() + 1).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let count = self.intervals.len();
        let mut total = (y - values[2 * count]).abs() * self.median_weight;
        for (index, &(penalty, weight)) in self.intervals.iter().enumerate() {
            let ends = [values[index], values[count + index]];
            total += interval_score(y, ends, splat(y, penalty)) * weight;
        }
        out.put(0, total / (count as f64 + 0.5));
        no_flags(y.simd)
    }
}
