//! Asks for memory before the loads need it.

use std::ptr::without_provenance;

const LINE: usize = 64;
/// Memory is asked for in pieces of this size, from this many stretches of a window in turn.
const PIECE: usize = 2 * LINE;
const STRETCHES: usize = 4;
const WINDOW: usize = 1 << 16;

/// Asks for the cache line at `address`, which may be any address at all.
#[inline(always)]
pub fn line(address: *const u8) {
    into_cache::<true>(address);
}

/// For a caller that will soon be at `address`, and moves on by `bytes`, a line or two, each call.
///
/// It also asks for the next window, shuffled so that the hardware sees several streams: it serves
/// those a quarter faster than one.
#[inline(always)]
pub fn stream(address: *const u8, bytes: usize) {
    let later = address.addr().wrapping_add(WINDOW + WINDOW / STRETCHES);
    let piece = later % WINDOW / PIECE;
    let place = piece % STRETCHES * (WINDOW / STRETCHES) + piece / STRETCHES * PIECE;
    let shuffled = without_provenance::<u8>(later - later % WINDOW + place);
    line(address);
    if bytes > LINE {
        line(address.wrapping_add(LINE));
        into_cache::<false>(shuffled);
        into_cache::<false>(shuffled.wrapping_add(LINE));
    } else {
        into_cache::<false>(shuffled.wrapping_add(later & LINE));
    }
}

/// `NEAREST` chooses the first level of the cache over the second.
#[inline(always)]
fn into_cache<const NEAREST: bool>(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 CPU has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        if NEAREST {
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        } else {
            _mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
