//! Walks along eight forecasts, a column at a time, in the way that suits the layout.

use std::hint::black_box;
use std::marker::PhantomData;
use std::ops::Range;

use super::batch::Batch;
use super::column::{Column, Precision, ROWS_AHEAD};
use super::element::Element;
use super::lanes::*;
use super::prefetch;

/// Takes each column's index and values. A trait, as a closure may fail to be inlined.
pub trait Visitor<S: Simd> {
    fn visit(&mut self, index: usize, values: Lanes<S>);
}

impl<S: Simd> Visitor<S> for [Lanes<S>] {
    #[inline(always)]
    fn visit(&mut self, index: usize, values: Lanes<S>) {
        self[index] = values;
    }
}

pub trait Reader {
    const LAYOUT: Layout;
    /// The most columns to walk before going on to the next rows.
    const STREAMS: usize;

    /// Visits the columns in `range`, at the eight rows from `first`.
    ///
    /// # Safety
    /// `columns` must have this reader's layout, and eight rows from `first`.
    unsafe fn walk<S: Simd>(
        simd: S,
        columns: &[Column<'_>],
        range: Range<usize>,
        first: usize,
        visitor: &mut (impl Visitor<S> + ?Sized),
    );
}

/// Each column is values of `T` without gaps: Fortran order, or a frame.
pub struct ByColumn<T>(PhantomData<T>);

impl<T: Element> Reader for ByColumn<T> {
    const LAYOUT: Layout =
        if size_of::<T>() == 8 { Layout::DoubleColumns } else { Layout::SingleColumns };
    // The hardware follows only so many streams: at 99 columns, all at once is half as fast again.
    const STREAMS: usize = 8;

    #[inline(always)]
    unsafe fn walk<S: Simd>(
        simd: S,
        columns: &[Column<'_>],
        range: Range<usize>,
        first: usize,
        visitor: &mut (impl Visitor<S> + ?Sized),
    ) {
        // What many columns ask for would leave the first-level cache before its turn came.
        let ahead = if range.len() > 2 * Self::STREAMS { ROWS_AHEAD * 5 / 8 } else { ROWS_AHEAD };
        let (columns, mut index) = (&columns[..range.end], range.start);
        // In pairs, which halves the cost of the loop itself.
        // SAFETY: the caller vouches for the layout and the rows.
        unsafe {
            while index + 1 < range.end {
                visitor.visit(index, columns[index].load_adjacent::<S, T>(simd, first, ahead));
                visitor
                    .visit(index + 1, columns[index + 1].load_adjacent::<S, T>(simd, first, ahead));
                index += 2;
            }
            if index < range.end {
                visitor.visit(index, columns[index].load_adjacent::<S, T>(simd, first, ahead));
            }
        }
    }
}

/// Each row is two or more values of `T` without gaps: C order, with ascending levels.
pub struct ByRow<T>(PhantomData<T>);

impl<T: Element> Reader for ByRow<T> {
    const LAYOUT: Layout =
        if size_of::<T>() == 8 { Layout::DoubleRows } else { Layout::SingleRows };
    const STREAMS: usize = usize::MAX;

    #[inline(always)]
    unsafe fn walk<S: Simd>(
        simd: S,
        columns: &[Column<'_>],
        range: Range<usize>,
        first: usize,
        visitor: &mut (impl Visitor<S> + ?Sized),
    ) {
        assert!(range.len() >= 2 && range.end <= columns.len());
        let (stride, item) = (columns[range.start].stride, size_of::<T>());
        let mut at = columns[range.start].start.wrapping_offset(first as isize * stride);
        // Each column asks for its share of the next pack, which spreads the requests out.
        let next_pack = at.wrapping_offset(stride.wrapping_mul(LANES as isize));
        let mut ahead = prefetch::Stream::new(next_pack, 2 * item * LANES);
        // Hidden, or the compiler adds the stride up anew for each pair: a tenth slower in float32.
        let (three, five, seven) = black_box((3 * stride, 5 * stride, 7 * stride));
        let rows = [0, stride, 2 * stride, three, 4 * stride, five, 2 * three, seven];
        let mut index = range.start;
        while index + 1 < range.end {
            ahead.advance();
            // SAFETY: columns `index` and `index + 1` exist, and are neighbours in each row.
            let (left, right) = unsafe { T::gather_pair(simd, at, &rows) };
            visitor.visit(index, left);
            visitor.visit(index + 1, right);
            (index, at) = (index + 2, at.wrapping_add(2 * item));
        }
        if index < range.end {
            ahead.advance();
            // SAFETY: as above, for `index - 1`, which exists as the range holds two or more.
            let (_, last) = unsafe { T::gather_pair(simd, at.wrapping_sub(item), &rows) };
            visitor.visit(index, last);
        }
    }
}

/// Any strides and any mix of precisions.
pub struct Anyhow;

impl Reader for Anyhow {
    const LAYOUT: Layout = Layout::Other;
    const STREAMS: usize = usize::MAX;

