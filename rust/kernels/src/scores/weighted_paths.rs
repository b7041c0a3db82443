//! The energy and variogram scores of paths whose members, or pairs of steps, have weights.
//!
//! As in [`super::paths`], the lanes hold eight members of one forecast. A member without weight
//! is left as zeros, like the lanes after the last member, so that neither needs a mask.

use fearless_simd::dispatch;

use super::weighted_ensemble::Estimator;
use crate::engine::lanes::*;
use crate::engine::{instruction_set, pool};

/// Differences per parallel job: about a tenth of a millisecond.
const WORK_PER_JOB: usize = 1 << 18;

#[derive(Clone, Copy)]
pub enum Score<'a> {
    Energy,
    /// `pair_weights` is empty, or has `steps` × `steps` weights for each forecast.
    Variogram {
        power: f64,
        pair_weights: &'a [f64],
    },
}

/// Forecasts in C order: `y` is forecasts × `steps`, `x` is forecasts × `members` × `steps`, and
/// `weights` is forecasts × `members`. The weights need not sum to 1.
pub struct WeightedPaths<'a> {
    pub y: &'a [f64],
    pub x: &'a [f64],
    pub weights: &'a [f64],
    pub members: usize,
    pub steps: usize,
}

impl WeightedPaths<'_> {
    /// The score of each forecast: NaN if it misses a value or has too few members with weight,
    /// else infinite if a value is.
    pub fn score(&self, score: Score<'_>, estimator: Estimator) -> Vec<f64> {
        let (&Self { members, steps, .. }, (_, instructions)) = (self, instruction_set::current());
        let rows_per_job = WORK_PER_JOB.div_ceil(members * steps * members.max(steps));
        let jobs = pool::map_blocks(self.y.len() / steps, rows_per_job, |rows| {
            let mut forecast = Forecast::new(members, steps, estimator);
            let score_row = |row: usize| {
                let y = &self.y[row * steps..][..steps];
                let x = &self.x[row * members * steps..][..members * steps];
                if let Some(settled) = forecast.load(y, x, &self.weights[row * members..]) {
                    return settled;
                }
                dispatch!(instructions, simd => match score {
                    Score::Energy => forecast.energy(simd, y),
                    Score::Variogram { power, pair_weights } => {
                        let own = pair_weights.chunks(steps * steps).nth(row);
                        forecast.variogram(simd, y, power, own)
                    }
                })
            };
            rows.map(score_row).collect::<Vec<_>>()
        });
        jobs.concat()
    }
}

/// One forecast, in *bundles* of eight members.
struct Forecast {
    /// The steps of one bundle after another.
    x: Vec<[f64; LANES]>,
    /// The weights of each bundle. They sum to 1.
    weights: Vec<[f64; LANES]>,
    /// 1 − Σw² for a fair score, and else 1.
    divisor: f64,
    members: usize,
    estimator: Estimator,
}

impl Forecast {
    fn new(members: usize, steps: usize, estimator: Estimator) -> Self {
        let weights = vec![[0.0; LANES]; members.div_ceil(LANES)];
        let x = vec![[0.0; LANES]; weights.len() * steps];
        Self { x, weights, divisor: 1.0, members, estimator }
    }

    /// Takes in a forecast. Returns its score if that needs no arithmetic: NaN or infinite.
    fn load(&mut self, y: &[f64], x: &[f64], weights: &[f64]) -> Option<f64> {
        // In a circle, even a member without weight is the partner of another.
        let is_cyclic = matches!(self.estimator, Estimator::Cyclic(_));
        let weights = &weights[..self.members];
        let (steps, total) = (y.len(), weights.iter().sum::<f64>());
        let (mut below, mut pairs, mut is_finite) = (0.0, 0.0, y.iter().all(|y| y.is_finite()));
        for (member, (path, &given)) in x.chunks_exact(steps).zip(weights).enumerate() {
            let (bundle, lane, weight) = (member / LANES, member % LANES, given / total);
            self.weights[bundle][lane] = weight;
            (pairs, below) = (pairs + weight * below, below + weight);
            for (step, &value) in self.x[bundle * steps..].iter_mut().zip(path) {
                step[lane] = if given == 0.0 && !is_cyclic { 0.0 } else { value };
                is_finite &= step[lane].is_finite();
            }
        }
        self.divisor = if self.estimator == Estimator::Fair { 2.0 * pairs } else { 1.0 };
        if below.is_nan() || self.divisor == 0.0 {
            return Some(f64::NAN);
        }
        let is_missing = || y.iter().chain(self.x.as_flattened()).any(|value| value.is_nan());
        (!is_finite).then(|| if is_missing() { f64::NAN } else { f64::INFINITY })
    }

