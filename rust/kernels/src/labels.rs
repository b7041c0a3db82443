//! Numbers the distinct labels of groups from 0. The numbers do not depend on the threads.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use foldhash::fast::RandomState;

use crate::engine::pool;

/// The number of each label met so far.
pub type Known<K> = HashMap<K, u32, RandomState>;

const FIRST_ROUND: usize = 1 << 12;
const JOB_ROWS: usize = 1 << 14;
const UNKNOWN: u32 = u32::MAX;

/// Labels of `bytes` bytes each, one after another in `labels`, are equal if their bytes are.
/// Writes each row's number to `codes`, and returns the first row that has each number.
/// None if the lengths do not fit.
pub fn number(labels: &[u8], bytes: usize, codes: &mut [u32]) -> Option<Vec<usize>> {
    if labels.len() != bytes * codes.len() || codes.len() >= UNKNOWN as usize {
        return None;
    }
    let integer = |row: usize| match bytes {
        1 => labels[row].into(),
        2 => i16::from_ne_bytes(labels.as_chunks().0[row]).into(),
        4 => i32::from_ne_bytes(labels.as_chunks().0[row]).into(),
        _ => i64::from_ne_bytes(labels.as_chunks().0[row]),
    };
    Some(if matches!(bytes, 1 | 2 | 4 | 8) {
        number_close_integers(codes, integer).unwrap_or_else(|| number_keys(codes, integer))
    } else {
        number_keys(codes, |row| &labels[row * bytes..][..bytes])
    })
}

/// Numbers them in ascending order, with a place in a table for each value from the lowest to the
/// highest. None if there would be more places than rows.
fn number_close_integers(
    codes: &mut [u32],
    key: impl Fn(usize) -> i64 + Sync + Copy,
) -> Option<Vec<usize>> {
    let wider = |(low, high): (i64, i64), (from, to): (i64, i64)| (low.min(from), high.max(to));
    let ranges = pool::map_blocks(codes.len(), JOB_ROWS, |rows| {
        rows.map(|row| (key(row), key(row))).reduce(wider)
    });
    let (lowest, highest) = ranges.into_iter().flatten().reduce(wider)?;
    if highest.abs_diff(lowest) >= codes.len() as u64 {
        return None;
    }
    let places: Vec<_> = (lowest..=highest).map(|_| AtomicU32::new(UNKNOWN)).collect();
    each_part(codes, &|first, codes| {
        for (row, code) in (first..).zip(codes) {
            *code = (key(row) - lowest) as u32;
            let first_row = &places[*code as usize];
            if (row as u32) < first_row.load(Relaxed) {
                first_row.fetch_min(row as u32, Relaxed);
            }
        }
        true
    });
    let (mut first_rows, mut numbers) = (Vec::new(), Vec::with_capacity(places.len()));
    for first_row in places.into_iter().map(AtomicU32::into_inner) {
        numbers.push(first_rows.len() as u32);
        first_rows.extend((first_row != UNKNOWN).then_some(first_row as usize));
    }
    (first_rows.len() == numbers.len() || renumber(codes, &numbers)).then_some(first_rows)
}

/// Most rows repeat a label that an earlier row had. So the rows are taken in rounds of growing
/// size: all threads look up what the earlier rounds have found, and one then adds what is new.
fn number_keys<K: Hash + Eq + Copy + Sync>(
    codes: &mut [u32],
    key: impl Fn(usize) -> K + Sync,
) -> Vec<usize> {
    let mut known: Known<K> = Known::default();
    let (mut first_rows, mut start) = (Vec::new(), 0);
    while start < codes.len() {
        let end = codes.len().min(FIRST_ROUND.max(4 * start));
        let news = each_part(&mut codes[start..end], &|first, codes| {
            let mut any_new = false;
            for (row, code) in (start + first..).zip(codes) {
                *code = known.get(&key(row)).copied().unwrap_or(UNKNOWN);
                any_new |= *code == UNKNOWN;
            }
            any_new
        });
        for (first, _) in (start..end).step_by(JOB_ROWS).zip(news).filter(|&(_, any_new)| any_new) {
            for row in first..end.min(first + JOB_ROWS) {
                if codes[row] != UNKNOWN {
                    continue;
                }
                codes[row] = if row > 0 && key(row) == key(row - 1) {
                    codes[row - 1]
                } else {
                    *known.entry(key(row)).or_insert_with(|| {
                        first_rows.push(row);
                        first_rows.len() as u32 - 1
                    })
                };
            }
        }
        start = end;
    }
    first_rows
}

/// Replaces each code with `numbers[code]`. False if one has no number.
pub fn renumber(codes: &mut [u32], numbers: &[u32]) -> bool {
    let renumbered = each_part(codes, &|_, codes| {
        codes.iter_mut().all(|code| numbers.get(*code as usize).map(|&new| *code = new).is_some())
    });
    renumbered.into_iter().all(|all| all)
}

/// Runs `job` on each part of `codes`, with the place where it starts.
fn each_part(codes: &mut [u32], job: &(dyn Fn(usize, &mut [u32]) -> bool + Sync)) -> Vec<bool> {
    let len = codes.len();
    let parts: Vec<_> = codes.chunks_mut(JOB_ROWS).map(Mutex::new).collect();
    pool::map_blocks(len, JOB_ROWS, |rows| {
        job(rows.start, &mut parts[rows.start / JOB_ROWS].lock().expect("one job per part"))
    })
}
