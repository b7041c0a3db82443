//! Powers of numbers that are not negative.

use fearless_simd::u64x8;

use super::lanes::*;

/// An exponent above 0.
pub trait Power: Copy {
    fn of(self, base: f64) -> f64;

    fn of_lanes<S: Simd>(self, bases: Lanes<S>) -> Lanes<S>;

    /// The powers of `first` plus those of `second`.
    #[inline(always)]
    fn of_both<S: Simd>(self, first: Lanes<S>, second: Lanes<S>) -> Lanes<S> {
        self.of_lanes(first) + self.of_lanes(second)
    }
}

impl Power for f64 {
    #[inline(always)]
    fn of(self, base: f64) -> f64 {
        match self {
            1.0 => base,
            2.0 => base * base,
            _ => base.powf(self),
        }
    }

    #[inline(always)]
    fn of_lanes<S: Simd>(self, bases: Lanes<S>) -> Lanes<S> {
        match self {
            1.0 => bases,
            2.0 => bases * bases,
            _ => Lanes::simd_from(bases.simd, one_by_one(*bases, self)),
        }
    }
}

/// Out of line, so that the usual powers keep their sums in registers.
#[cold]
#[inline(never)]
fn one_by_one(bases: [f64; LANES], power: f64) -> [f64; LANES] {
    bases.map(|base| base.powf(power))
}

/// The exponent ½.
#[derive(Clone, Copy)]
pub struct SquareRoot;

impl Power for SquareRoot {
    #[inline(always)]
    fn of(self, base: f64) -> f64 {
        base.sqrt()
    }

    #[inline(always)]
    fn of_lanes<S: Simd>(self, bases: Lanes<S>) -> Lanes<S> {
        bases.sqrt()
    }

    /// A core has one slow unit for roots, and its multipliers would wait for it. So they take half.
    #[inline(always)]
    fn of_both<S: Simd>(self, first: Lanes<S>, second: Lanes<S>) -> Lanes<S> {
        // Narrower vectors have too few registers for it, and on x86 no fused products.
        first.sqrt()
            + if const { S::f64s::LEN >= 4 } { root_by_products(second) } else { second.sqrt() }
    }
}

/// These bits less half those of x are within 3.5% of 1/√x: halving the bits halves the exponent.
const GUESS_BITS: u64 = 0x5fe6_eb50_c7b5_37a9;

/// The square root by Goldschmidt's iteration, to the last place. Infinity gives NaN, and the root
/// of a subnormal number, which is below 10⁻¹⁵³, comes out too small.
#[inline(always)]
fn root_by_products<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let guess = u64x8::splat(x.simd, GUESS_BITS) - (x.bitcast::<u64x8<S>>() >> 1);
    let inverse: Lanes<S> = guess.bitcast();
    let (mut root, mut half_inverse) = (x * inverse, inverse * 0.5);
    // Each round doubles the digits that are right.
    for _ in 0..3 {
        let error = (-root).mul_add(half_inverse, 0.5);
        root = root.mul_add(error, root);
        half_inverse = half_inverse.mul_add(error, half_inverse);
    }
    // The last starts from x again, which leaves the earlier roundings behind.
    (-root).mul_add(root, x).mul_add(half_inverse, root)
}
