//! What one forecast adds to a summary. A line of sums holds, in this order: the eight totals
//! below; Σ(q − y)₊ and Σ(y − q)₊ per level; Σ width per central interval; Σ[y ≤ q] per level;
//! Σ[covered] per interval; the PIT mass per cell. All but the three counts are weighted.

use std::ops::Range;

use super::plain::PlainSums;
use super::spans::SpanWeights;
use crate::engine::batch::{Batch, Rows};
use crate::engine::lanes::*;
use crate::engine::rows::Crossing;
use crate::engine::sort::{Sorter, crossed};
use crate::scores::interpolated::InterpolatedCrps;
use crate::scores::interval::{Bias, sharpness};
use crate::scores::loss::error;
use crate::scores::pit::{Cells, Span};

const SCORED: usize = 0;
const MISSING: usize = 1;
const CROSSED: usize = 2;
const WEIGHT: usize = 3;
const ABS_Y: usize = 4;
const SHARPNESS: usize = 5;
const BIAS: usize = 6;
const INTERPOLATED_CRPS: usize = 7;
const TOTALS: usize = 8;

/// One group's sums so far.
pub(super) struct Accumulator<S: Simd> {
    scratch: Vec<Lanes<S>>,
    plain: PlainSums<S>,
    spans: SpanWeights<S>,
    sums: Vec<Sum<S>>,
    /// If the last pack was not plain, a run would likely fail at once.
    last_was_plain: bool,
}

pub struct Summarizer {
    cells: Cells,
    intervals: Vec<(usize, usize)>,
    bias: Option<Bias>,
    interpolated: Option<(InterpolatedCrps, Sorter)>,
    refuse_missing: bool,
}

impl Summarizer {
    /// `intervals` are the positions of the ends of each central interval; the median's has both
    /// in one place. With `z`, Φ⁻¹ of each level, the interpolated CRPS is summed too.
    /// None if those do not fit the levels.
    pub fn new(
        levels: &[f64],
        intervals: Vec<(usize, usize)>,
        z: Option<&[f64]>,
        refuse_missing: bool,
    ) -> Option<Self> {
        let width = levels.len();
        let fits = intervals.iter().all(|&(low, high)| low <= high && high < width)
            && z.is_none_or(|z| z.len() == width && width > 1);
        let median = intervals.iter().find(|(low, high)| low == high);
        let bias = median.map(|&(median, _)| Bias { levels: levels.to_vec(), median });
        let interpolated = z.map(|z| (InterpolatedCrps::new(z), Sorter::new(width)));
        fits.then(|| Self {
            cells: Cells::new(levels),
            intervals,
            bias,
            interpolated,
            refuse_missing,
        })
    }

    pub(super) fn width(&self) -> usize {
        self.cells.edges.len() - 2
    }

    pub fn sums_per_group(&self) -> usize {
        TOTALS + 4 * self.width() + 1 + 2 * self.intervals.len()
    }

    /// Adds the first of `rows`, as many as need nothing but the fast path, and says how many.
    #[inline(always)]
    pub(super) fn add_while_plain<S: Simd>(
        &self,
        simd: S,
        batch: &Batch<'_>,
        rows: Range<usize>,
        accumulator: &mut Accumulator<S>,
    ) -> usize {
        if batch.has_extra() || self.interpolated.is_some() || !accumulator.last_was_plain {
            return 0;
        }
        let (added, abs_y) =
            accumulator.plain.add_while_plain(simd, batch, rows, &mut accumulator.spans);
        accumulator.sums[SCORED].add_one(added as f64);
        accumulator.sums[ABS_Y].add(abs_y);
        added
    }

    /// Adds the `live` lanes of `rows`, and flags those that are not valid input.
    #[inline(always)]
    pub(super) fn add<S: Simd>(
        &self,
        batch: &Batch<'_>,
        rows: &Rows,
        live: Flags<S>,
        crossing: &Crossing,
        accumulator: &mut Accumulator<S>,
    ) -> Flags<S> {
        let Accumulator { scratch: q, plain, spans, sums, last_was_plain } = accumulator;
        let (mut y, weight) = batch.beside(live.token(), rows);
        let mut weight = only(live, weight);
        let mut refused = no_flags(y.simd);
        let is_plain = spans.has_room() && plain.try_add(batch, rows, y, weight, spans);
        *last_was_plain = is_plain;
        if !is_plain || self.interpolated.is_some() {
            batch.walk(y.simd, rows, &mut q[..]);
        }
        if is_plain {
            sums[SCORED].add(ones(live));
        } else {
            let unknown = missing(y, q) | weight.is_nan();
            sums[SCORED].add(ones(live & !unknown));
            sums[MISSING].add(ones(live & unknown));
            sums[CROSSED].add(ones(live & !unknown & crossed(q)));
            refused = weight.simd_lt(0.0) | weight.is_infinite() | crossing.apply(y.simd, q);
            if self.refuse_missing {
                refused |= unknown;
            }
            // Lanes that do not count are zeroed, since even a weight of 0 cannot cancel NaN or ∞.
            let counts = !unknown & weight.simd_gt(0.0);
            (y, weight) = (only(counts, y), only(counts, weight));
            for q in q.iter_mut() {
                *q = only(counts, *q);
            }
            self.add_distances(y, q, weight, sums);
            self.add_ranks(y, q, weight, sums);
        }
        sums[ABS_Y].add_weighted(y.abs(), weight);
        // Last, because it reorders the quantiles.
        if let Some((crps, sorter)) = &self.interpolated {
            if !is_plain {
                sorter.uncross(q);
            }
            sums[INTERPOLATED_CRPS].add_weighted(only(weight.simd_gt(0.0), crps.of(y, q)), weight);
        }
        refused
    }

