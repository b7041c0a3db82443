//! Reads the signs of doubles from their bits, with fewer instructions than comparing them takes.

use fearless_simd::{f64x4, i32x8, i32x16, i64x4, u32x8};

use crate::engine::lanes::*;

/// Counts the values below and above 0 in each lane, none of which may be −0.
pub struct SignCounter<S: Simd> {
    negative: i32x8<S>,
    positive: i32x8<S>,
}

impl<S: Simd> SignCounter<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { negative: i32x8::splat(simd, 0), positive: i32x8::splat(simd, 0) }
    }

    #[inline(always)]
    pub fn count(&mut self, values: Lanes<S>) {
        // Saturating each half of a double keeps its sign and whether it is 0, in half the room.
        let (low, high) = values.bitcast::<i32x16<S>>().split();
        let short: i32x8<S> =
            Self::swap_inner(values.simd.saturating_narrow_i32x8(low, high).bitcast());
        self.negative -= short.simd_lt(0).to_vector();
        self.positive -= short.simd_gt(0).to_vector();
    }

    /// How many were negative, and how many positive.
    #[inline(always)]
    pub fn totals(&self) -> (i32x8<S>, i32x8<S>) {
        (Self::swap_inner(self.negative), Self::swap_inner(self.positive))
    }

    /// AVX2 narrows into this order, and putting it right at each count would be slow.
    #[inline(always)]
    fn swap_inner(values: i32x8<S>) -> i32x8<S> {
        let [a, b, c, d] = values.bitcast::<i64x4<S>>().into();
        i64x4::simd_from(values.simd, [a, c, b, d]).bitcast()
    }
}

/// Watches for values that are negative, infinite or NaN. As integers, their upper halves are all
/// larger than that of any other double, so one maximum finds the three.
pub struct SignCheck<S: Simd>(u32x8<S>);

impl<S: Simd> SignCheck<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self(u32x8::splat(simd, 0))
    }

    #[inline(always)]
    pub fn see(&mut self, values: Lanes<S>) {
        let (low, high) = values.split();
        self.0 = self.0.max(low.bitcast::<u32x8<S>>().max(high.bitcast::<u32x8<S>>()));
    }

    /// +0 counts as positive, and −0 does not.
    #[inline(always)]
    pub fn all_finite_and_positive(&self) -> bool {
        let largest = self.0.bitcast::<f64x4<S>>();
        (largest.is_finite() & !largest.is_sign_negative()).all_true()
    }
}
