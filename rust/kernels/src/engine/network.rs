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
    /// These go on with a merge, whose unsorted parts span this many of the step's wires.
    MergeEight,
    MergeFour,
    MergeTwo,
}

/// Each step's wires ascend.
pub struct Network(Vec<(Step, [u16; WIRES])>);

impl Network {
    /// `width` must be at most 2^15, for every wire to have a number.
    pub fn new(width: usize) -> Self {
        let mut plan = Plan { width, steps: Vec::new() };
        plan.sort(0, width.next_power_of_two().max(WIRES));
        assert!(plan.steps.iter().all(|(_, wires)| wires.is_sorted()));
        Self(plan.steps)
    }

    #[inline(always)]
    pub fn sort<S: Simd>(&self, values: &mut [Lanes<S>]) {
        for &(step, ref wires) in &self.0 {
            if usize::from(wires[WIRES - 1]) < values.len() {
                // This lets the compiler drop sixteen bounds checks from the common case.
                for &wire in wires {
                    // SAFETY: the wires ascend, as `new` checked, and the last is in bounds.
                    unsafe { std::hint::assert_unchecked(usize::from(wire) < values.len()) };
                }
                step.run(values, wires);
            } else {
                step.run(values, wires);
            }
        }
    }
}

impl Step {
    #[inline(always)]
    fn run<S: Simd>(self, values: &mut [Lanes<S>], wires: &[u16; WIRES]) {
        match self {
            Self::Sort => compare(values, wires, &SORT_HALVES, &MERGE_HALVES),
            Self::Fold => compare(values, wires, &MIRROR, &HALVE[4..]),
            Self::MergeEight => compare(values, wires, &[], &HALVE),
            Self::MergeFour => compare(values, wires, &[], &HALVE[4..]),
            Self::MergeTwo => compare(values, wires, &[], &HALVE[8..]),
        }
    }
}

type Comparison = (usize, usize);

const SORT_HALVES: [Comparison; 10] =
    [(0, 1), (2, 3), (4, 5), (6, 7), (0, 2), (1, 3), (4, 6), (5, 7), (1, 2), (5, 6)];
const MERGE_HALVES: [Comparison; 9] =
    [(0, 4), (1, 5), (2, 6), (3, 7), (2, 4), (3, 5), (1, 2), (3, 4), (5, 6)];
const MIRROR: [Comparison; 4] = [(0, 7), (1, 6), (2, 5), (3, 4)];
#[rustfmt::skip]
const HALVE: [Comparison; 12] = [
    (0, 4), (1, 5), (2, 6), (3, 7), (0, 2), (1, 3), (4, 6), (5, 7), (0, 1), (2, 3), (4, 5), (6, 7),
];

/// Works on one hardware vector of each wire at a time, so that eight wires fit the registers.
/// The comparisons come as two lists, since the compiler would not unroll one long one.
#[inline(always)]
fn compare<S: Simd>(
    values: &mut [Lanes<S>],
    wires: &[u16; WIRES],
    first: &[Comparison],
    then: &[Comparison],
) {
    let simd = values[0].simd;
    for start in (0..LANES).step_by(S::f64s::LEN) {
        let lanes = start..start + S::f64s::LEN;
        let mut held = [S::f64s::splat(simd, f64::INFINITY); WIRES];
        for (held, &wire) in held.iter_mut().zip(wires) {
            if let Some(value) = values.get(usize::from(wire)) {
                *held = S::f64s::from_slice(simd, &value.as_slice()[lanes.clone()]);
            }
        }
        exchange::<S>(&mut held, first);
        exchange::<S>(&mut held, then);
        for (held, &wire) in held.iter().zip(wires) {
            if let Some(value) = values.get_mut(usize::from(wire)) {
                held.store_slice(&mut value.as_mut_slice()[lanes.clone()]);
            }
        }
    }
}

#[inline(always)]
fn exchange<S: Simd>(held: &mut [S::f64s; WIRES], comparisons: &[Comparison]) {
    for &(low, high) in comparisons {
        (held[low], held[high]) = (held[low].min(held[high]), held[low].max(held[high]));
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
        let step = match part {
            1 => return,
            2 => Step::MergeTwo,
            4 => Step::MergeFour,
            _ => Step::MergeEight,
        };
        let (span, stride) = (part.max(WIRES), (part / WIRES).max(1));
        for start in (start..start + len).step_by(span) {
            for offset in 0..stride {
                self.push(step, |index| start + offset + index * stride);
            }
            self.finish_merge(start, span, stride);
        }
    }
}
