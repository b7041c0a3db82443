//! Observations beside a matrix of forecasts. The matrix is a list of columns, which covers
//! C order, Fortran order, a frame and levels in any order without a copy.

use std::ops::Range;

use super::column::Column;
use super::element::Element;
use super::lanes::*;
use super::prefetch::{self, Upcoming};
use super::reader::{Layout, Reader, Visitor, with_reader};

/// Eight forecasts, one per lane.
pub struct Pack<'a, S: Simd> {
    pub y: Lanes<S>,
    /// A second number per forecast, such as its weight; 1 if the batch has none.
    pub extra: Lanes<S>,
    /// Quantiles, members or probabilities. This is a copy, so a kernel may reorder it.
    pub values: &'a mut [Lanes<S>],
    /// For a kernel that sorts: see [`super::sort::Sorter::sort_and_fetch`].
    pub upcoming: Upcoming,
}

/// The `upcoming` memory of dense rows lies this far ahead, or one pack if that is further.
const LEAD_BYTES: usize = 1 << 13;
/// That of each column lies only just ahead, since all columns' must fit the cache together.
const COLUMN_LEAD_BYTES: usize = 320;

/// The first pack's upcoming memory, if the columns are evenly spaced.
fn upcoming(columns: &[Column<'_>], layout: Layout) -> Upcoming {
    let (first, width, item) = (&columns[0], columns.len(), columns[0].item_bytes());
    let row_bytes = item * width as isize;
    let distance =
        |index: usize| columns[index].start.addr().wrapping_sub(first.start.addr()) as isize;
    match layout {
        // Short gaps between the rows are fetched with them.
        Layout::DoubleRows | Layout::SingleRows
            if (row_bytes..=2 * row_bytes).contains(&first.stride) =>
        {
            let stride = first.stride as usize;
            Upcoming::dense(first.start.wrapping_add(LEAD_BYTES.max(LANES * stride)), stride)
        }
        Layout::DoubleColumns | Layout::SingleColumns
            if width > 1 && distance(width - 1) == distance(1).wrapping_mul(width as isize - 1) =>
        {
            Upcoming::columns(first.start.wrapping_add(COLUMN_LEAD_BYTES), item, width, distance(1))
        }
        _ => Upcoming::default(),
    }
}

/// Rows per parallel job: about a megabyte, against which waking a thread costs little.
pub(super) fn block_rows(width: usize) -> usize {
    ((1 << 17) / (width + 1)).next_multiple_of(LANES).max(LANES)
}

/// All its columns have the same length, and `layout` is that of `columns`.
pub struct Batch<'a> {
    pub(super) y: Column<'a>,
    extra: Option<Column<'a>>,
    pub(super) columns: Vec<Column<'a>>,
    pub(super) layout: Layout,
    /// That of the first pack.
    pub(super) upcoming: Upcoming,
}

impl<'a> Batch<'a> {
    /// None if there are no columns or their lengths differ.
    pub fn new(y: Column<'a>, extra: Option<Column<'a>>, columns: Vec<Column<'a>>) -> Option<Self> {
        let fits = columns.iter().chain(&extra).all(|column| column.rows() == y.rows());
        if !fits || columns.is_empty() {
            return None;
        }
        let layout = Layout::of(&columns);
        let upcoming = upcoming(&columns, layout);
        Some(Self { y, extra, columns, layout, upcoming })
    }