    #[inline(always)]
    unsafe fn walk<S: Simd>(
        simd: S,
        columns: &[Column<'_>],
        range: Range<usize>,
        first: usize,
        visitor: &mut (impl Visitor<S> + ?Sized),
    ) {
        // Should the rows be contiguous, the columns cover the next pack together.
        let next_pack = columns[0].stride.wrapping_mul((first + LANES) as isize);
        let next_pack = columns[0].start.wrapping_offset(next_pack);
        let mut ahead = prefetch::Stream::new(next_pack, size_of::<f64>() * LANES);
        let mut index = range.start;
        while index < range.end {
            // Matrices that stand side by side, such as lower and upper bounds, are read in turn.
            let run = index..index + double_neighbours(&columns[index..range.end]);
            if run.len() > 1 {
                index = run.end;
                // SAFETY: the caller vouches for the rows, and these columns have that layout.
                unsafe { ByRow::<f64>::walk(simd, columns, run, first, visitor) };
                continue;
            }
            ahead.advance();
            // SAFETY: the caller vouches for the rows.
            visitor.visit(index, unsafe { columns[index].load(simd, first) });
            index += 1;
        }
    }
}

/// How many of the first `columns` are float64 values that follow each other in every row.
#[inline(always)]
fn double_neighbours(columns: &[Column<'_>]) -> usize {
    let Column { start, stride, .. } = columns[0];
    let follows = |&(index, column): &(usize, &Column<'_>)| {
        column.start == start.wrapping_add(index * size_of::<f64>())
            && column.stride == stride
            && column.precision == Precision::Double
    };
    columns.iter().enumerate().take_while(follows).count()
}

/// Eight rows that exist in a batch whose layout is that of `R`.
pub(super) struct WholePack<'a, R> {
    y: &'a Column<'a>,
    columns: &'a [Column<'a>],
    first: usize,
    reader: PhantomData<R>,
}

impl<'a, R: Reader> WholePack<'a, R> {
    /// Those of `rows`. A check at each pack would cost a narrow matrix a tenth of its speed.
    #[inline(always)]
    pub(super) fn all(batch: &'a Batch<'a>, rows: Range<usize>) -> impl Iterator<Item = Self> {
        assert!(batch.layout == R::LAYOUT && rows.end <= batch.rows());
        let (y, columns) = (&batch.y, &batch.columns[..]);
        whole_packs(rows).map(move |first| Self { y, columns, first, reader: PhantomData })
    }

    #[inline(always)]
    pub(super) fn rows(&self) -> Range<usize> {
        self.first..self.first + LANES
    }

    #[inline(always)]
    pub(super) fn y<S: Simd>(&self, simd: S) -> Lanes<S> {
        // SAFETY: `all` checked that the rows exist.
        unsafe { self.y.load(simd, self.first) }
    }

    /// Shows `visitor` the columns in `range`.
    #[inline(always)]
    pub(super) fn walk<S: Simd>(
        &self,
        simd: S,
        range: Range<usize>,
        visitor: &mut impl Visitor<S>,
    ) {
        // SAFETY: `all` checked the rows and the layout.
        unsafe { R::walk(simd, self.columns, range, self.first, visitor) }
    }
}

/// Which reader a matrix needs.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Layout {
    DoubleColumns,
    SingleColumns,
    DoubleRows,
    SingleRows,
    Other,
}

impl Layout {
    pub fn of(columns: &[Column<'_>]) -> Self {
        let (stride, item) = (columns[0].stride, columns[0].item_bytes());
        let alike =
            columns.iter().all(|column| column.stride == stride && column.item_bytes() == item);
        let neighbours = |pair: &[Column<'_>]| pair[0].start.wrapping_offset(item) == pair[1].start;
        let by_row = columns.len() > 1 && columns.windows(2).all(neighbours);
        match (alike, stride == item, by_row, item) {
            (true, true, _, 8) => Self::DoubleColumns,
            (true, true, _, _) => Self::SingleColumns,
            (true, _, true, 8) => Self::DoubleRows,
            (true, _, true, _) => Self::SingleRows,
            _ => Self::Other,
        }
    }
}

/// Evaluates `$body` with `$reader` as the type that reads `$layout`.
macro_rules! with_reader {
    ($layout:expr, $reader:ident => $body:expr) => {{
        use $crate::engine::reader::{Anyhow, ByColumn, ByRow, Layout};
        match $layout {
            Layout::DoubleColumns => {
                type $reader = ByColumn<f64>;
                $body
            }
            Layout::SingleColumns => {
                type $reader = ByColumn<f32>;
                $body
            }
            Layout::DoubleRows => {
                type $reader = ByRow<f64>;
                $body
            }
            Layout::SingleRows => {
                type $reader = ByRow<f32>;
                $body
            }
            Layout::Other => {
                type $reader = Anyhow;
                $body
            }
        }
    }};
}
pub(super) use with_reader;
