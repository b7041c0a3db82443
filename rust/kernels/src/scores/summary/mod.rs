//! The sums from which every figure of a `Summary` follows. This file deals rows out to groups
//! and threads; [`sums`] says what each forecast adds.

mod groups;
mod plain;
mod signs;
mod spans;
mod sums;

use std::ops::Range;

use fearless_simd::dispatch;
use groups::GroupedRows;
pub use groups::Groups;
pub use sums::Summarizer;

use crate::engine::batch::{Batch, Rows};
use crate::engine::lanes::*;
use crate::engine::rows::{Crossing, Error};
use crate::engine::{instruction_set, pool};

/// A job of rows yields a table with a line per group. It has this many rows per group, so
/// that its tables stay small beside the data and most packs are full.
const ROWS_PER_GROUP: usize = 512;
/// Setting up and emptying the sums costs more than starting a block of plain scores.
const BLOCKS_PER_JOB: usize = 4;
const GROUPS_PER_JOB: usize = 256;
/// Groups take turns at a tile of rows while it is in the cache. Together they have about this
/// many levels, so that their sums stay there too.
const LEVELS_AT_ONCE: usize = 1024;

impl Summarizer {
    /// One line of [`Summarizer::sums_per_group`] sums per group. Weights are the batch's extra column.
    pub fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        groups: Option<Groups<'_>>,
    ) -> Result<Vec<f64>, Error> {
        let fits = |groups: Groups<'_>| {
            groups.codes.len() == batch.rows()
                && groups.codes.iter().all(|&code| (code as usize) < groups.count)
        };
        if batch.width() != self.width() || !groups.is_none_or(fits) {
            return Err(Error::Shape);
        }
        let count = groups.map_or(1, |groups| groups.count);
        let (_, instructions) = instruction_set::current();
        let job_rows = (BLOCKS_PER_JOB * batch.block_rows()).max(count * ROWS_PER_GROUP);
        let jobs = pool::map_blocks(batch.rows(), job_rows, |job| {
            let grouped = match groups {
                Some(groups) => GroupedRows::sorted(groups, job),
                None => GroupedRows::All(job),
            };
            pool::map_blocks(
                count,
                GROUPS_PER_JOB,
                |groups| dispatch!(instructions, simd => self.sum_groups(simd, batch, crossing, &grouped, groups)),
            )
        });
        if let Some(&row) =
            jobs.iter().flatten().filter_map(|group_sums| group_sums.as_ref().err()).min()
        {
            return Err(Error::Refused(row));
        }
        let mut table = vec![0.0; count * self.sums_per_group()];
        for job in jobs {
            let parts = table.chunks_mut(GROUPS_PER_JOB * self.sums_per_group());
            for (part, group_sums) in parts.zip(job.into_iter().flatten()) {
                part.iter_mut().zip(group_sums).for_each(|(total, sum)| *total += sum);
            }
        }
        Ok(table)
    }

    /// The group_sums of `groups`, or the first row refused in any of them.
    #[inline(always)]
    fn sum_groups<S: Simd>(
        &self,
        simd: S,
        batch: &Batch<'_>,
        crossing: &Crossing,
        grouped: &GroupedRows,
        groups: Range<usize>,
    ) -> Result<Vec<f64>, usize> {
        let at_once = (LEVELS_AT_ONCE / self.width()).clamp(1, groups.len());
        let mut accumulators = Vec::with_capacity(at_once);
        for _ in 0..at_once {
            accumulators.push(self.accumulator(simd));
        }
        let mut group_sums = Vec::with_capacity(groups.len() * self.sums_per_group());
        let mut first_refused = usize::MAX;
        let lane_numbers = per_lane!(simd, lane => lane as f64);
        // A team of some of the groups would ask for rows that are not its own.
        let prefetch = at_once == grouped.groups();
        for first in groups.clone().step_by(at_once) {
            let team = first..groups.end.min(first + at_once);
            let mut waiting: Vec<_> = team.map(|group| grouped.places(group)).collect();
            for tile_end in grouped.tile_ends() {
                let mut ahead = tile_end;
                for (places, accumulator) in waiting.iter_mut().zip(&mut accumulators) {
                    loop {
                        if let GroupedRows::All(_) = grouped {
                            places.start +=
                                self.add_while_plain(simd, batch, places.clone(), accumulator);
                        }
                        if places.start >= places.end {
                            break;
                        }
                        let rows = grouped.pack(places);
                        if rows.in_lane(LANES - 1) >= tile_end {
                            break;
                        }
                        if prefetch && matches!(rows, Rows::Any(_)) {
                            batch.prefetch(ahead);
                            ahead += LANES;
                        }
                        let live = lane_numbers.simd_lt(places.len() as f64);
                        let refused = self.add(batch, &rows, live, crossing, accumulator);
                        if refused.any_true() {
                            first_refused = first_refused.min(rows.in_lane(first_flagged(refused)));
                        }
                        places.start += LANES;
                    }
                }
            }
            for accumulator in &mut accumulators[..waiting.len()] {
                self.finish(accumulator, &mut group_sums);
            }
        }
        if first_refused == usize::MAX { Ok(group_sums) } else { Err(first_refused) }
    }
}
