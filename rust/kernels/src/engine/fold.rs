//! The loop for scores that look at each quantile once. Such a score runs as the values are
//! loaded, with no copy between, which is what lets it keep up with memory.

use std::ops::Range;

use fearless_simd::dispatch;

use super::batch::{Batch, Pack};
use super::lanes::*;
use super::output::{OutputColumn, Writer};
use super::reader::{Reader, Visitor, with_reader};
use super::rows::{Crossing, Error, RowKernel, Scorer, check_shapes, score_block};
use super::{instruction_set, pool};

/// Rows whose states wait in the cache while the columns are walked a few at a time.
const TILE_ROWS: usize = 1024;

pub trait Fold: Send + Sync {
    /// What is known of eight forecasts so far.
    type State<S: Simd>: Copy;

    /// As [`RowKernel::results`].
    fn results(&self, width: usize) -> Option<usize>;

    fn start<S: Simd>(&self, y: Lanes<S>) -> Self::State<S>;

    /// Takes in the quantiles of level number `index`. `CAREFUL` gives infinities their meaning,
    /// at a cost that finite input need not pay; it changes no other result by a bit.
    fn step<S: Simd, const CAREFUL: bool>(
        &self,
        state: &mut Self::State<S>,
        index: usize,
        y: Lanes<S>,
        q: Lanes<S>,
        out: &Writer<'_>,
    );

    /// Stores the results. True if some are NaN that a careful pass might settle.
    fn finish<S: Simd>(&self, state: Self::State<S>, out: &Writer<'_>) -> bool;
}

/// A [`Fold`], ready to run.
pub struct Streamed<F>(pub F);

/// A fold over loaded packs, for the rows that must be sorted, checked or scored with care.
struct Loaded<'a, F>(&'a F);

impl<F: Fold> Loaded<'_, F> {
    #[inline(always)]
    fn pass<S: Simd, const CAREFUL: bool>(
        &self,
        y: Lanes<S>,
        q: &[Lanes<S>],
        out: &Writer<'_>,
    ) -> bool {
        let mut state = self.0.start(y);
        for (index, &q) in q.iter().enumerate() {
            self.0.step::<S, CAREFUL>(&mut state, index, y, q, out);
        }
        self.0.finish(state, out)
    }
}

impl<F: Fold> RowKernel for Loaded<'_, F> {
    fn results(&self, width: usize) -> Option<usize> {
        self.0.results(width)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        if self.pass::<S, false>(y, values, out) {
            self.pass::<S, true>(y, values, out);
        }
        no_flags(y.simd)
    }
}

struct Stepper<'a, S: Simd, F: Fold> {
    fold: &'a F,
    state: F::State<S>,
    y: Lanes<S>,
    out: Writer<'a>,
}

impl<S: Simd, F: Fold> Visitor<S> for Stepper<'_, S, F> {
    #[inline(always)]
    fn visit(&mut self, index: usize, q: Lanes<S>) {
        self.fold.step::<S, false>(&mut self.state, index, self.y, q, &self.out);
    }
}

impl<F: Fold> Scorer for Streamed<F> {
    fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error> {
        let loaded = Loaded(&self.0);
        if !matches!(crossing, Crossing::Keep) {
            return loaded.run(batch, crossing, out);
        }
        check_shapes(self.0.results(batch.width()), batch, out)?;
        let (out, (_, instructions)) = (&*out, instruction_set::current());
        let block_rows = batch.block_rows().next_multiple_of(TILE_ROWS);
        let blocks = pool::map_blocks(batch.rows(), block_rows, |rows| {
            let whole = rows.start..rows.end - rows.len() % LANES;
            // SAFETY: the reader suits the batch. Blocks are disjoint parts of `0..batch.rows()`,
            // which is the length of every output column, and this call borrows those exclusively.
            unsafe {
                let mut left = with_reader!(batch.layout, R => {
                    dispatch!(instructions, simd => stream::<_, F, R>(simd, &self.0, batch, whole.clone(), out))
                });
                left.push(whole.end..rows.end);
                left.into_iter().try_for_each(|rows| {
                    score_block(instructions, &loaded, batch, crossing, rows, out)
                })
            }
        });
        blocks.into_iter().collect()
    }
}

/// Scores `rows`, and returns those of them that need a careful pass.
///
/// # Safety
/// `R` must suit the batch. `rows` must be whole packs of the batch and of every column of `out`,
/// and no other thread may write them.
#[inline(always)]
unsafe fn stream<S: Simd, F: Fold, R: Reader>(
    simd: S,
    fold: &F,
    batch: &Batch<'_>,
    rows: Range<usize>,
    out: &[OutputColumn<'_>],
) -> Vec<Range<usize>> {
    let width = batch.width();
    let group_width = width.div_ceil(width.div_ceil(R::STREAMS));
    let waiting = if group_width < width { rows.len().min(TILE_ROWS) / LANES } else { 0 };
    let mut states = vec![fold.start(Lanes::splat(simd, 0.0)); waiting];
    let mut unsettled = Vec::new();
    for tile in rows.clone().step_by(TILE_ROWS) {
        for start in (0..width).step_by(group_width) {
            let end = width.min(start + group_width);
            for (slot, first) in (tile..rows.end.min(tile + TILE_ROWS)).step_by(LANES).enumerate() {
                // SAFETY: this pack lies within `rows`, for which the caller vouches.
                let (y, out) =
                    unsafe { (batch.y.load(simd, first), Writer::new(out, first, LANES)) };
                let state = if start == 0 { fold.start(y) } else { states[slot] };
                let mut stepper = Stepper { fold, state, y, out };
                // SAFETY: as above, and the caller vouches for the reader.
                unsafe { R::walk(simd, &batch.columns, start..end, first, &mut stepper) };
                if end < width {
                    states[slot] = stepper.state;
                } else if fold.finish(stepper.state, &stepper.out) {
                    unsettled.push(first..first + LANES);
                }
            }
        }
    }
    unsettled
}