    #[inline(always)]
    pub(super) fn accumulator<S: Simd>(&self, simd: S) -> Accumulator<S> {
        Accumulator {
            scratch: vec![Lanes::splat(simd, 0.0); self.width()],
            plain: PlainSums::new(simd, self.width()),
            spans: SpanWeights::new(simd, self.width()),
            sums: vec![Sum::new(simd); self.sums_per_group()],
            last_was_plain: false,
        }
    }

    /// Empties `accumulator` onto the end of `group_sums`.
    #[inline(always)]
    pub(super) fn finish<S: Simd>(
        &self,
        accumulator: &mut Accumulator<S>,
        group_sums: &mut Vec<f64>,
    ) {
        while let Some(stand_ins) = accumulator.spans.take(&mut accumulator.scratch) {
            self.add_ranks(stand_ins.y, stand_ins.values, stand_ins.extra, &mut accumulator.sums);
        }
        let start = group_sums.len();
        for sum in &mut accumulator.sums {
            group_sums.push(sum.take());
        }
        let (totals, rest) = group_sums[start..].split_at_mut(TOTALS);
        let (over, rest) = rest.split_at_mut(self.width());
        let (under, widths) = rest.split_at_mut(self.width());
        let mut gaps = Vec::with_capacity(self.width());
        for ((level, over), under) in accumulator.plain.levels.iter_mut().zip(over).zip(under) {
            *over += level.above.take();
            *under -= level.below.take();
            gaps.push(level.gap.take());
        }
        if accumulator.spans.has_room() {
            totals[SHARPNESS] += gaps[1..].iter().sum::<f64>();
            for (&(low, high), width) in self.intervals.iter().zip(widths) {
                *width += gaps[low + 1..high + 1].iter().sum::<f64>();
            }
        }
    }

    /// Adds the sums that depend on how far y and the quantiles are apart.
    #[inline(always)]
    fn add_distances<S: Simd>(
        &self,
        y: Lanes<S>,
        q: &[Lanes<S>],
        weight: Lanes<S>,
        sums: &mut [Sum<S>],
    ) {
        sums[SHARPNESS].add_weighted(sharpness(q), weight);
        let (over, rest) = sums[TOTALS..].split_at_mut(q.len());
        let (under, widths) = rest.split_at_mut(q.len());
        for ((&q, over), under) in q.iter().zip(over).zip(under) {
            let error = error::<S, true>(y, q);
            over.add_weighted(error.min(0.0), -weight);
            under.add_weighted(error.max(0.0), weight);
        }
        for (&(low, high), width) in self.intervals.iter().zip(widths) {
            width.add_weighted(q[high] - q[low], weight);
        }
    }

    /// Adds the sums that depend only on which side of each quantile y lies.
    #[inline(always)]
    fn add_ranks<S: Simd>(
        &self,
        y: Lanes<S>,
        q: &[Lanes<S>],
        weight: Lanes<S>,
        sums: &mut [Sum<S>],
    ) {
        sums[WEIGHT].add(weight);
        if let Some(bias) = &self.bias {
            sums[BIAS].add_weighted(bias.of(y, q), weight);
        }
        let ranks = &mut sums[TOTALS + 2 * q.len() + self.intervals.len()..];
        let (at_or_above, rest) = ranks.split_at_mut(q.len());
        let (covered, pit_mass) = rest.split_at_mut(self.intervals.len());
        for (&q, at_or_above) in q.iter().zip(at_or_above) {
            at_or_above.add(only(y.simd_le(q), weight));
        }
        for (&(low, high), covered) in self.intervals.iter().zip(covered) {
            covered.add(only(q[low].simd_le(y) & y.simd_le(q[high]), weight));
        }
        self.add_pit(Span::of(y, q), weight, pit_mass);
    }

    #[inline(always)]
    fn add_pit<S: Simd>(&self, span: Span<S>, weight: Lanes<S>, mass: &mut [Sum<S>]) {
        let tied = span.first.simd_lt(span.last) & weight.simd_gt(0.0);
        if tied.any_true() {
            let density = only(tied, weight / self.cells.interval(span).1);
            let mut cell = splat(weight, 0.0);
            for (mass, edges) in mass.iter_mut().zip(self.cells.edges.windows(2)) {
                let inside = span.first.simd_le(cell) & cell.simd_le(span.last);
                mass.add_weighted(only(inside, density), splat(weight, edges[1] - edges[0]));
                cell += 1.0;
            }
        }
        let untied_weight = only(!tied, weight);
        for (lane, cell) in indices(span.first).into_iter().enumerate() {
            mass[cell].add_one(untied_weight[lane]);
        }
    }
}
