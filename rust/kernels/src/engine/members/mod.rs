//! The shortcut of the kernels that sort ensembles, for packs whose values are all finite.
//!
//! It loads and sorts in one go, in the way that suits the input's precision, and asks for a later
//! pack during the sort, which leaves the memory idle. Nothing looks for missing values beforehand.
//! The sort keeps them, so they show in the result, and that pack then goes the usual way.

mod doubles;
mod fours;
mod singles;
#[expect(unsafe_code, reason = "loads vectors")]
mod source;
mod twins;

use fearless_simd::dispatch;

use super::batch::{Batch, Pack};
use super::instruction_set;
use super::lanes::*;
use super::network::Network;
use super::output::{Block, OutputColumn, Writer, fill_blocks};
use super::reader::Layout;
use super::rows::{Crossing, Error, RowKernel, Scorer, check_shapes};
use super::sort::Sorter;
use singles::Singles;
use twins::Twins;

/// After the shortcut has failed again and again, it is still tried on one in so many packs.
const LONGEST_PAUSE: usize = 16;

/// One member of each of eight ensembles, in either precision.
pub trait Member<S: Simd>: Copy {
    fn lanes(self) -> Lanes<S>;
}

impl<S: Simd> Member<S> for Lanes<S> {
    #[inline(always)]
    fn lanes(self) -> Self {
        self
    }
}

/// A [`RowKernel`] that can take the shortcut. Both ways must give a forecast the very same result,
/// since its neighbours decide which way it goes.
pub trait SortedKernel: RowKernel {
    /// What the kernel finds out about eight forecasts.
    type Findings<S: Simd>;

    fn sorter(&self) -> &Sorter;

    /// The findings for finite `y` and sorted `members`. It must be None if a member is NaN, and
    /// may be None for any other reason.
    fn try_sorted<S: Simd>(
        &self,
        y: Lanes<S>,
        members: &[impl Member<S>],
    ) -> Option<Self::Findings<S>>;

    /// Stores the results that follow from `findings`.
    fn write<S: Simd>(&self, findings: Self::Findings<S>, out: &Writer<'_>);
}

/// How a batch's members are sorted, with the room that float32 needs for it.
enum Way<S: Simd> {
    Doubles,
    Singles(Vec<Singles<S>>),
    Twins(Twins<S>),
}

/// Takes the packs of one batch through the shortcut of a kernel, where it can.
pub struct Shortcut<'a, S: Simd, K> {
    kernel: &'a K,
    batch: &'a Batch<'a>,
    /// None if no pack of this batch can take the shortcut.
    network: Option<&'a Network>,
    doubles: Vec<Lanes<S>>,
    way: Way<S>,
    /// The rows from here on are too few to sort together.
    end: usize,
    /// A failure wastes a sort, and seldom comes alone. So each next one pauses for more packs.
    next_pause: usize,
    pause_left: usize,
}

impl<'a, S: Simd, K: SortedKernel> Shortcut<'a, S, K> {
    #[inline(always)]
    pub fn new(simd: S, kernel: &'a K, batch: &'a Batch<'a>) -> Self {
        let (fewest_members, is_single) = match batch.layout {
            Layout::DoubleRows | Layout::DoubleColumns => (2, false),
            Layout::SingleRows | Layout::SingleColumns => (fours::AT_ONCE, true),
            Layout::Other => (usize::MAX, false),
        };
        let (way, rows_at_once) = match is_single {
            false => (Way::Doubles, LANES),
            true if Twins::<S>::FIT_A_REGISTER => {
                (Way::Twins(Twins::new(simd, batch.width())), twins::ROWS)
            }
            true => (Way::Singles(vec![Singles::splat(simd, 0); batch.width()]), LANES),
        };
        Self {
            kernel,
            batch,
            network: kernel.sorter().network().filter(|_| batch.width() >= fewest_members),
            doubles: batch.scratch(simd),
            way,
            end: batch.rows() - batch.rows() % rows_at_once,
            next_pause: 0,
            pause_left: 0,
        }
    }

    /// The findings of the pack from row `first`, whose observations are `y`. None if it must go
    /// the usual way.
    #[inline(always)]
    pub fn attempt(&mut self, first: usize, y: Lanes<S>) -> Option<K::Findings<S>> {
        let Self { kernel, batch, doubles, way, .. } = self;
        let network = self.network?;
        if self.pause_left > 0 || first >= self.end || !y.is_finite().all_true() {
            self.pause_left = self.pause_left.saturating_sub(1);
            return None;
        }
        // The guards keep the way that an instruction set never takes out of its code.
        let findings = match way {
            Way::Twins(twins) if const { Twins::<S>::FIT_A_REGISTER } => {
                out_of_line(
                    y.simd,
                    #[inline(always)]
                    || twins.sort(network, batch, first),
                );
                kernel.try_sorted(y, &twins.members)
            }
            Way::Singles(singles) if const { !Twins::<S>::FIT_A_REGISTER } => {
                out_of_line(
                    y.simd,
                    #[inline(always)]
                    || singles::sort(network, batch, first, singles),
                );
                kernel.try_sorted(y, singles)
            }
            _ => {
                out_of_line(
                    y.simd,
                    #[inline(always)]
                    || doubles::sort(network, batch, first, doubles),
                );
                kernel.try_sorted(y, doubles)
            }
        };
        (self.pause_left, self.next_pause) = match findings {
            Some(_) => (0, 0),
            None => (self.next_pause, LONGEST_PAUSE.min(2 * self.next_pause + 1)),
        };
        findings
    }

    /// The pack from row `first` as it is given, for the usual way.
    #[inline(always)]
    pub fn load(&mut self, first: usize) -> Pack<'_, S> {
        self.batch.load(self.doubles[0].simd, first, &mut self.doubles)
    }
}

/// Runs a kernel with its shortcut. The order of the values is nothing to it, so it takes no
/// policy for crossings but [`Crossing::Keep`].
pub struct Sorted<K>(pub K);

impl<K: SortedKernel> Scorer for Sorted<K> {
    fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error> {
        let takes_policy = matches!(crossing, Crossing::Keep);
        check_shapes(self.0.results(batch.width()).filter(|_| takes_policy), batch, out)?;
        let (_, instructions) = instruction_set::current();
        let blocks = fill_blocks(
            out,
            batch.rows(),
            batch.block_rows().next_multiple_of(twins::ROWS),
            |block| dispatch!(instructions, simd => score_block(simd, &self.0, batch, block)),
        );
        blocks.into_iter().collect()
    }
}

#[inline(always)]
fn score_block<S: Simd>(
    simd: S,
    kernel: &impl SortedKernel,
    batch: &Batch<'_>,
    block: &Block<'_>,
) -> Result<(), Error> {
    let mut shortcut = Shortcut::new(simd, kernel, batch);
    for first in block.rows().step_by(LANES) {
        let out = block.writer(first);
        let (y, _) = batch.beside(simd, &batch.pack_from(first));
        if let Some(findings) = shortcut.attempt(first, y) {
            kernel.write(findings, &out);
            continue;
        }
        let pack = shortcut.load(first);
        let refused = out_of_line(
            simd,
            #[inline(always)]
            || kernel.score(pack, &out),
        );
        if refused.any_true() {
            return Err(Error::Refused(first + first_flagged(refused)));
        }
    }
    Ok(())
}
