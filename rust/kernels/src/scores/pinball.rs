//! The pinball loss, and the scores that are weighted sums of it.

use std::sync::Mutex;

use crate::engine::batch::Batch;
use crate::engine::fold::{Fold, Streamed};
use crate::engine::lanes::*;
use crate::engine::output::{OutputColumn, Writer};
use crate::engine::pool;
use crate::engine::rows::{Crossing, Error, Scorer};

/// The loss per unit of y − q on either side of one quantile.
#[derive(Clone, Copy)]
struct Slopes {
    above: f64,
    below: f64,
}

impl Slopes {
    fn new(level: f64, weight: f64) -> Self {
        Self { above: weight * level, below: weight * (level - 1.0) }
    }

    /// `total` plus the loss.
    #[inline(always)]
    fn add<S: Simd, const CAREFUL: bool>(
        self,
        y: Lanes<S>,
        q: Lanes<S>,
        total: Lanes<S>,
    ) -> Lanes<S> {
        let mut error = error::<S, CAREFUL>(y, q);
        let slope = error.is_sign_negative().select(splat(y, self.below), splat(y, self.above));
        if CAREFUL {
            // A slope of 0 costs nothing even at infinity.
            error = replace(slope.simd_eq(0.0) & error.is_infinite(), 0.0, error);
        }
        slope.mul_add(error, total)
    }
}

/// y − q. With `CAREFUL`, an infinite quantile lies beyond even an infinite observation.
#[inline(always)]
pub(super) fn error<S: Simd, const CAREFUL: bool>(y: Lanes<S>, q: Lanes<S>) -> Lanes<S> {
    if CAREFUL { (q.is_infinite() & y.simd_eq(q)).select(-q, y - q) } else { y - q }
}

/// One loss per level.
pub struct Pinball(Vec<Slopes>);

/// The system zeroes a huge page of each output column at its first write. Those of this many
/// columns are still in the cache when they are filled.
const COLUMNS_AT_ONCE: usize = 4;
/// Fewer rows than this make a column that is small beside a huge page.
const LONG_COLUMN: usize = 1 << 16;

impl Pinball {
    pub fn new(levels: &[f64]) -> Self {
        Self(levels.iter().map(|&level| Slopes::new(level, 1.0)).collect())
    }
}

impl Scorer for Pinball {
    fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error> {
        let width = self.0.len();
        let is_long = batch.is_by_column() && batch.rows() >= LONG_COLUMN;
        let fits = batch.width() == width && out.len() == width;
        if !(is_long && fits && matches!(crossing, Crossing::Keep)) {
            return Streamed(Losses(&self.0)).run(batch, crossing, out);
        }
        let parts: Vec<_> = out.chunks_mut(COLUMNS_AT_ONCE).map(Mutex::new).collect();
        let results = pool::map_blocks(width, COLUMNS_AT_ONCE, |columns| {
            let mut out = parts[columns.start / COLUMNS_AT_ONCE].lock().expect("one job per part");
            let losses = Streamed(Losses(&self.0[columns.clone()]));
            losses.run(&batch.narrowed(columns), crossing, &mut out)
        });
        results.into_iter().collect()
    }
}

struct Losses<'a>(&'a [Slopes]);

impl Fold for Losses<'_> {
    /// The sum of the losses, which is NaN if one of them is.
    type State<S: Simd> = Lanes<S>;

    fn results(&self, width: usize) -> Option<usize> {
        (width == self.0.len()).then_some(width)
    }

    #[inline(always)]
    fn start<S: Simd>(&self, y: Lanes<S>) -> Lanes<S> {
        splat(y, 0.0)
    }

    #[inline(always)]
    fn step<S: Simd, const CAREFUL: bool>(
        &self,
        sum: &mut Lanes<S>,
        index: usize,
        y: Lanes<S>,
        q: Lanes<S>,
        out: &Writer<'_>,
    ) {
        let loss = self.0[index].add::<S, CAREFUL>(y, q, splat(y, 0.0));
        out.put(index, loss);
        *sum += loss;
    }

    #[inline(always)]
    fn finish<S: Simd>(&self, sum: Lanes<S>, _: &Writer<'_>) -> bool {
        sum.is_nan().any_true()
    }
}

/// 2 Σ weight × pinball loss.
pub struct Crps(Vec<Slopes>);

impl Crps {
    pub fn new(levels: &[f64], weights: &[f64]) -> Self {
        Self(
            levels
                .iter()
                .zip(weights)
                .map(|(&level, weight)| Slopes::new(level, 2.0 * weight))
                .collect(),
        )
    }
}

impl Fold for Crps {
    type State<S: Simd> = Lanes<S>;

    fn results(&self, width: usize) -> Option<usize> {
        (width == self.0.len()).then_some(1)
    }

    #[inline(always)]
    fn start<S: Simd>(&self, y: Lanes<S>) -> Lanes<S> {
        splat(y, 0.0)
    }

    #[inline(always)]
    fn step<S: Simd, const CAREFUL: bool>(
        &self,
        total: &mut Lanes<S>,
        index: usize,
        y: Lanes<S>,
        q: Lanes<S>,
        _: &Writer<'_>,
    ) {
        *total = self.0[index].add::<S, CAREFUL>(y, q, *total);
    }

    #[inline(always)]
    fn finish<S: Simd>(&self, total: Lanes<S>, out: &Writer<'_>) -> bool {
        out.put(0, total);
        total.is_nan().any_true()
    }
}

/// The CRPS, the count PIT and the sharpness, from one read of the quantiles.
pub struct Score(pub Crps);

#[derive(Clone, Copy)]
pub struct ScoreState<S: Simd> {
    crps: Lanes<S>,
    at_or_below: Counter<S>,
    lowest: Lanes<S>,
}

impl Fold for Score {
    type State<S: Simd> = ScoreState<S>;

    fn results(&self, width: usize) -> Option<usize> {
        self.0.results(width).and(Some(3))
    }

    #[inline(always)]
    fn start<S: Simd>(&self, y: Lanes<S>) -> ScoreState<S> {
        ScoreState { crps: self.0.start(y), at_or_below: Counter::new(y.simd), lowest: y }
    }

    #[inline(always)]
    fn step<S: Simd, const CAREFUL: bool>(
        &self,
        state: &mut ScoreState<S>,
        index: usize,
        y: Lanes<S>,
        q: Lanes<S>,
        out: &Writer<'_>,
    ) {
        self.0.step::<S, CAREFUL>(&mut state.crps, index, y, q, out);
        state.at_or_below.count(q.simd_le(y));
        if index == 0 {
            state.lowest = q;
        }
        if index + 1 == self.0.0.len() {
            out.put(2, q - state.lowest);
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(&self, state: ScoreState<S>, out: &Writer<'_>) -> bool {
        let pit = state.at_or_below.total() / self.0.0.len() as f64;
        out.put(1, replace(state.crps.is_nan(), f64::NAN, pit));
        self.0.finish(state.crps, out)
    }
}
