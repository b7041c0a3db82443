//! The sums of [`super::ensemble_summary`] for ensembles that are each scored on the members that
//! they have.
//!
//! Missing members sort to the end, and each lane has its own count m. Its m + 1 ranks each cover
//! 1/(m + 1) of [0, 1], and give to the M + 1 bins of the histogram as far as they overlap them.

use super::ensemble::NanPolicy;
use super::ensemble_summary::{FIGURES, TOTALS, nan_as_infinite, weigh_figures};
use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::reduce::Reduction;
use crate::engine::sort::Sorter;

pub struct PartialEnsembles {
    members: usize,
    fair: bool,
    sorter: Sorter,
}

impl PartialEnsembles {
    pub fn new(members: usize, fair: bool) -> Self {
        Self { members, fair, sorter: Sorter::new(members) }
    }

    /// The figures of the first `count` of the sorted `x`, how many are below y, and the ties.
    #[inline(always)]
    fn of_sorted<S: Simd>(
        &self,
        y: Lanes<S>,
        x: &[Lanes<S>],
        count: Lanes<S>,
    ) -> ([Lanes<S>; FIGURES], Lanes<S>, Lanes<S>) {
        let (last, zero) = (count - 1.0, splat(y, 0.0));
        let (middle, mut is_bounded) = (last * 0.5, x[0].is_finite());
        let (mut median, mut index) = (zero, zero);
        for &member in x {
            let share = ones(index.simd_eq(middle.floor())) + ones(index.simd_eq(middle.ceil()));
            median += only(share.simd_gt(0.0), member) * (share * 0.5);
            is_bounded &= member.is_finite() | index.simd_gt(last);
            index += 1.0;
        }
        let (first_rank, span) = if self.fair { (0.0, last) } else { (0.5, count) };
        let [mut widths, mut over, mut under, mut sum, mut squares, mut index] = [zero; 6];
        let (mut below, mut above) = (Counter::new(y.simd), Counter::new(y.simd));
        for &member in x {
            let present = index.simd_le(last);
            let (offset, error) = (only(present, member - median), only(present, member - y));
            widths = offset.abs().mul_add(index.min(last - index) + first_rank, widths);
            let in_lower_half = ones(index.simd_lt(middle)) + ones(index.simd_le(middle));
            over += only(in_lower_half.simd_gt(0.0), error.max(0.0) * in_lower_half);
            under += only(in_lower_half.simd_lt(2.0), error.min(0.0) * (in_lower_half - 2.0));
            sum += offset;
            squares = offset.mul_add(offset, squares);
            below.count(present & member.simd_lt(y));
            above.count(present & member.simd_gt(y));
            index += 1.0;
        }
        let (below, above, shift) = (below.total(), above.total(), sum / count);
        let error_of_mean = median - y + shift;
        let variance = nan_as_infinite(squares - sum * shift).abs() / last;
        let figures = [
            replace(!is_bounded, f64::INFINITY, widths * 2.0 / (count * span)),
            only(is_bounded, over / count),
            only(is_bounded, under / count),
            (above - below) / count,
            nan_as_infinite((median - y).abs()),
            nan_as_infinite(error_of_mean * error_of_mean),
            replace(last.simd_eq(0.0), f64::NAN, variance),
        ];
        (figures, below, count - below - above)
    }
}

impl Reduction for PartialEnsembles {
    fn sums_per_group(&self, width: usize) -> Option<usize> {
        (width == self.members).then_some(TOTALS + width + 1)
    }

    #[inline(always)]
    fn terms<S: Simd>(&self, pack: Pack<'_, S>, terms: &mut [Lanes<S>]) -> Flags<S> {
        let Pack { y, extra: weight, values: x, upcoming, .. } = pack;
        let size = self.members as f64;
        let mut count = splat(y, size);
        for member in x.iter_mut() {
            count -= ones(member.is_nan());
            *member = replace(member.is_nan(), f64::INFINITY, *member);
        }
        self.sorter.sort_and_fetch(x, upcoming);
        let (figures, below, ties) = self.of_sorted(y, x, count);
        let unknown = y.is_nan() | count.simd_le(f64::from(self.fair));
        let (totals, bins) = terms.split_at_mut(TOTALS);
        let (counted, refused) =
            weigh_figures(y, weight, unknown, &figures, NanPolicy::Omit, totals);

        // The squared error of a calibrated mean is (1 + 1/m) times the variance, not (1 + 1/M).
        let lacking = count.simd_lt(size) & counted.simd_gt(0.0);
        let excess = figures[FIGURES - 1] * (splat(y, 1.0) / count - 1.0 / size) * counted;
        totals[TOTALS - 1] = only(lacking, excess);
        // In units of 1/((m + 1)(M + 1)), every edge of a rank and of a bin is a whole number.
        let (from, to) = (below * (size + 1.0), (below + ties + 1.0) * (size + 1.0));
        let (density, mut edge) = (counted / (to - from), splat(y, 0.0));
        for bin in bins {
            let next = edge + count + 1.0;
            *bin = (to.min(next) - from.max(edge)).max(0.0) * density;
            edge = next;
        }
        refused
    }
}
