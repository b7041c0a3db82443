//! Turns stored numbers of any type into float64, eight at a time.

use fearless_simd::{f32x8, i64x8, u16x8, u32x8, u64x8};

use super::array::Axis;
use crate::engine::element::{Element, read_each};
use crate::engine::lanes::*;
use crate::engine::prefetch;

/// How many bytes ahead of its loads a long copy asks for memory.
const BYTES_AHEAD: usize = 2048;
/// How many pieces ahead a copy of scattered rows asks for memory.
const PIECES_AHEAD: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Number {
    F64,
    F32,
    F16,
    BF16,
    I64,
    I32,
    I16,
    I8,
    U64,
    U32,
    U16,
    U8,
    Bool,
}

impl Number {
    pub(super) fn bytes(self) -> isize {
        match self {
            Self::F64 | Self::I64 | Self::U64 => 8,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::F16 | Self::BF16 | Self::I16 | Self::U16 => 2,
            Self::I8 | Self::U8 | Self::Bool => 1,
        }
    }
}

/// A number as it lies in memory. Any bits are a valid value.
trait Stored: Copy + Default {
    fn to_lanes<S: Simd>(simd: S, values: [Self; LANES]) -> Lanes<S>;
}

macro_rules! stored {
    ($($stored:ty),+: |$simd:ident, $values:ident| $lanes:expr) => {$(
        impl Stored for $stored {
            #[inline(always)]
            fn to_lanes<S: Simd>($simd: S, $values: [Self; LANES]) -> Lanes<S> {
                $lanes
            }
        }
    )+};
}

#[derive(Clone, Copy, Default)]
#[repr(transparent)]
struct Half(u16);
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
struct BrainFloat(u16);
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
struct Truth(u8);

stored!(f64, f32: |simd, values| Element::widen(simd, values));
stored!(i32, i16, i8, u32, u16, u8: |simd, values| per_lane!(simd, lane => values[lane].into()));
stored!(i64: |simd, values| simd.cvt_f64_i64x8(i64x8::simd_from(simd, values)));
stored!(u64: |simd, values| simd.cvt_f64_u64x8(u64x8::simd_from(simd, values)));
stored!(Truth: |simd, values| per_lane!(simd, lane => values[lane].0.min(1).into()));
stored!(BrainFloat: |simd, values| {
    let singles: f32x8<S> = upper_halves(simd, values.map(|value| value.0)).bitcast();
    Element::widen(simd, singles.into())
});
stored!(Half: |simd, values| {
    // In float32's fields the same exponent and fraction are a number 2^112 times too small.
    const RESCALE: f32 = (1u128 << 112) as f32;
    let bits = upper_halves(simd, values.map(|value| value.0));
    let (sign, magnitude) = (bits & 0x8000_0000, (bits & 0x7fff_ffff) >> 3);
    let scaled = magnitude.bitcast::<f32x8<S>>() * RESCALE;
    // The largest exponent stands for ∞ and NaN in both formats.
    let special = scaled.simd_ge(65536.0).to_vector().bitcast::<u32x8<S>>() & 0x7f80_0000;
    let singles: f32x8<S> = (scaled.bitcast::<u32x8<S>>() | special | sign).bitcast();
    Element::widen(simd, singles.into())
});

#[inline(always)]
fn upper_halves<S: Simd>(simd: S, values: [u16; LANES]) -> u32x8<S> {
    let (low, high) = simd.widen_u16x8(u16x8::simd_from(simd, values));
    simd.combine_u32x4(low, high) << 16
}

/// `len` neighbouring values, `from` bytes into the source, that go `to` a place in the tile.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub from: isize,
    pub to: usize,
    pub len: usize,
}

