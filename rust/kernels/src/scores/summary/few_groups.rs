//! Sums a few groups whose rows are mixed. Each group collects its rows until they fill a pack,
//! which then goes the way of a run.

use super::Summarizer;
use crate::engine::batch::Rows;
use crate::engine::lanes::*;
use crate::engine::reduce::JobSums;
use crate::engine::staging::Tiles;

/// The sums of this many levels, over all groups, stay in the cache.
const MOST_LEVELS: usize = 2048;
/// Fewer rows do not pay for setting up a group's sums.
const FEWEST_ROWS_PER_GROUP: usize = 128;
/// How far past the rows that wait the memory is asked for.
const ROWS_AHEAD: usize = 48;

#[derive(Clone, Copy, Default)]
struct Waiting {
    rows: [usize; LANES],
    count: usize,
}

impl Waiting {
    /// The pack, whose spare lanes repeat its first row, and how many rows it has.
    #[inline(always)]
    fn take(&mut self) -> ([usize; LANES], usize) {
        let (count, first) = (std::mem::take(&mut self.count), self.rows[0]);
        self.rows[count..].fill(first);
        (self.rows, count)
    }
}

impl Summarizer {
    pub(super) fn has_few_groups(&self, tiles: &Tiles<'_>, sums: &JobSums) -> bool {
        let groups = sums.groups.len();
        groups * (self.width() + LANES) <= MOST_LEVELS
            && groups * FEWEST_ROWS_PER_GROUP <= tiles.waiting().rows()
    }

    #[inline(always)]
    pub(super) fn sum_few_groups<S: Simd>(
        &self,
        simd: S,
        tiles: &mut Tiles<'_>,
        mut codes: &[u32],
        sums: &mut JobSums,
    ) {
        let (groups, mut so_far) = (sums.groups.clone(), Vec::new());
        for group in groups.clone() {
            so_far.push(self.accumulator(simd, sums.of(group).len()));
        }
        let mut waiting = vec![Waiting::default(); groups.len()];
        while let Some(batch) = tiles.next_tile() {
            let tile_codes;
            (tile_codes, codes) = codes.split_at(batch.rows());
            let (mut first_refused, mut ahead) =
                (usize::MAX, ROWS_AHEAD + LANES / 2 * groups.len());
            // After the rows of the tile, each group has a turn for those that still wait.
            for row in 0..batch.rows() + groups.len() {
                let group = if let Some(&code) = tile_codes.get(row) {
                    let group = code as usize - groups.start;
                    let Waiting { rows, count } = &mut waiting[group];
                    rows[*count] = row;
                    *count += 1;
                    if *count < LANES {
                        continue;
                    }
                    group
                } else {
                    row - batch.rows()
                };
                let (rows, live) = waiting[group].take();
                if live > 0 {
                    batch.prefetch(ahead);
                    ahead += LANES;
                    let refused =
                        self.add_pack(simd, &batch, &Rows::Any(rows), live, &mut so_far[group]);
                    if refused.any_true() {
                        first_refused = first_refused.min(rows[first_flagged(refused)]);
                    }
                }
            }
            if first_refused < usize::MAX {
                tiles.refuse(first_refused);
            }
        }
        for (group, so_far) in groups.zip(so_far) {
            self.finish(simd, so_far, sums.of(group));
        }
    }
}
