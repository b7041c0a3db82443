//! Works out the steps that sort a given number of wires.

use super::steps::{BLOCK, FINISHING_ROUNDS};
use super::wires::Rectangle;

/// Wires that lie a multiple of this apart share a set of the first-level cache, which holds eight.
/// A step that stores more of them than that runs four times as slowly.
const CLASHING_STRIDE: usize = 64;

/// What a step does to each column of its rectangle: see [`super::steps`].
#[derive(Clone, Copy)]
pub enum Kind {
    SortEight,
    SortSixteen,
    MergeTwos,
    MergeFours,
    Finish,
}

pub type Step = (Kind, Rectangle);

#[derive(Default)]
pub struct Plan {
    /// The steps that sort the first runs, in the order of their wires.
    pub runs: Vec<Step>,
    pub merges: Vec<Step>,
}

impl Plan {
    /// Adds the sort of `count` wires from `start`. It goes depth first, so that short runs are
    /// merged while they are in the cache.
    pub fn add_sort(&mut self, start: usize, count: usize) {
        if count > BLOCK {
            let run = count.next_power_of_two() / 4;
            for offset in (0..count).step_by(run) {
                self.add_sort(start + offset, run.min(count - offset));
            }
            self.add_merge(start, count, run);
        } else if count > 1 {
            let kind = if count > 8 { Kind::SortSixteen } else { Kind::SortEight };
            self.runs.push((kind, Rectangle { start, stride: 1, columns: 1, rows: count }));
        }
    }

    /// Adds the merge of three or four sorted runs, of which the last may be shorter than `run`.
    fn add_merge(&mut self, start: usize, count: usize, run: usize) {
        // The stride is a power of four, and leaves each column one, two or four wires of a run.
        let (kind, mut stride) = match run.ilog2() % 2 {
            1 => (Kind::MergeTwos, run / 2),
            _ if run / 4 < CLASHING_STRIDE => (Kind::MergeFours, run / 4),
            _ => (Kind::SortEight, run),
        };
        self.add_pass(kind, start, count, stride);
        while stride > 1 {
            stride /= 4;
            if stride < CLASHING_STRIDE {
                self.add_pass(Kind::Finish, start, count, stride);
            } else {
                self.add_finish_by_pairs(start, count, stride);
            }
        }
    }

    /// Writes `count` wires in rows of `stride`, and adds a step on each column. The first columns
    /// have one wire more than the others, if the last row is short.
    fn add_pass(&mut self, kind: Kind, start: usize, count: usize, stride: usize) {
        let (rows, longer) = (count / stride, count % stride);
        let parts = [
            Rectangle { start, stride, columns: longer, rows: rows + 1 },
            Rectangle { start: start + longer, stride, columns: stride - longer, rows },
        ];
        self.merges.extend(parts.into_iter().filter(|at| at.columns > 0).map(|at| (kind, at)));
    }

    /// Adds the comparisons of a pass of [`Kind::Finish`] as steps that each meet only two rows.
    fn add_finish_by_pairs(&mut self, start: usize, count: usize, stride: usize) {
        // Each round keeps one move behind the one before, whose rows are then still in the cache.
        for moves in 0..count.div_ceil(4 * stride) + FINISHING_ROUNDS.len() {
            for (round, pairs) in FINISHING_ROUNDS.iter().enumerate().take(moves + 1) {
                let position = |row: usize| (4 * (moves - round) + row) * stride;
                for &(low, high) in pairs.iter().filter(|&&(_, high)| position(high) < count) {
                    let at = Rectangle {
                        start: start + position(low),
                        stride: (high - low) * stride,
                        columns: stride.min(count - position(high)),
                        rows: 2,
                    };
                    self.merges.push((Kind::SortEight, at));
                }
            }
        }
    }
}
