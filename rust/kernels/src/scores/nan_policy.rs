//! What each [`NanPolicy`] does with the forecasts that miss a value.

use super::ensemble::NanPolicy;
use crate::engine::lanes::*;

impl NanPolicy {
    /// Those of the `missed` forecasts that this policy refuses.
    #[inline(always)]
    pub(super) fn refused<S: Simd>(self, missed: Flags<S>) -> Flags<S> {
        if self == Self::Refuse { missed } else { no_flags(missed.token()) }
    }

    /// What forecasts add to a summary's total `weight`. Where a missing value propagates that is
    /// NaN, which makes every mean of the group NaN, also after any later merge.
    #[inline(always)]
    pub(super) fn spoil<S: Simd>(self, missed: Flags<S>, weight: Lanes<S>) -> Lanes<S> {
        if self == Self::Propagate { replace(missed, f64::NAN, weight) } else { weight }
    }
}
