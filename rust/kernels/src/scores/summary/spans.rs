//! Pools forecasts that rank alike. When the quantiles ascend, the side of each that y lies on
//! follows from two counts, the span. So a forecast need only add its weight to its span, tied or
//! not, and one stand-in per span then adds the coverage, the bias and the PIT of them all.

use fearless_simd::i32x8;

use super::signs::SignCounter;
use crate::engine::batch::Pack;
use crate::engine::lanes::*;

/// Past this many cells the table outgrows the cache, and is not kept.
const MOST_CELLS: usize = 128;

pub struct SpanWeights<S: Simd> {
    cells: usize,
    /// By `first + cells × (last − first)`, which keeps the untied spans together.
    weights: Vec<f64>,
    /// No weight lies past the largest of these keys.
    reach: i32x8<S>,
    /// The keys and weights of the latest pack, which are not yet in `weights`.
    waiting: (i32x8<S>, Lanes<S>),
}

impl<S: Simd> SpanWeights<S> {
    #[inline(always)]
    pub fn new(simd: S, width: usize) -> Self {
        let cells = width + 1;
        let weights = vec![0.0; if cells <= MOST_CELLS { cells * cells } else { 0 }];
        let waiting = (i32x8::splat(simd, 0), Lanes::splat(simd, 0.0));
        Self { cells, weights, reach: i32x8::splat(simd, -1), waiting }
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        !self.weights.is_empty()
    }

    #[inline(always)]
    pub(super) fn add(&mut self, signs: &SignCounter<S>, weight: Lanes<S>) {
        let ((below, above), cells) = (signs.totals(), self.cells as i32);
        let ties = -(below + above) + (cells - 1);
        let keys = below + ties * cells;
        self.reach = self.reach.max(keys);
        self.enter(keys, weight);
    }

    /// Adds the pack before this one: a store whose address comes late can hold up later loads.
    #[inline(always)]
    fn enter(&mut self, keys: i32x8<S>, weight: Lanes<S>) {
        let (table, earlier) = (&mut self.weights[..], &self.waiting);
        for (key, weight) in <[i32; LANES]>::from(earlier.0).into_iter().zip(earlier.1.iter()) {
            table[key as u32 as usize] += weight;
        }
        self.waiting = (keys, weight);
    }

    /// Empties up to eight spans into a pack of forecasts of 0, whose quantiles are −1, 0 and 1.
    #[inline(always)]
    pub fn take<'s>(&mut self, values: &'s mut [Lanes<S>]) -> Option<Pack<'s, S>> {
        let y = Lanes::splat(self.reach.simd, 0.0);
        if self.has_room() {
            self.enter(i32x8::splat(y.simd, 0), y);
        }
        let [mut first, mut last, mut weight] = [y; 3];
        let mut end = (self.reach.reduce_max() + 1) as usize;
        for lane in 0..LANES {
            let found = self.weights[..end].iter().rposition(|&total| total != 0.0);
            end = found.unwrap_or(0);
            let Some(key) = found else { break };
            first[lane] = (key % self.cells) as f64;
            last[lane] = first[lane] + (key / self.cells) as f64;
            weight[lane] = std::mem::take(&mut self.weights[key]);
        }
        self.reach = i32x8::splat(y.simd, end as i32 - 1);
        if weight[0] == 0.0 {
            return None;
        }
        for (index, q) in values.iter_mut().enumerate() {
            *q = ones(last.simd_le(index as f64)) - ones(first.simd_gt(index as f64));
        }
        Some(Pack { y, extra: weight, values })
    }
}
