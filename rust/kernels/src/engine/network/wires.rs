//! Where the wires of a step lie, and how registers are filled from them.

use std::marker::PhantomData;

use crate::engine::lanes::*;

/// A rectangle of wires: `rows` rows, `stride` apart, of `columns` neighbours each.
#[derive(Clone, Copy)]
pub struct Rectangle {
    pub start: usize,
    pub stride: usize,
    pub columns: usize,
    pub rows: usize,
}

/// A borrowed [`Rectangle`], cut from top to bottom into strips that are one register `R` wide.
pub struct Wires<'a, S: Simd, R: SimdBase<S>> {
    next: Strip<'a, S, R>,
    strips_left: usize,
}

impl<'a, S: Simd, R: SimdBase<S>> Wires<'a, S, R> {
    #[inline(always)]
    pub fn new<W: SimdBase<S, Element = R::Element>>(values: &'a mut [W], at: Rectangle) -> Self {
        const { assert!(size_of::<W>() == W::LEN * size_of::<W::Element>()) };
        let Rectangle { start, stride, columns, rows } = at;
        // In 128 bits, nothing overflows.
        let end = start as u128 + rows.wrapping_sub(1) as u128 * stride as u128 + columns as u128;
        assert!(end <= values.len() as u128);
        let (simd, top) = (values[0].token(), values.as_mut_ptr().wrapping_add(start).cast());
        let next = Strip { simd, top, stride: stride * W::LEN, rows, borrow: PhantomData };
        Self { next, strips_left: columns * (W::LEN / R::LEN) }
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.next.rows
    }

    #[inline(always)]
    pub fn next_strip(&mut self) -> Option<Strip<'_, S, R>> {
        self.strips_left = self.strips_left.checked_sub(1)?;
        let strip = Strip { ..self.next };
        self.next.top = strip.top.wrapping_add(R::LEN);
        Some(strip)
    }
}

/// One register's worth of each of some wires.
///
/// A row's number is checked against the count, which the compiler can do beforehand. Indexing a
/// slice by multiples of the stride would double the instructions of a merge.
pub struct Strip<'a, S: Simd, R: SimdBase<S>> {
    simd: S,
    top: *mut R::Element,
    /// In elements.
    stride: usize,
    rows: usize,
    borrow: PhantomData<&'a mut [R::Element]>,
}

impl<S: Simd, R: SimdBase<S>> Strip<'_, S, R> {
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Drops the first `rows`.
    #[inline(always)]
    pub fn skip(&mut self, rows: usize) {
        assert!(rows <= self.rows);
        (self.top, self.rows) = (self.top.wrapping_add(rows * self.stride), self.rows - rows);
    }

    // As with a comparison, inlining these unoptimised would take too much stack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn load(&mut self, row: usize) -> R {
        R::from_slice(self.simd, self.row(row))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn store(&mut self, row: usize, held: R) {
        held.store_slice(self.row(row));
    }

    #[inline(always)]
    fn row(&mut self, row: usize) -> &mut [R::Element] {
        assert!(row < self.rows);
        // SAFETY: `Wires::new` checked that the rectangle lies in the borrowed slice, and that a
        // wire is nothing but its elements. This strip and this row are within that rectangle.
        unsafe { std::slice::from_raw_parts_mut(self.top.add(row * self.stride), R::LEN) }
    }
}
