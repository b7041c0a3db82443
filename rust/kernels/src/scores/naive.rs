//! The error of the seasonal naive forecast, by which the scores of a series are scaled.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// The mean of |xₜ − xₜ₋season| along each row, over the pairs that have both values.
pub struct NaiveScale {
    pub season: usize,
}

impl RowKernel for NaiveScale {
    fn results(&self, _: usize) -> Option<usize> {
        Some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (mut total, mut pairs) = (splat(y, 0.0), Counter::new(y.simd));
        for (&earlier, &later) in values.iter().zip(values.iter().skip(self.season)) {
            let present = !(earlier.is_nan() | later.is_nan());
            total += only(present, (later - earlier).abs());
            pairs.count(present);
        }
        // Only ∞ − ∞ makes the total NaN, and that is an infinite error.
        out.put(0, replace(total.is_nan(), f64::INFINITY, total) / pairs.total());
        no_flags(y.simd)
    }
}
