//! Which rows belong to which group.

use std::ops::Range;

use crate::engine::batch::Rows;
use crate::engine::lanes::LANES;

const LEAST_TILE_ROWS: usize = 128;

/// Each row's group, as a number below `count`.
#[derive(Clone, Copy)]
pub struct Groups<'a> {
    pub codes: &'a [u32],
    pub count: usize,
}

/// The rows of one job, in order of group.
pub enum GroupedRows {
    All(Range<usize>),
    Sorted { job: Range<usize>, rows: Vec<usize>, starts: Vec<usize> },
}

impl GroupedRows {
    /// A counting sort, which keeps each group's rows in order.
    pub fn sorted(groups: Groups<'_>, job: Range<usize>) -> Self {
        let mut starts = vec![0; groups.count + 2];
        for &code in &groups.codes[job.clone()] {
            starts[code as usize + 2] += 1;
        }
        for group in 2..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut rows = vec![0; job.len()];
        for row in job.clone() {
            let next = &mut starts[groups.codes[row] as usize + 1];
            rows[*next] = row;
            *next += 1;
        }
        Self::Sorted { job, rows, starts }
    }

    pub fn groups(&self) -> usize {
        match self {
            Self::All(_) => 1,
            Self::Sorted { starts, .. } => starts.len() - 2,
        }
    }

    /// Where the parts of the job end that hold about a pack of each group.
    pub fn tile_ends(&self) -> impl Iterator<Item = usize> {
        let (job, rows) = match self {
            Self::All(job) => (job, job.len()),
            Self::Sorted { job, .. } => (job, LANES * self.groups()),
        };
        let rows = rows.max(LEAST_TILE_ROWS);
        job.clone().step_by(rows).map(move |first| first + rows)
    }

    /// Where a group's rows stand in the order.
    pub fn places(&self, group: usize) -> Range<usize> {
        match self {
            Self::All(rows) => rows.clone(),
            Self::Sorted { starts, .. } => starts[group]..starts[group + 1],
        }
    }

    /// The rows at the first eight of `places`. Lanes past their end repeat the last row.
    #[inline(always)]
    pub fn pack(&self, places: &Range<usize>) -> Rows {
        let row = |lane: usize| {
            let place = (places.start + lane).min(places.end - 1);
            match self {
                Self::All(_) => place,
                Self::Sorted { rows, .. } => rows[place],
            }
        };
        if places.len() >= LANES && row(LANES - 1) - row(0) == LANES - 1 {
            Rows::From(row(0))
        } else {
            Rows::Any(std::array::from_fn(row))
        }
    }
}
