//! Scores of probabilities as properscoring and scoringrules check them: a probability may exceed
//! 1 by a little, and those of the classes need not sum to 1.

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