    pub fn rows(&self) -> usize {
        self.y.rows()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn has_extra(&self) -> bool {
        self.extra.is_some()
    }

    /// Whether each column is contiguous.
    pub fn is_by_column(&self) -> bool {
        matches!(self.layout, Layout::DoubleColumns | Layout::SingleColumns)
    }

    /// The same rows with only the columns in `range`, which must not be empty.
    pub fn narrowed(&self, range: Range<usize>) -> Self {
        Self::new(self.y, self.extra, self.columns[range].to_vec()).expect("the columns still fit")
    }

    pub fn block_rows(&self) -> usize {
        block_rows(self.width())
    }

    /// Room for one pack's values.
    #[inline(always)]
    pub fn scratch<S: Simd>(&self, simd: S) -> Vec<Lanes<S>> {
        vec![Lanes::splat(simd, 0.0); self.width()]
    }

    /// The eight rows from `first`. Lanes past the end of the batch repeat its last row.
    #[inline(always)]
    pub fn pack_from(&self, first: usize) -> Rows {
        if first + LANES <= self.rows() {
            Rows::From(first)
        } else {
            Rows::Any(std::array::from_fn(|lane| (first + lane).min(self.rows() - 1)))
        }
    }

    /// The pack from row `first`, with its values in `values`.
    #[inline(always)]
    pub fn load<'s, S: Simd>(
        &self,
        simd: S,
        first: usize,
        values: &'s mut [Lanes<S>],
    ) -> Pack<'s, S> {
        let values = &mut values[..self.width()];
        let mut beside = [(values[0], values[0])];
        self.load_packs(simd, first, &mut beside, values);
        let upcoming = self.upcoming.after(first);
        Pack { y: beside[0].0, extra: beside[0].1, values, upcoming }
    }

    /// Loads a pack for each of `beside`, which gets its y and extra, from row `first` on. Their
    /// values follow each other in `values`. All kernels share this code, for all layouts.
    #[inline(always)]
    pub(super) fn load_packs<S: Simd>(
        &self,
        simd: S,
        first: usize,
        beside: &mut [(Lanes<S>, Lanes<S>)],
        values: &mut [Lanes<S>],
    ) {
        out_of_line(
            simd,
            #[inline(always)]
            move || {
                let width = self.width();
                for (index, beside) in beside.iter_mut().enumerate() {
                    let rows = self.pack_from(first + index * LANES);
                    self.walk(simd, &rows, &mut values[index * width..][..width]);
                    *beside = self.beside(simd, &rows);
                }
            },
        );
    }

    #[inline(always)]
    fn check(&self, rows: &Rows) {
        assert!(match rows {
            Rows::From(first) => first.saturating_add(LANES) <= self.rows(),
            Rows::Any(rows) => rows.iter().all(|&row| row < self.rows()),
        });
    }

    /// Asks for the eight rows from `first`, which need not exist.
    #[inline(always)]
    pub fn prefetch(&self, first: usize) {
        let by_row = matches!(self.layout, Layout::DoubleRows | Layout::SingleRows);
        for (index, column) in self.columns.iter().enumerate() {
            let at = column.start.wrapping_offset(column.stride.wrapping_mul(first as isize));
            // Rows that are contiguous are covered by the columns together.
            let share = if by_row { (LANES - 1) * index } else { 0 };
            prefetch::line(at.wrapping_offset(share as isize * column.item_bytes()));
        }
    }

    /// The [`Pack::y`] and [`Pack::extra`] of `rows`.
    #[inline(always)]
    pub fn beside<S: Simd>(&self, simd: S, rows: &Rows) -> (Lanes<S>, Lanes<S>) {
        self.check(rows);
        // SAFETY: the rows exist in every column, as just checked.
        unsafe {
            let extra = match &self.extra {
                Some(column) => rows.read(simd, column),
                None => Lanes::splat(simd, 1.0),
            };
            (rows.read(simd, &self.y), extra)
        }
    }

    /// Shows `sink` the whole packs of `rows` until it turns one down, and says how many rows it
    /// took. This pays for the layout and the bounds once, where [`Batch::walk`] does for each pack.
    #[inline(always)]
    pub fn walk_packs<S: Simd>(
        &self,
        simd: S,
        rows: Range<usize>,
        sink: &mut impl PackSink<S>,
    ) -> usize {
        assert!(rows.end <= self.rows());
        let (y, columns, mut first) = (self.y, &self.columns[..], rows.start);
        with_reader!(self.layout, R => {
            while first + LANES <= rows.end {
                // SAFETY: the rows exist in every column, as just checked.
                sink.start(unsafe { y.load(simd, first) });
                // SAFETY: as above, and the layout is theirs.
                unsafe { R::walk(simd, columns, 0..columns.len(), first, sink) };
                if !sink.accept() {
                    break;
                }
                first += LANES;
            }
        });
        first - rows.start
    }

    /// Shows `visitor` each column of `rows`, in order.
    #[inline(always)]
    pub fn walk<S: Simd>(&self, simd: S, rows: &Rows, visitor: &mut (impl Visitor<S> + ?Sized)) {
        self.check(rows);
        // SAFETY: the rows exist in every column, as just checked, and the layout is theirs.
        unsafe {
            match rows {
                Rows::From(first) => with_reader!(self.layout, R => {
                    R::walk(simd, &self.columns, 0..self.width(), *first, visitor)
                }),
                Rows::Any(rows) if self.layout == Layout::DoubleRows => {
                    let (offsets, pairs) =
                        (self.columns[0].offsets(rows), self.columns.chunks_exact(2));
                    for (pair, columns) in pairs.clone().enumerate() {
                        let (left, right) = f64::gather_pair(simd, columns[0].start, &offsets);
                        visitor.visit(2 * pair, left);
                        visitor.visit(2 * pair + 1, right);
                    }
                    if let [last] = pairs.remainder() {
                        visitor.visit(self.width() - 1, f64::gather(simd, last.start, &offsets));
                    }
                }
                Rows::Any(rows) => {
                    // In every layout but one, the columns have one stride.
                    let mut offsets = self.columns[0].offsets(rows);
                    for (index, column) in self.columns.iter().enumerate() {
                        if self.layout == Layout::Other {
                            offsets = column.offsets(rows);
                        }
                        visitor.visit(index, column.gather(simd, &offsets));
                    }
                }
            }
        }
    }
}

/// Takes one pack after another: its observations, then each column.
pub trait PackSink<S: Simd>: Visitor<S> {
    fn start(&mut self, y: Lanes<S>);

    /// Whether it keeps the pack that it has just seen.
    fn accept(&mut self) -> bool;
}

/// The rows of one pack.
pub enum Rows {
    From(usize),
    Any([usize; LANES]),
}

impl Rows {
    /// # Safety
    /// These rows must exist in `column`.
    #[inline(always)]
    unsafe fn read<S: Simd>(&self, simd: S, column: &Column<'_>) -> Lanes<S> {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::From(first) => column.load(simd, *first),
                Self::Any(rows) => column.gather(simd, &column.offsets(rows)),
            }
        }
    }
}
