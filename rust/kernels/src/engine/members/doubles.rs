//! Sorts float64 members. The first runs are sorted as they are loaded, which saves a pass.

use super::source::{ColumnSource, RowSource, Source};
use crate::engine::batch::Batch;
use crate::engine::element::Element;
use crate::engine::lanes::*;
use crate::engine::network::{BLOCK, Block, Network, SortEight, SortSixteen};
use crate::engine::prefetch::Paced;

/// Fills `values` with the sorted members of the eight rows from `first`.
#[inline(always)]
pub fn sort<S: Simd>(network: &Network, batch: &Batch<'_>, first: usize, values: &mut [Lanes<S>]) {
    let mut upcoming = batch.upcoming.after(first).paced(network.steps());
    if batch.is_by_column() {
        load(&ColumnSource::new(batch, first), network, values, &mut upcoming);
    } else {
        load(&RowSource::new(batch, first), network, values, &mut upcoming);
    }
    if network.steps() > network.runs().len() {
        network.sort(values, network.runs().len(), upcoming);
    }
}

trait Pairs: Source {
    /// Members `index` and `index + 1` of as many rows as `R` holds, from `row` on.
    fn pair<S: Simd, R: SimdBase<S, Element = f64>>(
        &self,
        simd: S,
        row: usize,
        index: usize,
    ) -> [R; 2];
}

impl Pairs for RowSource<'_, f64> {
    #[inline(always)]
    fn pair<S: Simd, R: SimdBase<S, Element = f64>>(
        &self,
        simd: S,
        row: usize,
        index: usize,
    ) -> [R; 2] {
        // The compiler drops the work on the lanes that are not used.
        let mut pairs = [[0.0; 2]; LANES];
        for (lane, pair) in pairs[..R::LEN].iter_mut().enumerate() {
            *pair = self.read(row + lane, index);
        }
        let (left, right) = f64::split_pairs(simd, pairs);
        [
            R::from_slice(simd, &left.as_slice()[..R::LEN]),
            R::from_slice(simd, &right.as_slice()[..R::LEN]),
        ]
    }
}

impl Pairs for ColumnSource<'_, f64> {
    #[inline(always)]
    fn pair<S: Simd, R: SimdBase<S, Element = f64>>(
        &self,
        simd: S,
        row: usize,
        index: usize,
    ) -> [R; 2] {
        [self.read(simd, row, index), self.read(simd, row, index + 1)]
    }
}

/// Loads all members, and sorts the network's runs on the way.
#[inline(always)]
fn load<S: Simd>(
    source: &impl Pairs,
    network: &Network,
    values: &mut [Lanes<S>],
    upcoming: &mut Paced,
) {
    let (simd, width, mut start) = (values[0].simd, values.len(), 0);
    for &count in network.runs() {
        upcoming.advance();
        macro_rules! load_run_of {
            ($($block:ident for $($count:literal)*;)*) => {
                match count {
                    $($($count => load_run::<S, $block, $count>(source, start, values),)*)*
                    _ => unreachable!("the plan has no such run"),
                }
            };
        }
        load_run_of!(SortEight for 2 3 4 5 6 7 8; SortSixteen for 9 10 11 12 13 14 15 16;);
        start += count;
    }
    if let [last] = &mut values[start..] {
        [_, *last] = source.pair(simd, 0, width - 2);
    }
}

/// Loads and sorts the `COUNT` members from `start`, for one register's worth of rows at a time.
#[inline(always)]
fn load_run<S: Simd, B: Block, const COUNT: usize>(
    source: &impl Pairs,
    start: usize,
    values: &mut [Lanes<S>],
) {
    let (source, values) = (source.narrowed(start, COUNT), &mut values[start..][..COUNT]);
    let simd = values[0].simd;
    for part in 0..LANES / S::f64s::LEN {
        let (row, mut held) = (part * S::f64s::LEN, [S::f64s::splat(simd, 0.0); BLOCK]);
        for (index, pair) in held[..COUNT].as_chunks_mut().0.iter_mut().enumerate() {
            *pair = source.pair(simd, row, 2 * index);
        }
        if const { COUNT % 2 == 1 } {
            [_, held[COUNT - 1]] = source.pair(simd, row, COUNT - 2);
        }
        B::compare::<S, _, COUNT>(&mut held);
        for (held, value) in held.iter().zip(&mut *values) {
            held.store_slice(&mut value.as_mut_slice()[row..][..S::f64s::LEN]);
        }
    }
}
