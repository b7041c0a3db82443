//! Sums along rows that are stored without gaps, a chunk of eight levels at a time. That costs a
//! horizontal sum per row, but for long rows it is half the instructions of turning them into lanes.

use fearless_simd::dispatch;

use super::batch::Batch;
use super::element::Element;
use super::fold::{Fold, Streamed};
use super::instruction_set;
use super::lanes::*;
use super::output::{Block, OutputColumn, Writer, fill_blocks};
use super::pack_rows::{PackRows, first_level};
use super::reader::Layout;
use super::rows::{Crossing, Error, Scorer, check_shapes};

/// Shorter rows are quicker in the lanes.
const SHORTEST: usize = 2 * LANES;

/// `weight` of each level, chunk by chunk. A level that an earlier chunk holds too gets 0.
pub fn weights(width: usize, weight: impl Fn(usize) -> f64) -> Vec<[f64; LANES]> {
    let of_chunk = |chunk: usize| {
        let levels = std::array::from_fn(|lane| first_level(chunk, width) + lane);
        levels
            .map(|level| if (chunk * LANES..width).contains(&level) { weight(level) } else { 0.0 })
    };
    (0..width.div_ceil(LANES)).map(of_chunk).collect()
}

/// A [`Fold`] that can also go along its rows.
pub trait RowSums: Fold {
    /// Does what all the steps would.
    fn along<S: Simd, const CAREFUL: bool>(
        &self,
        y: Lanes<S>,
        q: &PackRows<'_, impl Element>,
        out: &Writer<'_>,
    ) -> Self::State<S>;
}

/// Goes along the rows where that is quicker. Then it does so for all of them, so that a row's
/// rounding does not depend on its place or on its neighbours.
pub struct Along<F>(pub Streamed<F>);

impl<F: RowSums> Scorer for Along<F> {
    fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error> {
        let Self(streamed @ Streamed(fold)) = self;
        let by_row = matches!(batch.layout, Layout::DoubleRows | Layout::SingleRows);
        if !(by_row && batch.width() >= SHORTEST && matches!(crossing, Crossing::Keep)) {
            return streamed.run(batch, crossing, out);
        }
        check_shapes(fold.results(batch.width()), batch, out)?;
        let (_, instructions) = instruction_set::current();
        fill_blocks(out, batch.rows(), batch.block_rows(), |block| {
            if batch.layout == Layout::DoubleRows {
                dispatch!(instructions, simd => score::<_, f64>(simd, fold, batch, block))
            } else {
                dispatch!(instructions, simd => score::<_, f32>(simd, fold, batch, block))
            }
        });
        Ok(())
    }
}

#[inline(always)]
fn score<S: Simd, T: Element>(simd: S, fold: &impl RowSums, batch: &Batch<'_>, block: &Block<'_>) {
    for first in block.rows().step_by(LANES) {
        let (q, out) = (PackRows::<T>::new(batch, first), block.writer(first));
        let (y, _) = batch.beside(simd, &batch.pack_from(first));
        if fold.finish(fold.along::<S, false>(y, &q, &out), &out) {
            fold.finish(fold.along::<S, true>(y, &q, &out), &out);
        }
    }
}
