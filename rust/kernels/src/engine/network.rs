//! A bitonic sorting network, planned in steps of eight wires.
//!
//! One comparison at a time costs two loads and two stores, and the stores set the pace. A step
//! instead does up to three rounds of the network while its wires stay in registers. Every
//! comparison sends the larger value to the higher wire, so wires past the width can act as +∞.

use super::lanes::*;

const WIRES: usize = 8;

#[derive(Clone, Copy)]
enum Step {
    Sort,
    /// Opens the merge of two sorted runs: the second is met back to front.
    Fold,
    /// Goes on with a merge, for this many rounds.
    Halve(u32),
}

pub struct Network(Vec<(Step, [u16; WIRES])>);

impl Network {
    /// `width` must be at most 2^15, for every wire to have a number.
    pub fn new(width: usize) -> Self {
        let mut plan = Plan { width, steps: Vec::new() };
        plan.sort(0, width.next_power_of_two().max(WIRES));
        Self(plan.steps)
    }

    #[inline(always)]
    pub fn sort<S: Simd>(&self, values: &mut [Lanes<S>]) {
        for (step, wires) in &self.0 {
            match step {
                Step::Sort => run(values, wires, &SORT),
                Step::Fold => run(values, wires, &FOLD),
                Step::Halve(1) => run(values, wires, &HALVE[8..]),
                Step::Halve(2) => run(values, wires, &HALVE[4..]),
                Step::Halve(_) => run(values, wires, &HALVE),
            }
        }
    }
}

#[rustfmt::skip]
const SORT: [(usize, usize); 19] = [
    (0, 1), (2, 3), (4, 5), (6, 7), (0, 2), (1, 3), (4, 6), (5, 7), (1, 2), (5, 6),
    (0, 4), (1, 5), (2, 6), (3, 7), (2, 4), (3, 5), (1, 2), (3, 4), (5, 6),
];
#[rustfmt::skip]
const FOLD: [(usize, usize); 12] = [
    (0, 7), (1, 6), (2, 5), (3, 4), (0, 2), (1, 3), (4, 6), (5, 7), (0, 1), (2, 3), (4, 5), (6, 7),
];
#[rustfmt::skip]
const HALVE: [(usize, usize); 12] = [
    (0, 4), (1, 5), (2, 6), (3, 7), (0, 2), (1, 3), (4, 6), (5, 7), (0, 1), (2, 3), (4, 5), (6, 7),
];

/// Works on one hardware vector of each wire at a time, so that eight wires fit the registers.
#[inline(always)]
fn run<S: Simd>(values: &mut [Lanes<S>], wires: &[u16; WIRES], comparisons: &[(usize, usize)]) {
    let simd = values[0].simd;
    for start in (0..LANES).step_by(S::f64s::LEN) {
        let lanes = start..start + S::f64s::LEN;
        let mut held = [S::f64s::splat(simd, f64::INFINITY); WIRES];
        for (held, &wire) in held.iter_mut().zip(wires) {
            if let Some(value) = values.get(usize::from(wire)) {
                *held = S::f64s::from_slice(simd, &value.as_slice()[lanes.clone()]);
            }
        }
        for &(low, high) in comparisons {
            (held[low], held[high]) = (held[low].min(held[high]), held[low].max(held[high]));
        }
        for (held, &wire) in held.iter().zip(wires) {
            if let Some(value) = values.get_mut(usize::from(wire)) {
                held.store_slice(&mut value.as_mut_slice()[lanes.clone()]);
            }
        }
    }
}

/// Plans depth first, so that a wide sort finishes each part while it is in the cache.
struct Plan {
    width: usize,
    steps: Vec<(Step, [u16; WIRES])>,
}

impl Plan {
    fn push(&mut self, step: Step, wire: impl Fn(usize) -> usize) {
        if wire(1) < self.width {
            self.steps.push((step, std::array::from_fn(|index| wire(index) as u16)));
        }
    }

    fn sort(&mut self, start: usize, len: usize) {
        if len == WIRES {
            return self.push(Step::Sort, |index| start + index);
        }
        self.sort(start, len / 2);
        if start + len / 2 < self.width {
            self.sort(start + len / 2, len / 2);
            let stride = len / WIRES;
            for offset in 0..stride {
                let within = |index| if index < WIRES / 2 { offset } else { stride - 1 - offset };
                self.push(Step::Fold, |index| start + index * stride + within(index));
            }
            self.finish_merge(start, len, stride);
        }
    }

    /// Sorts each bitonic part of `part` wires, among the `len` from `start`.
    fn finish_merge(&mut self, start: usize, len: usize, part: usize) {
        if part == 1 {
            return;
        }
        let (span, stride) = (part.max(WIRES), (part / WIRES).max(1));
        for start in (start..start + len).step_by(span) {
            for offset in 0..stride {
                self.push(Step::Halve(part.ilog2().min(3)), |index| {
                    start + offset + index * stride
                });
            }
            self.finish_merge(start, span, stride);
        }
    }
}
