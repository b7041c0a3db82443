//! Asks for memory before the loads need it.

use std::ptr::without_provenance;

const LINE: usize = 64;
const WINDOW: usize = 1 << u16::BITS;
const STREAMS: usize = 4;
const PART: usize = WINDOW / STREAMS;

/// Asks for the cache line at `address`, which may be any address at all.
#[inline(always)]
pub fn line(address: *const u8) {
    into_cache::<true>(address);
}

/// Asks for contiguous memory, a few lines at each step.
///
/// It also asks for the next window, from its parts in turn, so that the hardware sees several
/// streams: it serves those faster than one.
pub struct Stream {
    near: *const u8,
    window: usize,
    /// The place in the window, which wraps around.
    place: u16,
    step: usize,
}

impl Stream {
    #[inline(always)]
    pub fn new(start: *const u8, step: usize) -> Self {
        let later = start.addr().wrapping_add(WINDOW + PART);
        let place = (later % WINDOW / step * Self::leap(step)) as u16;
        Self { near: start, window: later - later % WINDOW, place, step }
    }

    /// On to the next part, and so far that a round of them all moves each by `step`.
    #[inline(always)]
    fn leap(step: usize) -> usize {
        PART + step / STREAMS
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        let far = without_provenance::<u8>(self.window + usize::from(self.place));
        for offset in (0..self.step).step_by(LINE) {
            line(self.near.wrapping_add(offset));
            into_cache::<false>(far.wrapping_add(offset));
        }
        self.near = self.near.wrapping_add(self.step);
        self.place = self.place.wrapping_add(Self::leap(self.step) as u16);
    }
}

/// Memory that will be read soon. A long calculation asks for it bit by bit, so that the two take
/// their time side by side. The default is none.
#[derive(Clone, Copy, Default)]
pub struct Upcoming {
    address: usize,
    bytes: usize,
}

impl Upcoming {
    pub(super) fn new(start: *const u8, bytes: usize) -> Self {
        Self { address: start.addr(), bytes }
    }

    /// Where this is the share of row 0 and other rows' shares follow it, those of some rows.
    #[inline(always)]
    pub(super) fn of_rows(self, first: usize, rows: usize) -> Self {
        Self { address: self.address.wrapping_add(first * self.bytes), bytes: rows * self.bytes }
    }

    /// The first of as many equal `steps`, none of them longer than a cache line.
    #[inline(always)]
    pub(super) fn in_steps(self, steps: usize) -> Self {
        if self.bytes == 0 {
            return self;
        }
        Self { bytes: self.bytes.div_ceil(steps.max(1)).min(LINE), ..self }
    }

    /// Asks for this step, and moves on to the next.
    #[inline(always)]
    pub(super) fn advance(&mut self) {
        if self.bytes > 0 {
            into_cache::<false>(without_provenance(self.address));
            self.address = self.address.wrapping_add(self.bytes);
        }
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
