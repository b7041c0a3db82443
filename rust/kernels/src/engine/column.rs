//! One borrowed column of input, with any stride and either precision.

use std::marker::PhantomData;

use super::element::Element;
use super::lanes::*;
use super::prefetch;

/// How far ahead of its loads a column asks for memory.
pub(super) const ROWS_AHEAD: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Precision {
    Single,
    Double,
}

#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub(super) start: *const u8,
    len: usize,
    pub(super) stride: isize,
    pub(super) precision: Precision,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: a column only reads memory that is borrowed for `'a`, as a shared slice does.
unsafe impl Sync for Column<'_> {}
// SAFETY: as above.
unsafe impl Send for Column<'_> {}

impl<'a> Column<'a> {
    /// # Safety
    /// For all of `'a` and each `row < len`, `start + row * stride` (in bytes) must be readable as
    /// one value of `precision`. It need not be aligned.
    pub unsafe fn from_raw(
        start: *const u8,
        len: usize,
        stride: isize,
        precision: Precision,
    ) -> Self {
        Self { start, len, stride, precision, borrow: PhantomData }
    }

    /// The columns of a matrix that is stored row by row.
    pub fn of_rows(values: &'a [f64], width: usize) -> Vec<Self> {
        let (len, stride) = (values.len() / width, 8 * width as isize);
        let start = |index| values.as_ptr().wrapping_add(index).cast();
        // SAFETY: element `row * width + index` lies in the slice, which is borrowed for `'a`.
        (0..width)
            .map(|index| unsafe { Self::from_raw(start(index), len, stride, Precision::Double) })
            .collect()
    }

    pub fn from_slice(values: &'a [f64]) -> Self {
        // SAFETY: these are the elements of a slice that is borrowed for `'a`.
        unsafe { Self::from_raw(values.as_ptr().cast(), values.len(), 8, Precision::Double) }
    }

    pub fn rows(&self) -> usize {
        self.len
    }

    pub(super) fn item_bytes(&self) -> isize {
        match self.precision {
            Precision::Single => 4,
            Precision::Double => 8,
        }
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> f64 {
        assert!(row < self.len);
        let at = self.start.wrapping_offset(row as isize * self.stride);
        // SAFETY: `row < len`, so `from_raw`'s contract covers the read.
        unsafe {
            match self.precision {
                Precision::Double => at.cast::<f64>().read_unaligned(),
                Precision::Single => at.cast::<f32>().read_unaligned().into(),
            }
        }
    }

    /// Where `rows` lie, in bytes from the start.
    #[inline(always)]
    pub(super) fn offsets(&self, rows: &[usize; LANES]) -> [isize; LANES] {
        std::array::from_fn(|lane| rows[lane] as isize * self.stride)
    }

    /// # Safety
    /// `offsets` must be those of rows below `self.rows()`.
    #[inline(always)]
    pub(super) unsafe fn gather<S: Simd>(&self, simd: S, offsets: &[isize; LANES]) -> Lanes<S> {
        // SAFETY: the rows are in bounds, and are read in this column's precision.
        unsafe {
            match self.precision {
                Precision::Double => f64::gather(simd, self.start, offsets),
                Precision::Single => f32::gather(simd, self.start, offsets),
            }
        }
    }

    /// # Safety
    /// `first + LANES <= self.rows()`.
    #[inline(always)]
    pub(super) unsafe fn load<S: Simd>(&self, simd: S, first: usize) -> Lanes<S> {
        // SAFETY: the rows are in bounds, and each arm matches this column's stride and precision.
        unsafe {
            match (self.precision, self.stride) {
                (Precision::Double, 8) => self.load_adjacent::<S, f64>(simd, first, ROWS_AHEAD),
                (Precision::Single, 4) => self.load_adjacent::<S, f32>(simd, first, ROWS_AHEAD),
                _ => self.gather(simd, &self.offsets(&std::array::from_fn(|lane| first + lane))),
            }
        }
    }

    /// # Safety
    /// `first + LANES <= self.rows()`, and the column must be values of `T` without gaps.
    #[inline(always)]
    pub(super) unsafe fn load_adjacent<S: Simd, T: Element>(
        &self,
        simd: S,
        first: usize,
        rows_ahead: usize,
    ) -> Lanes<S> {
        let at = self.start.cast::<T>().wrapping_add(first);
        prefetch::line(self.start.cast::<T>().wrapping_add(first + rows_ahead).cast());
        // SAFETY: eight values of `T` follow `at`, by the caller's promise.
        unsafe { T::load(simd, at) }
    }
}
