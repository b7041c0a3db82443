//! The sums from which every figure of a `Summary` follows.
//!
//! [`terms`] says what any forecast adds to them. [`run`] sums many rows of one group, for which
//! [`plain`] and [`spans`] are a shortcut. [`few_groups`] takes it also where groups are mixed.

mod few_groups;
mod plain;
mod run;
mod signs;
mod spans;
mod terms;

use fearless_simd::dispatch;

use crate::engine::batch::Pack;
use crate::engine::instruction_set;
use crate::engine::lanes::*;
use crate::engine::reduce::{JobSums, Reduction, add_row_by_row};
use crate::engine::rows::Crossing;
use crate::engine::sort::Sorter;
use crate::engine::staging::Tiles;
use crate::scores::ensemble::NanPolicy;
use crate::scores::interpolated::InterpolatedCrps;
use crate::scores::interval::Bias;
use crate::scores::pit::Cells;

/// The reduction of quantile forecasts. Their weights are [`Pack::extra`].
pub struct Summarizer {
    cells: Cells,
    intervals: Vec<(usize, usize)>,
    bias: Option<Bias>,
    interpolated: Option<(InterpolatedCrps, Sorter)>,
    nan_policy: NanPolicy,
    crossing: Crossing,
}

impl Summarizer {
    /// `intervals` are the positions of the ends of each central interval; the median's has both
    /// in one place. With `z`, Φ⁻¹ of each level, the interpolated CRPS is summed too.
    /// None if those do not fit the levels.
    pub fn new(
        levels: &[f64],
        intervals: Vec<(usize, usize)>,
        z: Option<&[f64]>,
        nan_policy: NanPolicy,
        crossing: Crossing,
    ) -> Option<Self> {
        let width = levels.len();
        let fits = intervals.iter().all(|&(low, high)| low <= high && high < width)
            && z.is_none_or(|z| z.len() == width && width > 1);
        let median = intervals.iter().find(|(low, high)| low == high);
        let bias = median.map(|&(median, _)| Bias { levels: levels.to_vec(), median });
        let interpolated = z.map(|z| (InterpolatedCrps::new(z), Sorter::new(width)));
        let cells = Cells::new(levels);
        fits.then_some(Self { cells, intervals, bias, interpolated, nan_policy, crossing })
    }

    fn width(&self) -> usize {
        self.cells.edges.len() - 2
    }
}

impl Reduction for Summarizer {
    fn sums_per_group(&self, width: usize) -> Option<usize> {
        (width == self.width()).then(|| terms::TOTALS + 4 * width + 1 + 2 * self.intervals.len())
    }

    #[inline(always)]
    fn terms<S: Simd>(&self, pack: Pack<'_, S>, terms: &mut [Lanes<S>]) -> Flags<S> {
        self.set_terms(pack, terms)
    }

    fn add_run(&self, tiles: &mut Tiles<'_>, sums: &mut [f64]) {
        dispatch!(instruction_set::current().1, simd => self.sum_run(simd, tiles, sums));
    }

    fn add_mixed(&self, tiles: &mut Tiles<'_>, codes: &[u32], sums: &mut JobSums) {
        if self.has_few_groups(tiles, sums) {
            dispatch!(instruction_set::current().1, simd => self.sum_few_groups(simd, tiles, codes, sums));
        } else {
            add_row_by_row(self, tiles, codes, sums);
        }
    }
}