    /// Turns the members into their errors, in a unit whose squares neither overflow nor vanish.
    #[inline(always)]
    fn measure_from<S: Simd>(&mut self, simd: S, y: &[f64]) -> f64 {
        let mut largest = Lanes::splat(simd, f64::MIN_POSITIVE);
        let lightest = if matches!(self.estimator, Estimator::Cyclic(_)) { -1.0 } else { 0.0 };
        for (bundle, &weights) in self.x.chunks_exact_mut(y.len()).zip(&self.weights) {
            let present = Lanes::simd_from(simd, weights).simd_gt(lightest);
            for (step, &y) in bundle.iter_mut().zip(y) {
                let error = only(present, Lanes::simd_from(simd, *step) - y);
                (*step, largest) = (*error, largest.max(error.abs()));
            }
        }
        let unit = largest.iter().copied().fold(0.0, f64::max);
        for step in &mut self.x {
            *step = *(Lanes::simd_from(simd, *step) / unit);
        }
        unit
    }

    /// The distances of the members of `bundle` from `path`.
    #[inline(always)]
    fn distances<S: Simd>(&self, simd: S, bundle: usize, path: &[f64]) -> Lanes<S> {
        let mut squares = Lanes::splat(simd, 0.0);
        for (&step, &value) in self.x[bundle * path.len()..].iter().zip(path) {
            let gap = Lanes::simd_from(simd, step) - value;
            squares = gap.mul_add(gap, squares);
        }
        squares.sqrt()
    }

    #[inline(always)]
    fn energy<S: Simd>(&mut self, simd: S, y: &[f64]) -> f64 {
        let (unit, mut path) = (self.measure_from(simd, y), vec![0.0; y.len()]);
        let (mut error, mut spread) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
        for (bundle, &weights) in self.weights.iter().enumerate() {
            error += self.distances(simd, bundle, &path) * Lanes::simd_from(simd, weights);
        }
        for member in 0..self.members {
            let (own, lane) = (member / LANES, member % LANES);
            for (value, step) in path.iter_mut().zip(&self.x[own * y.len()..]) {
                *value = step[lane];
            }
            if let Estimator::Cyclic(shift) = self.estimator {
                let later = (member + shift) % self.members;
                let (bundle, lane) = (later / LANES, later % LANES);
                let distance = self.distances(simd, bundle, &path)[lane];
                spread[0] += 0.5 * self.weights[bundle][lane] * distance;
                continue;
            }
            for (bundle, &weights) in self.weights.iter().enumerate().skip(own) {
                // Within its own bundle, each pair is met twice.
                let weight = self.weights[own][lane] * if bundle == own { 0.5 } else { 1.0 };
                let weights = Lanes::simd_from(simd, weights) * weight;
                spread = self.distances(simd, bundle, &path).mul_add(weights, spread);
            }
        }
        let score = unit * (error.reduce_sum() - spread.reduce_sum() / self.divisor);
        if score.is_nan() { f64::INFINITY } else { score }
    }

    #[inline(always)]
    fn variogram<S: Simd>(&self, simd: S, y: &[f64], power: f64, pairs: Option<&[f64]>) -> f64 {
        let (steps, mut total) = (y.len(), 0.0);
        // The share of the members' variance by which the fair score is lower.
        let correction = 1.0 / self.divisor - 1.0;
        for later in 0..steps {
            for earlier in 0..later {
                let observed = raised(Lanes::splat(simd, (y[later] - y[earlier]).abs()), power);
                let [mut sum, mut squares] = [Lanes::splat(simd, 0.0); 2];
                for (bundle, &weights) in self.x.chunks_exact(steps).zip(&self.weights) {
                    let gap = Lanes::simd_from(simd, bundle[later])
                        - Lanes::simd_from(simd, bundle[earlier]);
                    let error = raised(gap.abs(), power) - observed;
                    let weighted = error * Lanes::simd_from(simd, weights);
                    (sum, squares) = (sum + weighted, weighted.mul_add(error, squares));
                }
                let mut term = sum.reduce_sum().powi(2);
                if correction != 0.0 {
                    term -= correction * (squares.reduce_sum() - term);
                }
                let both_ways = |w: &[f64]| w[later * steps + earlier] + w[earlier * steps + later];
                total +=
                    pairs.map_or(2.0, both_ways) * if term.is_nan() { f64::INFINITY } else { term };
            }
        }
        total
    }
}

#[inline(always)]
fn raised<S: Simd>(gap: Lanes<S>, power: f64) -> Lanes<S> {
    match power {
        0.5 => gap.sqrt(),
        1.0 => gap,
        2.0 => gap * gap,
        _ => per_lane!(gap.simd, lane => gap[lane].powf(power)),
    }
}
