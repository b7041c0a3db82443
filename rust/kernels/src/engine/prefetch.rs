//! Asks for memory before the loads need it.

use std::ptr::without_provenance;

use super::lanes::LANES;

const LINE: usize = 64;
/// Upcoming memory is asked for this many bytes at a time: neighbouring lines come sooner.
const BURST: usize = 4 * LINE;
/// A pack this small is sorted too soon to hide the wait for the second-level cache.
const FEW_BURSTS: usize = 8;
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

/// Memory that a later pack will read. A long calculation asks for it bit by bit, so that the two
/// take their time side by side. The default is none.
#[derive(Clone, Copy, Default)]
pub struct Upcoming {
    address: usize,
    /// How much further on that of each next row starts.
    row_bytes: usize,
    /// So many bursts, `hop` bytes apart, are shared out among 2^`log_turns` packs.
    bursts: usize,
    hop: usize,
    log_turns: u32,
}

impl Upcoming {
    /// Rows without gaps, from `start`.
    pub(super) fn dense(start: *const u8, row_bytes: usize) -> Self {
        let bursts = (LANES * row_bytes).div_ceil(BURST);
        Self { address: start.addr(), row_bytes, bursts, hop: BURST, log_turns: 0 }
    }

    /// `width` columns of values of `item_bytes`, which start `spacing` bytes apart. A burst lasts
    /// a column for several packs, so those take turns: each asks for some of the columns.
    pub(super) fn columns(
        start: *const u8,
        item_bytes: isize,
        width: usize,
        spacing: isize,
    ) -> Self {
        let (row_bytes, hop) = (item_bytes as usize, spacing as usize);
        let log_turns = (BURST / (LANES * row_bytes)).ilog2();
        Self { address: start.addr(), row_bytes, bursts: width, hop, log_turns }
    }

    #[inline(always)]
    pub(super) fn is_none(self) -> bool {
        self.bursts == 0
    }

    /// That of the pack `rows` later.
    #[inline(always)]
    pub(super) fn after(self, rows: usize) -> Self {
        let turn = (rows / LANES) & ((1 << self.log_turns) - 1);
        let share = |turns: usize| (turns * self.bursts) >> self.log_turns;
        let down = (rows - turn * LANES) * self.row_bytes;
        let address =
            self.address.wrapping_add(down).wrapping_add(share(turn).wrapping_mul(self.hop));
        Self { address, bursts: share(turn + 1) - share(turn), ..self }
    }

    /// That of an even pack and the next.
    #[inline(always)]
    pub(super) fn twice(self) -> Self {
        Self { bursts: 2 * self.bursts, ..self }
    }

    /// That of `packs` packs together, if it is dense; else none.
    pub(super) fn of_packs(self, packs: usize) -> Self {
        let bursts = if self.log_turns == 0 { (packs * LANES * self.row_bytes) / BURST } else { 0 };
        Self { bursts, ..self }
    }

    /// Asks for an even share at each of `steps`.
    #[inline(always)]
    pub(super) fn paced(self, steps: usize) -> Paced {
        let Self { address, hop, bursts, .. } = self;
        Paced { address, hop, bursts, steps: steps.max(1), due: 0 }
    }
}

/// An [`Upcoming`] that is being asked for.
pub(super) struct Paced {
    address: usize,
    hop: usize,
    bursts: usize,
    steps: usize,
    /// The bursts that are due and not yet asked for, times `steps`.
    due: usize,
}

impl Paced {
    #[inline(always)]
    pub(super) fn advance(&mut self) {
        self.due += self.bursts;
        while self.due >= self.steps {
            for offset in (0..BURST).step_by(LINE) {
                let address = without_provenance(self.address.wrapping_add(offset));
                if self.bursts <= FEW_BURSTS { line(address) } else { into_cache::<false>(address) }
            }
            self.address = self.address.wrapping_add(self.hop);
            self.due -= self.steps;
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
