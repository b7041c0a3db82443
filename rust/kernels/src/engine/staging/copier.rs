//! Copies some rows of an array into a worker's buffer, as float64.

use std::ops::Range;

use fearless_simd::dispatch;

use super::convert::{Piece, Places, convert};
use super::{Array, Axis, Selection};
use crate::engine::column::Column;
use crate::engine::instruction_set::InstructionSet;
use crate::engine::lanes::LANES;

/// Float64 that starts on a cache line.
#[derive(Default)]
pub struct Buffer {
    values: Vec<f64>,
    start: usize,
}

impl Buffer {
    pub fn with_room(&mut self, len: usize) -> &mut [f64] {
        if self.values.len() < len + LANES {
            self.values = vec![0.0; len + LANES];
            self.start = self.values.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
        }
        &mut self.values[self.start..][..len]
    }

    pub fn filled(&self) -> &[f64] {
        &self.values[self.start..]
    }
}

/// Works out where the rows of a tile lie, and converts them. The rows must exist in the array,
/// which [`super::Tiles::select`] has checked.
pub struct Copier {
    pub instructions: InstructionSet,
    pieces: Vec<Piece>,
    offsets: Vec<isize>,
}

impl Copier {
    pub fn new(instructions: InstructionSet) -> Self {
        Self { instructions, pieces: Vec::new(), offsets: Vec::new() }
    }

    /// One value per row, in place if that can be.
    pub fn vector<'b>(
        &mut self,
        array: &Array<'b>,
        rows: &Selection<'_>,
        buffer: &'b mut Buffer,
    ) -> Column<'b> {
        if array.can_be_borrowed() {
            array.borrowed(rows.row(0), rows.rows()).next().expect("a vector has a column")
        } else {
            self.copied(array, rows, buffer)
        }
    }

    pub fn copied<'b>(
        &mut self,
        array: &Array<'_>,
        rows: &Selection<'_>,
        buffer: &'b mut Buffer,
    ) -> Column<'b> {
        let padded = rows.rows().next_multiple_of(LANES);
        let values = buffer.with_room(padded);
        self.by_column(array, rows, values, padded);
        Column::from_slice(&values[..rows.rows()])
    }

    /// Cuts `rows` where their lines end. Each piece has `per_row` values for each of its rows.
    fn cut_into_lines(&mut self, array: &Array<'_>, rows: &Range<usize>, per_row: usize) {
        self.pieces.clear();
        let mut row = rows.start;
        while row < rows.end {
            let len = array.left_in_line(row).min(rows.end - row);
            let to = (row - rows.start) * per_row;
            self.pieces.push(Piece { from: array.offset(row), to, len: len * per_row });
            row += len;
        }
    }

    fn find_each(&mut self, array: &Array<'_>, rows: &Selection<'_>) {
        self.offsets.clear();
        match rows {
            Selection::Picked(rows) => {
                self.offsets.extend(rows.iter().map(|&row| array.offset(row as usize)));
            }
            Selection::Range(rows) => {
                self.cut_into_lines(array, rows, 1);
                for &Piece { from, len, .. } in &self.pieces {
                    let steps = 0..len as isize;
                    self.offsets.extend(steps.map(|step| from + step * array.line.stride));
                }
            }
        }
    }

    /// Writes the columns `spacing` apart, which is the rows rounded up to whole packs.
    pub fn by_column(
        &mut self,
        array: &Array<'_>,
        rows: &Selection<'_>,
        tile: &mut [f64],
        spacing: usize,
    ) {
        let is_contiguous = array.line.stride == array.number.bytes() && array.line.len >= LANES;
        let places = match rows {
            Selection::Range(rows) if is_contiguous && !array.swapped => {
                self.cut_into_lines(array, rows, 1);
                Places::Pieces(&self.pieces)
            }
            _ => {
                self.find_each(array, rows);
                self.offsets.resize(spacing, self.offsets[0]);
                Places::Singles { offsets: self.offsets.as_chunks().0, swapped: array.swapped }
            }
        };
        // SAFETY: these are the places of rows that exist, in the array's own columns.
        unsafe { self.convert(array, places, array.columns, tile, spacing) }
    }

    /// Writes row after row. Each row of `array` must be contiguous.
    pub fn by_row(&mut self, array: &Array<'_>, rows: &Selection<'_>, tile: &mut [f64]) {
        let (width, bytes) = (array.width(), array.number.bytes());
        assert!(array.columns.stride == bytes && !array.swapped);
        let places = match rows {
            Selection::Range(rows) if array.line.stride == width as isize * bytes => {
                self.cut_into_lines(array, rows, width);
                Places::Pieces(&self.pieces)
            }
            _ => {
                self.find_each(array, rows);
                self.pieces.clear();
                let each = self.offsets.iter().enumerate();
                self.pieces.extend(each.map(|(row, &from)| Piece {
                    from,
                    to: row * width,
                    len: width,
                }));
                Places::Scattered(&self.pieces)
            }
        };
        // SAFETY: each piece is whole rows that exist, and has no gaps, as just checked.
        unsafe { self.convert(array, places, Axis { len: 1, stride: 0 }, tile, 0) }
    }

    /// # Safety
    /// As [`convert`].
    #[inline(never)]
    unsafe fn convert(
        &self,
        array: &Array<'_>,
        places: Places<'_>,
        columns: Axis,
        tile: &mut [f64],
        spacing: usize,
    ) {
        let source = (array.start, array.number);
        // SAFETY: the caller's promise.
        unsafe {
            dispatch!(self.instructions, simd => convert(simd, source, places, columns, (tile, spacing)))
        }
    }
}
