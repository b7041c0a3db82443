//! Pools forecasts that rank alike. When the quantiles ascend, the side of each that y lies on
//! follows from two counts, the span. So a forecast need only add its weight to its span, tied or
//! not, and one stand-in per span then adds the coverage, the bias and the PIT of them all.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::scores::pit::Span;

/// Past this many cells the table outgrows the cache, and is not kept.
const MOST_CELLS: usize = 128;

pub struct SpanWeights {
    cells: usize,
    /// By `first + cells × (last − first)`, which keeps the untied spans together.
    weights: Vec<f64>,
    used: Vec<usize>,
}

impl SpanWeights {
    pub fn new(width: usize) -> Self {
        let cells = width + 1;
        let weights = vec![0.0; if cells <= MOST_CELLS { cells * cells } else { 0 }];
        Self { cells, weights, used: Vec::new() }
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        !self.weights.is_empty()
    }

    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, span: Span<S>, weight: Lanes<S>) {
        let keys = indices((span.last - span.first).mul_add(self.cells as f64, span.first));
        for (lane, key) in keys.into_iter().enumerate() {
            let total = &mut self.weights[key];
            if total.to_bits() == 0 && weight[lane] > 0.0 {
                self.used.push(key);
            }
            *total += weight[lane];
        }
    }

    /// Empties up to eight spans into a pack of forecasts of 0, whose quantiles are −1, 0 and 1.
    #[inline(always)]
    pub fn take<'s, S: Simd>(
        &mut self,
        simd: S,
        values: &'s mut [Lanes<S>],
    ) -> Option<Pack<'s, S>> {
        self.used.last()?;
        let y = Lanes::splat(simd, 0.0);
        let [mut first, mut last, mut weight] = [y; 3];
        for (lane, key) in self.used.drain(self.used.len().saturating_sub(LANES)..).enumerate() {
            first[lane] = (key % self.cells) as f64;
            last[lane] = first[lane] + (key / self.cells) as f64;
            weight[lane] = std::mem::take(&mut self.weights[key]);
        }
        for (index, q) in values.iter_mut().enumerate() {
            *q = ones(last.simd_le(index as f64)) - ones(first.simd_gt(index as f64));
        }
        Some(Pack { y, extra: weight, values })
    }
}
