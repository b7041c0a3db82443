//! Sorts eight forecasts at once. A sorting network makes the same comparisons whatever the
//! data, so each lane can hold its own forecast and nothing branches.

use super::lanes::*;
use super::network::Network;
use super::prefetch::Upcoming;

/// Past this width a network's extra comparisons cost more than its lanes save.
const WIDEST_NETWORK: usize = 4096;

/// The forecasts with a value below an earlier one. NaN is passed over.
#[inline(always)]
pub fn crossed<S: Simd>(q: &[Lanes<S>]) -> Flags<S> {
    let mut highest = splat(q[0], f64::NEG_INFINITY);
    let mut flags = no_flags(highest.simd);
    for &value in q {
        flags |= value.simd_lt(highest);
        highest = value.simd_gt(highest).select(value, highest);
    }
    flags
}

/// Whether all eight forecasts are in order and free of NaN between their values.
#[inline(always)]
fn all_ascending<S: Simd>(q: &[Lanes<S>]) -> bool {
    let mut ascending = !no_flags(q[0].simd);
    for pair in q.windows(2) {
        ascending &= pair[0].simd_le(pair[1]);
    }
    ascending.all_true()
}

/// Whether all eight forecasts are in order, and none has a value that is NaN or infinite.
#[inline(always)]
pub fn all_finite_and_ascending<S: Simd>(q: &[Lanes<S>]) -> bool {
    (q[0].is_finite() & q[q.len() - 1].is_finite()).all_true() && all_ascending(q)
}

pub struct Sorter {
    width: usize,
    /// None for forecasts too wide for a network.
    network: Option<Network>,
}

impl Sorter {
    pub fn new(width: usize) -> Self {
        Self { width, network: (width <= WIDEST_NETWORK).then(|| Network::new(width)) }
    }

    pub(super) fn network(&self) -> Option<&Network> {
        self.network.as_ref()
    }

    /// Sorts each lane. A lane that holds NaN ends up with arbitrary values, one of them NaN.
    #[inline(always)]
    pub fn sort<S: Simd>(&self, values: &mut [Lanes<S>]) {
        self.sort_and_fetch(values, Upcoming::default());
    }

    /// The same, asking for `upcoming` meanwhile: a sort leaves the memory idle.
    #[inline(always)]
    pub fn sort_and_fetch<S: Simd>(&self, values: &mut [Lanes<S>], upcoming: Upcoming) {
        assert_eq!(values.len(), self.width);
        match &self.network {
            Some(network) => network.sort(values, 0, upcoming.paced(network.steps())),
            None => sort_lane_by_lane(values),
        }
    }

    /// Sorts quantiles, most of which are in order already. With one of them missing no rank is
    /// known, so they all become NaN.
    #[inline(always)]
    pub fn uncross<S: Simd>(&self, q: &mut [Lanes<S>]) {
        if all_ascending(q) {
            return;
        }
        let unknown = missing(q[0], q);
        self.sort(q);
        for value in q {
            *value = replace(unknown, f64::NAN, *value);
        }
    }
}

fn sort_lane_by_lane<S: Simd>(values: &mut [Lanes<S>]) {
    for lane in 0..LANES {
        let mut forecast: Vec<f64> = values.iter().map(|value| value[lane]).collect();
        forecast.sort_unstable_by(f64::total_cmp);
        for (value, sorted) in values.iter_mut().zip(forecast) {
            value[lane] = sorted;
        }
    }
}
