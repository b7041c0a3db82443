//! Scores of ensembles of paths, where a forecast is M members of D steps each.
//!
//! One forecast is work enough, so here the lanes hold eight of its members and not eight
//! forecasts. A forecast is first turned into a [`Tile`], with a row of members per step. Both
//! scores then take their differences directly: expanding ‖x − x′‖² into products would lose the
//! digits of close members.

use fearless_simd::dispatch;

use crate::engine::lanes::*;
use crate::engine::{instruction_set, pool};

/// Differences per parallel job: about a tenth of a millisecond.
const WORK_PER_JOB: usize = 1 << 18;
/// Members compared at once with each vector of others. Their sums fill half the registers.
const MEMBERS_AT_ONCE: usize = 4;
/// Errors of this size have squares that neither overflow nor vanish.
const SAFE_TO_SQUARE: std::ops::Range<f64> = 1e-120..1e120;

#[derive(Clone, Copy)]
pub enum PathScore {
    Energy { fair: bool },
    Variogram { power: f64 },
}

/// Forecasts in C order: `y` is forecasts × `steps`, and `x` is forecasts × `members` × `steps`.
pub struct Paths<'a> {
    pub y: &'a [f64],
    pub x: &'a [f64],
    pub members: usize,
    pub steps: usize,
}

/// One forecast, by step.
struct Tile {
    y: Vec<f64>,
    /// A row of `vectors` per step. The places after the last member hold 0.
    x: Vec<[f64; LANES]>,
    vectors: usize,
    members: usize,
}

impl PathScore {
    /// The score of each forecast: NaN if it misses a value, else infinite if one is.
    pub fn run(self, paths: &Paths<'_>) -> Vec<f64> {
        let &Paths { members, steps, .. } = paths;
        let (size, (_, instructions)) = (members * steps, instruction_set::current());
        let jobs = pool::map_blocks(paths.y.len() / steps, self.rows_per_job(paths), |rows| {
            let mut tile = Tile::new(members, steps);
            let score = |row: usize| {
                let (y, x) = (&paths.y[row * steps..][..steps], &paths.x[row * size..][..size]);
                if !(all_finite(y) && all_finite(x)) {
                    let is_missing = y.iter().chain(x).any(|value| value.is_nan());
                    return if is_missing { f64::NAN } else { f64::INFINITY };
                }
                tile.load(y, x);
                let score = dispatch!(instructions, simd => match self {
                    Self::Energy { fair } => tile.energy(simd, fair),
                    Self::Variogram { power } => tile.variogram(simd, power),
                });
                // Finite input gives NaN only by overflow, and a negative score only by rounding.
                if score.is_nan() { f64::INFINITY } else { score.max(0.0) }
            };
            rows.map(score).collect::<Vec<_>>()
        });
        jobs.concat()
    }

    fn rows_per_job(self, &Paths { members, steps, .. }: &Paths<'_>) -> usize {
        let partners = if matches!(self, Self::Energy { .. }) { members } else { steps };
        WORK_PER_JOB.div_ceil(members * steps * partners.max(LANES))
    }
}

/// Has no early exit, so that it is vectorised.
fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & (value.abs() < f64::INFINITY))
}

impl Tile {
    fn new(members: usize, steps: usize) -> Self {
        let vectors = members.div_ceil(LANES);
        Self { y: vec![0.0; steps], x: vec![[0.0; LANES]; steps * vectors], vectors, members }
    }

    fn load(&mut self, y: &[f64], x: &[f64]) {
        self.y.copy_from_slice(y);
        for (vector, paths) in x.chunks(LANES * y.len()).enumerate() {
            for (lane, path) in (0..LANES).zip(paths.chunks_exact(y.len())) {
                for (row, &value) in self.x.chunks_exact_mut(self.vectors).zip(path) {
                    row[vector][lane] = value;
                }
            }
        }
    }

    /// Turns the members into their errors in units of `unit`, and the observation into 0.
    #[cold]
    fn rescale(&mut self, unit: f64) {
        for (row, y) in self.x.chunks_exact_mut(self.vectors).zip(&mut self.y) {
            for value in &mut row.as_flattened_mut()[..self.members] {
                *value = (*value - *y) / unit;
            }
            *y = 0.0;
        }
    }

