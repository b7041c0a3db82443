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

use std::ops::Range;
use std::sync::Mutex;

use fearless_simd::{dispatch, f64x4};

use super::batch::Pack;
use super::element::{Element, transpose};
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
    let add_each = |tiles: &mut Tiles<'_>, groups: Groups<'_>| {
        dispatch!(instruction_set::current().1, simd => add_each(simd, reduction, tiles, groups));
    };
    Dealer { input, per_group, add_run: &add_run, add_each: &add_each }.run(codes, table)
}

/// Some groups' sums, and the group of every row of the input.
struct Groups<'a> {
    codes: &'a [u32],
    /// The code of the first group in `sums`.
    first: usize,
    per_group: usize,
    sums: &'a mut [f64],
}

/// The part of [`reduce`] that is the same for every reduction.
struct Dealer<'a> {
    input: &'a Input<'a>,
    per_group: usize,
    add_run: &'a (dyn Fn(&mut Tiles<'_>, &mut [f64]) + Sync),
    add_each: &'a (dyn Fn(&mut Tiles<'_>, Groups<'_>) + Sync),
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
        let (size, groups) = (table.sums.len(), table.sums.len() / self.per_group);
        let job_rows = self.input.job_rows().max(groups * ROWS_PER_GROUP);
        let jobs = pool::map_blocks(self.input.rows(), job_rows, |rows| {
            let (mut tiles, mut sums) = (Tiles::new(self.input), vec![0.0; size]);
            match codes {
                Some(codes) => self.add_range(&mut tiles, rows, codes, 0, &mut sums),
                None => {
                    tiles.select(Selection::Range(rows));
                    (self.add_run)(&mut tiles, &mut sums[..self.per_group]);
                }
            }
            (sums, tiles.outcome())
        });
        table.sums[table.groups_started * self.per_group..].fill(0.0);
        for (sums, _) in &jobs {
            table.sums.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        jobs.into_iter().map(|(_, outcome)| outcome).collect()
    }

    /// Each job takes the groups whose codes are equal but for their lowest `shift` bits.
    fn share_groups(&self, codes: &[u32], shift: u32, table: Table<'_>) -> Vec<Result<(), Error>> {
        let parts: Vec<_> =
            table.sums.chunks_mut(self.per_group << shift).map(Mutex::new).collect();
        let dealt = (!codes.is_sorted()).then(|| rows_by_job(codes, shift, parts.len()));
        pool::map_blocks(parts.len(), 1, |Range { start: job, .. }| {
            let (mut sums, first) = (parts[job].lock().expect("one job per part"), job << shift);
            let started = table.groups_started.saturating_sub(first) * self.per_group;
            sums.get_mut(started..).unwrap_or_default().fill(0.0);
            let mut tiles = Tiles::new(self.input);
            if let Some((rows, starts)) = &dealt {
                tiles.select(Selection::Picked(&rows[starts[job]..starts[job + 1]]));
                let groups = Groups { codes, first, per_group: self.per_group, sums: &mut sums };
                (self.add_each)(&mut tiles, groups);
            } else {
                let start_of = |job| codes.partition_point(|&code| (code as usize) >> shift < job);
                self.add_range(
                    &mut tiles,
                    start_of(job)..start_of(job + 1),
                    codes,
                    first,
                    &mut sums,
                );
            }
            tiles.outcome()
        })
    }

    /// Adds `rows` to `sums`, which start with those of group `first`.
    fn add_range(
        &self,
        tiles: &mut Tiles<'_>,
        mut rows: Range<usize>,
        codes: &[u32],
        first: usize,
        sums: &mut [f64],
    ) {
        while !rows.is_empty() {
            let run = next_long_run(codes, rows.clone());
            if rows.start < run.start {
                tiles.select(Selection::Range(rows.start..run.start));
                (self.add_each)(tiles, Groups { codes, first, per_group: self.per_group, sums });
            }
            rows.start = run.end;
            if !run.is_empty() {
                let start = (codes[run.start] as usize - first) * self.per_group;
                tiles.select(Selection::Range(run));
                (self.add_run)(tiles, &mut sums[start..][..self.per_group]);
            }
        }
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

/// All rows in order of their job, and where each job's rows start: a counting sort.
fn rows_by_job(codes: &[u32], shift: u32, jobs: usize) -> (Vec<u32>, Vec<usize>) {
    let mut starts = vec![0; jobs + 2];
    for &code in codes {
        starts[(code >> shift) as usize + 2] += 1;
    }
    for job in 2..starts.len() {
        starts[job] += starts[job - 1];
    }
    let mut rows = vec![0; codes.len()];
    for (row, &code) in (0..).zip(codes) {
        let next = &mut starts[(code >> shift) as usize + 1];
        rows[*next] = row;
        *next += 1;
    }
    (rows, starts)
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

/// Adds each row that waits in `tiles` to the sums of its own group.
#[inline(always)]
fn add_each<S: Simd>(
    simd: S,
    reduction: &impl Reduction,
    tiles: &mut Tiles<'_>,
    groups: Groups<'_>,
) {
    let Groups { codes, first: first_group, per_group, sums } = groups;
    let mut terms = vec![Lanes::splat(simd, 0.0); per_group];
    loop {
        let rows = tiles.waiting();
        let Some(batch) = tiles.next_tile() else { break };
        let (mut scratch, mut first_refused) = (batch.scratch(simd), None);
        for first in (0..batch.rows()).step_by(LANES) {
            let live = LANES.min(batch.rows() - first);
            let mut starts = [0; LANES];
            for (lane, start) in starts[..live].iter_mut().enumerate() {
                *start = (codes[rows.row(first + lane)] as usize - first_group) * per_group;
            }
            let refused = terms_of(reduction, batch.load(simd, first, &mut scratch), &mut terms);
            note_refused(&mut first_refused, first, refused);
            scatter(&terms, &starts[..live], sums);
        }
        if let Some(row) = first_refused {
            tiles.refuse(row);
        }
    }
}

/// Adds each lane of `terms` to the sums that begin at its place in `starts`.
#[inline(always)]
fn scatter<S: Simd>(terms: &[Lanes<S>], starts: &[usize], sums: &mut [f64]) {
    assert!(starts.iter().all(|start| start + terms.len() <= sums.len()));
    let (simd, (fours, _)) = (terms[0].simd, terms.as_chunks::<4>());
    let done = if let Ok(starts) = <[usize; LANES]>::try_from(starts) {
        let sums = sums.as_mut_ptr();
        for (index, four) in fours.iter().enumerate() {
            // Two lanes of four terms turn into four neighbouring sums of two groups.
            for lane in [0, 2, 4, 6] {
                let [a, b, c, d] = four;
                let top = f64::join(simd, [a[lane], a[lane + 1]], [c[lane], c[lane + 1]]);
                let bottom = f64::join(simd, [b[lane], b[lane + 1]], [d[lane], d[lane + 1]]);
                let (even, odd) = transpose(top, bottom);
                for (start, added) in [(starts[lane], even), (starts[lane + 1], odd)] {
                    // SAFETY: the four sums lie within the group's, which exist as checked above.
                    let four_sums = unsafe { &mut *sums.add(start + 4 * index).cast::<[f64; 4]>() };
                    *four_sums = *(f64x4::simd_from(simd, *four_sums) + added);
                }
            }
        }
        4 * fours.len()
    } else {
        0
    };
    for (index, term) in terms.iter().enumerate().skip(done) {
        for (start, value) in starts.iter().zip(term.iter()) {
            sums[start + index] += value;
        }
    }
}
