//! The loop behind every per-forecast score: load a pack, score it, store the results.

use std::ops::Range;

use fearless_simd::dispatch;

use super::batch::{Batch, Pack};
use super::instruction_set::{self, InstructionSet};
use super::lanes::*;
use super::output::{Block, OutputColumn, Writer, fill_blocks};
use super::sort::{Sorter, crossed};

/// Narrow packs are loaded several at a time, to share the cost of the call that loads them.
const VECTORS_AT_ONCE: usize = 32;

/// A score with one or more results per forecast.
pub trait RowKernel: Send + Sync {
    /// The number of results for forecasts of `width` values; None if it cannot score those.
    fn results(&self, width: usize) -> Option<usize>;

    /// Scores eight forecasts, and flags those that are not valid input.
    fn score<S: Simd>(&self, pack: Pack<'_, S>, out: &Writer<'_>) -> Flags<S>;
}

/// What to do with quantiles that fall as the level rises.
pub enum Crossing {
    Keep,
    Sort(Sorter),
    Refuse,
}

impl Crossing {
    /// Applies the policy, and flags the forecasts that it refuses.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, q: &mut [Lanes<S>]) -> Flags<S> {
        match self {
            Self::Keep => no_flags(simd),
            Self::Refuse => crossed(q),
            Self::Sort(sorter) => {
                sorter.uncross(q);
                no_flags(simd)
            }
        }
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Error {
    /// The arrays do not fit the kernel or each other.
    Shape,
    /// The first row that is not valid input.
    Refused(usize),
}

/// A [`RowKernel`] of any type, ready to run.
pub trait Scorer: Send + Sync {
    fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error>;
}

impl<K: RowKernel> Scorer for K {
    fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error> {
        check_shapes(self.results(batch.width()), batch, out)?;
        let (_, instructions) = instruction_set::current();
        let blocks = fill_blocks(out, batch.rows(), batch.block_rows(), |block| {
            score_rows(instructions, self, batch, crossing, block.rows(), block)
        });
        blocks.into_iter().collect()
    }
}

pub(super) fn check_shapes(
    results: Option<usize>,
    batch: &Batch<'_>,
    out: &[OutputColumn<'_>],
) -> Result<(), Error> {
    let fits = out.iter().all(|column| column.rows() == batch.rows());
    if fits && results == Some(out.len()) { Ok(()) } else { Err(Error::Shape) }
}

/// Scores `rows`, which are whole packs of `block` or end with it.
pub(super) fn score_rows(
    instructions: InstructionSet,
    kernel: &impl RowKernel,
    batch: &Batch<'_>,
    crossing: &Crossing,
    rows: Range<usize>,
    block: &Block<'_>,
) -> Result<(), Error> {
    dispatch!(instructions, simd => {
        let (width, zero) = (batch.width(), Lanes::splat(simd, 0.0));
        let at_once = (VECTORS_AT_ONCE / (width + 2)).max(1);
        let (mut beside, mut values) = (vec![(zero, zero); at_once], vec![zero; at_once * width]);
        let mut first = rows.start;
        while first < rows.end {
            let beside = &mut beside[..at_once.min((rows.end - first).div_ceil(LANES))];
            batch.load_packs(simd, first, beside, &mut values);
            for (index, &(y, extra)) in beside.iter().enumerate() {
                let upcoming = batch.upcoming.after(first);
                let pack = Pack { y, extra, values: &mut values[index * width..][..width], upcoming };
                let writer = block.writer(first);
                let refused = crossing.apply(simd, pack.values) | kernel.score(pack, &writer);
                if refused.any_true() {
                    return Err(Error::Refused(first + first_flagged(refused)));
                }
                first += LANES;
            }
        }
        Ok(())
    })
}
