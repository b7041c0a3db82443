//! The scores of an ensemble that need no sort: they count its members, or take their moments.

use super::ensemble::NanPolicy;
use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::logarithm::ln;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// Counts the members that each forecast has, and flags the forecasts that cannot be scored.
#[inline(always)]
fn count_present<S: Simd>(
    y: Lanes<S>,
    members: &[Lanes<S>],
    nan_policy: NanPolicy,
) -> (Lanes<S>, Flags<S>) {
    let mut absent = Counter::new(y.simd);
    for member in members {
        absent.count(member.is_nan());
    }
    let tolerated = if nan_policy == NanPolicy::Omit { f64::INFINITY } else { 0.0 };
    let absent = absent.total();
    (splat(y, members.len() as f64) - absent, y.is_nan() | absent.simd_gt(tolerated))
}

/// The Brier score of the event that y exceeds a threshold, for each of several thresholds.
///
/// With k of M members on the other side of the threshold than y, the score is (k/M)², and the
/// fair one is k(k − 1)/(M(M − 1)).
pub struct ThresholdBrier {
    pub members: usize,
    /// The thresholds of all forecasts. If there are none, each forecast's own follow its members.
    pub shared: Vec<f64>,
    pub fair: bool,
    /// Whether the one result is the sum over the thresholds: the ranked probability score.
    pub summed: bool,
    pub nan_policy: NanPolicy,
}

impl RowKernel for ThresholdBrier {
    fn results(&self, width: usize) -> Option<usize> {
        let own = width.checked_sub(self.members)?;
        let results = if self.summed { 1 } else { own + self.shared.len() };
        ((own == 0) != self.shared.is_empty()).then_some(results)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (members, own) = values.split_at(self.members);
        let (count, mut unknown) = count_present(y, members, self.nan_policy);
        let left_out = f64::from(self.fair);
        let pairs = replace(unknown, f64::NAN, count * (count - left_out));
        let mut total = splat(y, 0.0);
        for index in 0..own.len() + self.shared.len() {
            let threshold = if own.is_empty() { splat(y, self.shared[index]) } else { own[index] };
            let mut above = Counter::new(y.simd);
            for member in members {
                above.count(member.simd_gt(threshold));
            }
            let wrong = y.simd_gt(threshold).select(count - above.total(), above.total());
            let wrong_pairs = (wrong * (wrong - left_out)).abs();
            let wrong_pairs = replace(threshold.is_nan(), f64::NAN, wrong_pairs);
            unknown |= threshold.is_nan();
            if self.summed {
                total += wrong_pairs;
            } else {
                out.put(index, wrong_pairs / pairs);
            }
        }
        if self.summed {
            out.put(0, total / pairs);
        }
        self.nan_policy.refused(unknown)
    }
}

/// How many members are below y, and how many equal it. Both are NaN if a value is missing.
pub struct Rank;

impl RowKernel for Rank {
    fn results(&self, _: usize) -> Option<usize> {
        Some(2)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (mut below, mut ties) = (Counter::new(y.simd), Counter::new(y.simd));
        for member in values.iter() {
            below.count(member.simd_lt(y));
            ties.count(member.simd_eq(y));
        }
        let unknown = missing(y, values);
        out.put(0, replace(unknown, f64::NAN, below.total()));
        out.put(1, replace(unknown, f64::NAN, ties.total()));
        no_flags(y.simd)
    }
}

/// ((y − mean)/s)² + 2 ln s. At s = 0 it takes its limit: −∞ if y is the mean, and else ∞.
pub struct DawidSebastiani {
    /// Whether the variance divides by M − 1, and not by M.
    pub unbiased: bool,
    pub nan_policy: NanPolicy,
}

impl RowKernel for DawidSebastiani {
    fn results(&self, _: usize) -> Option<usize> {
        Some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let (count, unknown) = count_present(y, values, self.nan_policy);
        // Measured from one of them, equal members have a variance of exactly 0.
        let mut origin = values[0];
        if origin.is_nan().any_true() {
            for &member in values.iter() {
                origin = origin.is_nan().select(member, origin);
            }
        }
        let [mut sum, mut squares] = [splat(y, 0.0); 2];
        for &member in values.iter() {
            sum += only(!member.is_nan(), member - origin);
        }
        let shift = sum / count;
        for &member in values.iter() {
            let deviation = only(!member.is_nan(), member - origin - shift);
            squares = deviation.mul_add(deviation, squares);
        }
        let divisor = count - f64::from(self.unbiased);
        let (variance, error) = (squares / divisor, y - origin - shift);
        let score = only(!error.simd_eq(0.0), error * error / variance) + ln(variance);
        let score = replace(score.is_nan(), f64::INFINITY, score);
        out.put(0, replace(unknown | divisor.simd_le(0.0), f64::NAN, score));
        self.nan_policy.refused(unknown)
    }
}
