//! The one vector type. It has eight lanes on every CPU, so every instruction set adds the same
//! numbers in the same order, and a vector is exactly one cache line of a float64 column.
//!
//! Whatever touches these vectors must be `#[inline(always)]`, or it is compiled for the baseline
//! CPU and not for the instruction set it was dispatched to.

use std::ops::Range;

pub use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8, i64x8, mask64x8};

pub const LANES: usize = 8;

/// One value from each of eight forecasts.
pub type Lanes<S> = f64x8<S>;
/// One flag for each of eight forecasts.
pub type Flags<S> = mask64x8<S>;

/// Runs `job` on the instruction set of `simd`, in a function of its own. The compiler then builds
/// it once, and not into each kernel that uses it. `job` must be marked `#[inline(always)]`.
#[inline(never)]
pub fn out_of_line<S: Simd, R>(simd: S, job: impl FnOnce() -> R) -> R {
    simd.vectorize(job)
}

/// The first row of each whole pack of `rows`.
#[inline(always)]
pub(super) fn whole_packs(rows: Range<usize>) -> impl Iterator<Item = usize> {
    (0..rows.len() / LANES).map(move |pack| rows.start + pack * LANES)
}

/// `value` in every lane, on the instruction set of `like`.
#[inline(always)]
pub fn splat<S: Simd>(like: Lanes<S>, value: f64) -> Lanes<S> {
    Lanes::splat(like.simd, value)
}

#[inline(always)]
pub fn no_flags<S: Simd>(simd: S) -> Flags<S> {
    Flags::splat(simd, false)
}

/// `values` where flagged, else 0.
#[inline(always)]
pub fn only<S: Simd>(flags: Flags<S>, values: Lanes<S>) -> Lanes<S> {
    (flags.to_vector() & values.bitcast::<i64x8<S>>()).bitcast()
}

/// `value` where flagged, else `values`.
#[inline(always)]
pub fn replace<S: Simd>(flags: Flags<S>, value: f64, values: Lanes<S>) -> Lanes<S> {
    flags.select(splat(values, value), values)
}

/// 1 where flagged, else 0.
#[inline(always)]
pub fn ones<S: Simd>(flags: Flags<S>) -> Lanes<S> {
    only(flags, Lanes::splat(flags.token(), 1.0))
}

/// max(x, 0) that keeps NaN, which the `max` instruction does only on some CPUs.
#[inline(always)]
pub fn positive_part<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    replace(x.simd_lt(0.0), 0.0, x)
}

/// The forecasts whose observation or any of whose values is NaN.
#[inline(always)]
pub fn missing<S: Simd>(y: Lanes<S>, values: &[Lanes<S>]) -> Flags<S> {
    let mut flags = y.is_nan();
    for value in values {
        flags |= value.is_nan();
    }
    flags
}

/// Settles a loss that came out as NaN: it is missing if an input is, and otherwise an infinite
/// input met another one, which is an infinite loss.
#[inline(always)]
pub fn missing_or_infinite<S: Simd>(loss: Lanes<S>, y: Lanes<S>, values: &[Lanes<S>]) -> Lanes<S> {
    if loss.is_nan().any_true() {
        let settled = replace(loss.is_nan(), f64::INFINITY, loss);
        replace(missing(y, values), f64::NAN, settled)
    } else {
        loss
    }
}

#[inline(always)]
pub fn first_flagged<S: Simd>(flags: Flags<S>) -> usize {
    flags.to_bitmask().trailing_zeros() as usize
}

/// Doubles from here up to twice as much hold a whole number in their low bits. That converts
/// either way with an addition, where few CPUs have an instruction for 64-bit lanes.
pub(super) const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// Whole numbers in `0..2^32` as indices.
#[inline(always)]
pub fn indices<S: Simd>(whole: Lanes<S>) -> [usize; LANES] {
    let shifted = whole + TWO_TO_52;
    std::array::from_fn(|lane| shifted[lane].to_bits() as u32 as usize)
}

/// Counts flags per lane, in integers: one quick instruction, on ports that the scores leave idle.
#[derive(Clone, Copy)]
pub struct Counter<S: Simd>(i64x8<S>);

impl<S: Simd> Counter<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self(i64x8::splat(simd, TWO_TO_52.to_bits() as i64))
    }

    /// Starts from the whole numbers nearest to `counts`, which must be in `0..2^52`.
    #[inline(always)]
    pub fn nearest(counts: Lanes<S>) -> Self {
        Self((counts + TWO_TO_52).bitcast())
    }

    #[inline(always)]
    pub fn count(&mut self, flags: Flags<S>) {
        self.0 -= flags.to_vector();
    }

    #[inline(always)]
    pub fn total(self) -> Lanes<S> {
        self.0.bitcast::<Lanes<S>>() - TWO_TO_52
    }
}

/// A running sum of all lanes. It is half a vector wide, because the many sums of a summary live
/// in memory, and stores are what limits them.
#[derive(Clone, Copy)]
pub struct Sum<S: Simd>(f64x4<S>);

impl<S: Simd> Sum<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self(f64x4::splat(simd, 0.0))
    }

    #[inline(always)]
    pub fn add(&mut self, values: Lanes<S>) {
        let (low, high) = values.split();
        self.0 += low + high;
    }

    #[inline(always)]
    pub fn add_one(&mut self, value: f64) {
        self.0[0] += value;
    }

    #[inline(always)]
    pub fn add_weighted(&mut self, values: Lanes<S>, weights: Lanes<S>) {
        let (values, weights) = (values.split(), weights.split());
        self.0 = values.1.mul_add(weights.1, values.0.mul_add(weights.0, self.0));
    }

    /// The total, after which the sum starts again.
    #[inline(always)]
    pub fn take(&mut self) -> f64 {
        std::mem::replace(self, Self::new(self.0.simd)).0.reduce_sum()
    }
}

/// Builds a vector from an expression in the lane number, with no closure left to inline.
macro_rules! per_lane {
    ($simd:expr, $lane:ident => $value:expr) => {{
        let mut values = [0.0; $crate::engine::lanes::LANES];
        #[allow(clippy::needless_range_loop, reason = "the lane also indexes the caller's arrays")]
        for $lane in 0..$crate::engine::lanes::LANES {
            values[$lane] = $value;
        }
        $crate::engine::lanes::Lanes::simd_from($simd, values)
    }};
}
pub(crate) use per_lane;
