//! Scores of probabilities as other packages take them: a probability may exceed 1 by a little,
//! and those of the classes need not sum to 1.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::logarithm::ln;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// The Brier score of an event's probability, or its logarithmic score.
pub struct EventScore {
    pub logarithmic: bool,
    /// The highest probability that is not refused.
    pub highest: f64,
}

impl RowKernel for EventScore {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 1).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let p = values[0];
        out.put(0, if self.logarithmic { -ln((p + (y - 1.0)).abs()) } else { (p - y) * (p - y) });
        let is_outcome = y.simd_eq(0.0) | y.simd_eq(1.0) | y.is_nan();
        p.simd_lt(0.0) | p.simd_gt(self.highest) | !is_outcome
    }
}

/// scoringrules' ranked probability score, whose classes count from 1.
pub struct CategoryRps {
    /// Whether an indicator per class follows the probabilities, in place of y.
    pub one_hot: bool,
    /// The highest probability that is not refused.
    pub highest: f64,
}

impl RowKernel for CategoryRps {
    fn results(&self, width: usize) -> Option<usize> {
        (!self.one_hot || width.is_multiple_of(2)).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (p, indicators) = values.split_at(values.len() / if self.one_hot { 2 } else { 1 });
        let ([mut error, mut total], mut refused) = ([splat(y, 0.0); 2], no_flags(y.simd));
        for (class, &p) in p.iter().enumerate() {
            let is_class = ones(y.simd_eq(class as f64 + 1.0));
            error += p - if self.one_hot { indicators[class] } else { is_class };
            total = error.mul_add(error, total);
            refused |= p.simd_lt(0.0) | p.simd_gt(self.highest);
        }
        out.put(0, replace(y.is_nan(), f64::NAN, total));
        refused
    }
}

/// xskillscore's ranked probability score of one distribution against another, which skips what is
/// missing. A row is the forecast and then the observation, and y is the size of the ensemble.
///
/// The results are the score, and whether the observation and the forecast have any value.
pub struct DistributionRps {
    pub is_cumulative: bool,
    pub fair: bool,
}

impl RowKernel for DistributionRps {
    fn results(&self, width: usize) -> Option<usize> {
        width.is_multiple_of(2).then_some(3)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (forecast, observed) = values.split_at(values.len() / 2);
        let [mut below, mut observed_below, mut total] = [splat(y, 0.0); 3];
        let [mut has_forecast, mut has_observed] = [no_flags(y.simd); 2];
        for (&p, &outcome) in forecast.iter().zip(observed) {
            has_forecast |= !p.is_nan();
            has_observed |= !outcome.is_nan();
            if self.is_cumulative {
                (below, observed_below) = (p, outcome);
            } else {
                below += only(!p.is_nan(), p);
                observed_below += only(!outcome.is_nan(), outcome);
            }
            let mut term = (below - observed_below) * (below - observed_below);
            if self.fair {
                term -= below * (splat(y, 1.0) - below) / (y - 1.0);
            }
            total += only(!term.is_nan(), term);
        }
        out.put(0, total);
        out.put(1, ones(has_observed));
        out.put(2, ones(has_forecast));
        no_flags(y.simd)
    }
}
