//! The PITs that need only the observation's rank among the quantiles.

use crate::engine::batch::Pack;
use crate::engine::fold::Fold;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// The share of the quantiles at or below the observation.
pub struct CountPit {
    pub width: usize,
}

impl Fold for CountPit {
    /// The count, and which forecasts miss a value.
    type State<S: Simd> = (Counter<S>, Flags<S>);

    fn results(&self, width: usize) -> Option<usize> {
        (width == self.width).then_some(1)
    }

    #[inline(always)]
    fn start<S: Simd>(&self, y: Lanes<S>) -> Self::State<S> {
        (Counter::new(y.simd), y.is_nan())
    }

    #[inline(always)]
    fn step<S: Simd, const CAREFUL: bool>(
        &self,
        (at_or_below, unknown): &mut Self::State<S>,
        _: usize,
        y: Lanes<S>,
        q: Lanes<S>,
        _: &Writer<'_>,
    ) {
        at_or_below.count(q.simd_le(y));
        *unknown |= q.is_nan();
    }

    #[inline(always)]
    fn finish<S: Simd>(&self, (at_or_below, unknown): Self::State<S>, out: &Writer<'_>) -> bool {
        out.put(0, replace(unknown, f64::NAN, at_or_below.total() / self.width as f64));
        false
    }
}

/// The M + 1 cells into which M levels cut [0, 1].
pub struct Cells {
    pub(super) edges: Vec<f64>,
}

/// The cells that make up a forecast's PIT interval: one, or several if y ties with quantiles.
#[derive(Clone, Copy)]
pub(super) struct Span<S: Simd> {
    pub first: Lanes<S>,
    pub last: Lanes<S>,
}

impl<S: Simd> Span<S> {
    #[inline(always)]
    pub fn of(y: Lanes<S>, q: &[Lanes<S>]) -> Self {
        let [mut below, mut at_or_below] = [Counter::new(y.simd); 2];
        for &q in q {
            below.count(q.simd_lt(y));
            at_or_below.count(q.simd_le(y));
        }
        Self { first: below.total(), last: at_or_below.total() }
    }
}

impl Cells {
    pub fn new(levels: &[f64]) -> Self {
        Self { edges: [&[0.0], levels, &[1.0]].concat() }
    }

    /// Where the PIT interval starts, and its length.
    #[inline(always)]
    pub(super) fn interval<S: Simd>(&self, span: Span<S>) -> (Lanes<S>, Lanes<S>) {
        let (first, last) = (indices(span.first), indices(span.last));
        let start = per_lane!(span.first.simd, lane => self.edges[first[lane]]);
        let end = per_lane!(span.first.simd, lane => self.edges[last[lane] + 1]);
        (start, end - start)
    }
}

/// A point of the PIT interval, placed by the uniform draw in [`Pack::extra`].
pub struct RandomizedPit(pub Cells);

impl RowKernel for RandomizedPit {
    fn results(&self, width: usize) -> Option<usize> {
        (width + 2 == self.0.edges.len()).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(
        &self,
        Pack { y, extra, values, .. }: Pack<'_, S>,
        out: &Writer<'_>,
    ) -> Flags<S> {
        let (start, length) = self.0.interval(Span::of(y, values));
        out.put(0, replace(missing(y, values), f64::NAN, start + extra * length));
        no_flags(y.simd)
    }
}
