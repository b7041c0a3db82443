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
    /// Opens the merge of two sorted halves: the second is met back to front.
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
        let mut beyond = splat(values[0], f64::INFINITY);
        let (start, width, beyond) = (values.as_mut_ptr(), values.len(), &raw mut beyond);
        for (step, wires) in &self.0 {
            let mut places = wires.map(|wire| start.wrapping_add(wire.into()));
            if usize::from(wires[WIRES - 1]) >= width {
                for (place, &wire) in places.iter_mut().zip(wires) {
                    *place = if usize::from(wire) < width { *place } else { beyond };
                }
            }
            // SAFETY: the wires ascend, as `new` checked, so each place is in `values` or is
            // `beyond`, and nothing else uses either meanwhile.
            unsafe {
                match step {
                    Step::Sort => compare(places, &SORT_HALVES, &MERGE_HALVES),
                    Step::Fold => compare(places, &MIRROR, &HALVE[4..]),
                    Step::MergeEight => compare(places, &[], &HALVE),
                    Step::MergeFour => compare(places, &[], &HALVE[4..]),
                    Step::MergeTwo => compare(places, &[], &HALVE[8..]),
                }
            }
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
///
/// # Safety
/// Each of `places` must be valid to read and write. They may repeat.
#[inline(always)]
unsafe fn compare<S: Simd>(
    places: [*mut Lanes<S>; WIRES],
    first: &[Comparison],
    then: &[Comparison],
) {
    // SAFETY: the caller's promise, and each reference ends before the next is made.
    unsafe {
        let simd = (*places[0]).simd;
        for start in (0..LANES).step_by(S::f64s::LEN) {
            let lanes = start..start + S::f64s::LEN;
            let mut held = [S::f64s::splat(simd, 0.0); WIRES];
            for (held, place) in held.iter_mut().zip(places) {
                *held = S::f64s::from_slice(simd, &(*place).as_slice()[lanes.clone()]);
            }
            exchange::<S>(&mut held, first);
            exchange::<S>(&mut held, then);
            for (held, place) in held.iter().zip(places) {
                held.store_slice(&mut (*place).as_mut_slice()[lanes.clone()]);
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
