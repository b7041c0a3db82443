//! Pools probability forecasts, into equal bins or by isotonic regression. The event is y = class.
//! The input has passed the Brier kernel's checks and has nothing missing.

use crate::engine::column::Column;
use crate::engine::pool;

/// The most keys sorted between two chances to stop.
const SORTED_AT_ONCE: usize = 1 << 22;

/// The bin `edges[bin] <= p < edges[bin + 1]`, if any. Edges are about evenly spaced, but the
/// arithmetic can round across one, as 0.29 × 100 does; so the edges have the last word.
fn bin_of(p: f64, edges: &[f64], bins_per_unit: f64) -> Option<usize> {
    let guess = ((p - edges[0]) * bins_per_unit) as usize;
    match edges.get(guess..guess.saturating_add(2)) {
        Some(&[start, end]) if start <= p && p < end => Some(guess),
        _ => edges
            .partition_point(|&edge| edge <= p)
            .checked_sub(1)
            .filter(|bin| bin + 1 < edges.len()),
    }
}

/// For each bin between two or more ascending `edges`: its weight, the weighted sums of the
/// outcomes and of p, and its number of forecasts. Without a `class` the outcome is y itself.
pub fn binned(
    y: Column<'_>,
    p: Column<'_>,
    weights: Option<Column<'_>>,
    class: Option<f64>,
    edges: &[f64],
) -> Vec<[f64; 4]> {
    let bins = edges.len() - 1;
    let bins_per_unit = bins as f64 / (edges[bins] - edges[0]);
    let blocks = pool::map_blocks(y.rows(), bins.max(1 << 12) * 8, |rows| {
        let mut bin_sums = vec![[0.0; 4]; bins];
        for row in rows {
            let (y, p) = (y.get(row), p.get(row));
            let outcome = class.map_or(y, |class| f64::from(y == class));
            let weight = weights.map_or(1.0, |weights| weights.get(row));
            if let Some(bin) = bin_of(p, edges, bins_per_unit) {
                add(&mut bin_sums[bin], [weight, weight * outcome, weight * p, 1.0]);
            }
        }
        bin_sums
    });
    let mut total = vec![[0.0; 4]; bins];
    for block in blocks {
        total.iter_mut().zip(block).for_each(|(total, sums)| add(total, sums));
    }
    total
}

fn add(total: &mut [f64; 4], sums: [f64; 4]) {
    total.iter_mut().zip(sums).for_each(|(total, value)| *total += value);
}

/// Forecasts that isotonic regression gives one frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub count: u64,
    pub events: u64,
    pub lowest: f64,
    pub highest: f64,
}

/// Pools adjacent violators. `proceed` is asked now and then, and its error ends the work.
pub fn isotonic<E>(
    y: Column<'_>,
    p: Column<'_>,
    class: f64,
    mut proceed: impl FnMut() -> Result<(), E>,
) -> Result<Vec<Step>, E> {
    // The bits of a probability sort as it does. Shifting drops the sign of −0 and makes room for
    // the outcome. Events come first among tied probabilities, which makes the ties pool.
    let key = |row| p.get(row).to_bits() << 1 | u64::from(y.get(row) != class);
    let mut keys: Vec<u64> = (0..y.rows()).map(key).collect();
    let mut steps = Vec::new();
    let mut unsorted = vec![&mut keys[..]];
    while let Some(part) = unsorted.pop() {
        proceed()?;
        if part.len() > SORTED_AT_ONCE {
            let middle = part.len() / 2;
            part.select_nth_unstable(middle);
            let (low, high) = part.split_at_mut(middle);
            unsorted.extend([high, low]);
        } else {
            pool::sort(part);
            part.chunk_by(|a, b| a == b).for_each(|equal| push_pooled(&mut steps, equal));
        }
    }
    Ok(steps)
}

fn push_pooled(steps: &mut Vec<Step>, equal_keys: &[u64]) {
    let (key, count) = (equal_keys[0], equal_keys.len() as u64);
    let p = f64::from_bits(key >> 1);
    let mut step = Step { count, events: count * (1 - (key & 1)), lowest: p, highest: p };
    let product = |a: u64, b: u64| u128::from(a) * u128::from(b);
    while let Some(last) =
        steps.pop_if(|last| product(last.events, step.count) >= product(step.events, last.count))
    {
        step = Step {
            count: last.count + step.count,
            events: last.events + step.events,
            lowest: last.lowest,
            ..step
        };
    }
    steps.push(step);
}
