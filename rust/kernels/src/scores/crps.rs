//! The CRPS as a weighted sum of pinball losses, alone or beside the PIT and the sharpness.

use super::loss::{ChunkSlopes, Slopes};
use crate::engine::along::{self, RowSums};
use crate::engine::element::Element;
use crate::engine::fold::Fold;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::pack_rows::PackRows;

/// 2 Σ weight × pinball loss.
pub struct Crps {
    slopes: Vec<Slopes>,
    chunk_slopes: Vec<ChunkSlopes>,
}

impl Crps {
    pub fn new(levels: &[f64], weights: &[f64]) -> Self {
        let weighted = levels.iter().zip(weights);
        let slopes: Vec<_> =
            weighted.map(|(&tau, weight)| Slopes::new(tau, 2.0 * weight)).collect();
        let above = along::weights(slopes.len(), |index| slopes[index].above);
        let below = along::weights(slopes.len(), |index| slopes[index].below);
        let chunks = above.into_iter().zip(below);
        Self {
            slopes,
            chunk_slopes: chunks.map(|(above, below)| ChunkSlopes { above, below }).collect(),
        }
    }
}

impl Fold for Crps {
    type State<S: Simd> = Lanes<S>;

    fn results(&self, width: usize) -> Option<usize> {
        (width == self.slopes.len()).then_some(1)
    }

    #[inline(always)]
    fn start<S: Simd>(&self, y: Lanes<S>) -> Lanes<S> {
        splat(y, 0.0)
    }

    #[inline(always)]
    fn step<S: Simd, const CAREFUL: bool>(
        &self,
        total: &mut Lanes<S>,
        index: usize,
        y: Lanes<S>,
        q: Lanes<S>,
        _: &Writer<'_>,
    ) {
        *total = self.slopes[index].add::<S, CAREFUL>(y, q, *total);
    }

    #[inline(always)]
    fn finish<S: Simd>(&self, total: Lanes<S>, out: &Writer<'_>) -> bool {
        out.put(0, total);
        total.is_nan().any_true()
    }
}

impl RowSums for Crps {
    #[inline(always)]
    fn along<S: Simd, const CAREFUL: bool>(
        &self,
        y: Lanes<S>,
        q: &PackRows<'_, impl Element>,
        _: &Writer<'_>,
    ) -> Lanes<S> {
        let [total] = q.sums(
            y,
            &self.chunk_slopes,
            #[inline(always)]
            |[total], slopes, y, q| _ = slopes.add::<S, CAREFUL>(y, q, total),
        );
        total
    }
}

/// The CRPS, the count PIT and the sharpness, from one read of the quantiles.
pub struct Score {
    crps: Crps,
    weight: f64,
    sum_of_slopes_below: f64,
}

impl Score {
    /// Every level has the same `weight`, which must be above 0.
    pub fn new(levels: &[f64], weight: f64) -> Self {
        let crps = Crps::new(levels, &vec![weight; levels.len()]);
        let sum_of_slopes_below = crps.slopes.iter().map(|slopes| slopes.below).sum();
        Self { crps, weight, sum_of_slopes_below }
    }
}

#[derive(Clone, Copy)]
pub struct ScoreState<S: Simd> {
    crps: Lanes<S>,
    at_or_below: Counter<S>,
    lowest: Lanes<S>,
}

impl Fold for Score {
    type State<S: Simd> = ScoreState<S>;

    fn results(&self, width: usize) -> Option<usize> {
        self.crps.results(width).and(Some(3))
    }

    #[inline(always)]
    fn start<S: Simd>(&self, y: Lanes<S>) -> ScoreState<S> {
        ScoreState { crps: self.crps.start(y), at_or_below: Counter::new(y.simd), lowest: y }
    }

    #[inline(always)]
    fn step<S: Simd, const CAREFUL: bool>(
        &self,
        state: &mut ScoreState<S>,
        index: usize,
        y: Lanes<S>,
        q: Lanes<S>,
        out: &Writer<'_>,
    ) {
        self.crps.step::<S, CAREFUL>(&mut state.crps, index, y, q, out);
        state.at_or_below.count(q.simd_le(y));
        if index == 0 {
            state.lowest = q;
        }
        if index + 1 == self.crps.slopes.len() {
            out.put(2, q - state.lowest);
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(&self, state: ScoreState<S>, out: &Writer<'_>) -> bool {
        let pit = state.at_or_below.total() / self.crps.slopes.len() as f64;
        out.put(1, replace(state.crps.is_nan(), f64::NAN, pit));
        self.crps.finish(state.crps, out)
    }
}

impl RowSums for Score {
    #[inline(always)]
    fn along<S: Simd, const CAREFUL: bool>(
        &self,
        y: Lanes<S>,
        q: &PackRows<'_, impl Element>,
        out: &Writer<'_>,
    ) -> ScoreState<S> {
        // Adding 0 turns −0 into 0, so that the sign of y − q says whether q ≤ y.
        let [crps, sum_of_slopes] = q.sums(
            y + 0.0,
            &self.crps.chunk_slopes,
            #[inline(always)]
            |[crps, sum_of_slopes], slopes, y, q| {
                let slope = slopes.add::<S, CAREFUL>(y, q, crps);
                let (above, below) = slopes.sides(y.simd);
                sum_of_slopes.add(if CAREFUL { q.simd_le(y).select(above, below) } else { slope });
            },
        );
        // The slopes count for free: each q ≤ y raises their sum by twice the weight.
        let count = (sum_of_slopes - self.sum_of_slopes_below) * (0.5 / self.weight);
        let lowest = q.level(y.simd, 0);
        out.put(2, q.level(y.simd, self.crps.slopes.len() - 1) - lowest);
        ScoreState { crps, at_or_below: Counter::nearest(count), lowest }
    }
}
