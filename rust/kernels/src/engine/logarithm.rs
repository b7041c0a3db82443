//! The natural logarithm of eight values, to within 2 units in the last place.
//!
//! Write x = 2ᵏ(1 + f), with 1 + f between √½ and √2. Then ln x = k ln 2 + ln(1 + f), and with
//! s = f/(2 + f), ln(1 + f) = 2(s + s³/3 + s⁵/5 + …). As |s| < 0.172, ten terms are enough.
//! For x = 10: k = 3, f = 1/4 and s = 1/9, so ln 10 = 2.07944 + 0.22222 + 0.00091 + 0.00001.
//!
//! Since 2s = f − sf, the series is f less a small correction, whose rounding hardly counts. So
//! the result does not fall where x rises, which would make quantiles cross.

use std::f64::consts::FRAC_1_SQRT_2;

use fearless_simd::u64x8;

use super::lanes::*;

const FRACTION_BITS: u32 = 52;
const ONE: u64 = 1f64.to_bits();
/// ln 2 in two parts. The first has 32 bits, so that its product with k is exact.
const LN_2_HIGH: f64 = 2_977_044_471.0 / (1u64 << 32) as f64;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Past this, 2⁻ᵏ is no normal number.
const LARGEST: f64 = 1e307;

#[inline(always)]
pub fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let (k, shrink) = exponent(x);
    let result = series(k, x.mul_add(shrink, splat(x, -1.0)));
    let usual = x.simd_ge(f64::MIN_POSITIVE) & x.simd_lt(LARGEST);
    if usual.all_true() { result } else { mended(result, x, usual, libm::log) }
}

/// ln(1 + x), accurate also where 1 + x would round.
#[inline(always)]
pub fn ln_1p<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let (k, shrink) = exponent(x + 1.0);
    let result = series(k, x.mul_add(shrink, shrink - 1.0));
    let usual = x.simd_gt(-1.0) & x.simd_lt(LARGEST);
    if usual.all_true() { result } else { mended(result, x, usual, libm::log1p) }
}

/// k and 2⁻ᵏ.
#[inline(always)]
fn exponent<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    // The addition carries into the exponent just when the fraction reaches that of √2.
    let biased = (x.bitcast::<u64x8<S>>() + (ONE - FRAC_1_SQRT_2.to_bits())) >> FRACTION_BITS;
    let k = (biased | TWO_TO_52.to_bits()).bitcast::<Lanes<S>>() - (TWO_TO_52 + 1023.0);
    (k, (u64x8::splat(x.simd, 2 * ONE) - (biased << FRACTION_BITS)).bitcast())
}

/// k ln 2 + ln(1 + f).
#[inline(always)]
fn series<S: Simd>(k: Lanes<S>, f: Lanes<S>) -> Lanes<S> {
    let s = f / (f + 2.0);
    let z = s * s;
    let z2 = z * z;
    // 2/3 + 2z/5 + … + 2z⁸/19, in pairs of terms, which need not wait for each other.
    let mut tail = splat(z, 2.0 / 19.0);
    for odd in [15.0, 11.0, 7.0, 3.0] {
        tail = tail.mul_add(z2, z.mul_add(splat(z, 2.0 / (odd + 2.0)), splat(z, 2.0 / odd)));
    }
    let fraction = s.mul_add(z.mul_sub(tail, f), f);
    k.mul_add(splat(k, LN_2_HIGH), k.mul_add(splat(k, LN_2_LOW), fraction))
}

/// `result`, with `function` of x in the lanes that are not `usual`.
#[inline(always)]
fn mended<S: Simd>(
    result: Lanes<S>,
    x: Lanes<S>,
    usual: Flags<S>,
    function: fn(f64) -> f64,
) -> Lanes<S> {
    if (usual | x.is_nan()).all_true() {
        return usual.select(result, x);
    }
    usual.select(result, Lanes::simd_from(x.simd, each(*x, function)))
}

#[cold]
#[inline(never)]
fn each(values: [f64; LANES], function: fn(f64) -> f64) -> [f64; LANES] {
    values.map(function)
}
