//! All the figures of an ensemble, from one sort.
//!
//! The sorted members pair up from the outside in, as the ends of central intervals. The CRPS then
//! splits as the weighted interval score does: the widths give the dispersion, and the ends that
//! miss the observation give the rest. No term is negative, so nothing cancels.
//!
//! A group's sums are, in this order: the forecasts scored and missing, their weight, |y|, the
//! [`FIGURES`], and the share of each of the M + 1 ranks. All but the two counts are weighted.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::reduce::Reduction;
use crate::engine::rows::RowKernel;
use crate::engine::sort::Sorter;

/// The dispersion, overprediction, underprediction, bias, absolute error of the median, squared
/// error of the mean, and variance.
const FIGURES: usize = 7;
const TOTALS: usize = 4 + FIGURES;

pub struct EnsembleFigures {
    members: usize,
    fair: bool,
    refuse_missing: bool,
    sorter: Sorter,
}

/// Eight ensembles against their observations. The lanes that miss a value hold anything.
struct Verified<S: Simd> {
    figures: [Lanes<S>; FIGURES],
    /// How many members equal the observation.
    ties: Lanes<S>,
}

impl EnsembleFigures {
    pub fn new(members: usize, fair: bool, refuse_missing: bool) -> Self {
        Self { members, fair, refuse_missing, sorter: Sorter::new(members) }
    }

    /// Sorts `x`. Compiled once for the kernel and the reduction.
    #[inline(always)]
    fn verify<S: Simd>(&self, y: Lanes<S>, x: &mut [Lanes<S>]) -> Verified<S> {
        out_of_line(
            y.simd,
            #[inline(always)]
            move || {
                self.sorter.sort(x);
                self.of_sorted(y, x)
            },
        )
    }

    #[inline(always)]
    fn of_sorted<S: Simd>(&self, y: Lanes<S>, x: &[Lanes<S>]) -> Verified<S> {
        let (size, last) = (x.len() as f64, x.len() - 1);
        let median = x[last / 2] * 0.5 + x[x.len() / 2] * 0.5;
        let [dispersion, over, under] = self.crps_parts(y, x);

        // The median is within a standard deviation of the mean, so these sums keep their digits.
        let (mut sum, mut squares) = (splat(y, 0.0), splat(y, 0.0));
        let (mut below, mut above) = (Counter::new(y.simd), Counter::new(y.simd));
        for &member in x {
            sum += member - median;
            squares += (member - median) * (member - median);
            below.count(member.simd_lt(y));
            above.count(member.simd_gt(y));
        }
        let (below, above, shift) = (below.total(), above.total(), sum / size);
        let error_of_mean = median - y + shift;

        let is_bounded = x[0].is_finite() & x[last].is_finite();
        let figures = [
            replace(!is_bounded, f64::INFINITY, dispersion),
            only(is_bounded, over),
            only(is_bounded, under),
            (above - below) / size,
            nan_as_infinite((median - y).abs()),
            nan_as_infinite(error_of_mean * error_of_mean),
            if last == 0 {
                splat(y, f64::NAN)
            } else {
                nan_as_infinite(squares - sum * shift).abs() / (size - 1.0)
            },
        ];
        Verified { figures, ties: splat(y, size) - below - above }
    }

    /// The dispersion, overprediction and underprediction of the sorted members `x`.
    #[inline(always)]
    fn crps_parts<S: Simd>(&self, y: Lanes<S>, x: &[Lanes<S>]) -> [Lanes<S>; 3] {
        let size = x.len() as f64;
        // A member's level is rank / span, as in the CRPS itself.
        let (mut rank, span) = if self.fair { (0.0, size - 1.0) } else { (0.5, size) };
        let [mut widths, mut over, mut under] = [splat(y, 0.0); 3];
        for (&low, &high) in x[..x.len() / 2].iter().zip(x.iter().rev()) {
            widths = (high - low).mul_add(rank, widths);
            over += (low - y).max(0.0);
            under += (y - high).max(0.0);
            rank += 1.0;
        }
        if x.len() % 2 == 1 {
            over += (x[x.len() / 2] - y).max(0.0) * 0.5;
            under += (y - x[x.len() / 2]).max(0.0) * 0.5;
        }
        [widths * (2.0 / (size * span)), over * (2.0 / size), under * (2.0 / size)]
    }
}

/// With nothing missing, an error is NaN only where one infinity met another.
#[inline(always)]
fn nan_as_infinite<S: Simd>(error: Lanes<S>) -> Lanes<S> {
    replace(error.is_nan(), f64::INFINITY, error)
}

impl RowKernel for EnsembleFigures {
    fn results(&self, width: usize) -> Option<usize> {
        (width == self.members).then_some(FIGURES)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let unknown = missing(y, values);
        for (index, &figure) in self.verify(y, values).figures.iter().enumerate() {
            out.put(index, replace(unknown, f64::NAN, figure));
        }
        if self.refuse_missing { unknown } else { no_flags(y.simd) }
    }
}

impl Reduction for EnsembleFigures {
    fn sums_per_group(&self, width: usize) -> Option<usize> {
        (width == self.members).then_some(TOTALS + width + 1)
    }

    #[inline(always)]
    fn terms<S: Simd>(&self, pack: Pack<'_, S>, terms: &mut [Lanes<S>]) -> Flags<S> {
        let Pack { y, extra: weight, values: x, .. } = pack;
        let unknown = missing(y, x) | weight.is_nan();
        let invalid = weight.simd_lt(0.0) | weight.is_infinite();
        // Lanes that do not count are zeroed, since even a weight of 0 cannot cancel NaN or ∞.
        let counts = !unknown & weight.simd_gt(0.0);
        let Verified { figures, ties } = self.verify(y, x);

        let (totals, ranks) = terms.split_at_mut(TOTALS);
        totals[..3].copy_from_slice(&[ones(!unknown), ones(unknown), only(counts, weight)]);
        totals[3] = only(counts, y.abs() * weight);
        for (total, figure) in totals[4..].iter_mut().zip(figures) {
            *total = only(counts, figure * weight);
        }
        // A rank gets a share if y is neither below the member before it nor above the next.
        let share = only(counts, weight / (ties + 1.0));
        let mut reached = share;
        for (rank, &member) in ranks.iter_mut().zip(&*x) {
            *rank = only(y.simd_le(member), reached);
            reached = only(member.simd_le(y), share);
        }
        ranks[x.len()] = reached;
        if self.refuse_missing { invalid | unknown } else { invalid }
    }
}
