//! Puts a tile's values on the scale that they are scored on.

use crate::engine::lanes::*;
use crate::engine::logarithm::{ln, ln_1p};
use crate::engine::prefetch::Paced;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Transform {
    #[default]
    None,
    Log1p,
    Log,
    Sqrt,
}

/// What happens to each observation and each value of its forecast: first the clip.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub struct Scaling {
    /// The lowest and the highest value, which may be infinite.
    pub clip: Option<(f64, f64)>,
    pub transform: Transform,
}

impl Scaling {
    /// Scales `values` in place, and returns the position of the first outside the domain.
    /// A transform advances `upcoming` with each eight.
    #[inline(always)]
    pub(super) fn apply<S: Simd>(
        &self,
        simd: S,
        values: &mut [[f64; LANES]],
        upcoming: &mut Paced,
    ) -> Option<usize> {
        if let Some((low, high)) = self.clip {
            for values in values.iter_mut() {
                let x = Lanes::simd_from(simd, *values);
                // Comparisons, since `min` and `max` keep NaN only on some CPUs.
                *values = *replace(x.simd_gt(high), high, replace(x.simd_lt(low), low, x));
            }
        }
        let mut first_outside = None;
        macro_rules! transform {
            (|$x:ident| $result:expr, unless $outside:expr) => {
                for (index, values) in values.iter_mut().enumerate() {
                    upcoming.advance();
                    let $x = Lanes::simd_from(simd, *values);
                    if $outside.any_true() && first_outside.is_none() {
                        first_outside = Some(index * LANES + first_flagged($outside));
                    }
                    *values = *$result;
                }
            };
        }
        match self.transform {
            Transform::None => {}
            Transform::Log1p => transform!(|x| ln_1p(x), unless x.simd_le(-1.0)),
            Transform::Log => transform!(|x| ln(x), unless x.simd_le(0.0)),
            Transform::Sqrt => transform!(|x| x.sqrt(), unless x.simd_lt(0.0)),
        }
        first_outside
    }
}

/// Makes each divisor of 0 missing, and returns the position of the first that is not valid.
#[inline(always)]
pub(super) fn check_divisors(divisors: &mut [f64]) -> Option<usize> {
    let is_invalid = |&divisor: &f64| (divisor < 0.0) | (divisor == f64::INFINITY);
    let mut any_invalid = false;
    for divisor in divisors.iter_mut() {
        any_invalid |= is_invalid(divisor);
        *divisor = if *divisor == 0.0 { f64::NAN } else { *divisor };
    }
    if any_invalid { divisors.iter().position(is_invalid) } else { None }
}
