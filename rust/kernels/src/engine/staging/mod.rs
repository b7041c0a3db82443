//! From whatever a user holds to the float columns that the kernels read.
//!
//! A worker takes a few hundred forecasts at a time, a *tile*. It converts them to float64 in a
//! buffer of its own, clips, transforms and divides them there, and hands the kernel a [`Batch`]
//! of that buffer while it is in the cache. So no kernel is compiled again for a type, a shape or
//! an option, and no whole copy is made. Floats that need none of this are read where they are.
//!
//! [`Input::score`] runs a per-forecast kernel this way, and [`super::reduce`] a reduction.

#[expect(unsafe_code, reason = "views borrowed memory")]
mod array;
#[expect(unsafe_code, reason = "loads vectors")]
mod convert;
#[expect(unsafe_code, reason = "loads vectors")]
mod copier;
mod scaling;
mod tiles;

pub use array::{Array, Axis};
pub use convert::Number;
pub(super) use copier::Buffer;
pub use scaling::{Scaling, Transform};
pub use tiles::{Selection, Tiles};

use super::batch::{Batch, block_rows};
use super::column::Column;
use super::lanes::LANES;
use super::output::{OutputColumn, fill_blocks};
use super::rows::{Crossing, Error, Scorer};

/// Setting up a worker's buffers costs more than starting a block of plain scores.
const BLOCKS_PER_JOB: usize = 4;

/// Observations and their forecasts, as they were given. All its arrays have the same rows.
pub struct Input<'a> {
    y: Array<'a>,
    extra: Option<Array<'a>>,
    divisor: Option<Array<'a>>,
    values: Vec<Array<'a>>,
    order: Option<Vec<usize>>,
    scaling: Scaling,
}

impl<'a> Input<'a> {
    /// The columns of all `values` stand side by side, and `order` picks from them. `extra` becomes
    /// [`super::batch::Pack::extra`] as it is. `divisor` divides each forecast and its observation
    /// after `scaling`. None if the arrays do not fit each other.
    pub fn new(
        y: Array<'a>,
        extra: Option<Array<'a>>,
        values: Vec<Array<'a>>,
        order: Option<Vec<usize>>,
        scaling: Scaling,
        divisor: Option<Array<'a>>,
    ) -> Option<Self> {
        let input = Self { y, extra, divisor, values, order, scaling };
        let stored = input.stored_width();
        let fits = input.vectors().all(|array| array.width() == 1)
            && input.vectors().chain(&input.values).all(|array| array.rows() == input.rows())
            && input.order.iter().flatten().all(|&column| column < stored);
        (fits && input.width() > 0).then_some(input)
    }

    pub fn rows(&self) -> usize {
        self.y.rows()
    }

    /// How many values of each forecast a kernel sees.
    pub fn width(&self) -> usize {
        self.order.as_ref().map_or_else(|| self.stored_width(), Vec::len)
    }

    /// Rows per parallel job. It depends on nothing but the width, so neither do sums over jobs.
    pub fn job_rows(&self) -> usize {
        BLOCKS_PER_JOB * block_rows(self.width())
    }

    /// Whether each forecast is a vector or more of neighbouring values.
    pub(super) fn is_by_row(&self) -> bool {
        matches!(&self.values[..], [matrix] if matrix.width() >= LANES
            && !matrix.swapped
            && matrix.columns.stride == matrix.number.bytes())
    }

    fn stored_width(&self) -> usize {
        self.values.iter().map(Array::width).sum()
    }

    fn vectors(&self) -> impl Iterator<Item = &Array<'a>> {
        std::iter::once(&self.y).chain(&self.extra).chain(&self.divisor)
    }

    fn is_rescaled(&self) -> bool {
        self.scaling != Scaling::default() || self.divisor.is_some()
    }

    fn batch_of<'b>(
        &self,
        y: Column<'b>,
        extra: Option<Column<'b>>,
        mut columns: Vec<Column<'b>>,
    ) -> Batch<'b> {
        if let Some(order) = &self.order {
            columns = order.iter().map(|&index| columns[index]).collect();
        }
        Batch::new(y, extra, columns).expect("`new` checked the shapes")
    }

    /// All rows in place, if they need no staging.
    fn as_batch(&self) -> Option<Batch<'a>> {
        let is_plain = |array: &Array<'_>| array.precision().is_some() && array.is_one_line();
        if self.is_rescaled() || !self.vectors().chain(&self.values).all(is_plain) {
            return None;
        }
        let vector = |array: &Array<'a>| array.borrowed(0, self.rows()).next();
        let columns = self.values.iter().flat_map(|array| array.borrowed(0, self.rows()));
        let extra = self.extra.as_ref().and_then(vector);
        Some(self.batch_of(vector(&self.y)?, extra, columns.collect()))
    }

    /// Fills a row of `out` per forecast.
    pub fn score(
        &self,
        scorer: &dyn Scorer,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error> {
        if let Some(batch) = self.as_batch() {
            return scorer.run(&batch, crossing, out);
        }
        if out.iter().any(|column| column.rows() != self.rows()) {
            return Err(Error::Shape);
        }
        let jobs = fill_blocks(out, self.rows(), self.job_rows(), |block| {
            let mut tiles = Tiles::new(self);
            let mut first = block.rows().start;
            tiles.select(Selection::Range(block.rows()));
            while let Some(batch) = tiles.next_tile() {
                let rows = first..first + batch.rows();
                first = rows.end;
                match scorer.run(&batch, crossing, &mut block.part(rows)) {
                    Err(Error::Refused(row)) => tiles.refuse(row),
                    other => other?,
                }
                tiles.outcome()?;
            }
            Ok(())
        });
        jobs.into_iter().collect()
    }
}
