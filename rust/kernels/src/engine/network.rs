//! A bitonic sorting network, planned in steps of eight wires.
//!
//! One comparison at a time costs two loads and two stores, and the stores set the pace. A step
//! instead does up to three rounds of the network while its wires stay in registers. Every
//! comparison sends the larger value to the higher wire, so wires past the width can act as +∞.
//!
//! Steps of one kind at even distances form a sweep, whose loop has no addresses to look up.

use std::ops::Range;

use super::lanes::*;
use super::prefetch::{Paced, Upcoming};

const WIRES: usize = 8;
/// This many wires fit the first-level cache, with room to spare.
const CACHED_WIRES: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Sort,
    /// Opens the merge of two sorted halves: the second is met back to front.
    Fold,
    /// These go on with a merge, whose unsorted parts span this many of the step's wires.
    MergeEight,
    MergeFour,
    MergeTwo,
}

/// `count` steps. From one to the next, the lower and the upper four wires move by `moves`.
struct Sweep {
    step: Step,
    wires: [u16; WIRES],
    moves: [i16; 2],
    count: u16,
}

impl Sweep {
    /// # Safety
    /// As [`compare`], for each of `count` steps from `places`.
    #[inline(always)]
    unsafe fn run<S: Simd>(
        &self,
        places: [*mut Lanes<S>; WIRES],
        count: u16,
        upcoming: &mut Paced,
    ) {
        macro_rules! steps {
            ($first:expr, $then:expr) => {
                for number in 0..count as isize {
                    upcoming.advance();
                    let moved = self.moves.map(|wires| wires as isize * number);
                    // SAFETY: the caller's promise.
                    unsafe { compare(places, moved, $first, $then) }
                }
            };
        }
        match self.step {
            Step::Sort => steps!(&SORT_HALVES, &MERGE_HALVES),
            Step::Fold => steps!(&MIRROR, &HALVE[4..]),
            Step::MergeEight => steps!(&[], &HALVE),
            Step::MergeFour => steps!(&[], &HALVE[4..]),
            Step::MergeTwo => steps!(&[], &HALVE[8..]),
        }
    }

    /// The wires of the step that has this number.
    fn wires_at(&self, number: u16) -> [isize; WIRES] {
        let moved = |half: usize| self.moves[half] as isize * number as isize;
        std::array::from_fn(|index| self.wires[index] as isize + moved(2 * index / WIRES))
    }
}

/// The wires of each step ascend. Only a sweep of one step has any past the width.
pub struct Network {
    width: usize,
    sweeps: Vec<Sweep>,
    steps: usize,
}

impl Network {
    /// `width` must be at most 2^14, for every wire and move to have a number.
    pub fn new(width: usize) -> Self {
        assert!(width <= 1 << 14);
        let mut network = Self { width, sweeps: Vec::new(), steps: 0 };
        network.plan_sort(0, width.next_power_of_two().max(WIRES));
        network
    }