    /// The number of the member in each lane of `vector`.
    #[inline(always)]
    fn numbers<S: Simd>(simd: S, vector: usize) -> Lanes<S> {
        per_lane!(simd, lane => lane as f64) + (vector * LANES) as f64
    }

    /// The sum of the members' distances from the observation, and the largest error at any step.
    #[inline(always)]
    fn errors<S: Simd>(&self, simd: S) -> (f64, f64) {
        let zero = Lanes::splat(simd, 0.0);
        let (mut total, mut largest) = (zero, zero);
        for vector in 0..self.vectors {
            let live = Self::numbers(simd, vector).simd_lt(self.members as f64);
            let mut squares = zero;
            for (step, &y) in self.y.iter().enumerate() {
                let x = Lanes::simd_from(simd, self.x[step * self.vectors + vector]);
                let error = only(live, x - y);
                squares = error.mul_add(error, squares);
                largest = largest.max(error.abs());
            }
            total += squares.sqrt();
        }
        (total.reduce_sum(), largest.iter().fold(0.0, |largest, &error| error.max(largest)))
    }

    /// The sum of the distances between members, with each pair once.
    #[inline(always)]
    fn distances<S: Simd>(&self, simd: S) -> f64 {
        let (zero, mut total) = (Lanes::splat(simd, 0.0), 0.0);
        for vector in 0..self.vectors {
            let (numbers, mut sum) = (Self::numbers(simd, vector), zero);
            let earlier = (LANES * (vector + 1)).min(self.members - 1);
            for first in (0..earlier).step_by(MEMBERS_AT_ONCE) {
                let mut squares = [zero; MEMBERS_AT_ONCE];
                let mut start = 0;
                while start < self.x.len() {
                    let later = Lanes::simd_from(simd, self.x[start + vector]);
                    let values = &self.x[start + first / LANES][first % LANES..][..MEMBERS_AT_ONCE];
                    for (squares, &value) in squares.iter_mut().zip(values) {
                        *squares = (later - value).mul_add(later - value, *squares);
                    }
                    start += self.vectors;
                }
                for (member, squares) in (first..).zip(squares) {
                    sum += only(numbers.simd_gt(member as f64), squares.sqrt());
                }
            }
            total += only(numbers.simd_lt(self.members as f64), sum).reduce_sum();
        }
        total
    }

    #[inline(always)]
    fn energy<S: Simd>(&mut self, simd: S, fair: bool) -> f64 {
        let ((mut errors, largest), mut unit) = (self.errors(simd), 1.0);
        if largest > 0.0 && !SAFE_TO_SQUARE.contains(&largest) {
            self.rescale(largest);
            (errors, unit) = (self.errors(simd).0, largest);
        }
        let members = self.members as f64;
        let partners = if fair { members - 1.0 } else { members };
        unit * ((errors - self.distances(simd) / partners) / members)
    }

    #[inline(always)]
    fn variogram<S: Simd>(&self, simd: S, power: f64) -> f64 {
        let mut total = 0.0;
        for (step, &y) in self.y.iter().enumerate() {
            let (row, mut of_step) = (&self.x[step * self.vectors..][..self.vectors], 0.0);
            for (other, &other_y) in self.y[..step].iter().enumerate() {
                let other_row = &self.x[other * self.vectors..][..self.vectors];
                let mut sum = Lanes::splat(simd, 0.0);
                for (&x, &other_x) in row.iter().zip(other_row) {
                    let gap = (Lanes::simd_from(simd, x) - Lanes::simd_from(simd, other_x)).abs();
                    sum += match power {
                        0.5 => gap.sqrt(),
                        1.0 => gap,
                        2.0 => gap * gap,
                        _ => per_lane!(simd, lane => gap[lane].powf(power)),
                    };
                }
                let gap = (y - other_y).abs();
                let observed = if power == 0.5 { gap.sqrt() } else { gap.powf(power) };
                of_step += (observed - sum.reduce_sum() / self.members as f64).powi(2);
            }
            total += of_step;
        }
        2.0 * total
    }
}
