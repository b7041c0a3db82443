//! The pinball loss itself, which the scores of quantiles share.

use crate::engine::lanes::*;

/// The loss per unit of y − q on either side of one quantile.
#[derive(Clone, Copy)]
pub struct Slopes {
    pub above: f64,
    pub below: f64,
}

impl Slopes {
    pub fn new(level: f64, weight: f64) -> Self {
        Self { above: weight * level, below: weight * (level - 1.0) }
    }

    /// `total` plus the loss.
    #[inline(always)]
    pub fn add<S: Simd, const CAREFUL: bool>(
        self,
        y: Lanes<S>,
        q: Lanes<S>,
        total: Lanes<S>,
    ) -> Lanes<S> {
        let (slope, error) =
            factors::<S, CAREFUL>(y, q, splat(y, self.above), splat(y, self.below));
        slope.mul_add(error, total)
    }
}

/// The [`Slopes`] of a chunk of levels.
pub struct ChunkSlopes {
    pub above: [f64; LANES],
    pub below: [f64; LANES],
}

impl ChunkSlopes {
    #[inline(always)]
    pub fn sides<S: Simd>(&self, simd: S) -> (Lanes<S>, Lanes<S>) {
        (self.above.simd_into(simd), self.below.simd_into(simd))
    }

    /// Adds the losses to `total`, and returns the slopes that applied.
    #[inline(always)]
    pub fn add<S: Simd, const CAREFUL: bool>(
        &self,
        y: Lanes<S>,
        q: Lanes<S>,
        total: &mut Sum<S>,
    ) -> Lanes<S> {
        let (above, below) = self.sides(y.simd);
        let (slope, error) = factors::<S, CAREFUL>(y, q, above, below);
        total.add_weighted(error, slope);
        slope
    }
}

/// The slope and the error, whose product is the loss.
#[inline(always)]
fn factors<S: Simd, const CAREFUL: bool>(
    y: Lanes<S>,
    q: Lanes<S>,
    above: Lanes<S>,
    below: Lanes<S>,
) -> (Lanes<S>, Lanes<S>) {
    let mut error = error::<S, CAREFUL>(y, q);
    let slope = error.is_sign_negative().select(below, above);
    if CAREFUL {
        // A slope of 0 costs nothing even at infinity.
        error = replace(slope.simd_eq(0.0) & error.is_infinite(), 0.0, error);
    }
    (slope, error)
}

/// y − q. With `CAREFUL`, an infinite quantile lies beyond even an infinite observation.
#[inline(always)]
pub fn error<S: Simd, const CAREFUL: bool>(y: Lanes<S>, q: Lanes<S>) -> Lanes<S> {
    if CAREFUL { (q.is_infinite() & y.simd_eq(q)).select(-q, y - q) } else { y - q }
}
