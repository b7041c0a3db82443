//! What one forecast adds to a summary. A group's sums are, in this order: the eight totals
//! below; Σ(q − y)₊ and Σ(y − q)₊ per level; Σ width per central interval; Σ[y ≤ q] per level;
//! Σ[covered] per interval; the PIT mass per cell. All but the three counts are weighted.

use super::Summarizer;
use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::sort::{all_finite_and_ascending, crossed};
use crate::scores::interval::sharpness;
use crate::scores::loss::error;
use crate::scores::pit::Span;

pub const SCORED: usize = 0;
const MISSING: usize = 1;
const CROSSED: usize = 2;
const WEIGHT: usize = 3;
pub const ABS_Y: usize = 4;
pub const SHARPNESS: usize = 5;
const BIAS: usize = 6;
pub const INTERPOLATED_CRPS: usize = 7;
pub const TOTALS: usize = 8;

impl Summarizer {
    /// Sets every term, and flags the forecasts that are not valid input.
    #[inline(always)]
    pub(super) fn set_terms<S: Simd>(&self, pack: Pack<'_, S>, terms: &mut [Lanes<S>]) -> Flags<S> {
        let Pack { mut y, extra: mut weight, values: q, .. } = pack;
        let mut refused = weight.simd_lt(0.0) | weight.is_infinite();
        let mut missed = no_flags(y.simd);
        let is_plain =
            (y.is_finite() & weight.simd_ge(0.0)).all_true() && all_finite_and_ascending(q);
        if is_plain {
            terms[SCORED] = splat(y, 1.0);
            [terms[MISSING], terms[CROSSED]] = [splat(y, 0.0); 2];
        } else {
            let unknown = missing(y, q) | weight.is_nan();
            terms[SCORED] = ones(!unknown);
            // A forecast without weight is counted, but can neither spoil a mean nor be refused.
            let present = !weight.simd_eq(0.0);
            missed = unknown & present;
            terms[MISSING] = ones(unknown);
            terms[CROSSED] = ones(!unknown & crossed(q));
            refused |= self.crossing.apply(y.simd, q) & present;
            refused |= self.nan_policy.refused(missed);
            weight = only(!unknown, weight);
        }
        let counts = weight.simd_gt(0.0);
        if !counts.all_true() {
            // Lanes that do not count are zeroed, since even a weight of 0 cannot cancel NaN or ∞.
            (y, weight) = (only(counts, y), only(counts, weight));
            for q in q.iter_mut() {
                *q = only(counts, *q);
            }
        }
        terms[ABS_Y] = y.abs() * weight;
        if y.is_finite().all_true() {
            self.set_distances::<S, false>(y, q, weight, terms);
        } else {
            self.set_distances::<S, true>(y, q, weight, terms);
        }
        self.set_ranks(y, q, weight, terms);
        terms[WEIGHT] = self.nan_policy.spoil(missed, weight);
        // Last, because it reorders the quantiles.
        terms[INTERPOLATED_CRPS] = self.interpolated_crps(y, q, weight, is_plain);
        refused
    }

    /// The weighted interpolated CRPS, or 0 if that is not asked for. It sorts `q`, unless told
    /// that they ascend.
    #[inline(always)]
    pub(super) fn interpolated_crps<S: Simd>(
        &self,
        y: Lanes<S>,
        q: &mut [Lanes<S>],
        weight: Lanes<S>,
        ascend: bool,
    ) -> Lanes<S> {
        let Some((crps, sorter)) = &self.interpolated else { return splat(y, 0.0) };
        if !ascend {
            sorter.uncross(q);
        }
        let scores = out_of_line(
            y.simd,
            #[inline(always)]
            move || crps.of(y, q),
        );
        only(weight.simd_gt(0.0), scores) * weight
    }

    /// Sets the terms that depend on how far y and the quantiles are apart.
    #[inline(always)]
    fn set_distances<S: Simd, const CAREFUL: bool>(
        &self,
        y: Lanes<S>,
        q: &[Lanes<S>],
        weight: Lanes<S>,
        terms: &mut [Lanes<S>],
    ) {
        terms[SHARPNESS] = sharpness(q) * weight;
        let (over, rest) = terms[TOTALS..].split_at_mut(q.len());
        let (under, widths) = rest.split_at_mut(q.len());
        for ((&q, over), under) in q.iter().zip(over).zip(under) {
            let error = error::<S, CAREFUL>(y, q) * weight;
            (*over, *under) = (-error.min(0.0), error.max(0.0));
        }
        for (&(low, high), width) in self.intervals.iter().zip(widths) {
            *width = (q[high] - q[low]) * weight;
        }
    }

    /// Sets the terms that depend only on which side of each quantile y lies.
    #[inline(always)]
    pub(super) fn set_ranks<S: Simd>(
        &self,
        y: Lanes<S>,
        q: &[Lanes<S>],
        weight: Lanes<S>,
        terms: &mut [Lanes<S>],
    ) {
        terms[WEIGHT] = weight;
        terms[BIAS] = match &self.bias {
            Some(bias) => bias.of(y, q) * weight,
            None => splat(y, 0.0),
        };
        let ranks = &mut terms[TOTALS + 2 * q.len() + self.intervals.len()..];
        let (at_or_above, rest) = ranks.split_at_mut(q.len());
        let (covered, pit_mass) = rest.split_at_mut(self.intervals.len());
        for (&q, at_or_above) in q.iter().zip(at_or_above) {
            *at_or_above = only(y.simd_le(q), weight);
        }
        for (&(low, high), covered) in self.intervals.iter().zip(covered) {
            *covered = only(q[low].simd_le(y) & y.simd_le(q[high]), weight);
        }
        self.set_pit_mass(Span::of(y, q), weight, pit_mass);
    }

    #[inline(always)]
    fn set_pit_mass<S: Simd>(&self, span: Span<S>, weight: Lanes<S>, mass: &mut [Lanes<S>]) {
        let tied = span.first.simd_lt(span.last) & weight.simd_gt(0.0);
        if tied.any_true() {
            let density = only(tied, weight / self.cells.interval(span).1);
            let mut cell = splat(weight, 0.0);
            for (mass, edges) in mass.iter_mut().zip(self.cells.edges.windows(2)) {
                let inside = span.first.simd_le(cell) & cell.simd_le(span.last);
                *mass = only(inside, density) * (edges[1] - edges[0]);
                cell += 1.0;
            }
        } else {
            mass.fill(splat(weight, 0.0));
        }
        let untied_weight = only(!tied, weight);
        for (lane, cell) in indices(span.first).into_iter().enumerate() {
            mass[cell][lane] += untied_weight[lane];
        }
    }
}
