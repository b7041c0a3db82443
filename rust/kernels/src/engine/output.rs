//! Borrowed output: float64 columns that several threads fill, each in its own rows.

use std::marker::PhantomData;
use std::ops::Range;

use super::lanes::*;
use super::prefetch;

pub struct OutputColumn<'a> {
    start: *mut u8,
    len: usize,
    stride: isize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the only way to write is a `Writer`, whose maker vouches that its rows are its alone.
unsafe impl Sync for OutputColumn<'_> {}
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

    /// # Safety
    /// Nothing else may write `rows` while the part exists.
    pub(super) unsafe fn part(&self, rows: Range<usize>) -> Self {
        assert!(rows.end <= self.len);
        let start = self.start.wrapping_offset(rows.start as isize * self.stride);
        // SAFETY: these rows are among this column's, and the caller vouches for the rest.
        unsafe { Self::from_raw(start, rows.len(), self.stride) }
    }
}

/// Where the results of one pack go.
pub struct Writer<'a> {
    columns: &'a [OutputColumn<'a>],
    first: usize,
    live: usize,
}

impl<'a> Writer<'a> {
    /// # Safety
    /// Rows `first..first + live` must exist in every column, and no other thread may write them.
    #[inline(always)]
    pub(super) unsafe fn new(columns: &'a [OutputColumn<'a>], first: usize, live: usize) -> Self {
        Self { columns, first, live }
    }

    /// Stores the pack's result number `index`.
    #[inline(always)]
    pub fn put<S: Simd>(&self, index: usize, values: Lanes<S>) {
        let column = &self.columns[index];
        let at = column.start.wrapping_offset(self.first as isize * column.stride);
        let write = |lane: usize, value: f64| {
            // SAFETY: called with `lane < live` only, and `new`'s contract makes those rows ours.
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
