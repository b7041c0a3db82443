//! Formulas that are another package's own, for its drop-in replacement.

mod elementwise;
mod probabilities;

use std::f64::consts::SQRT_2;

pub use elementwise::{IntervalScores, NormalFormula, PinballAtLevel, WeightedIntervals};
pub use probabilities::{CategoryRps, DistributionRps, EventScore};

use super::normal::pdf;
use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// sigmaeval's Σ (τ − [y ≤ q])² Δq over sorted quantiles; 0 for a forecast that is not finite.
pub struct StepSum {
    pub levels: Vec<f64>,
}

const FIRST_STEP: f64 = 1e-8;

impl RowKernel for StepSum {
    fn results(&self, width: usize) -> Option<usize> {
        (width == self.levels.len()).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (mut total, mut previous) = (splat(y, 0.0), values[0] - FIRST_STEP);
        for (&q, &level) in values.iter().zip(&self.levels) {
            let miss = ones(y.simd_le(q)) - level;
            total = (miss * miss).mul_add(q - previous, total);
            previous = q;
        }
        // Sorting has moved whatever is not finite to the ends.
        out.put(0, only(y.is_finite() & values[0].is_finite() & previous.is_finite(), total));
        no_flags(y.simd)
    }
}

/// k-diagram's CDF: straight lines between the quantiles, 0 below them and 1 above.
pub struct LinearCdf {
    pub levels: Vec<f64>,
}

impl LinearCdf {
    /// The last quantile at or below y. Crossed quantiles have no such place, and k-diagram's
    /// number is then wherever `numpy.interp` ends up; so this probes in the same order.
    fn segment(&self, y: f64, q: &impl Fn(usize) -> f64) -> usize {
        let width = self.levels.len();
        if let Some(above) = (1..width.min(4)).find(|&index| y < q(index)) {
            return above - 1;
        }
        let (mut low, mut high) = (width.min(3), if width > 10 && y < q(9) { 9 } else { width });
        while low < high {
            let middle = low.midpoint(high);
            if y >= q(middle) { low = middle + 1 } else { high = middle }
        }
        low - 1
    }

    fn at(&self, y: f64, q: impl Fn(usize) -> f64) -> f64 {
        let last = self.levels.len() - 1;
        if y > q(last) {
            return 1.0;
        }
        if y < q(0) {
            return 0.0;
        }
        let index = self.segment(y, &q);
        if index == last || y == q(index) {
            return self.levels[index];
        }
        let slope = (self.levels[index + 1] - self.levels[index]) / (q(index + 1) - q(index));
        let from = if q(index).is_finite() { index } else { index + 1 };
        self.levels[from] + slope * (y - q(from))
    }
}

impl RowKernel for LinearCdf {
    fn results(&self, width: usize) -> Option<usize> {
        (width == self.levels.len()).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let cdf = per_lane!(y.simd, lane => self.at(y[lane], |index| values[index][lane]));
        out.put(0, replace(missing(y, values), f64::NAN, cdf));
        no_flags(y.simd)
    }
}

/// sigmaeval's standard normal CDF, which goes through `erf` and so ends at 0 near −8.3; or the
/// density.
pub struct StandardNormal {
    pub cumulative: bool,
}

impl RowKernel for StandardNormal {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 1).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let cdf = |z: f64| 0.5 * (1.0 + libm::erf(z / SQRT_2));
        let function = if self.cumulative { cdf } else { pdf };
        out.put(0, per_lane!(y.simd, lane => function(values[0][lane])));
        no_flags(y.simd)
    }
}
