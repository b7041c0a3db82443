//! A sorting network, planned in steps whose wires stay in registers.
//!
//! A *wire* is one place in the order, and holds a value from each of eight forecasts. One
//! comparison at a time would cost two loads and two stores, and the stores would set the pace. So
//! the network is a merge sort with few passes: runs of 8 or 16 wires are sorted in registers, and
//! then merged four at a time, after Van Voorhis. So 50 wires take three passes.
//!
//! To merge four runs, write them in rows of four wires and merge each column by itself:
//!
//! ```text
//! four sorted runs      columns merged      finished
//!  3  4  9 16            1  2  7 12          1  2  3  4
//!  1  2 11 12            3  4  9 13          5  6  7  8
//!  8 10 14 15            5  6 11 15          9 10 11 12
//!  5  6  7 13            8 10 14 16         13 14 15 16
//! ```
//!
//! However long the runs are, that leaves each value within a few rows of its place, and one pass
//! finishes the work. A column that is too long for the registers is merged in the same way.
//!
//! Every comparison sends the larger value to the higher wire. Wires past the width can therefore
//! be taken as +∞, and their comparisons left out.

mod plan;
mod steps;
#[expect(unsafe_code, reason = "loads vectors")]
mod wires;

use super::lanes::*;
use super::prefetch::Paced;
use plan::{Kind, Plan, Step};
pub use steps::{BLOCK, Block, SortEight, SortSixteen};
use steps::{MergeFours, MergeTwos};
use wires::{Rectangle, Wires};

pub struct Network {
    width: usize,
    steps: Vec<Step>,
    runs: Vec<usize>,
    whole_runs: usize,
}

impl Network {
    pub fn new(width: usize) -> Self {
        let mut plan = Plan::default();
        plan.add_sort(0, width);
        let runs: Vec<_> = plan.runs.iter().map(|(_, at)| at.rows).collect();
        let whole_runs =
            runs.iter().take_while(|&&rows| rows == BLOCK || rows == BLOCK / 2).count();
        Self { width, steps: [plan.runs, plan.merges].concat(), runs, whole_runs }
    }

    /// How often a sort advances the memory that it asks for.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The lengths of the runs that the first steps sort. They follow each other from the first
    /// wire on, and leave at most one.
    pub fn runs(&self) -> &[usize] {
        &self.runs
    }

    /// Those of [`Self::runs`] that have 8 or 16 wires, which is all but perhaps the last.
    pub fn whole_runs(&self) -> &[usize] {
        &self.runs[..self.whole_runs]
    }

    /// Sorts each lane of `values`, of which the first `sorted_runs` of the runs are in order
    /// already. A lane that holds NaN still holds one afterwards, and is in no order.
    #[inline(always)]
    pub fn sort<S: Simd>(&self, values: &mut [Lanes<S>], sorted_runs: usize, upcoming: Paced) {
        out_of_line(
            values[0].simd,
            #[inline(always)]
            move || self.run::<S, _, S::f64s>(values, sorted_runs, upcoming),
        );
    }

    /// Does what [`Self::sort`] does, inline and to any wires `W`. One register holds an `R` of them.
    #[inline(always)]
    pub fn run<S: Simd, W: SimdBase<S>, R: SimdBase<S, Element = W::Element>>(
        &self,
        values: &mut [W],
        first_step: usize,
        mut upcoming: Paced,
    ) {
        assert_eq!(values.len(), self.width);
        for &(kind, at) in &self.steps[first_step..] {
            upcoming.advance();
            // Where the compiler knows the stride, it has no addresses to work out.
            let neighbours = Rectangle { stride: 1, columns: 1, ..at };
            match kind {
                Kind::SortEight => SortEight::run::<S, R>(Wires::new(values, at)),
                Kind::SortSixteen => SortSixteen::run::<S, R>(Wires::new(values, neighbours)),
                Kind::MergeTwos => MergeTwos::run::<S, R>(Wires::new(values, at)),
                Kind::MergeFours => MergeFours::run::<S, R>(Wires::new(values, at)),
                Kind::Finish if at.stride == 1 => {
                    steps::finish::<S, R>(Wires::new(values, neighbours))
                }
                Kind::Finish if at.stride == 4 && at.rows <= 64 => {
                    steps::finish::<S, R>(Wires::new(values, Rectangle { stride: 4, ..at }))
                }
                // A column that outgrows the cache is taken by whole wires, to fetch each once.
                Kind::Finish => steps::finish::<S, W>(Wires::new(values, at)),
            }
        }
    }
}
