//! The distribution whose quantile function is piecewise linear in z = Φ⁻¹(τ).
//!
//! Each segment is a slice of a normal distribution whose sd is the segment's slope. The CRPS is
//! ∫ (F − 1[x ≥ y])² dx, so a segment below y adds its slope × ∫Φ² dz and one above adds its
//! slope × ∫(1 − Φ)² dz: constants of the levels, times the gap between two quantiles. That gives
//! the CRPS for a y at the start of its segment, and moving y within the segment changes the score
//! exactly as it changes that of the segment's normal.
//!
//! Both kernels need sorted quantiles.

use std::f64::consts::SQRT_2;

use super::normal::{FRAC_1_SQRT_PI, NormalCrps, cdf, pdf};
use super::pit::Span;
use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// ∫Φ² from −∞ to z. By symmetry, ∫(1 − Φ)² from z to ∞ is this at −z.
fn squared_cdf_integral(z: f64) -> f64 {
    z * cdf(z) * cdf(z) + 2.0 * pdf(z) * cdf(z) - cdf(SQRT_2 * z) * FRAC_1_SQRT_PI
}

struct Segment {
    start: f64,
    /// 1 over its length in z, which turns the gap between its quantiles into its slope.
    per_length: f64,
    /// The CRPS per unit of gap when y is past its end, and when y is at or before its start.
    if_passed: f64,
    if_ahead: f64,
    /// The standard normal's CRPS at its start.
    crps_at_start: f64,
}

fn segments(z: &[f64]) -> Vec<Segment> {
    let below = squared_cdf_integral;
    let above = |z: f64| squared_cdf_integral(-z);
    let segment = |(index, ends): (usize, &[f64])| {
        let (start, end) = (ends[0], ends[1]);
        let (is_first, is_last) = (index == 0, index + 2 == z.len());
        let per_length = 1.0 / (end - start);
        // The end segments also carry the tails, and y never passes the last one.
        let lower_tail = if is_first { below(start) } else { 0.0 };
        let upper_tail = if is_last { above(end) } else { 0.0 };
        let if_ahead = (above(start) - above(end) + lower_tail + upper_tail) * per_length;
        let passed = (below(end) - below(start) + lower_tail) * per_length;
        let if_passed = if is_last { if_ahead } else { passed };
        Segment {
            start,
            per_length,
            if_passed,
            if_ahead,
            crps_at_start: below(start) + above(start),
        }
    };
    z.windows(2).enumerate().map(segment).collect()
}

/// The segment that holds y, given how many quantiles after the first are at or below y.
#[inline(always)]
fn holding<S: Simd>(passed: Lanes<S>, segments: &[Segment]) -> [usize; LANES] {
    indices(passed.min((segments.len() - 1) as f64))
}

pub struct InterpolatedCrps {
    segments: Vec<Segment>,
    normal: NormalCrps,
}

impl InterpolatedCrps {
    /// `z` holds Φ⁻¹ of each level.
    pub fn new(z: &[f64]) -> Self {
        Self { segments: segments(z), normal: NormalCrps::default() }
    }

    #[inline(always)]
    pub(super) fn of<S: Simd>(&self, y: Lanes<S>, q: &[Lanes<S>]) -> Lanes<S> {
        let (mut at_start, mut passed) = (splat(y, 0.0), Counter::new(y.simd));
        for (ends, segment) in q.windows(2).zip(&self.segments) {
            let is_passed = ends[1].simd_le(y);
            let weight = is_passed.select(splat(y, segment.if_passed), splat(y, segment.if_ahead));
            at_start = (ends[1] - ends[0]).mul_add(weight, at_start);
            passed.count(is_passed);
        }
        let held = holding(passed.total(), &self.segments);
        let low = per_lane!(y.simd, lane => q[held[lane]][lane]);
        let high = per_lane!(y.simd, lane => q[held[lane] + 1][lane]);
        let start = per_lane!(y.simd, lane => self.segments[held[lane]].start);
        let slope = (high - low) * per_lane!(y.simd, lane => self.segments[held[lane]].per_length);
        let before = slope * per_lane!(y.simd, lane => self.segments[held[lane]].crps_at_start);
        let after = self.normal.of(y - low + slope * start, slope);
        missing_or_infinite(at_start + (after - before), y, q)
    }
}

impl RowKernel for InterpolatedCrps {
    fn results(&self, width: usize) -> Option<usize> {
        (width > 1 && width == self.segments.len() + 1).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        out.put(0, self.of(y, values));
        no_flags(y.simd)
    }
}

/// The CDF at y, continuous from the right where quantiles tie.
pub struct InterpolatedPit(Vec<Segment>);

impl InterpolatedPit {
    /// `z` holds Φ⁻¹ of each level.
    pub fn new(z: &[f64]) -> Self {
        Self(segments(z))
    }
}

/// How far along the segment from `low` to `high` y lies, outside [0, 1] in the tails.
fn position(y: f64, low: f64, high: f64) -> f64 {
    if y.is_infinite() {
        y
    } else if low == high {
        if y < low { f64::NEG_INFINITY } else { f64::INFINITY }
    } else if low.is_infinite() {
        if high.is_infinite() { 0.5 } else { 1.0 }
    } else {
        // Halved, so that neither difference overflows.
        let scale = if (high - low).is_infinite() || (y - low).is_infinite() { 0.5 } else { 1.0 };
        (y * scale - low * scale) / (high * scale - low * scale)
    }
}

impl RowKernel for InterpolatedPit {
    fn results(&self, width: usize) -> Option<usize> {
        (width > 1 && width == self.0.len() + 1).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values: q, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        let held = holding(Span::of(y, &q[1..]).last, &self.0);
        let pit = per_lane!(y.simd, lane => {
            let (index, segment) = (held[lane], &self.0[held[lane]]);
            cdf(segment.start + position(y[lane], q[index][lane], q[index + 1][lane]) / segment.per_length)
        });
        out.put(0, replace(missing(y, q), f64::NAN, pit));
        no_flags(y.simd)
    }
}
