//! The steps of the sorting network. Each loads a strip of wires, compares them in registers and
//! stores them again.

use super::wires::{Strip, Wires};
use crate::engine::lanes::*;

/// The most wires that a step holds at once.
pub const BLOCK: usize = 16;

/// Puts two wires in order.
///
/// A NaN is never lost: x86 gives the second operand, so that both stay where they are, and ARM
/// gives NaN for both. Elsewhere `min` may drop it, and is not used.
// Unoptimised, each inlined copy keeps its own stack slots, and together they fill a thread's stack.
#[cfg_attr(not(debug_assertions), inline(always))]
fn ordered<S: Simd, R: SimdBase<S>, const BY_BITS: bool>(a: R, b: R) -> (R, R) {
    if const { !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) } {
        (b.simd_lt(a).select(b, a), b.simd_lt(a).select(a, b))
    } else if const { BY_BITS && size_of::<R>() == 32 && R::LEN == 4 } {
        // AVX2 has two ports for `min` and `max` of floats, and they set the pace. The larger value
        // is also what the smaller leaves of their bits' sum, which other ports can work out.
        let smaller = b.min(a);
        (smaller, R::from_bytes(a.to_bytes() + b.to_bytes() - smaller.to_bytes()))
    } else {
        (b.min(a), a.max(b))
    }
}

/// Compares each pair of the `held` wires in turn, if `$exists` is true of its `$higher` wire. They
/// are written out, since the compiler would not unroll a loop this long.
macro_rules! compare {
    ($held:ident if $higher:ident => $exists:expr; $($low:literal $high:literal),* $(,)?) => {$({
        const $higher: usize = $high;
        if $exists {
            ($held[$low], $held[$high]) =
                ordered::<S, R, { ($low + $high) % 3 == 0 }>($held[$low], $held[$high]);
        }
    })*};
}

/// Comparisons among wires that are all in registers at once.
pub trait Block {
    /// Makes the comparisons among the first `COUNT` of the `held` wires.
    fn compare<S: Simd, R: SimdBase<S>, const COUNT: usize>(held: &mut [R; BLOCK]);

