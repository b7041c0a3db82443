//! The loop for scores that look at each quantile once. Such a score runs as the values are
//! loaded, with no copy between, which is what lets it keep up with memory.

use std::ops::Range;

use fearless_simd::dispatch;

use super::batch::{Batch, Pack};
use super::instruction_set;
use super::lanes::*;
use super::output::{Block, OutputColumn, Writer, fill_blocks};
use super::reader::{Reader, Visitor, WholePack, with_reader};
use super::rows::{Crossing, Error, RowKernel, Scorer, check_shapes, score_rows};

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
        let (_, instructions) = instruction_set::current();
        let block_rows = batch.block_rows().next_multiple_of(TILE_ROWS);
        let blocks = fill_blocks(out, batch.rows(), block_rows, |block| {
            let rows = block.rows();
            let whole = rows.start..rows.end - rows.len() % LANES;
            let mut left = with_reader!(batch.layout, R => {
                dispatch!(instructions, simd => stream::<_, F, R>(simd, &self.0, batch, whole.clone(), block))
            });
            left.push(whole.end..rows.end);
            left.into_iter().try_for_each(|rows| {
                score_rows(instructions, &loaded, batch, crossing, rows, block)
            })
        });
        blocks.into_iter().collect()
    }
}

/// Scores `rows`, which are whole packs, and returns those of them that need a careful pass.
#[inline(always)]
fn stream<S: Simd, F: Fold, R: Reader>(
    simd: S,
    fold: &F,
    batch: &Batch<'_>,
    rows: Range<usize>,
    block: &Block<'_>,
) -> Vec<Range<usize>> {
    let width = batch.width();
    let group_width = width.div_ceil(width.div_ceil(R::STREAMS));
    let waiting = if group_width < width { rows.len().min(TILE_ROWS) / LANES } else { 0 };
    let mut states = vec![fold.start(Lanes::splat(simd, 0.0)); waiting];
    let mut unsettled = Vec::new();
    for tile in rows.clone().step_by(TILE_ROWS) {
        for start in (0..width).step_by(group_width) {
            let end = width.min(start + group_width);
            let tile = tile..rows.end.min(tile + TILE_ROWS);
            let packs = WholePack::<R>::all(batch, tile.clone()).zip(block.writers(tile));
            for (slot, (pack, out)) in packs.enumerate() {
                let y = pack.y(simd);
                let state = if start == 0 { fold.start(y) } else { states[slot] };
                let mut stepper = Stepper { fold, state, y, out };
                pack.walk(simd, start..end, &mut stepper);
                if end < width {
                    states[slot] = stepper.state;
                } else if fold.finish(stepper.state, &stepper.out) {
                    unsettled.push(pack.rows());
                }
            }
        }
    }
    unsettled
}
