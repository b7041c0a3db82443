//! Loads float32 members four at a time, and sorts the first runs on the way.

use fearless_simd::{f32x4, f32x8};

use super::source::{RowSource, Source};
use crate::engine::lanes::*;
use crate::engine::network::{BLOCK, Block, Network, SortEight, SortSixteen};
use crate::engine::prefetch::Paced;

/// How many neighbouring members are read from a row at once.
pub const AT_ONCE: usize = 4;

/// Members that can be read as vectors `K` of keys to sort by, with a lane per row.
pub trait Keys<S: Simd, K>: Source {
    /// Those of the four members from `start`.
    fn keys(&self, simd: S, start: usize) -> [K; AT_ONCE];
}

/// The four members from `start` of each of two `rows`.
#[inline(always)]
pub fn of_rows<S: Simd>(
    simd: S,
    pack: &RowSource<'_, f32>,
    rows: [usize; 2],
    start: usize,
) -> f32x8<S> {
    let lower = f32x4::simd_from(simd, pack.read::<AT_ONCE>(rows[0], start));
    lower.combine(f32x4::simd_from(simd, pack.read::<AT_ONCE>(rows[1], start)))
}

/// Loads all members, and sorts the network's whole runs on the way.
#[inline(always)]
pub fn load<S: Simd, K: SimdBase<S>>(
    source: &impl Keys<S, K>,
    network: &Network,
    keys: &mut [K],
    upcoming: &mut Paced,
) {
    let (simd, last) = (keys[0].token(), keys.len() - AT_ONCE);
    // The last four overlap those before, so they go first, and a sorted run may overwrite them.
    if !last.is_multiple_of(AT_ONCE) {
        keys[last..].copy_from_slice(&source.narrowed(last, AT_ONCE).keys(simd, 0));
    }
    let mut start = 0;
    for &count in network.whole_runs() {
        upcoming.advance();
        if count == BLOCK {
            load_run::<S, K, SortSixteen, BLOCK>(source, start, keys);
        } else {
            load_run::<S, K, SortEight, { BLOCK / 2 }>(source, start, keys);
        }
        start += count;
    }
    for (index, four) in keys[start..].as_chunks_mut().0.iter_mut().enumerate() {
        *four = source.narrowed(start + index * AT_ONCE, AT_ONCE).keys(simd, 0);
    }
}

/// Loads and sorts the `COUNT` members from `start`.
#[inline(always)]
fn load_run<S: Simd, K: SimdBase<S>, B: Block, const COUNT: usize>(
    source: &impl Keys<S, K>,
    start: usize,
    keys: &mut [K],
) {
    let (source, keys) = (source.narrowed(start, COUNT), &mut keys[start..][..COUNT]);
    let (simd, mut held) = (keys[0].token(), [keys[0]; BLOCK]);
    // Written out, since the compiler would not unroll it, and `held` would then lie in memory.
    let fours = held.as_chunks_mut().0;
    (fours[0], fours[1]) = (source.keys(simd, 0), source.keys(simd, AT_ONCE));
    if const { COUNT == BLOCK } {
        fours[2] = source.keys(simd, 2 * AT_ONCE);
        fours[3] = source.keys(simd, 3 * AT_ONCE);
    }
    B::compare::<S, _, COUNT>(&mut held);
    keys.copy_from_slice(&held[..COUNT]);
}
