//! The loads that turn float32 or float64 in memory into float64 lanes. None needs alignment.

use fearless_simd::{f32x8, f64x2, f64x4, mask64x4};

use super::lanes::*;

pub trait Element: Copy + Default + Sync {
    fn widen<S: Simd>(simd: S, values: [Self; LANES]) -> Lanes<S>;

    /// Two neighbouring values, as one load reads them.
    type Pair: Copy + Default;

    /// Two pairs side by side.
    fn join<S: Simd>(simd: S, low: Self::Pair, high: Self::Pair) -> f64x4<S>;

    /// # Safety
    /// Eight values must be readable from `at`.
    #[inline(always)]
    unsafe fn load<S: Simd>(simd: S, at: *const Self) -> Lanes<S> {
        // SAFETY: the caller's promise.
        Self::widen(simd, unsafe { at.cast::<[Self; LANES]>().read_unaligned() })
    }

    /// # Safety
    /// A value must be readable at each of `offsets` from `start`.
    #[inline(always)]
    unsafe fn gather<S: Simd>(simd: S, start: *const u8, offsets: &[isize; LANES]) -> Lanes<S> {
        // SAFETY: the caller's promise.
        Self::widen(simd, unsafe { read_each(start, offsets) })
    }

    /// Two neighbouring columns of eight rows.
    ///
    /// # Safety
    /// Two values must be readable at each of `offsets` from `start`.
    #[inline(always)]
    unsafe fn gather_pair<S: Simd>(
        simd: S,
        start: *const u8,
        offsets: &[isize; LANES],
    ) -> (Lanes<S>, Lanes<S>) {
        // SAFETY: the caller's promise.
        Self::split_pairs(simd, unsafe { read_each(start, offsets) })
    }

    /// The first values of eight pairs, and the second.
    #[inline(always)]
    fn split_pairs<S: Simd>(simd: S, pairs: [Self::Pair; LANES]) -> (Lanes<S>, Lanes<S>) {
        let [a, b, c, d, e, f, g, h] = pairs;
        let low = transpose(Self::join(simd, a, c), Self::join(simd, b, d));
        let high = transpose(Self::join(simd, e, g), Self::join(simd, f, h));
        (simd.combine_f64x4(low.0, high.0), simd.combine_f64x4(low.1, high.1))
    }
}

/// # Safety
/// A `T` must be readable at each of `offsets` from `start`.
#[inline(always)]
pub(super) unsafe fn read_each<T: Copy + Default>(
    start: *const u8,
    offsets: &[isize; LANES],
) -> [T; LANES] {
    let mut values = [T::default(); LANES];
    for lane in 0..LANES {
        // SAFETY: the caller's promise.
        values[lane] = unsafe { start.offset(offsets[lane]).cast::<T>().read_unaligned() };
    }
    values
}

/// Transposes each 2 × 2 half. Shuffles that stay within 128 bits are the cheap ones.
#[inline(always)]
pub(super) fn transpose<S: Simd>(top: f64x4<S>, bottom: f64x4<S>) -> (f64x4<S>, f64x4<S>) {
    let even = mask64x4::from_bitmask(top.simd, 0b0101);
    let left = even.select(top, bottom.slide_within_blocks::<1>(bottom));
    (left, even.select(top.slide_within_blocks::<1>(top), bottom))
}

impl Element for f64 {
    type Pair = [f64; 2];

    #[inline(always)]
    fn widen<S: Simd>(simd: S, values: [f64; LANES]) -> Lanes<S> {
        Lanes::simd_from(simd, values)
    }

    #[inline(always)]
    fn join<S: Simd>(simd: S, low: [f64; 2], high: [f64; 2]) -> f64x4<S> {
        simd.combine_f64x2(f64x2::simd_from(simd, low), f64x2::simd_from(simd, high))
    }
}

impl Element for f32 {
    /// Only its bits count. An array would be loaded a value at a time.
    type Pair = f64;

    #[inline(always)]
    fn widen<S: Simd>(simd: S, values: [f32; LANES]) -> Lanes<S> {
        let (low, high) = simd.widen_f32x8(f32x8::simd_from(simd, values));
        simd.combine_f64x4(low, high)
    }

    #[inline(always)]
    fn join<S: Simd>(simd: S, low: f64, high: f64) -> f64x4<S> {
        simd.widen_f32x8(f64x4::simd_from(simd, [low, high, 0.0, 0.0]).bitcast()).0
    }
}
