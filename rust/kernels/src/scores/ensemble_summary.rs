//! All the figures of an ensemble, from one sort.
//!
//! The sorted members pair up from the outside in, as the ends of central intervals. The CRPS then
//! splits as the weighted interval score does: the widths give the dispersion, and the ends that
//! miss the observation give the rest. No term is negative, so nothing cancels.
//!
//! A group's sums are, in this order: the forecasts scored and missing, their weight, |y|, the
//! [`FIGURES`], a sum that only [`super::partial_ensembles`] adds to, and the share of each of the
//! M + 1 ranks. All but the two counts are weighted.

use fearless_simd::dispatch;

use super::ensemble::NanPolicy;
use crate::engine::batch::Pack;
use crate::engine::instruction_set;
use crate::engine::lanes::*;
use crate::engine::members::{Member, Shortcut, SortedKernel};
use crate::engine::output::Writer;
use crate::engine::reduce::{Reduction, live_lanes, note_refused};
use crate::engine::rows::RowKernel;
use crate::engine::sort::Sorter;
use crate::engine::staging::Tiles;

/// The dispersion, overprediction, underprediction, bias, absolute error of the median, squared
/// error of the mean, and variance.
pub(super) const FIGURES: usize = 7;
pub(super) const TOTALS: usize = 5 + FIGURES;

pub struct EnsembleFigures {
    members: usize,
    fair: bool,
    nan_policy: NanPolicy,
    sorter: Sorter,
}

/// Eight ensembles against their observations. The lanes that miss a value hold anything.
pub struct Verified<S: Simd> {
    unknown: Flags<S>,
    figures: [Lanes<S>; FIGURES],
    /// How many members are below the observation, and how many equal it.
    below: Lanes<S>,
    ties: Lanes<S>,
}

impl EnsembleFigures {
    pub fn new(members: usize, fair: bool, nan_policy: NanPolicy) -> Self {
        Self { members, fair, nan_policy, sorter: Sorter::new(members) }
    }

    /// Sorts the members of any pack, and verifies them.
    #[inline(always)]
    fn verify<S: Simd>(&self, pack: &mut Pack<'_, S>) -> Verified<S> {
        let unknown = missing(pack.y, pack.values);
        self.sorter.sort_and_fetch(pack.values, pack.upcoming);
        Verified { unknown, ..self.verify_sorted(pack.y, pack.values) }
    }

    /// Takes no forecast to miss a value. It is compiled once for the kernel and the reduction.
    #[inline(always)]
    fn verify_sorted<S: Simd>(&self, y: Lanes<S>, x: &[impl Member<S>]) -> Verified<S> {
        out_of_line(
            y.simd,
            #[inline(always)]
            move || self.of_sorted(y, x),
        )
    }

