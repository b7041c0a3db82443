//! The loop behind every summary: adds up what each forecast contributes, group by group.
//!
//! A [`Reduction`] only says what eight forecasts contribute, their *terms*. This file stages the
//! input, deals the rows out to threads, and adds each forecast's terms to its group's sums.
//!
//! - With few groups, each job sums a range of rows in a table of its own, and the tables are
//!   added in order.
//! - With many, those tables would be as large as the data. Each job then takes a range of groups
//!   whose sums fit the cache, and fetches the rows that belong to them.
//!
//! Neither the choice nor the jobs depend on the threads, so neither do the sums.

mod dealt;
mod job_sums;

use std::ops::Range;
use std::sync::Mutex;

use fearless_simd::dispatch;

use dealt::{Coded, Dealt};
pub use job_sums::JobSums;

use super::batch::Pack;
use super::lanes::*;
use super::rows::Error;
use super::staging::{Input, Selection, Tiles};
use super::{instruction_set, pool};

/// A job with a table of its own has this many rows per group, so that the table stays small.
const ROWS_PER_GROUP: usize = 128;
/// With fewer such jobs than this, it is better to share out the groups.
const FEWEST_JOBS: usize = 4;
/// The sums of one job's groups: 256 kB, which the second-level cache holds beside a tile.
const SUMS_PER_JOB: usize = 1 << 15;
/// Threads deal out this many rows at a time to the jobs that share the groups.
const ROWS_PER_DEAL: usize = 1 << 16;
/// A *run* is neighbouring rows of one group. From this length on it is summed by itself.
const LONG_RUN: usize = 512;

pub trait Reduction: Sync {
    /// The number of sums per group for forecasts of `width` values; None if it cannot take those.
    fn sums_per_group(&self, width: usize) -> Option<usize>;

    /// Sets each of `terms` to what the eight forecasts add to that sum, and flags those that are
    /// not valid input. Mark it `#[inline(always)]`.
    fn terms<S: Simd>(&self, pack: Pack<'_, S>, terms: &mut [Lanes<S>]) -> Flags<S>;

    /// Adds all the rows that wait in `tiles` to the `sums` of their one group. Replace this only
    /// for a shortcut that needs many rows.
    fn add_run(&self, tiles: &mut Tiles<'_>, sums: &mut [f64]) {
        dispatch!(instruction_set::current().1, simd => sum_in_lanes(simd, self, tiles, sums));
    }

    /// Adds each row that waits in `tiles` to its group. `codes` has one for each of those rows, in
    /// their order. As with `add_run`, replace this only for a shortcut.
    fn add_mixed(&self, tiles: &mut Tiles<'_>, codes: &[u32], sums: &mut JobSums) {
        add_row_by_row(self, tiles, codes, sums);
    }
}

/// The sums of each group, one group after another.
pub struct Table<'a> {
    pub sums: &'a mut [f64],
    /// How many groups have sums already. The others start from 0, whatever their memory holds:
    /// so the threads are the first to touch it.
    pub groups_started: usize,
}

/// Adds each forecast to the group that its code names, or all of them to the first.
pub fn reduce(
    reduction: &impl Reduction,
    input: &Input<'_>,
    codes: Option<&[u32]>,
    table: Table<'_>,
) -> Result<(), Error> {
    let per_group = reduction.sums_per_group(input.width()).ok_or(Error::Shape)?;
    let add_run = |tiles: &mut Tiles<'_>, sums: &mut [f64]| reduction.add_run(tiles, sums);
    let add_mixed = |tiles: &mut Tiles<'_>, codes: &[u32], sums: &mut JobSums| {
        reduction.add_mixed(tiles, codes, sums)
    };
    Dealer { input, per_group, add_run: &add_run, add_mixed: &add_mixed }.run(codes, table)
}

/// The part of [`reduce`] that is the same for every reduction.
struct Dealer<'a> {
    input: &'a Input<'a>,
    per_group: usize,
    add_run: &'a (dyn Fn(&mut Tiles<'_>, &mut [f64]) + Sync),
    add_mixed: &'a (dyn Fn(&mut Tiles<'_>, &[u32], &mut JobSums) + Sync),
}

