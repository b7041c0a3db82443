//! A borrowed array of any type of number, with any number of axes.

use std::marker::PhantomData;

use super::convert::Number;
use crate::engine::column::{Column, Precision};
use crate::engine::prefetch::Upcoming;

/// Shorter lines of floats are quicker to copy together than to score one by one.
const SHORTEST_BORROWED: usize = 256;
/// A larger block of memory would leave the cache between being asked for and being read.
const LARGEST_FETCHED: usize = 1 << 18;

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub len: usize,
    /// In bytes.
    pub stride: isize,
}

/// One or more values per forecast. Forecasts count through the row axes in C order.
///
/// The rows along the innermost of those axes form a *line*, which one stride walks.
pub struct Array<'a> {
    pub(super) start: *const u8,
    pub(super) number: Number,
    /// Whether the bytes of each value are in the opposite order to this CPU's.
    pub(super) swapped: bool,
    outer: Vec<Axis>,
    pub(super) line: Axis,
    pub(super) columns: Axis,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: an array only reads memory that is borrowed for `'a`, as a shared slice does.
unsafe impl Sync for Array<'_> {}
// SAFETY: as above.
unsafe impl Send for Array<'_> {}

impl<'a> Array<'a> {
    /// # Safety
    /// For all of `'a`, a `number` must be readable at every index of `row_axes` and `columns`
    /// from `start`. It need not be aligned.
    pub unsafe fn from_raw(
        start: *const u8,
        number: Number,
        swapped: bool,
        row_axes: impl DoubleEndedIterator<Item = Axis>,
        columns: Axis,
    ) -> Self {
        let mut inside_out = row_axes.rev().filter(|axis| axis.len != 1);
        let mut line = inside_out.next().unwrap_or(Axis { len: 1, stride: 0 });
        let mut outer = Vec::new();
        for axis in inside_out {
            if outer.is_empty() && axis.stride == line.stride.wrapping_mul(line.len as isize) {
                line.len *= axis.len;
            } else {
                outer.push(axis);
            }
        }
        Self { start, number, swapped, outer, line, columns, borrow: PhantomData }
    }

    /// A matrix that is stored row by row.
    pub fn of_rows(values: &'a [f64], width: usize) -> Self {
        let rows = Axis { len: values.len() / width, stride: 8 * width as isize };
        let (start, columns) = (values.as_ptr().cast(), Axis { len: width, stride: 8 });
        // SAFETY: element `row * width + column` lies in the slice, which is borrowed for `'a`.
        unsafe { Self::from_raw(start, Number::F64, false, [rows].into_iter(), columns) }
    }

    pub fn rows(&self) -> usize {
        self.outer.iter().map(|axis| axis.len).product::<usize>() * self.line.len
    }

    pub fn width(&self) -> usize {
        self.columns.len
    }

    pub(super) fn is_one_line(&self) -> bool {
        self.outer.is_empty()
    }

    /// How many rows there are from `row` to the end of its line.
    pub(super) fn left_in_line(&self, row: usize) -> usize {
        self.line.len - row % self.line.len
    }

    /// Where `row` starts, in bytes from the start.
    #[inline]
    pub(super) fn offset(&self, row: usize) -> isize {
        let Some((outermost, between)) = self.outer.split_last() else {
            return row as isize * self.line.stride;
        };
        let (mut rest, mut offset) = (row, 0);
        for axis in std::iter::once(&self.line).chain(between) {
            offset += (rest % axis.len) as isize * axis.stride;
            rest /= axis.len;
        }
        offset + rest as isize * outermost.stride
    }

    /// The memory of the tile after the one that has `rows` from `first`.
    pub(super) fn upcoming(&self, first: usize, rows: usize) -> Upcoming {
        let (item, in_line) = (self.number.bytes(), first % self.line.len);
        let row_bytes = item as usize * self.width();
        let at = |row: usize| self.start.wrapping_offset(self.offset(row));
        let line_bytes = self.line.len.saturating_mul(row_bytes);
        if self.line.stride == row_bytes as isize {
            Upcoming::dense(at(first + rows), row_bytes)
        } else if self.line.stride != item {
            Upcoming::default()
        } else if self.columns.stride == item * self.line.len as isize
            && line_bytes <= LARGEST_FETCHED
        {
            // The columns of a line form one block, all of which its first rows touch.
            Upcoming::dense(at(first - in_line).wrapping_add(line_bytes), row_bytes)
                .after(in_line + rows)
        } else {
            Upcoming::columns(at(first + rows), item, self.width(), self.columns.stride)
        }
    }

    /// None unless the kernels can read these numbers as they are.
    pub(super) fn precision(&self) -> Option<Precision> {
        match (self.number, self.swapped) {
            (Number::F64, false) => Some(Precision::Double),
            (Number::F32, false) => Some(Precision::Single),
            _ => None,
        }
    }

    pub(super) fn can_be_borrowed(&self) -> bool {
        self.precision().is_some() && (self.is_one_line() || self.line.len >= SHORTEST_BORROWED)
    }

    /// The columns of `len` rows from `first`, in place. Panics unless those rows lie in one line
    /// and the array has a [`Array::precision`].
    pub(super) fn borrowed(&self, first: usize, len: usize) -> impl Iterator<Item = Column<'a>> {
        assert!(len == 0 || (first < self.rows() && len <= self.left_in_line(first)));
        let precision = self.precision().expect("only floats are borrowed");
        let start =
            if len == 0 { self.start } else { self.start.wrapping_offset(self.offset(first)) };
        (0..self.width() as isize).map(move |index| {
            let start = start.wrapping_offset(index * self.columns.stride);
            // SAFETY: the rows exist and one stride walks them, as checked above.
            unsafe { Column::from_raw(start, len, self.line.stride, precision) }
        })
    }
}