    #[inline(always)]
    fn of_sorted<S: Simd>(&self, y: Lanes<S>, x: &[impl Member<S>]) -> Verified<S> {
        let (size, last) = (x.len() as f64, x.len() - 1);
        let median = x[last / 2].lanes() * 0.5 + x[x.len() / 2].lanes() * 0.5;
        // A member's level is rank / span, as in the CRPS itself.
        let (first_rank, span) = if self.fair { (0.0, size - 1.0) } else { (0.5, size) };
        let (half, mut rank) = (x.len() / 2, first_rank);
        let (lows, highs) = (&x[..half], &x[x.len() - half..]);
        let [mut widths, mut over, mut under, mut sum, mut squares] = [splat(y, 0.0); 5];
        let (mut below, mut above) = (Counter::new(y.simd), Counter::new(y.simd));
        // In two passes, since the sums of both would not fit the registers.
        for pair in 0..half {
            let (low, high) = (lows[pair].lanes(), highs[half - 1 - pair].lanes());
            widths = (high - low).mul_add(rank, widths);
            rank += 1.0;
            // The median is within a standard deviation of the mean, so these keep their digits.
            let (down, up) = (low - median, high - median);
            sum += down + up;
            squares += down.mul_add(down, up * up);
        }
        for pair in 0..half {
            let (low, high) = (lows[pair].lanes(), highs[half - 1 - pair].lanes());
            over += (low - y).max(0.0);
            under += (y - high).max(0.0);
            for member in [low, high] {
                below.count(member.simd_lt(y));
                above.count(member.simd_gt(y));
            }
        }
        if x.len() % 2 == 1 {
            let middle = x[x.len() / 2].lanes();
            over += (middle - y).max(0.0) * 0.5;
            under += (y - middle).max(0.0) * 0.5;
            below.count(middle.simd_lt(y));
            above.count(middle.simd_gt(y));
        }
        let (below, above, shift) = (below.total(), above.total(), sum / size);
        let error_of_mean = median - y + shift;

        let is_bounded = x[0].lanes().is_finite() & x[last].lanes().is_finite();
        let figures = [
            replace(!is_bounded, f64::INFINITY, widths * (2.0 / (size * span))),
            only(is_bounded, over * (2.0 / size)),
            only(is_bounded, under * (2.0 / size)),
            (above - below) / size,
            nan_as_infinite((median - y).abs()),
            nan_as_infinite(error_of_mean * error_of_mean),
            if last == 0 {
                splat(y, f64::NAN)
            } else {
                nan_as_infinite(squares - sum * shift).abs() / (size - 1.0)
            },
        ];
        Verified { unknown: no_flags(y.simd), figures, below, ties: splat(y, size) - below - above }
    }

    /// Sets the `totals` of eight forecasts. Returns what each adds to every rank that it could
    /// have, and those that are not valid input.
    #[inline(always)]
    fn weigh<S: Simd>(
        &self,
        y: Lanes<S>,
        weight: Lanes<S>,
        verified: &Verified<S>,
        totals: &mut [Lanes<S>],
    ) -> (Lanes<S>, Flags<S>) {
        let &Verified { unknown, ref figures, ties, .. } = verified;
        let (counted, refused) =
            weigh_figures(y, weight, unknown, figures, self.nan_policy, totals);
        (only(counted.simd_gt(0.0), counted / (ties + 1.0)), refused)
    }

    /// Within one group, a forecast need only touch the ranks that it has.
    #[inline(always)]
    fn sum_one_group<S: Simd>(&self, simd: S, tiles: &mut Tiles<'_>, sums: &mut [f64]) {
        let (sums, ranks) = sums.split_at_mut(TOTALS);
        let (mut terms, mut totals) = ([Lanes::splat(simd, 0.0); TOTALS], [Sum::new(simd); TOTALS]);
        let mut shares = vec![0.0; ranks.len()];
        while let Some(batch) = tiles.next_tile() {
            let (mut shortcut, mut first_refused) = (Shortcut::new(simd, self, &batch), None);
            for first in (0..batch.rows()).step_by(LANES) {
                let (y, weight) = batch.beside(simd, &batch.pack_from(first));
                let verified = match shortcut.attempt(first, y) {
                    Some(verified) => verified,
                    None => self.verify(&mut shortcut.load(first)),
                };
                let (share, refused) = self.weigh(y, weight, &verified, &mut terms);
                note_refused(&mut first_refused, first, refused);
                let live = live_lanes(simd, batch.rows() - first);
                for (total, &term) in totals.iter_mut().zip(&terms) {
                    total.add(only(live, term));
                }
                let (below, ties) = (indices(verified.below), indices(verified.ties));
                add_to_ranks(&mut shares, &below, &ties, &only(live, share));
            }
            if let Some(row) = first_refused {
                tiles.refuse(row);
            }
        }
        sums.iter_mut().zip(&mut totals).for_each(|(sum, total)| *sum += total.take());
        ranks.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share);
    }
}