    /// Takes each strip of `wires` through those comparisons.
    fn run<S: Simd, R: SimdBase<S>>(wires: Wires<'_, S, R>);
}

#[inline(always)]
fn run_exactly<S: Simd, R: SimdBase<S>, B: Block, const COUNT: usize>(mut wires: Wires<'_, S, R>) {
    while let Some(mut strip) = wires.next_strip() {
        let mut held = [strip.load(0); BLOCK];
        #[expect(clippy::needless_range_loop, reason = "the number is also the strip's row")]
        for row in 1..COUNT {
            held[row] = strip.load(row);
        }
        B::compare::<S, R, COUNT>(&mut held);
        #[expect(clippy::needless_range_loop, reason = "as above")]
        for row in 0..COUNT {
            strip.store(row, held[row]);
        }
    }
}

/// Defines a [`Block`] from its comparisons. It is compiled for each of these numbers of wires.
macro_rules! block {
    ($(#[$doc:meta])* $name:ident for $($count:literal)*; $($comparisons:tt)*) => {
        $(#[$doc])*
        pub struct $name;

        impl Block for $name {
            #[inline(always)]
            fn compare<S: Simd, R: SimdBase<S>, const COUNT: usize>(held: &mut [R; BLOCK]) {
                compare!(held if HIGH => const { HIGH < COUNT }; $($comparisons)*);
            }

            #[inline(always)]
            fn run<S: Simd, R: SimdBase<S>>(wires: Wires<'_, S, R>) {
                match wires.rows() {
                    $($count => run_exactly::<S, R, Self, $count>(wires),)*
                    _ => unreachable!("the plan has no such step"),
                }
            }
        }
    };
}

block! {
    /// Sorts up to eight wires, with the fewest comparisons possible.
    SortEight for 2 3 4 5 6 7 8;
    0 1, 2 3, 4 5, 6 7,
    0 2, 1 3, 4 6, 5 7, 1 2, 5 6,
    0 4, 1 5, 2 6, 3 7, 2 4, 3 5, 1 2, 3 4, 5 6,
}

block! {
    /// Sorts up to sixteen wires. This is Green's network: none is known with fewer comparisons.
    SortSixteen for 9 10 11 12 13 14 15 16;
    0 1, 2 3, 0 2, 1 3, 4 5, 6 7, 4 6, 5 7, 0 4, 1 5, 2 6, 3 7,
    8 9, 10 11, 8 10, 9 11, 12 13, 14 15, 12 14, 13 15, 8 12, 9 13, 10 14, 11 15,
    0 8, 7 15, 1 9, 2 10, 3 11, 4 12, 5 13, 6 14,
    5 10, 6 9, 3 12, 13 14, 7 11, 1 2, 4 8,
    1 4, 7 13, 2 8, 11 14, 5 6, 9 10,
    2 4, 11 13, 3 8, 7 12,
    6 8, 10 12, 3 5, 7 9,
    3 4, 5 6, 7 8, 9 10, 11 12,
    6 7, 8 9,
}

block! {
    /// Merges sorted runs of two wires.
    MergeTwos for 4 5 6 7 8;
    0 2, 1 3, 4 6, 5 7, 1 2, 5 6,
    0 4, 1 5, 2 6, 3 7, 2 4, 3 5, 1 2, 3 4, 5 6,
}

block! {
    /// Merges sorted runs of four wires: it sorts four columns, and then compares as [`finish`].
    MergeFours for 8 9 10 11 12 13 14 15 16;
    0 4, 8 12, 0 8, 4 12, 4 8,
    1 5, 9 13, 1 9, 5 13, 5 9,
    2 6, 10 14, 2 10, 6 14, 6 10,
    2 8, 1 4, 2 4,
    3 7, 11 15, 3 11, 7 15, 7 11,
    3 9, 6 12, 7 13,
    3 6, 5 8, 7 10, 9 12, 11 14,
    3 5, 6 8, 7 9, 10 12, 11 13,
    3 4, 5 6, 7 8, 9 10, 11 12,
}

/// The four rounds that finish a merge whose four columns are each in order. Each round makes its
/// two comparisons again at every fourth wire.
pub const FINISHING_ROUNDS: [[(usize, usize); 2]; 4] =
    [[(2, 8), (3, 9)], [(1, 4), (3, 6)], [(2, 4), (3, 5)], [(1, 2), (3, 4)]];

/// Takes the [`FINISHING_ROUNDS`] in one pass. A window slides down the wires: at each move it
/// loads four, compares in all rounds what is ready for them, and stores four that are in place.
#[inline(always)]
pub fn finish<S: Simd, R: SimdBase<S>>(mut wires: Wires<'_, S, R>) {
    assert!(wires.rows() >= BLOCK);
    while let Some(mut strip) = wires.next_strip() {
        // Wire 0 is in its place already.
        let mut held = [strip.load(1); BLOCK];
        for row in [2, 3, 4, 5, 8, 9] {
            held[row] = strip.load(row);
        }
        compare!(held if _HIGH => true; 2 8, 3 9, 1 4, 2 4);
        strip.store(1, held[1]);
        strip.store(2, held[2]);
        slide(&mut strip, &mut held, 3);
        while strip.rows() > 10 {
            for row in [3, 4, 9, 10] {
                held[row] = strip.load(row);
            }
            compare!(held if _HIGH => true; 3 9, 4 10, 0 3, 2 5, 0 2, 3 5, 0 1, 2 3);
            for row in [0, 1, 2, 3] {
                strip.store(row, held[row]);
            }
            slide(&mut strip, &mut held, 4);
        }
        let left = strip.rows();
        assert!(left >= 7);
        for row in [3, 4, 7, 8, 9] {
            if row < left {
                held[row] = strip.load(row);
            }
        }
        compare!(held if HIGH => HIGH < left;
            3 9, 0 3, 2 5, 4 7, 6 9, 0 2, 3 5, 4 6, 7 9, 0 1, 2 3, 4 5, 6 7, 8 9);
        for (row, &wire) in held[..10].iter().enumerate() {
            if row < left {
                strip.store(row, wire);
            }
        }
    }
}

/// Moves the window of [`finish`] down by `rows`, with the five wires that stay in registers.
#[inline(always)]
fn slide<S: Simd, R: SimdBase<S>>(strip: &mut Strip<'_, S, R>, held: &mut [R; BLOCK], rows: usize) {
    strip.skip(rows);
    for row in [0, 1, 2, 5, 6] {
        held[row] = held[row + rows];
    }
}
