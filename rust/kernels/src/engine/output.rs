//! Borrowed output: float64 columns that several threads fill, each in its own rows.

use std::marker::PhantomData;
use std::ops::Range;

use super::lanes::*;
use super::{pool, prefetch};

pub struct OutputColumn<'a> {
    start: *mut u8,
    len: usize,
    stride: isize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the column is an exclusive borrow of plain numbers, as a mutable slice is.
unsafe impl Send for OutputColumn<'_> {}

impl<'a> OutputColumn<'a> {
    /// # Safety
    /// For all of `'a` and each `row < len`, `start + row * stride` (in bytes) must be writable as
    /// an `f64` that nothing else reads or writes.
    pub unsafe fn from_raw(start: *mut u8, len: usize, stride: isize) -> Self {
        Self { start, len, stride, borrow: PhantomData }
    }

    pub fn from_slice(values: &'a mut [f64]) -> Self {
        // SAFETY: these are the elements of a slice that is borrowed exclusively for `'a`.
        unsafe { Self::from_raw(values.as_mut_ptr().cast(), values.len(), 8) }
    }

    pub fn rows(&self) -> usize {
        self.len
    }
}

/// Columns that the jobs of [`fill_blocks`] share.
struct Shared<'a, 'b>(&'a [OutputColumn<'b>]);

// SAFETY: each job reaches the columns only through a `Block` of rows that no other job has.
unsafe impl Sync for Shared<'_, '_> {}

impl<'a> Shared<'a, '_> {
    fn block(&self, rows: Range<usize>) -> Block<'a> {
        Block { columns: self.0, rows }
    }
}

/// Runs `job` on the pool for each block of the `len` rows of `out`, as [`pool::map_blocks`] does.
pub(super) fn fill_blocks<T: Send>(
    out: &mut [OutputColumn<'_>],
    len: usize,
    block_rows: usize,
    job: impl Fn(&mut Block<'_>) -> T + Sync,
) -> Vec<T> {
    assert!(out.iter().all(|column| column.len == len));
    let shared = Shared(out);
    pool::map_blocks(len, block_rows, |rows| job(&mut shared.block(rows)))
}

/// Rows that exist in every column, and that one job alone may write. It cannot leave its thread.
pub(super) struct Block<'a> {
    columns: &'a [OutputColumn<'a>],
    rows: Range<usize>,
}

impl Block<'_> {
    #[inline(always)]
    pub(super) fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    /// For the pack from row `first`, which is short if the block ends sooner.
    #[inline(always)]
    pub(super) fn writer(&self, first: usize) -> Writer<'_> {
        assert!(self.rows.contains(&first));
        Writer { columns: self.columns, first, live: LANES.min(self.rows.end - first) }
    }

    /// One for each whole pack of `rows`. Their bounds are checked once, for all of them.
    #[inline(always)]
    pub(super) fn writers(&self, rows: Range<usize>) -> impl Iterator<Item = Writer<'_>> {
        assert!(self.rows.start <= rows.start && rows.end <= self.rows.end);
        let columns = self.columns;
        whole_packs(rows).map(move |first| Writer { columns, first, live: LANES })
    }

    /// Some of its `rows`, as columns of their own.
    pub(super) fn part(&mut self, rows: Range<usize>) -> Vec<OutputColumn<'_>> {
        assert!(self.rows.start <= rows.start && rows.end <= self.rows.end);
        let part = |&OutputColumn { start, stride, .. }: &OutputColumn<'_>| {
            let start = start.wrapping_offset(rows.start as isize * stride);
            // SAFETY: these rows are among the block's, which stays borrowed while they exist.
            unsafe { OutputColumn::from_raw(start, rows.len(), stride) }
        };
        self.columns.iter().map(part).collect()
    }
}

/// Where the results of one pack go.
pub struct Writer<'a> {
    columns: &'a [OutputColumn<'a>],
    first: usize,
    live: usize,
}

impl Writer<'_> {
    /// Stores the pack's result number `index`.
    #[inline(always)]
    pub fn put<S: Simd>(&self, index: usize, values: Lanes<S>) {
        let column = &self.columns[index];
        let at = column.start.wrapping_offset(self.first as isize * column.stride);
        let write = |lane: usize, value: f64| {
            // SAFETY: called with `lane < live` only, and those rows are the block's.
            unsafe { at.offset(lane as isize * column.stride).cast::<f64>().write_unaligned(value) }
        };
        if self.live < LANES {
            (0..self.live).for_each(|lane| write(lane, values[lane]));
        } else if column.stride == 8 {
            // SAFETY: all eight rows are ours, and with this stride they are adjacent.
            unsafe { at.cast::<[f64; LANES]>().write_unaligned(*values) }
        } else {
            // The columns of a matrix stored row by row ask for its next pack between them.
            let share = index * size_of::<f64>() * (LANES - 1);
            prefetch::line(at.wrapping_offset(LANES as isize * column.stride).wrapping_add(share));
            for lane in 0..LANES {
                write(lane, values[lane]);
            }
        }
    }
}