/// Where the values of one column are.
#[derive(Clone, Copy)]
pub(super) enum Places<'a> {
    /// In pieces that follow each other through memory.
    Pieces(&'a [Piece]),
    /// In short pieces that may lie anywhere.
    Scattered(&'a [Piece]),
    /// Each at its own offset. These come in eights.
    Singles { offsets: &'a [[isize; LANES]], swapped: bool },
}

/// Converts each of `columns`, and writes column `k` from `tile[k * spacing]` on.
///
/// # Safety
/// A `number` must be readable at each of `places` from `start`, in each column.
#[inline(always)]
pub(super) unsafe fn convert<S: Simd>(
    simd: S,
    (start, number): (*const u8, Number),
    places: Places<'_>,
    columns: Axis,
    (tile, spacing): (&mut [f64], usize),
) {
    macro_rules! by_number {
        ($($name:ident: $stored:ty),+) => {
            match number {$(
                // SAFETY: the caller's promise, and the type is that of `number`.
                Number::$name => unsafe {
                    convert_as::<S, $stored>(simd, start, places, columns, tile, spacing)
                },
            )+}
        };
    }
    by_number!(
        F64: f64, F32: f32, F16: Half, BF16: BrainFloat, I64: i64, I32: i32, I16: i16, I8: i8,
        U64: u64, U32: u32, U16: u16, U8: u8, Bool: Truth
    );
}

/// # Safety
/// As [`convert`], for values of `T`.
#[inline(always)]
unsafe fn convert_as<S: Simd, T: Stored>(
    simd: S,
    start: *const u8,
    places: Places<'_>,
    columns: Axis,
    tile: &mut [f64],
    spacing: usize,
) {
    match places {
        Places::Pieces(pieces) | Places::Scattered(pieces) => {
            for (index, piece) in pieces.iter().enumerate() {
                let ahead = match (places, pieces.get(index + PIECES_AHEAD)) {
                    (Places::Scattered(_), Some(later)) => later.from - piece.from,
                    _ => BYTES_AHEAD as isize,
                };
                for column in 0..columns.len {
                    let from = start.wrapping_offset(piece.from + column as isize * columns.stride);
                    let to = &mut tile[column * spacing + piece.to..][..piece.len];
                    // SAFETY: the caller vouches for the piece, which is as long as `to`.
                    unsafe { convert_piece::<S, T>(simd, from.cast(), ahead, to) };
                }
            }
        }
        Places::Singles { offsets, swapped } => {
            for column in 0..columns.len {
                let from = start.wrapping_offset(column as isize * columns.stride);
                let (to, _) = tile[column * spacing..].as_chunks_mut::<LANES>();
                for (to, offsets) in to.iter_mut().zip(offsets) {
                    // SAFETY: the caller vouches for the offsets.
                    let mut values: [T; LANES] = unsafe { read_each(from, offsets) };
                    if swapped {
                        values = values.map(reversed);
                    }
                    *to = *T::to_lanes(simd, values);
                }
            }
        }
    }
}

/// # Safety
/// As many values as `to` holds must be readable from `from`.
#[inline(always)]
unsafe fn convert_piece<S: Simd, T: Stored>(simd: S, from: *const T, ahead: isize, to: &mut [f64]) {
    let Some(last) = to.len().checked_sub(LANES) else {
        for (index, to) in to.iter_mut().enumerate() {
            // SAFETY: `index` is below the length of `to`.
            *to = T::to_lanes(simd, [unsafe { from.add(index).read_unaligned() }; LANES])[0];
        }
        return;
    };
    // The last eight end with the piece, so they may overlap those before.
    let mut next = 0;
    while next < to.len() {
        let first = next.min(last);
        prefetch::line(from.wrapping_add(first).cast::<u8>().wrapping_offset(ahead));
        // SAFETY: `first + LANES` is at most the length of `to`.
        unsafe {
            let values = T::to_lanes(simd, from.add(first).cast::<[T; LANES]>().read_unaligned());
            to.as_mut_ptr().add(first).cast::<[f64; LANES]>().write(*values);
        }
        next += LANES;
    }
    // A piece that does not start on a cache line ends in one more.
    prefetch::line(from.wrapping_add(to.len() - 1).cast::<u8>().wrapping_offset(ahead));
}

#[inline(always)]
fn reversed<T: Stored>(mut value: T) -> T {
    // SAFETY: these are the bytes of `value`, which has no padding and is valid whatever they are.
    unsafe { std::slice::from_raw_parts_mut((&raw mut value).cast::<u8>(), size_of::<T>()) }
        .reverse();
    value
}
