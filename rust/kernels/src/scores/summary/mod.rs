//! The sums from which every figure of a `Summary` follows. This file deals rows out to groups
//! and threads; [`sums`] says what each forecast adds.

mod plain;
mod spans;
mod sums;

use std::ops::Range;

use fearless_simd::dispatch;
pub use sums::Summarizer;

use crate::engine::batch::{Batch, Rows};
use crate::engine::lanes::*;
use crate::engine::rows::{Crossing, Error};
use crate::engine::{level, pool};

/// A stretch of rows yields a table with a line per group. It has this many rows per group, so
/// that its tables stay small beside the data and most packs are full.
const ROWS_PER_GROUP: usize = 512;
/// Setting up and emptying the sums costs more than starting a block of plain scores.
const BLOCKS_PER_STRETCH: usize = 4;
const GROUPS_PER_JOB: usize = 256;

/// Each row's group, as a number below `count`.
#[derive(Clone, Copy)]
pub struct Groups<'a> {
    pub codes: &'a [u32],
    pub count: usize,
}

/// The rows of one stretch, in order of group.
enum Members {
    All(Range<usize>),
    Sorted { rows: Vec<usize>, starts: Vec<usize> },
}

impl Members {
    /// A counting sort, which keeps each group's rows in order.
    fn sorted(groups: Groups<'_>, stretch: Range<usize>) -> Self {
        let mut starts = vec![0; groups.count + 2];
        for &code in &groups.codes[stretch.clone()] {
            starts[code as usize + 2] += 1;
        }
        for group in 2..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut rows = vec![0; stretch.len()];
        for row in stretch {
            let next = &mut starts[groups.codes[row] as usize + 1];
            rows[*next] = row;
            *next += 1;
        }
        Self::Sorted { rows, starts }
    }

    /// Where a group's rows stand in the order.
    fn places(&self, group: usize) -> Range<usize> {
        match self {
            Self::All(rows) => rows.clone(),
            Self::Sorted { starts, .. } => starts[group]..starts[group + 1],
        }
    }

    #[inline(always)]
    fn row(&self, place: usize) -> usize {
        match self {
            Self::All(_) => place,
            Self::Sorted { rows, .. } => rows[place],
        }
    }
}

impl Summarizer {
    /// One line of [`Summarizer::line_length`] sums per group. Weights are the batch's extra column.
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
        let (_, level) = level::current();
        let stretch_rows = (BLOCKS_PER_STRETCH * batch.block_rows()).max(count * ROWS_PER_GROUP);
        let stretches = pool::map_blocks(batch.rows(), stretch_rows, |stretch| {
            let members = match groups {
                Some(groups) => Members::sorted(groups, stretch),
                None => Members::All(stretch),
            };
            pool::map_blocks(
                count,
                GROUPS_PER_JOB,
                |groups| dispatch!(level, simd => self.sum_groups(simd, batch, crossing, &members, groups)),
            )
        });
        if let Some(&row) =
            stretches.iter().flatten().filter_map(|lines| lines.as_ref().err()).min()
        {
            return Err(Error::Refused(row));
        }
        let mut table = vec![0.0; count * self.line_length()];
        for stretch in stretches {
            let parts = table.chunks_mut(GROUPS_PER_JOB * self.line_length());
            for (part, lines) in parts.zip(stretch.into_iter().flatten()) {
                part.iter_mut().zip(lines).for_each(|(total, sum)| *total += sum);
            }
        }
        Ok(table)
    }

    /// The lines of `groups`, or the first row refused in any of them.
    #[inline(always)]
    fn sum_groups<S: Simd>(
        &self,
        simd: S,
        batch: &Batch<'_>,
        crossing: &Crossing,
        members: &Members,
        groups: Range<usize>,
    ) -> Result<Vec<f64>, usize> {
        let mut tally = self.tally(simd);
        let mut lines = Vec::with_capacity(groups.len() * self.line_length());
        let mut first_refused = usize::MAX;
        let lane_numbers = per_lane!(simd, lane => lane as f64);
        for group in groups {
            let places = members.places(group);
            for place in places.clone().step_by(LANES) {
                let live = LANES.min(places.end - place);
                let row = |lane: usize| members.row(place + lane.min(live - 1));
                let rows = if live == LANES && row(LANES - 1) - row(0) == LANES - 1 {
                    Rows::From(row(0))
                } else {
                    Rows::Any(std::array::from_fn(row))
                };
                let refused =
                    self.add(batch, &rows, lane_numbers.simd_lt(live as f64), crossing, &mut tally);
                if refused.any_true() {
                    first_refused = first_refused.min(row(first_flagged(refused)));
                    break;
                }
            }
            self.finish(simd, &mut tally, &mut lines);
        }
        if first_refused == usize::MAX { Ok(lines) } else { Err(first_refused) }
    }
}
