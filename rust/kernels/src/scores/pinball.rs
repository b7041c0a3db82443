//! The pinball loss of each quantile.

use std::sync::Mutex;

use super::loss::Slopes;
use crate::engine::batch::Batch;
use crate::engine::fold::{Fold, Streamed};
use crate::engine::lanes::*;
use crate::engine::output::{OutputColumn, Writer};
use crate::engine::pool;
use crate::engine::rows::{Crossing, Error, Scorer};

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