impl Dealer<'_> {
    fn run(&self, codes: Option<&[u32]>, table: Table<'_>) -> Result<(), Error> {
        let (rows, groups) = (self.input.rows(), table.sums.len() / self.per_group);
        let fits = |codes: &[u32]| {
            let highest = codes.iter().fold(0, |highest, &code| highest.max(code));
            codes.len() == rows && u32::try_from(rows).is_ok() && (highest as usize) < groups
        };
        let whole_groups = groups > 0 && groups * self.per_group == table.sums.len();
        if !(whole_groups && table.groups_started <= groups && codes.is_none_or(fits)) {
            return Err(Error::Shape);
        }
        let shift = (SUMS_PER_JOB / self.per_group).max(1).ilog2();
        let are_many = groups > 1 << shift && groups * ROWS_PER_GROUP * FEWEST_JOBS > rows;
        let outcomes = match codes {
            Some(codes) if are_many => self.share_groups(codes, shift, table),
            _ => self.share_rows(codes, table),
        };
        outcomes.into_iter().filter_map(Result::err).min().map_or(Ok(()), Err)
    }

    fn share_rows(&self, codes: Option<&[u32]>, table: Table<'_>) -> Vec<Result<(), Error>> {
        let groups = table.sums.len() / self.per_group;
        let job_rows = self.input.job_rows().max(groups * ROWS_PER_GROUP);
        let jobs = pool::map_blocks(self.input.rows(), job_rows, |rows| {
            let mut sums = JobSums::new(0..groups, self.per_group);
            let outcome = match codes {
                Some(codes) => self.add_range(rows, codes, &mut sums),
                None => {
                    let mut tiles = Tiles::new(self.input);
                    tiles.select(Selection::Range(rows));
                    (self.add_run)(&mut tiles, sums.of(0));
                    tiles.outcome()
                }
            };
            (sums, outcome)
        });
        table.sums[table.groups_started * self.per_group..].fill(0.0);
        let add = |(sums, outcome): (JobSums, _)| {
            sums.add_to(table.sums, groups);
            outcome
        };
        jobs.into_iter().map(add).collect()
    }

    /// Each job takes the groups whose codes are equal but for their lowest `shift` bits.
    fn share_groups(&self, codes: &[u32], shift: u32, table: Table<'_>) -> Vec<Result<(), Error>> {
        let parts: Vec<_> =
            table.sums.chunks_mut(self.per_group << shift).map(Mutex::new).collect();
        let deal = |rows: Range<usize>| {
            let rows = rows.map(|row| Coded { row: row as u32, code: codes[row] });
            Dealt::new(rows, parts.len(), |code| code >> shift)
        };
        let deals =
            (!codes.is_sorted()).then(|| pool::map_blocks(codes.len(), ROWS_PER_DEAL, deal));
        pool::map_blocks(parts.len(), 1, |Range { start: job, .. }| {
            let (mut totals, first) = (parts[job].lock().expect("one job per part"), job << shift);
            let mut sums =
                JobSums::new(first..first + totals.len() / self.per_group, self.per_group);
            let outcome = if let Some(deals) = &deals {
                let hands: Vec<_> = deals.iter().map(|deal| deal.hand(job)).collect();
                self.add_picked(&hands.concat(), &mut sums)
            } else {
                let start_of = |job| codes.partition_point(|&code| (code as usize) >> shift < job);
                self.add_range(start_of(job)..start_of(job + 1), codes, &mut sums)
            };
            sums.add_to(&mut totals, table.groups_started);
            outcome
        })
    }

    /// `rows` ascend.
    fn add_picked(&self, rows: &[Coded], sums: &mut JobSums) -> Result<(), Error> {
        let groups = sums.groups.clone();
        let mut add = |rows: &[Coded]| {
            let (rows, codes): (Vec<_>, Vec<_>) = rows.iter().map(|x| (x.row, x.code)).unzip();
            let mut tiles = Tiles::new(self.input);
            tiles.select(Selection::Picked(&rows));
            (self.add_mixed)(&mut tiles, &codes, sums);
            tiles.outcome()
        };
        if !self.input.is_by_row() {
            return add(rows);
        }
        // In order of group, each group's sums are fetched once. But only the order of the rows
        // finds the first that is refused.
        let by_group = Dealt::new(rows.iter().copied(), groups.len(), |code| code - groups.start);
        add(&by_group.rows).or_else(|_| add(rows))
    }

    fn add_range(
        &self,
        mut rows: Range<usize>,
        codes: &[u32],
        sums: &mut JobSums,
    ) -> Result<(), Error> {
        let mut tiles = Tiles::new(self.input);
        while !rows.is_empty() {
            let run = next_long_run(codes, rows.clone());
            if rows.start < run.start {
                tiles.select(Selection::Range(rows.start..run.start));
                (self.add_mixed)(&mut tiles, &codes[rows.start..run.start], sums);
            }
            rows.start = run.end;
            if !run.is_empty() {
                let sums = sums.of(codes[run.start] as usize);
                tiles.select(Selection::Range(run));
                (self.add_run)(&mut tiles, sums);
            }
        }
        tiles.outcome()
    }
}

