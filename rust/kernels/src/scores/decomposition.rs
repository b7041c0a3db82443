//! Isotonic quantile regression, and the losses by which it splits a quantile score.
//!
//! Go through the forecasts in ascending order, and keep the least loss so far as a function of a
//! ceiling on the fit. That function is convex and piecewise linear, with its corners at
//! observations, so a heap of corners describes it. An observation adds a corner at which the slope
//! rises by 1, and raises the last slope by 1 − τ. A higher ceiling cannot make the loss greater, so
//! that much slope is then taken off the highest corners. The highest one left is the best fit
//! for this forecast if nothing follows it, and a pass backward caps each fit by the next.
//!
//! At τ = ½, with observations 4, 1, 6 in the order of their forecasts:
//!
//! | Observation | Corners (rise of the slope) | After taking ½ off | Best so far | Fit |
//! |---|---|---|---|---|
//! | 4 | 4 (1) | 4 (½) | 4 | 1 |
//! | 1 | 1 (1), 4 (½) | 1 (1) | 1 | 1 |
//! | 6 | 1 (1), 6 (1) | 1 (1), 6 (½) | 6 | 6 |
//!
//! Each corner enters and leaves the heap once, so the cost is O(n log n). Where several fits are
//! equally good this finds the lowest. Observations must be finite, and nothing may be missing.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::engine::column::Column;
use crate::engine::pool;

/// A rise of the slope that is smaller than this is only rounding.
const NO_RISE: f64 = 1e-9;

/// A whole number that sorts as `value` does, and is the same for 0 and −0.
fn key_of(value: f64) -> i64 {
    mirror_negative((value + 0.0).to_bits() as i64)
}

fn value_of(key: i64) -> f64 {
    f64::from_bits(mirror_negative(key) as u64)
}

fn mirror_negative(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

fn pinball(error: f64, level: f64) -> f64 {
    error * if error < 0.0 { level - 1.0 } else { level }
}

/// Neighbouring forecasts that get one fitted quantile.
pub struct Step {
    pub lowest: f64,
    pub highest: f64,
    pub fit: f64,
    count: usize,
}

/// The key of each forecast with its observation, in ascending order of the forecasts.
fn sorted_pairs(y: Column<'_>, q: Column<'_>) -> Vec<(i64, f64)> {
    let mut pairs: Vec<_> = (0..y.rows()).map(|row| (key_of(q.get(row)), y.get(row))).collect();
    pairs.sort_unstable_by_key(|&(forecast, _)| forecast);
    pairs
}

fn steps_of(pairs: &[(i64, f64)], level: f64) -> Vec<Step> {
    // The key of an observation and the bits of its rise, which is positive and so sorts too.
    let mut corners = BinaryHeap::<(i64, u64)>::new();
    let mut steps: Vec<Step> = Vec::new();
    for tied in pairs.chunk_by(|a, b| a.0 == b.0) {
        for &(_, observed) in tied {
            corners.push((key_of(observed), 1f64.to_bits()));
        }
        let (mut excess, mut best) = (tied.len() as f64 * (1.0 - level), 0);
        while let Some(mut highest) = corners.peek_mut() {
            let rise = f64::from_bits(highest.1);
            best = highest.0;
            if rise > excess + NO_RISE {
                highest.1 = (rise - excess).to_bits();
                break;
            }
            excess = (excess - rise).max(0.0);
            PeekMut::pop(highest);
        }
        // Capping the earlier fits now does the pass backward, and keeps only the steps.
        let (forecast, fit) = (value_of(tied[0].0), value_of(best));
        let mut step = Step { lowest: forecast, highest: forecast, fit, count: tied.len() };
        while let Some(capped) = steps.pop_if(|last| last.fit >= fit) {
            (step.lowest, step.count) = (capped.lowest, step.count + capped.count);
        }
        steps.push(step);
    }
    steps
}

/// The isotonic regression of the `level` quantile of `y` on `q`. Equal `q` get equal fits.
pub fn isotonic_quantiles(y: Column<'_>, q: Column<'_>, level: f64) -> Vec<Step> {
    steps_of(&sorted_pairs(y, q), level)
}

/// For each column of `q` and its level: the mean pinball loss of the isotonic fit, and that of
/// the best constant. There must be at least one forecast.
pub fn reference_losses(y: Column<'_>, q: &[Column<'_>], levels: &[f64]) -> Vec<[f64; 2]> {
    pool::map_blocks(levels.len(), 1, |job| {
        let (level, count) = (levels[job.start], y.rows() as f64);
        let loss = |pairs: &[(i64, f64)], fit: f64| {
            pairs.iter().map(|&(_, observed)| pinball(observed - fit, level)).sum::<f64>()
        };
        let mut pairs = sorted_pairs(y, q[job.start]);
        let (mut recalibrated, mut first) = (0.0, 0);
        for step in steps_of(&pairs, level) {
            recalibrated += loss(&pairs[first..first + step.count], step.fit);
            first += step.count;
        }
        let rank = ((level * count).ceil() as usize).clamp(1, pairs.len()) - 1;
        let constant = pairs.select_nth_unstable_by(rank, |a, b| a.1.total_cmp(&b.1)).1.1;
        [recalibrated / count, loss(&pairs, constant) / count]
    })
}
