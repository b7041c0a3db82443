//! Pools forecasts that rank alike.
//!
//! M quantiles cut the line into M + 1 cells. A forecast's *span* is the cells that y touches: from
//! `first`, the number of quantiles below y, to `last`, the number at or below it. When the
//! quantiles ascend, the span tells which side of each one y lies on, and coverage, bias and the
//! PIT depend on nothing else.
//!
//! ```text
//! y    quantiles      span      stand-in, for y = 0
//! 3    1  2  5  9     2 to 2    −1  −1  1  1
//! 70   0  4  80 90    2 to 2    the same
//! 2    1  2  2  9     1 to 3    −1   0  0  1
//! ```
//!
//! So a forecast only adds its weight to its span: here 2 to the first and 1 to the second. At the
//! end, one stand-in per span adds the ranks of them all, with that weight.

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
        Some(Pack { y, extra: weight, values, upcoming: Default::default() })
    }
}
