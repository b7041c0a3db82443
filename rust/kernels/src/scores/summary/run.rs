//! Sums many rows of one group. A pack takes the shortcut of [`super::plain`] if it can, and
//! otherwise adds its terms.

use super::Summarizer;
use super::plain::PlainSums;
use super::spans::SpanWeights;
use super::terms::{ABS_Y, INTERPOLATED_CRPS, SCORED, SHARPNESS, TOTALS};
use crate::engine::batch::{Batch, Pack, Rows};
use crate::engine::lanes::*;
use crate::engine::reduce::{live_lanes, note_refused, terms_of};
use crate::engine::staging::Tiles;

/// One group's sums so far, and room to work out more.
pub(super) struct Accumulator<S: Simd> {
    plain: PlainSums<S>,
    spans: SpanWeights<S>,
    /// Whatever is in neither of those.
    sums: Vec<Sum<S>>,
    scratch: Vec<Lanes<S>>,
    terms: Vec<Lanes<S>>,
    /// If the last pack was not plain, the next is likely not either.
    last_was_plain: bool,
}

impl<S: Simd> Accumulator<S> {
    #[inline(always)]
    fn add_terms(&mut self, live: Flags<S>) {
        for (sum, &term) in self.sums.iter_mut().zip(&self.terms) {
            sum.add(only(live, term));
        }
    }
}

impl Summarizer {
    #[inline(always)]
    pub(super) fn accumulator<S: Simd>(&self, simd: S, sums_per_group: usize) -> Accumulator<S> {
        let zero = Lanes::splat(simd, 0.0);
        Accumulator {
            plain: PlainSums::new(simd, self.width()),
            spans: SpanWeights::new(simd, self.width()),
            sums: vec![Sum::new(simd); sums_per_group],
            scratch: vec![zero; self.width()],
            terms: vec![zero; sums_per_group],
            last_was_plain: false,
        }
    }

    #[inline(always)]
    pub(super) fn sum_run<S: Simd>(&self, simd: S, tiles: &mut Tiles<'_>, sums: &mut [f64]) {
        let mut so_far = self.accumulator(simd, sums.len());
        while let Some(batch) = tiles.next_tile() {
            let (mut first, mut first_refused) = (0, None);
            loop {
                first += self.add_while_plain(simd, &batch, first, &mut so_far);
                if first >= batch.rows() {
                    break;
                }
                let (rows, live) = (batch.pack_from(first), batch.rows() - first);
                let refused = self.add_pack(simd, &batch, &rows, live, &mut so_far);
                note_refused(&mut first_refused, first, refused);
                first += LANES;
            }
            if let Some(row) = first_refused {
                tiles.refuse(row);
            }
        }
        self.finish(simd, so_far, sums);
    }

    /// Adds the rows from `first`, as many as need nothing but the shortcut, and says how many.
    #[inline(always)]
    fn add_while_plain<S: Simd>(
        &self,
        simd: S,
        batch: &Batch<'_>,
        first: usize,
        so_far: &mut Accumulator<S>,
    ) -> usize {
        if batch.has_extra() || self.interpolated.is_some() || !so_far.last_was_plain {
            return 0;
        }
        let (added, abs_y) =
            so_far.plain.add_while_plain(simd, batch, first..batch.rows(), &mut so_far.spans);
        so_far.sums[SCORED].add_one(added as f64);
        so_far.sums[ABS_Y].add(abs_y);
        added
    }

    /// Adds the first `live` of `rows`, and flags the forecasts that are not valid input.
    #[inline(always)]
    pub(super) fn add_pack<S: Simd>(
        &self,
        simd: S,
        batch: &Batch<'_>,
        rows: &Rows,
        live: usize,
        so_far: &mut Accumulator<S>,
    ) -> Flags<S> {
        out_of_line(
            simd,
            #[inline(always)]
            move || self.add_lanes(batch, rows, live_lanes(simd, live), so_far),
        )
    }

    #[inline(always)]
    fn add_lanes<S: Simd>(
        &self,
        batch: &Batch<'_>,
        rows: &Rows,
        live: Flags<S>,
        so_far: &mut Accumulator<S>,
    ) -> Flags<S> {
        let Accumulator { plain, spans, sums, scratch, terms, last_was_plain } = so_far;
        let simd = live.token();
        let (y, extra) = batch.beside(simd, rows);
        let weight = only(live, extra);
        *last_was_plain = spans.has_room() && plain.try_add(batch, rows, y, weight, spans);
        if !*last_was_plain || self.interpolated.is_some() {
            batch.walk(simd, rows, &mut scratch[..]);
        }
        if !*last_was_plain {
            let pack = Pack { y, extra, values: scratch, upcoming: Default::default() };
            let refused = terms_of(self, pack, terms);
            so_far.add_terms(live);
            return refused;
        }
        sums[SCORED].add(ones(live));
        sums[ABS_Y].add_weighted(y.abs(), weight);
        if self.interpolated.is_some() {
            sums[INTERPOLATED_CRPS].add(self.interpolated_crps(y, scratch, weight, true));
        }
        no_flags(simd)
    }

    /// Adds all that `so_far` holds to `sums`.
    #[inline(always)]
    pub(super) fn finish<S: Simd>(&self, simd: S, mut so_far: Accumulator<S>, sums: &mut [f64]) {
        so_far.terms.fill(Lanes::splat(simd, 0.0));
        while let Some(stand_ins) = so_far.spans.take(&mut so_far.scratch) {
            self.set_ranks(stand_ins.y, stand_ins.values, stand_ins.extra, &mut so_far.terms);
            so_far.add_terms(!no_flags(simd));
        }
        for (total, sum) in sums.iter_mut().zip(&mut so_far.sums) {
            *total += sum.take();
        }
        let (totals, rest) = sums.split_at_mut(TOTALS);
        let (over, rest) = rest.split_at_mut(self.width());
        let (under, widths) = rest.split_at_mut(self.width());
        let mut gaps = Vec::with_capacity(self.width());
        for ((level, over), under) in so_far.plain.levels.iter_mut().zip(over).zip(under) {
            *over += level.above.take();
            *under -= level.below.take();
            gaps.push(level.gap.take());
        }
        if so_far.spans.has_room() {
            totals[SHARPNESS] += gaps[1..].iter().sum::<f64>();
            for (&(low, high), width) in self.intervals.iter().zip(widths) {
                *width += gaps[low + 1..high + 1].iter().sum::<f64>();
            }
        }
    }
}
