//! Scores of ensembles of paths, where a forecast is M members of D steps each.
//!
//! One forecast is work enough, so here the lanes hold eight of its members and not eight
//! forecasts. A forecast is first cut into *bundles* of eight members, each with a vector per step.
//! Both scores then take their differences directly: expanding ‖x − x′‖² into products would lose
//! the digits of close members.

use fearless_simd::dispatch;

use crate::engine::lanes::*;
use crate::engine::power::{Power, SquareRoot};
use crate::engine::{instruction_set, pool, prefetch};

/// Differences per parallel job: about a tenth of a millisecond.
const WORK_PER_JOB: usize = 1 << 18;
/// Members compared at once with each bundle. Their sums fill half the registers of AVX2.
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

/// One step of a bundle, in one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Step([f64; LANES]);

/// One forecast.
struct Bundles {
    y: Vec<f64>,
    /// The steps of one bundle after another. The lanes after the last member hold 0.
    x: Vec<Step>,
    members: usize,
    /// Room for the variogram's sums, one per step.
    sums: Vec<Step>,
}

impl PathScore {
    /// The score of each forecast: NaN if it misses a value, else infinite if one is.
    pub fn run(self, paths: &Paths<'_>) -> Vec<f64> {
        let &Paths { members, steps, .. } = paths;
        let (size, (_, instructions)) = (members * steps, instruction_set::current());
        let jobs = pool::map_blocks(paths.y.len() / steps, self.rows_per_job(paths), |rows| {
            let mut bundles = Bundles::new(members, steps);
            let score = |row: usize| {
                let (y, x) = (&paths.y[row * steps..][..steps], &paths.x[row * size..][..size]);
                bundles.load(y, x);
                let next = &paths.x[(row + 1) * size..];
                let score = dispatch!(instructions, simd => match self {
                    Self::Energy { fair } => bundles.energy(simd, fair),
                    Self::Variogram { power: 0.5 } => bundles.variogram(simd, SquareRoot, next),
                    Self::Variogram { power } => bundles.variogram(simd, power, next),
                });
                // Every value shows in the score, except in the variogram of a single step.
                if score.is_finite() && steps > 1 { score.max(0.0) } else { settle(score, y, x) }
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

/// Finite values give a score of NaN only by overflow, and a negative one only by rounding.
fn settle(score: f64, y: &[f64], x: &[f64]) -> f64 {
    let mut values = y.iter().chain(x);
    if values.clone().any(|value| value.is_nan()) {
        f64::NAN
    } else if score.is_nan() || values.any(|value| value.is_infinite()) {
        f64::INFINITY
    } else {
        score.max(0.0)
    }
}

impl Step {
    #[inline(always)]
    fn lanes<S: Simd>(&self, simd: S) -> Lanes<S> {
        Lanes::simd_from(simd, self.0)
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, values: Lanes<S>) {
        self.0 = *(self.lanes(values.simd) + values);
    }

    #[inline(always)]
    fn gaps<S: Simd>(&self, simd: S, other: &Self) -> Lanes<S> {
        (self.lanes(simd) - other.lanes(simd)).abs()
    }
}

/// The number of the member in each lane of `bundle`.
#[inline(always)]
fn member_numbers<S: Simd>(simd: S, bundle: usize) -> Lanes<S> {
    per_lane!(simd, lane => lane as f64) + (bundle * LANES) as f64
}

impl Bundles {
    fn new(members: usize, steps: usize) -> Self {
        let x = vec![Step([0.0; LANES]); steps * members.div_ceil(LANES)];
        Self { y: vec![0.0; steps], x, members, sums: vec![Step([0.0; LANES]); steps] }
    }

    fn load(&mut self, y: &[f64], x: &[f64]) {
        let steps = y.len();
        self.y.copy_from_slice(y);
        for (bundle, paths) in self.x.chunks_exact_mut(steps).zip(x.chunks(LANES * steps)) {
            if paths.len() == LANES * steps {
                let paths: [_; LANES] = std::array::from_fn(|lane| &paths[lane * steps..][..steps]);
                for (index, step) in bundle.iter_mut().enumerate() {
                    step.0 = std::array::from_fn(|lane| paths[lane][index]);
                }
            } else {
                for (lane, path) in (0..LANES).zip(paths.chunks_exact(steps)) {
                    bundle.iter_mut().zip(path).for_each(|(step, &value)| step.0[lane] = value);
                }
            }
        }
    }

    /// Turns the members into their errors in units of `unit`, and the observation into 0.
    #[cold]
    fn rescale(&mut self, unit: f64) {
        let steps = self.y.len();
        for member in 0..self.members {
            for (step, y) in self.x[member / LANES * steps..].iter_mut().zip(&self.y) {
                step.0[member % LANES] = (step.0[member % LANES] - y) / unit;
            }
        }
        self.y.fill(0.0);
    }

    /// The sum of the members' distances from the observation, and the largest error at any step.
    #[inline(always)]
    fn errors<S: Simd>(&self, simd: S) -> (f64, f64) {
        let zero = Lanes::splat(simd, 0.0);
        let (mut total, mut largest) = (zero, zero);
        for (index, bundle) in self.x.chunks_exact(self.y.len()).enumerate() {
            let live = member_numbers(simd, index).simd_lt(self.members as f64);
            let mut squares = zero;
            for (step, &y) in bundle.iter().zip(&self.y) {
                let error = only(live, step.lanes(simd) - y);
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
        let (zero, steps, mut total) = (Lanes::splat(simd, 0.0), self.y.len(), 0.0);
        for (index, bundle) in self.x.chunks_exact(steps).enumerate() {
            let (numbers, mut sum) = (member_numbers(simd, index), zero);
            for first in (index * LANES..self.members).step_by(MEMBERS_AT_ONCE) {
                let mut squares = [zero; MEMBERS_AT_ONCE];
                for (step, later) in bundle.iter().zip(&self.x[first / LANES * steps..]) {
                    let values =
                        &later.0.as_chunks::<MEMBERS_AT_ONCE>().0[first % LANES / MEMBERS_AT_ONCE];
                    for (squares, &value) in squares.iter_mut().zip(values) {
                        let gap = step.lanes(simd) - value;
                        *squares = gap.mul_add(gap, *squares);
                    }
                }
                for (offset, squares) in squares.iter().enumerate() {
                    if first + offset < self.members {
                        sum += only(numbers.simd_lt((first + offset) as f64), squares.sqrt());
                    }
                }
            }
            total += sum.reduce_sum();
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

    /// On the way it asks for the members of the `next` forecast, a share at each step.
    #[inline(always)]
    fn variogram<S: Simd>(&mut self, simd: S, power: impl Power, next: &[f64]) -> f64 {
        let (mut total, members, steps) = (0.0, self.members as f64, self.y.len());
        for (later, &later_y) in self.y.iter().enumerate() {
            for index in (later * self.members..(later + 1) * self.members).step_by(LANES) {
                prefetch::line(next.as_ptr().wrapping_add(index).cast());
            }
            // With a sum for each earlier step, no root has to wait for another.
            let sums = &mut self.sums[..later];
            sums.fill(Step([0.0; LANES]));
            for twins in self.x.chunks(2 * steps) {
                let (first, second) = twins.split_at(steps);
                if second.is_empty() {
                    for (sum, earlier) in sums.iter_mut().zip(first) {
                        sum.add(power.of_lanes(first[later].gaps(simd, earlier)));
                    }
                    continue;
                }
                for (sum, earlier) in sums.iter_mut().zip(first.iter().zip(second)) {
                    let gaps = first[later].gaps(simd, earlier.0);
                    sum.add(power.of_both(gaps, second[later].gaps(simd, earlier.1)));
                }
            }
            let mut of_step = 0.0;
            for (sum, &earlier_y) in sums.iter().zip(&self.y) {
                let observed = power.of((later_y - earlier_y).abs());
                of_step += (observed - sum.lanes(simd).reduce_sum() / members).powi(2);
            }
            total += of_step;
        }
        2.0 * total
    }
}
