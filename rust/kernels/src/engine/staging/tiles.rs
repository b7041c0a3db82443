//! One worker's way through some rows of an [`Input`], a tile at a time.

use std::ops::Range;

use fearless_simd::dispatch;

use super::copier::{Buffer, Copier};
use super::scaling::check_divisors;
use super::{Array, Input};
use crate::engine::batch::{Batch, block_rows};
use crate::engine::column::Column;
use crate::engine::instruction_set;
use crate::engine::lanes::*;
use crate::engine::prefetch::Upcoming;
use crate::engine::rows::Error;

/// 128 kB: a part of the second-level cache, and enough work to hide the cost of a kernel's call.
const TILE_VALUES: usize = 1 << 14;

/// Wide forecasts get up to four times that room, since each tile has a cost per column.
fn packs_per_tile(width: usize) -> usize {
    let packs = |values: usize| values / (width + 1) / LANES;
    packs(TILE_VALUES).max(packs(4 * TILE_VALUES).min(5))
}

/// Which rows to go through.
#[derive(Clone)]
pub enum Selection<'a> {
    Range(Range<usize>),
    Picked(&'a [u32]),
}

impl Selection<'_> {
    pub fn rows(&self) -> usize {
        match self {
            Self::Range(rows) => rows.len(),
            Self::Picked(rows) => rows.len(),
        }
    }

    /// The row of the input that stands at `index`.
    #[inline(always)]
    pub fn row(&self, index: usize) -> usize {
        match self {
            Self::Range(rows) => rows.start + index,
            Self::Picked(rows) => rows[index] as usize,
        }
    }

    fn split_at(&self, count: usize) -> (Self, Self) {
        match self {
            Self::Range(Range { start, end }) => {
                (Self::Range(*start..start + count), Self::Range(start + count..*end))
            }
            Self::Picked(rows) => (Self::Picked(&rows[..count]), Self::Picked(&rows[count..])),
        }
    }
}

pub struct Tiles<'a> {
    input: &'a Input<'a>,
    tile: Selection<'a>,
    waiting: Selection<'a>,
    first_refused: Option<usize>,
    /// Whether the forecasts can be read in place.
    borrows: bool,
    /// Whether a copied tile keeps each row together, as its source does, and not each column.
    by_row: bool,
    copier: Copier,
    y: Buffer,
    extra: Buffer,
    divisor: Buffer,
    values: Buffer,
}

impl<'a> Tiles<'a> {
    /// It has no rows until some are selected.
    pub fn new(input: &'a Input<'a>) -> Self {
        let (_, instructions) = instruction_set::current();
        Self {
            input,
            tile: Selection::Range(0..0),
            waiting: Selection::Range(0..0),
            first_refused: None,
            borrows: !input.is_rescaled() && input.values.iter().all(Array::can_be_borrowed),
            by_row: input.is_by_row(),
            copier: Copier::new(instructions),
            y: Buffer::default(),
            extra: Buffer::default(),
            divisor: Buffer::default(),
            values: Buffer::default(),
        }
    }

    /// The next tiles hold `rows`, which must exist.
    pub fn select(&mut self, rows: Selection<'a>) {
        assert!(match &rows {
            Selection::Range(rows) => rows.end <= self.input.rows(),
            Selection::Picked(rows) => rows.iter().all(|&row| (row as usize) < self.input.rows()),
        });
        self.waiting = rows;
    }