/// Sets the `totals` of eight forecasts, of which the `unknown` miss a value. Returns the weight
/// that each counts with, and those that are not valid input.
#[inline(always)]
pub(super) fn weigh_figures<S: Simd>(
    y: Lanes<S>,
    weight: Lanes<S>,
    unknown: Flags<S>,
    figures: &[Lanes<S>; FIGURES],
    nan_policy: NanPolicy,
    totals: &mut [Lanes<S>],
) -> (Lanes<S>, Flags<S>) {
    let unknown = unknown | weight.is_nan();
    // A forecast without weight is counted, but can neither spoil a mean nor be refused.
    let missed = unknown & !weight.simd_eq(0.0);
    let invalid = weight.simd_lt(0.0) | weight.is_infinite();
    // Lanes that do not count are zeroed, since even a weight of 0 cannot cancel NaN or ∞.
    let counts = !unknown & weight.simd_gt(0.0);
    totals[..3].copy_from_slice(&[ones(!unknown), ones(unknown), only(counts, weight)]);
    totals[2] = nan_policy.spoil(missed, totals[2]);
    totals[3] = only(counts, y.abs() * weight);
    for (total, &figure) in totals[4..].iter_mut().zip(figures) {
        *total = only(counts, figure * weight);
    }
    totals[TOTALS - 1] = splat(y, 0.0);
    (only(counts, weight), invalid | nan_policy.refused(missed))
}

/// Compiled once, for the baseline CPU.
#[inline(never)]
fn add_to_ranks(
    ranks: &mut [f64],
    below: &[usize; LANES],
    ties: &[usize; LANES],
    shares: &[f64; LANES],
) {
    for ((&below, &ties), share) in below.iter().zip(ties).zip(shares) {
        ranks[below] += share;
        if ties > 0 {
            ranks[below + 1..][..ties].iter_mut().for_each(|rank| *rank += share);
        }
    }
}

/// With nothing missing, an error is NaN only where one infinity met another.
#[inline(always)]
pub(super) fn nan_as_infinite<S: Simd>(error: Lanes<S>) -> Lanes<S> {
    replace(error.is_nan(), f64::INFINITY, error)
}

impl RowKernel for EnsembleFigures {
    fn results(&self, width: usize) -> Option<usize> {
        (width == self.members).then_some(FIGURES)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, mut pack: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let verified = self.verify(&mut pack);
        let refused = self.nan_policy.refused(verified.unknown);
        self.write(verified, out);
        refused
    }
}

impl SortedKernel for EnsembleFigures {
    type Findings<S: Simd> = Verified<S>;

    fn sorter(&self) -> &Sorter {
        &self.sorter
    }

    #[inline(always)]
    fn try_sorted<S: Simd>(&self, y: Lanes<S>, members: &[impl Member<S>]) -> Option<Verified<S>> {
        let verified = self.verify_sorted(y, members);
        // Every member shows in the variance.
        let [.., variance] = verified.figures;
        variance.is_finite().all_true().then_some(verified)
    }

    #[inline(always)]
    fn write<S: Simd>(&self, Verified { unknown, figures, .. }: Verified<S>, out: &Writer<'_>) {
        for (index, &figure) in figures.iter().enumerate() {
            out.put(index, replace(unknown, f64::NAN, figure));
        }
    }
}

impl Reduction for EnsembleFigures {
    fn sums_per_group(&self, width: usize) -> Option<usize> {
        (width == self.members).then_some(TOTALS + width + 1)
    }

    #[inline(always)]
    fn terms<S: Simd>(&self, mut pack: Pack<'_, S>, terms: &mut [Lanes<S>]) -> Flags<S> {
        let (verified, (totals, ranks)) = (self.verify(&mut pack), terms.split_at_mut(TOTALS));
        let (share, refused) = self.weigh(pack.y, pack.extra, &verified, totals);
        // A rank gets a share if y is neither below the member before it nor above the next.
        let mut reached = share;
        for (rank, &member) in ranks.iter_mut().zip(&*pack.values) {
            *rank = only(pack.y.simd_le(member), reached);
            reached = only(member.simd_le(pack.y), share);
        }
        ranks[self.members] = reached;
        refused
    }

    fn add_run(&self, tiles: &mut Tiles<'_>, sums: &mut [f64]) {
        dispatch!(instruction_set::current().1, simd => self.sum_one_group(simd, tiles, sums));
    }
}
