//! Scores of central intervals and of the median: sharpness, interval score, WIS and bias.

use super::loss::error;
use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

#[inline(always)]
pub(super) fn sharpness<S: Simd>(q: &[Lanes<S>]) -> Lanes<S> {
    q[q.len() - 1] - q[0]
}

/// The last quantile minus the first.
pub struct Sharpness;

impl RowKernel for Sharpness {
    fn results(&self, _: usize) -> Option<usize> {
        Some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        out.put(0, sharpness(values));
        no_flags(y.simd)
    }
}

/// The width of an interval, plus `penalty` per unit by which it misses.
pub struct IntervalScore {
    pub penalty: f64,
    /// Whether crossed bounds count with a positive width, as they do in yohou.
    pub absolute: bool,
}

impl RowKernel for IntervalScore {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 2).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (lower, upper) = (values[0], values[1]);
        let miss = positive_part(lower - y) + positive_part(y - upper);
        let width = if self.absolute { (upper - lower).abs() } else { upper - lower };
        out.put(0, missing_or_infinite(width + miss * self.penalty, y, values));
        no_flags(y.simd)
    }
}

/// 1 if the observation is on this side of an interval, whose bounds count as within; else 0.
pub enum Side {
    Below,
    Within,
    Above,
}

impl RowKernel for Side {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 2).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (below, above) = (y.simd_lt(values[0]), y.simd_gt(values[1]));
        let found = match self {
            Self::Below => below,
            Self::Within => !(below | above),
            Self::Above => above,
        };
        out.put(0, replace(missing(y, values), f64::NAN, ones(found)));
        no_flags(y.simd)
    }
}

/// The weighted interval score, overprediction, underprediction and dispersion. The levels must
/// be symmetric about ½.
pub struct Wis {
    pub levels: Vec<f64>,
}

impl Wis {
    #[inline(always)]
    fn parts<S: Simd, const CAREFUL: bool>(&self, y: Lanes<S>, q: &[Lanes<S>]) -> [Lanes<S>; 3] {
        let [mut over, mut under, mut dispersion] = [splat(y, 0.0); 3];
        for (index, &level) in self.levels[..q.len().div_ceil(2)].iter().enumerate() {
            let (lower, upper) = (q[index], q[q.len() - 1 - index]);
            let is_median = 2 * index + 1 == q.len();
            let weight = if is_median { 1.0 } else { 2.0 };
            over += positive_part(-error::<S, CAREFUL>(y, lower)) * weight;
            under += positive_part(error::<S, CAREFUL>(y, upper)) * weight;
            if !is_median && level > 0.0 {
                dispersion += (upper - lower) * (2.0 * level);
            }
        }
        let scale = 1.0 / q.len() as f64;
        [over * scale, under * scale, dispersion * scale]
    }
}

impl RowKernel for Wis {
    fn results(&self, width: usize) -> Option<usize> {
        (width == self.levels.len()).then_some(4)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let mut parts = self.parts::<S, false>(y, values);
        if (parts[0] + parts[1]).is_nan().any_true() {
            parts = self.parts::<S, true>(y, values);
        }
        let wis = missing_or_infinite(parts[0] + parts[1] + parts[2], y, values);
        out.put(0, wis);
        for (index, &part) in parts.iter().enumerate() {
            out.put(index + 1, replace(wis.is_nan(), f64::NAN, part));
        }
        no_flags(y.simd)
    }
}

/// How far the forecast is too high (positive) or too low, in levels.
pub struct Bias {
    pub levels: Vec<f64>,
    /// The position of level ½.
    pub median: usize,
}

impl Bias {
    #[inline(always)]
    pub(super) fn of<S: Simd>(&self, y: Lanes<S>, q: &[Lanes<S>]) -> Lanes<S> {
        let (mut highest_below, mut lowest_above) = (splat(y, 0.0), splat(y, 1.0));
        let pairs = q.iter().zip(&self.levels);
        for ((rising, &low), (falling, &high)) in pairs.clone().zip(pairs.rev()) {
            highest_below = replace(rising.simd_le(y), low, highest_below);
            lowest_above = replace(falling.simd_ge(y), high, lowest_above);
        }
        let median = q[self.median];
        let level = y.simd_lt(median).select(highest_below, lowest_above);
        replace(y.simd_eq(median), 0.0, splat(y, 1.0) - level * 2.0)
    }
}

impl RowKernel for Bias {
    fn results(&self, width: usize) -> Option<usize> {
        (width == self.levels.len() && self.median < width).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        out.put(0, replace(missing(y, values), f64::NAN, self.of(y, values)));
        no_flags(y.simd)
    }
}
