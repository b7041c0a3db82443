//! The eight rows of a pack, where they lie in the input. Bounds and layout are checked once.

use std::marker::PhantomData;

use crate::engine::batch::Batch;
use crate::engine::column::{Column, ROWS_AHEAD};
use crate::engine::element::Element;
use crate::engine::lanes::*;
use crate::engine::reader::Layout;

/// Whether `batch` has eight rows from `first`, and its values are of the size of `T`.
#[inline(always)]
fn holds<T: Element>(batch: &Batch<'_>, first: usize) -> bool {
    first.saturating_add(LANES) <= batch.rows()
        && batch.columns[0].item_bytes() == size_of::<T>() as isize
}

pub trait Source {
    /// The same rows with only `count` columns, from `start`.
    fn narrowed(&self, start: usize, count: usize) -> Self;
}

impl<T: Source> Source for [T; 2] {
    #[inline(always)]
    fn narrowed(&self, start: usize, count: usize) -> Self {
        [self[0].narrowed(start, count), self[1].narrowed(start, count)]
    }
}

/// A pack whose rows are each values of `T` without gaps.
pub struct RowSource<'a, T> {
    top: *const T,
    /// In bytes.
    stride: isize,
    width: usize,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T: Element> RowSource<'a, T> {
    #[inline(always)]
    pub fn new(batch: &Batch<'a>, first: usize) -> Self {
        assert!(holds::<T>(batch, first));
        assert!(matches!(batch.layout, Layout::DoubleRows | Layout::SingleRows));
        let Column { start, stride, .. } = batch.columns[0];
        let top = start.wrapping_offset(first as isize * stride).cast();
        Self { top, stride, width: batch.width(), borrow: PhantomData }
    }

    /// The `N` values of `row` from column `start`.
    #[inline(always)]
    pub fn read<const N: usize>(&self, row: usize, start: usize) -> [T; N] {
        assert!(row < LANES && N <= self.width && start <= self.width - N);
        let at = self.top.wrapping_byte_offset(row as isize * self.stride).wrapping_add(start);
        // SAFETY: `new` checked that the row exists and is neighbouring values of `T`, and these
        // columns are among them.
        unsafe { at.cast::<[T; N]>().read_unaligned() }
    }
}

impl<T> Source for RowSource<'_, T> {
    #[inline(always)]
    fn narrowed(&self, start: usize, count: usize) -> Self {
        assert!(count <= self.width && start <= self.width - count);
        Self { top: self.top.wrapping_add(start), width: count, ..*self }
    }
}

/// A pack whose columns are each values of `T` without gaps.
pub struct ColumnSource<'a, T> {
    columns: &'a [Column<'a>],
    first: usize,
    element: PhantomData<T>,
}

impl<'a, T: Element> ColumnSource<'a, T> {
    #[inline(always)]
    pub fn new(batch: &'a Batch<'a>, first: usize) -> Self {
        assert!(holds::<T>(batch, first) && batch.is_by_column());
        // The sort can ask only for columns that are evenly spaced, which those of a frame are not.
        if batch.upcoming.is_none() {
            batch.prefetch(first + ROWS_AHEAD);
        }
        Self { columns: &batch.columns, first, element: PhantomData }
    }

    /// As many values of column `index` as `R` holds, from `row` on.
    #[inline(always)]
    pub fn read<S: Simd, R: SimdBase<S, Element = T>>(
        &self,
        simd: S,
        row: usize,
        index: usize,
    ) -> R {
        assert!(R::LEN <= LANES && row <= LANES - R::LEN);
        let start = self.columns[index].start.cast::<T>();
        // SAFETY: `new` checked that the eight rows exist, and that each column is values of `T`.
        // The array is `R::LEN` of those, which stay within the eight.
        R::simd_from(simd, unsafe {
            start.add(self.first + row).cast::<R::Array>().read_unaligned()
        })
    }
}

impl<T> Source for ColumnSource<'_, T> {
    #[inline(always)]
    fn narrowed(&self, start: usize, count: usize) -> Self {
        Self { columns: &self.columns[start..][..count], ..*self }
    }
}