    /// The selected rows that no tile has held yet.
    pub fn waiting(&self) -> Selection<'a> {
        self.waiting.clone()
    }

    /// Notes that `row` of the latest tile is not valid input.
    pub fn refuse(&mut self, row: usize) {
        let row = self.tile.row(row);
        self.first_refused = Some(self.first_refused.map_or(row, |first| first.min(row)));
    }

    /// The first row of the input that a kernel has refused, or that could not be scaled.
    pub fn outcome(&self) -> Result<(), Error> {
        self.first_refused.map_or(Ok(()), |row| Err(Error::Refused(row)))
    }

    pub fn next_tile(&mut self) -> Option<Batch<'_>> {
        if self.waiting.rows() == 0 {
            return None;
        }
        let in_place = self.borrows && matches!(self.waiting, Selection::Range(_));
        Some(if in_place { self.borrow() } else { self.copy() })
    }

    fn take(&mut self, most: usize) -> usize {
        (self.tile, self.waiting) = self.waiting.split_at(most.min(self.waiting.rows()));
        self.tile.rows()
    }

    /// A tile whose forecasts stay where they are. Its y and extra are copied if they must be.
    fn borrow(&mut self) -> Batch<'_> {
        let (input, first) = (self.input, self.waiting.row(0));
        let lines = input.vectors().chain(&input.values).filter(|array| array.can_be_borrowed());
        let left = lines.map(|array| array.left_in_line(first));
        let rows = self.take(left.fold(block_rows(input.width()).min(TILE_VALUES), usize::min));
        let y = self.copier.vector(&input.y, &self.tile, &mut self.y);
        let extra = input
            .extra
            .as_ref()
            .map(|extra| self.copier.vector(extra, &self.tile, &mut self.extra));
        let columns = input.values.iter().flat_map(|array| array.borrowed(first, rows));
        input.batch_of(y, extra, columns.collect())
    }

    fn copy(&mut self) -> Batch<'_> {
        let (input, width) = (self.input, self.input.stored_width());
        // An odd number of cache lines per column spreads the columns over the sets of the cache.
        let rows = self.take((packs_per_tile(width) | 1) * LANES);
        let padded = rows.next_multiple_of(LANES);
        self.copier.by_column(&input.y, &self.tile, self.y.with_room(padded), padded);
        let mut values = self.values.with_room(width * padded);
        for array in &input.values {
            if self.by_row {
                self.copier.by_row(array, &self.tile, values);
            } else {
                self.copier.by_column(array, &self.tile, values, padded);
            }
            values = &mut values[array.width() * padded..];
        }
        let upcoming = match (&self.tile, &input.values[..]) {
            (Selection::Range(tile), [matrix]) => matrix.upcoming(tile.start, rows),
            _ => Upcoming::default(),
        };
        if input.is_rescaled() {
            dispatch!(self.copier.instructions, simd => self.rescale(simd, upcoming));
        }
        let y = Column::from_slice(&self.y.filled()[..rows]);
        let extra = input
            .extra
            .as_ref()
            .map(|extra| self.copier.copied(extra, &self.tile, &mut self.extra));
        let values = &self.values.filled()[..width * padded];
        let columns = if self.by_row {
            Column::of_rows(&values[..rows * width], width)
        } else {
            values.chunks(padded).map(|column| Column::from_slice(&column[..rows])).collect()
        };
        let mut batch = input.batch_of(y, extra, columns);
        batch.upcoming = upcoming;
        batch
    }

    /// Clips, transforms and divides the tile that has just been copied.
    #[inline(always)]
    fn rescale<S: Simd>(&mut self, simd: S, upcoming: Upcoming) {
        let (input, width, rows) = (self.input, self.input.stored_width(), self.tile.rows());
        let padded = rows.next_multiple_of(LANES);
        let (y, values) = (self.y.with_room(padded), self.values.with_room(width * padded));
        let per_row = if self.by_row { width } else { 1 };
        let mut refused = Vec::new();
        let mut upcoming = upcoming.of_packs(padded / LANES).paced(values.len() / LANES);
        let parts = values.chunks_mut(per_row * padded).map(|part| (part, per_row));
        for (part, per_row) in parts.chain([(&mut *y, 1)]) {
            // Whatever the padding held, it is now in the domain of every transform, unless the
            // clip takes every value out of it.
            part[rows * per_row..].fill(1.0);
            let outside = input.scaling.apply(simd, part.as_chunks_mut().0, &mut upcoming);
            refused.extend(outside.map(|place| place / per_row).filter(|&row| row < rows));
        }
        if let Some(divisor) = &input.divisor {
            let divisors = self.divisor.with_room(padded);
            self.copier.by_column(divisor, &self.tile, divisors, padded);
            let divisors = &mut divisors[..rows];
            refused.extend(check_divisors(divisors));
            divide(y, divisors);
            if self.by_row {
                for (row, divisor) in values.chunks_mut(width).zip(divisors.iter()) {
                    for value in row {
                        *value /= divisor;
                    }
                }
            } else {
                for column in values.chunks_mut(padded) {
                    divide(column, divisors);
                }
            }
        }
        for row in refused {
            self.refuse(row);
        }
    }
}

#[inline(always)]
fn divide(values: &mut [f64], divisors: &[f64]) {
    for (value, divisor) in values.iter_mut().zip(divisors) {
        *value /= divisor;
    }
}
