//! The CRPS of an ensemble whose members have weights: Σ wᵢ|xᵢ − y| less a term for the spread.
//!
//! A forecast is its M members and then their M weights, which need not sum to 1. The spread,
//! Σ wᵢwⱼ(xⱼ − xᵢ) over the pairs with i < j, comes from one pass over the sorted members: each
//! gap between neighbours takes all the weight below it that much further from those to come.

use fearless_simd::i64x8;

use super::ensemble::NanPolicy;
use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// How the spread is estimated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Estimator {
    /// From all pairs of members.
    Plain,
    /// The same, divided by 1 − Σw².
    Fair,
    /// From probability-weighted moments, as in scoringrules. With equal weights it is `Fair`.
    Moments,
    /// From each member and the one that many places before it, in a circle, as in scoringrules.
    Cyclic(usize),
}

/// A negative weight makes the score NaN, as does having no weight at all.
pub struct WeightedCrps {
    pub estimator: Estimator,
    pub nan_policy: NanPolicy,
}

impl WeightedCrps {
    /// Scales the weights to sum to 1, and moves each member that does not count to y, with no
    /// weight. Returns the forecasts that miss a value.
    #[inline(always)]
    fn prepare<S: Simd>(&self, y: Lanes<S>, x: &mut [Lanes<S>], w: &mut [Lanes<S>]) -> Flags<S> {
        // In a circle, even a member without weight is the partner of another.
        let is_cyclic = matches!(self.estimator, Estimator::Cyclic(_));
        let (mut unknown, mut total) = (y.is_nan(), splat(y, 0.0));
        for (x, w) in x.iter_mut().zip(w.iter_mut()) {
            let mut absent = if is_cyclic { no_flags(y.simd) } else { w.simd_eq(0.0) };
            if self.nan_policy == NanPolicy::Omit {
                absent |= x.is_nan();
            }
            (*x, *w) = (absent.select(y, *x), only(!absent, *w));
            unknown |= x.is_nan() | !w.simd_ge(0.0);
            total += *w;
        }
        for w in w {
            *w /= total;
        }
        unknown
    }

    /// The term for the spread, and 1 − Σw² if that has been divided by; else Σw.
    #[inline(always)]
    fn spread<S: Simd>(&self, x: &mut [Lanes<S>], w: &mut [Lanes<S>]) -> (Lanes<S>, Lanes<S>) {
        let [mut spread, mut below, mut pairs, mut distance, mut mean] = [splat(x[0], 0.0); 5];
        if let Estimator::Cyclic(shift) = self.estimator {
            let partners = x.iter().cycle().skip(x.len() - shift % x.len());
            for ((&x, &w), &partner) in x.iter().zip(w.iter()).zip(partners) {
                spread = (x - partner).abs().mul_add(w, spread);
                below += w;
            }
            return (spread * 0.5, below);
        }
        out_of_line(
            x[0].simd,
            #[inline(always)]
            || sort_with_weights(x, w),
        );
        let (lowest, mut previous, mut moment) = (x[0], x[0], mean);
        for (&x, &w) in x.iter().zip(w.iter()) {
            distance = (x - previous).mul_add(below, distance);
            spread = distance.mul_add(w, spread);
            mean = (x - lowest).mul_add(w, mean);
            moment = (x - lowest).mul_add(w * below, moment);
            pairs = w.mul_add(below, pairs);
            (below, previous) = (below + w, x);
        }
        match self.estimator {
            Estimator::Fair => (spread / (pairs * 2.0), pairs * 2.0),
            Estimator::Moments => (moment / pairs - mean, pairs * 2.0),
            _ => (spread, below),
        }
    }
}

impl RowKernel for WeightedCrps {
    fn results(&self, width: usize) -> Option<usize> {
        width.is_multiple_of(2).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (x, w) = values.split_at_mut(values.len() / 2);
        let unknown = self.prepare(y, x, w);
        let mut error = splat(y, 0.0);
        for (&x, &w) in x.iter().zip(w.iter()) {
            error = (x - y).abs().mul_add(w, error);
        }
        let (spread, divisor) = self.spread(x, w);
        let crps = replace((error - spread).is_nan(), f64::INFINITY, error - spread);
        out.put(0, replace(unknown | !divisor.simd_gt(0.0), f64::NAN, crps));
        self.nan_policy.refused(unknown)
    }
}

/// Sorts each lane of `x` by Batcher's merge exchange, and moves each weight with its member.
#[inline(always)]
fn sort_with_weights<S: Simd>(x: &mut [Lanes<S>], w: &mut [Lanes<S>]) {
    let (size, top) = (x.len(), x.len().next_power_of_two() / 2);
    let w = &mut w[..size];
    let mut run = top;
    while run > 0 {
        let (mut merged, mut start, mut gap) = (top, 0, run);
        loop {
            // Each position whose bit `run` is that of `start` meets the one `gap` above it.
            let mut low = start;
            while low + gap < size {
                let high = low + gap;
                let (a, b, of_a, of_b) = (x[low], x[high], w[low], w[high]);
                let [of_a, of_b] = [of_a.bitcast::<i64x8<S>>(), of_b.bitcast()];
                let swapped_bits = (of_a ^ of_b) & b.simd_lt(a).to_vector();
                (x[low], x[high]) = (a.min(b), a.max(b));
                (w[low], w[high]) =
                    ((of_a ^ swapped_bits).bitcast(), (of_b ^ swapped_bits).bitcast());
                low = ((low | run) + 1) & !run | start;
            }
            if merged == run {
                break;
            }
            (gap, merged, start) = (merged - run, merged / 2, run);
        }
        run /= 2;
    }
}
