//! Sums of any per-forecast kernel's results by segment.
//!
//! The kernel scores a tile of rows into a small buffer, which is summed while it is in the cache.
//! So the scores of single forecasts never reach memory, and no score is written again here.

use std::ops::Range;
use std::sync::Mutex;

use super::{Tally, are_bounds, map_items};
use crate::engine::output::OutputColumn;
use crate::engine::rows::{Crossing, Error, Scorer};
use crate::engine::staging::{Input, Selection, Tiles};

/// Fills `totals` and `counts` with a row per segment and a column for each of the scorer's
/// `results`. `bounds` cut the rows in `order`, or else the input's rows as they lie.
pub fn loss_sums(
    scorer: &dyn Scorer,
    results: usize,
    input: &Input<'_>,
    order: Option<&[u32]>,
    bounds: &[usize],
    (totals, counts): (&mut [f64], &mut [f64]),
) -> Result<(), Error> {
    let rows_exist = order.into_iter().flatten().all(|&row| (row as usize) < input.rows());
    if !rows_exist || results == 0 || !are_bounds(bounds, order.map_or(input.rows(), <[_]>::len)) {
        return Err(Error::Shape);
    }
    if totals.len() != (bounds.len() - 1) * results || counts.len() != totals.len() {
        return Err(Error::Shape);
    }
    let output = Mutex::new((totals, counts));
    let jobs = map_items(bounds, |segments| {
        let bounds = &bounds[segments.start..=segments.end];
        let rows = bounds[0]..bounds[segments.len()];
        let mut tiles = Tiles::new(input);
        tiles.select(match order {
            Some(order) => Selection::Picked(&order[rows]),
            None => Selection::Range(rows),
        });
        let tallies = sum_tiles(scorer, results, tiles, bounds)?;
        let (totals, counts) = &mut *output.lock().expect("no job panics");
        for (place, tally) in (segments.start * results..).zip(tallies) {
            (totals[place], counts[place]) = (tally.total, tally.count as f64);
        }
        Ok(())
    });
    jobs.into_iter().collect()
}

/// One job's tallies. `tiles` hold the rows from the first of `bounds` to the last.
fn sum_tiles(
    scorer: &dyn Scorer,
    results: usize,
    mut tiles: Tiles<'_>,
    bounds: &[usize],
) -> Result<Vec<Tally>, Error> {
    let mut tallies = vec![Tally::default(); (bounds.len() - 1) * results];
    let (mut scores, mut first) = (Vec::new(), bounds[0]);
    while let Some(batch) = tiles.next_tile() {
        let rows = batch.rows();
        scores.resize(rows * results, 0.0);
        let mut out: Vec<_> = scores.chunks_mut(rows).map(OutputColumn::from_slice).collect();
        match scorer.run(&batch, &Crossing::Keep, &mut out) {
            Err(Error::Refused(row)) => tiles.refuse(row),
            other => other?,
        }
        tiles.outcome()?;
        for (segment, part) in segments_within(bounds, first..first + rows) {
            for (result, tally) in tallies[segment * results..][..results].iter_mut().enumerate() {
                *tally = tally.plus(tally_of(&scores[result * rows..][part.clone()]));
            }
        }
        first += rows;
    }
    Ok(tallies)
}

/// Each segment that has rows in `tile`, with those rows counted from the tile's start.
fn segments_within(
    bounds: &[usize],
    Range { start, end }: Range<usize>,
) -> impl Iterator<Item = (usize, Range<usize>)> {
    let first = bounds.partition_point(|&bound| bound <= start) - 1;
    (first..).take_while(move |&segment| bounds[segment] < end).map(move |segment| {
        (segment, bounds[segment].max(start) - start..bounds[segment + 1].min(end) - start)
    })
}

/// Sums the terms as if none were NaN, and again with care only if the sum shows that one is.
#[inline]
fn tally_of(terms: &[f64]) -> Tally {
    let (fours, rest) = terms.as_chunks::<4>();
    let sums =
        fours.iter().fold([0.0; 4], |sums, four| std::array::from_fn(|at| sums[at] + four[at]));
    let total = rest.iter().fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, term| sum + term);
    if !total.is_nan() {
        return Tally { total, count: terms.len() };
    }
    let mut tally = Tally::default();
    terms.iter().for_each(|&term| tally.add(term));
    tally
}