/// The first long run in `rows`, or no rows at their end.
fn next_long_run(codes: &[u32], rows: Range<usize>) -> Range<usize> {
    // A long run holds one of these probes and the row half its length later.
    for probe in (rows.start..rows.end.saturating_sub(LONG_RUN / 2)).step_by(LONG_RUN / 2) {
        let is_same = |&&code: &&u32| code == codes[probe];
        if codes[probe + LONG_RUN / 2] == codes[probe] {
            let before = codes[rows.start..probe].iter().rev().take_while(is_same).count();
            let after = codes[probe..rows.end].iter().take_while(is_same).count();
            if before + after >= LONG_RUN {
                return probe - before..probe + after;
            }
        }
    }
    rows.end..rows.end
}

/// [`Reduction::terms`], compiled once for all the loops that need it.
#[inline(always)]
pub fn terms_of<S: Simd>(
    reduction: &(impl Reduction + ?Sized),
    pack: Pack<'_, S>,
    terms: &mut [Lanes<S>],
) -> Flags<S> {
    out_of_line(
        pack.y.simd,
        #[inline(always)]
        move || reduction.terms(pack, terms),
    )
}

/// The lanes that hold one of the first `rows` rows of a pack.
#[inline(always)]
pub fn live_lanes<S: Simd>(simd: S, rows: usize) -> Flags<S> {
    per_lane!(simd, lane => lane as f64).simd_lt(rows as f64)
}

#[inline(always)]
fn sum_in_lanes<S: Simd>(
    simd: S,
    reduction: &(impl Reduction + ?Sized),
    tiles: &mut Tiles<'_>,
    sums: &mut [f64],
) {
    let mut terms = vec![Lanes::splat(simd, 0.0); sums.len()];
    let mut totals = vec![Sum::new(simd); sums.len()];
    while let Some(batch) = tiles.next_tile() {
        let (mut scratch, mut first_refused) = (batch.scratch(simd), None);
        for first in (0..batch.rows()).step_by(LANES) {
            let refused = terms_of(reduction, batch.load(simd, first, &mut scratch), &mut terms);
            note_refused(&mut first_refused, first, refused);
            let live = live_lanes(simd, batch.rows() - first);
            for (total, &term) in totals.iter_mut().zip(&terms) {
                total.add(only(live, term));
            }
        }
        if let Some(row) = first_refused {
            tiles.refuse(row);
        }
    }
    for (sum, total) in sums.iter_mut().zip(&mut totals) {
        *sum += total.take();
    }
}

/// Keeps the first row that is refused, of packs that come in order.
#[inline(always)]
pub fn note_refused<S: Simd>(first_refused: &mut Option<usize>, first: usize, refused: Flags<S>) {
    if refused.any_true() && first_refused.is_none() {
        *first_refused = Some(first + first_flagged(refused));
    }
}

/// What [`Reduction::add_mixed`] does unless it is replaced.
pub fn add_row_by_row(
    reduction: &(impl Reduction + ?Sized),
    tiles: &mut Tiles<'_>,
    codes: &[u32],
    sums: &mut JobSums,
) {
    dispatch!(instruction_set::current().1, simd => scatter_terms(simd, reduction, tiles, codes, sums));
}

#[inline(always)]
fn scatter_terms<S: Simd>(
    simd: S,
    reduction: &(impl Reduction + ?Sized),
    tiles: &mut Tiles<'_>,
    codes: &[u32],
    sums: &mut JobSums,
) {
    let mut terms = vec![Lanes::splat(simd, 0.0); sums.per_group.next_multiple_of(4)];
    let mut codes = codes.iter();
    while let Some(batch) = tiles.next_tile() {
        let (mut scratch, mut first_refused) = (batch.scratch(simd), None);
        for first in (0..batch.rows()).step_by(LANES) {
            let live = LANES.min(batch.rows() - first);
            let mut starts = [0; LANES];
            for (start, &code) in starts[..live].iter_mut().zip(&mut codes) {
                *start = sums.start_of(code as usize);
            }
            let pack = batch.load(simd, first, &mut scratch);
            let refused = terms_of(reduction, pack, &mut terms[..sums.per_group]);
            note_refused(&mut first_refused, first, refused);
            sums.scatter(terms.as_chunks().0, &starts[..live]);
        }
        if let Some(row) = first_refused {
            tiles.refuse(row);
        }
    }
}
