//! Sums over stretches of one column: of its values, or of the seasonal naive forecast's errors.
//!
//! Stretches that start at the same row share one pass, which notes its running sum at each of
//! their stops. With the stretches 0..3 and 0..5, rows 0 to 4 are read once. No sum is ever
//! subtracted from another, so a huge or infinite value touches only the stretches that hold it.

use super::{Tally, map_items};

/// Terms are added in blocks of this many, so that the rounding error of a long sum stays small.
const BLOCK: usize = 1 << 10;

/// The ranges `starts[i]..stops[i]`.
#[derive(Clone, Copy)]
pub struct Stretches<'a> {
    pub starts: &'a [usize],
    pub stops: &'a [usize],
}

/// The sum of `values` over each stretch.
pub fn value_sums(values: &[f64], stretches: Stretches<'_>) -> Option<Vec<Tally>> {
    tally(stretches, values.len(), |rows| Some(values[rows].iter().copied()))
}

/// The sum of |xₜ − xₜ₋season|, or of its square, over the pairs within each stretch.
///
/// With `positions`, two values are a pair if their positions are `season` apart; without, if
/// their rows are. None if the positions of a stretch do not ascend strictly.
pub fn naive_error_sums(
    values: &[f64],
    positions: Option<&[i64]>,
    season: usize,
    squared: bool,
    stretches: Stretches<'_>,
) -> Option<Vec<Tally>> {
    let error = move |earlier: f64, later: f64| {
        let miss = (later - earlier).abs();
        // As in `NaiveScale`, ∞ − ∞ is an infinite error and not a missing one.
        let miss = if later == earlier && later.is_infinite() { f64::INFINITY } else { miss };
        if squared { miss * miss } else { miss }
    };
    let Some(positions) = positions else {
        return tally(stretches, values.len(), |rows| {
            let values = &values[rows];
            Some((0..values.len()).map(move |row| match row.checked_sub(season) {
                Some(earlier) => error(values[earlier], values[row]),
                None => f64::NAN,
            }))
        });
    };
    (positions.len() == values.len()).then_some(())?;
    tally(stretches, values.len(), |rows| {
        let (values, positions) = (&values[rows.clone()], &positions[rows]);
        let mut earlier = 0;
        positions.is_sorted_by(|a, b| a < b).then_some((0..values.len()).map(move |row| {
            let steps_from = |earlier: usize| positions[row].abs_diff(positions[earlier]);
            while steps_from(earlier) > season as u64 {
                earlier += 1;
            }
            let is_pair = steps_from(earlier) == season as u64;
            if is_pair { error(values[earlier], values[row]) } else { f64::NAN }
        }))
    })
}

/// Sums the terms of each stretch. `terms_of` gives one term for each row of a range, and a row's
/// term must not depend on where the range ends.
fn tally<Terms: Iterator<Item = f64>>(
    Stretches { starts, stops }: Stretches<'_>,
    rows: usize,
    terms_of: impl Fn(std::ops::Range<usize>) -> Option<Terms> + Sync,
) -> Option<Vec<Tally>> {
    let fit = starts.iter().zip(stops).all(|(start, stop)| start <= stop && *stop <= rows);
    (fit && starts.len() == stops.len()).then_some(())?;
    let mut sorted: Vec<usize> = (0..starts.len()).collect();
    sorted.sort_by_key(|&index| (starts[index], stops[index]));
    let passes: Vec<&[usize]> = sorted.chunk_by(|&a, &b| starts[a] == starts[b]).collect();
    let rows_of = |pass: &[usize]| starts[pass[0]]..stops[pass[pass.len() - 1]];
    let mut work = vec![0];
    for pass in &passes {
        work.push(work[work.len() - 1] + rows_of(pass).len());
    }
    let parts = map_items(&work, |some| {
        let mut found = Vec::new();
        for pass in &passes[some] {
            let lengths = pass.iter().map(|&index| stops[index] - starts[index]);
            running_tallies(terms_of(rows_of(pass))?, lengths, &mut found);
        }
        Some(found)
    });
    let parts: Vec<_> = parts.into_iter().collect::<Option<_>>()?;
    let mut tallies = vec![Tally::default(); sorted.len()];
    for (index, tally) in sorted.iter().zip(parts.into_iter().flatten()) {
        tallies[*index] = tally;
    }
    Some(tallies)
}

/// Appends to `found` the tally of the first `length` terms, for each of the ascending `lengths`.
fn running_tallies(
    mut terms: impl Iterator<Item = f64>,
    lengths: impl Iterator<Item = usize>,
    found: &mut Vec<Tally>,
) {
    let (mut full_blocks, mut block, mut taken) = (Tally::default(), Tally::default(), 0);
    for length in lengths {
        while taken < length {
            let more = (length - taken).min(BLOCK - taken % BLOCK);
            terms.by_ref().take(more).for_each(|term| block.add(term));
            taken += more;
            if taken % BLOCK == 0 {
                (full_blocks, block) = (full_blocks.plus(block), Tally::default());
            }
        }
        found.push(full_blocks.plus(block));
    }
}
