//! The losses that backtests average by series, and that no other kernel has.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// The loss of a point forecast x. Each column is one forecast of y, and gets a result of its own.
#[derive(Clone, Copy)]
pub enum PointLoss {
    /// x − y.
    Error,
    /// |x − y|.
    Absolute,
    /// (x − y)².
    Squared,
    /// |x − y| / |y|, or NaN if y is 0.
    Relative,
    /// |x − y| / (|x| + |y|), or 0 if both are 0.
    Symmetric,
    /// 1 if y ≤ x, else 0.
    AtOrBelow,
    /// exp(d) − d − 1, where d is this asymmetry times y − x.
    Linex(f64),
    /// The unit deviance of the Tweedie distribution with this power.
    Tweedie(f64),
}

impl RowKernel for PointLoss {
    fn results(&self, width: usize) -> Option<usize> {
        Some(width)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        for (index, &x) in values.iter().enumerate() {
            let error = x - y;
            let loss = match *self {
                Self::Error => error,
                Self::Absolute => error.abs(),
                Self::Squared => error * error,
                Self::Relative => replace(y.simd_eq(0.0), f64::NAN, error.abs() / y.abs()),
                Self::Symmetric => {
                    let size = x.abs() + y.abs();
                    replace(size.simd_eq(0.0), 0.0, error.abs() / size)
                }
                Self::AtOrBelow => replace(missing(y, &[x]), f64::NAN, ones(y.simd_le(x))),
                Self::Linex(asymmetry) => {
                    per_lane!(y.simd, lane => linex(-asymmetry * error[lane]))
                }
                Self::Tweedie(power) => per_lane!(y.simd, lane => tweedie(y[lane], x[lane], power)),
            };
            out.put(index, loss);
        }
        no_flags(y.simd)
    }
}

fn linex(scaled_error: f64) -> f64 {
    scaled_error.exp_m1() - scaled_error
}

fn tweedie(y: f64, mean: f64, power: f64) -> f64 {
    if power == 0.0 {
        (y - mean) * (y - mean)
    } else if power == 1.0 {
        2.0 * (if y > 0.0 { y * (y / mean).ln() } else { 0.0 } - y + mean)
    } else if power == 2.0 {
        2.0 * (y / mean - (y / mean).ln() - 1.0)
    } else {
        let (one, two) = (1.0 - power, 2.0 - power);
        2.0 * (y.max(0.0).powf(two) / (one * two) + mean.powf(one) * (mean / two - y / one))
    }
}

/// utilsforecast's Winkler score. It differs from `IntervalScore` in two cases: between crossed
/// bounds only the lower one counts as missed, and a missing observation misses neither.
pub struct OneSidedWinkler {
    pub penalty: f64,
}

impl RowKernel for OneSidedWinkler {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 2).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (lower, upper) = (values[0], values[1]);
        let miss = y.simd_lt(lower).select(lower - y, only(y.simd_gt(upper), y - upper));
        out.put(0, upper - lower + miss * self.penalty);
        no_flags(y.simd)
    }
}