    #[inline(always)]
    pub fn sort<S: Simd>(&self, values: &mut [Lanes<S>], upcoming: Upcoming) {
        assert_eq!(values.len(), self.width);
        let mut upcoming = upcoming.paced(self.steps);
        let mut beyond = splat(values[0], f64::INFINITY);
        let (start, beyond) = (values.as_mut_ptr(), &raw mut beyond);
        for sweep in &self.sweeps {
            let mut places = sweep.wires.map(|wire| start.wrapping_add(wire.into()));
            if usize::from(sweep.wires[WIRES - 1]) >= self.width {
                for (place, wire) in places.iter_mut().zip(sweep.wires) {
                    *place = if usize::from(wire) < self.width { *place } else { beyond };
                }
            }
            // A loop costs more to set up than one step does.
            // SAFETY: `push` has seen the wires of each step, so each place is in `values` or is
            // `beyond`, and nothing else uses either meanwhile.
            unsafe {
                if sweep.count == 1 {
                    sweep.run(places, 1, &mut upcoming);
                } else {
                    sweep.run(places, sweep.count, &mut upcoming);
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
/// Each of `places`, `moved` as its half says, must be valid to read and write. They may repeat.
#[inline(always)]
unsafe fn compare<S: Simd>(
    mut places: [*mut Lanes<S>; WIRES],
    moved: [isize; 2],
    first: &[Comparison],
    then: &[Comparison],
) {
    // SAFETY: the caller's promise, and each reference ends before the next is made.
    unsafe {
        for (index, place) in places.iter_mut().enumerate() {
            *place = place.offset(moved[2 * index / WIRES]);
            // Or the conversions below would test it.
            std::hint::assert_unchecked(!place.is_null());
        }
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

/// The plan goes depth first down to parts that fit the cache, and through those pass by pass.
impl Network {
    fn plan_sort(&mut self, start: usize, len: usize) {
        if len <= CACHED_WIRES {
            self.plan_pass(Step::Sort, start..self.width.min(start + len), WIRES);
            for power in WIRES.ilog2() + 1..=len.ilog2() {
                self.plan_merges(start..start + len, 1 << power);
            }
        } else if start < self.width {
            self.plan_sort(start, len / 2);
            self.plan_sort(start + len / 2, len / 2);
            self.plan_merges(start..start + len, len);
        }
    }

    /// Merges the two sorted halves of each `span` of `wires`, where there is a second.
    fn plan_merges(&mut self, wires: Range<usize>, span: usize) {
        let spans = wires.clone().step_by(span).filter(|start| start + span / 2 < self.width);
        let wires = wires.start..wires.start + spans.count() * span;
        self.plan_pass(Step::Fold, wires.clone(), span);
        self.finish_merges(wires, span / WIRES);
    }

    /// Sorts each bitonic `part` of `wires`.
    fn finish_merges(&mut self, wires: Range<usize>, part: usize) {
        let step = match part {
            1 => return,
            2 => Step::MergeTwo,
            4 => Step::MergeFour,
            _ => Step::MergeEight,
        };
        let span = part.max(WIRES);
        for start in wires.clone().step_by(span.max(CACHED_WIRES)) {
            let cached = start..wires.end.min(start + span.max(CACHED_WIRES));
            self.plan_pass(step, cached.clone(), span);
            self.finish_merges(cached, span / WIRES);
        }
    }

    /// The steps that cover each `span` of `wires` once, in the order that makes sweeps longest.
    fn plan_pass(&mut self, step: Step, wires: Range<usize>, span: usize) {
        let (spans, stride) = (wires.len().div_ceil(span), span / WIRES);
        for number in 0..spans * stride {
            let (nth_span, offset) = if spans > stride {
                (number % spans, number / spans)
            } else {
                (number / stride, number % stride)
            };
            let wire = |index: usize| {
                let is_mirrored = step == Step::Fold && index >= WIRES / 2;
                let within = if is_mirrored { stride - 1 - offset } else { offset };
                (wires.start + nth_span * span + index * stride + within) as isize
            };
            self.push(step, std::array::from_fn(wire));
        }
    }

    fn push(&mut self, step: Step, wires: [isize; WIRES]) {
        assert!(wires.is_sorted() && wires[0] >= 0);
        let exists = |wire: isize| wire < self.width as isize;
        if !exists(wires[1]) {
            return;
        }
        self.steps += 1;
        let is_whole = |wires: [isize; WIRES]| exists(wires[WIRES - 1]);
        if let Some(last) = self.sweeps.last_mut()
            && last.step == step
            && is_whole(wires)
            && is_whole(last.wires_at(0))
        {
            if last.count == 1 {
                last.moves =
                    [0, WIRES / 2].map(|index| wires[index] as i16 - last.wires[index] as i16);
            }
            if last.wires_at(last.count) == wires {
                last.count += 1;
                return;
            }
        }
        self.sweeps.push(Sweep {
            step,
            wires: wires.map(|wire| wire as u16),
            moves: [0; 2],
            count: 1,
        });
    }
}
