//! The CRPS of a normal forecast: |y − mean| + sd × excess(|z|), where
//! excess(a) = 2φ(a) − 2a Φ(−a) − 1/√π.
//!
//! `erfc` and `exp` take one lane at a time, so the excess comes from Taylor polynomials around
//! the nearest of many points. It is bounded, and the polynomials are good to its last bits.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};
use std::sync::LazyLock;

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

pub(super) const FRAC_1_SQRT_PI: f64 = FRAC_2_SQRT_PI / 2.0;

/// With points this close, the first term left out is below 2e-17.
const POINTS_PER_UNIT: f64 = 128.0;
const TERMS: usize = 6;
/// From here on the excess is −1/√π to within 1e-17.
const FLAT_FROM: f64 = 8.5;

static TAYLOR: LazyLock<Vec<[f64; TERMS]>> = LazyLock::new(|| {
    let last = (FLAT_FROM * POINTS_PER_UNIT) as usize;
    (0..=last).map(|point| taylor_coefficients(point as f64 / POINTS_PER_UNIT)).collect()
});

pub(super) fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

pub(super) fn pdf(z: f64) -> f64 {
    FRAC_1_SQRT_PI * FRAC_1_SQRT_2 * libm::exp(-0.5 * z * z)
}

fn taylor_coefficients(a: f64) -> [f64; TERMS] {
    let (tail, density) = (2.0 * cdf(-a), 2.0 * pdf(a));
    [
        density - a * tail - FRAC_1_SQRT_PI,
        -tail,
        density / 2.0,
        -a * density / 6.0,
        (a * a - 1.0) * density / 24.0,
        (3.0 - a * a) * a * density / 120.0,
    ]
}

/// Scores a mean and a standard deviation, and refuses a negative one.
pub struct NormalCrps {
    taylor: &'static [[f64; TERMS]],
}

impl Default for NormalCrps {
    fn default() -> Self {
        Self { taylor: &TAYLOR }
    }
}

impl NormalCrps {
    /// The CRPS for an observation `error` away from the mean.
    #[inline(always)]
    pub(super) fn of<S: Simd>(&self, error: Lanes<S>, sd: Lanes<S>) -> Lanes<S> {
        let z = (error / sd).abs();
        // This also catches the NaN of 0/0, whose excess is multiplied by an sd of 0.
        let z = replace(!z.simd_lt(FLAT_FROM), FLAT_FROM, z);
        let nearest = (z * POINTS_PER_UNIT).round_ties_even();
        let step = z - nearest * (1.0 / POINTS_PER_UNIT);
        let points = indices(nearest);
        let mut excess = splat(z, 0.0);
        for term in (0..TERMS).rev() {
            excess =
                excess.mul_add(step, per_lane!(z.simd, lane => self.taylor[points[lane]][term]));
        }
        sd.mul_add(excess, error.abs())
    }
}

impl RowKernel for NormalCrps {
    fn results(&self, width: usize) -> Option<usize> {
        (width == 2).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (mean, sd) = (values[0], values[1]);
        out.put(0, missing_or_infinite(self.of(y - mean, sd), y, values));
        sd.simd_lt(0.0)
    }
}
