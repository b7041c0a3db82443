//! Work on frames of many series.
//!
//! A *segment* is the rows of one series. Segments lie one after another, so that segment `i` is
//! `bounds[i]..bounds[i + 1]`. A *stretch* is any range of rows, and stretches may overlap, as the
//! pasts of one series at several cutoffs do. Every function checks these ranges, and returns
//! `None` or an error if they do not fit the data.

pub mod losses;
pub mod ordering;
pub mod stretches;
pub mod terms;

use std::ops::Range;

use crate::engine::pool;

/// About this many rows make one parallel job.
const JOB_ROWS: usize = 1 << 14;

/// The sum of the terms that are not NaN, and their number.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub total: f64,
    pub count: usize,
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        let present = !term.is_nan();
        self.total += if present { term } else { 0.0 };
        self.count += usize::from(present);
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self { total: self.total + other.total, count: self.count + other.count }
    }
}

/// Whether `bounds` cut `0..rows` into segments.
fn are_bounds(bounds: &[usize], rows: usize) -> bool {
    bounds.first() == Some(&0) && bounds.last() == Some(&rows) && bounds.is_sorted()
}

/// Runs `job` on ranges of whole items, where item `i` has the rows `bounds[i]..bounds[i + 1]`.
/// The results come in order, and the ranges do not depend on the number of threads.
fn map_items<T: Send>(bounds: &[usize], job: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    let (&rows, starts) = bounds.split_last().expect("bounds have an end");
    let first_from = |row: usize| starts.partition_point(|&start| start < row);
    // One row more, for the items without rows at the end.
    pool::map_blocks(rows + 1, JOB_ROWS, |rows| job(first_from(rows.start)..first_from(rows.end)))
}
