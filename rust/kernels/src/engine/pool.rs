//! Our own thread pool. Rayon's global one would hang in a forked child, whose threads are gone.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use once_cell::race::OnceBox;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub const MAX_THREADS: usize = 1024;

/// 0 until first asked for or set.
static THREADS: AtomicUsize = AtomicUsize::new(0);
/// The first of a chain of forks. These cells have no lock that a fork could leave held.
static ANCESTOR: OnceBox<Process> = OnceBox::new();

thread_local! {
    static SERIAL: Cell<bool> = const { Cell::new(false) };
}

struct Process {
    id: u32,
    pool: Mutex<Option<Arc<ThreadPool>>>,
    child: OnceBox<Process>,
}

/// This process's slot. A child leaks the slot it inherited and never takes its lock, which a
/// thread of the parent may have held during the fork.
fn this_process() -> &'static Process {
    let id = std::process::id();
    let fresh = || Box::new(Process { id, pool: Mutex::new(None), child: OnceBox::new() });
    let mut process = ANCESTOR.get_or_init(fresh);
    // Only the last of the chain can be ours: an earlier one may have had the same id.
    while process.id != id || process.child.get().is_some() {
        process = process.child.get_or_init(fresh);
    }
    process
}

/// None when the work belongs on the calling thread, or the system refuses more threads.
fn pool() -> Option<Arc<ThreadPool>> {
    let count = threads();
    if count == 1 {
        return None;
    }
    let mut slot = this_process().pool.lock().unwrap_or_else(PoisonError::into_inner);
    if slot.as_ref().is_none_or(|pool| pool.current_num_threads() != count) {
        let builder = ThreadPoolBuilder::new().num_threads(count);
        *slot =
            builder.thread_name(|index| format!("quantscore-{index}")).build().ok().map(Arc::new);
    }
    slot.clone()
}

fn threads_from(variable: &str) -> Option<usize> {
    // OpenMP allows a list, one count per nesting depth.
    let count: usize = std::env::var(variable).ok()?.split(',').next()?.trim().parse().ok()?;
    (count > 0).then_some(count)
}

/// How many threads a large call from this thread uses.
pub fn threads() -> usize {
    if SERIAL.get() {
        return 1;
    }
    if THREADS.load(Ordering::Relaxed) == 0 {
        let count = threads_from("QUANTSCORE_NUM_THREADS")
            .or_else(|| threads_from("OMP_NUM_THREADS"))
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        set_threads(count);
    }
    THREADS.load(Ordering::Relaxed)
}

pub fn set_threads(count: usize) {
    THREADS.store(count.clamp(1, MAX_THREADS), Ordering::Relaxed);
}

/// Keeps calls made by this thread on this thread, or stops doing so. Returns the old setting.
pub fn set_serial(serial: bool) -> bool {
    SERIAL.replace(serial)
}

/// Runs `job` on each block of `0..len` and returns the results in order. Blocks do not depend
/// on the number of threads, so neither does anything computed from them.
pub fn map_blocks<T: Send>(
    len: usize,
    block: usize,
    job: impl Fn(Range<usize>) -> T + Sync,
) -> Vec<T> {
    let blocks = 0..len.div_ceil(block);
    let run = |index: usize| job(index * block..len.min((index + 1) * block));
    match (blocks.len() > 1).then(pool).flatten() {
        Some(pool) => pool.install(|| blocks.into_par_iter().map(run).collect()),
        None => blocks.map(run).collect(),
    }
}

/// Sorts on the pool.
pub fn sort(keys: &mut [u64]) {
    match (keys.len() > 1 << 15).then(pool).flatten() {
        Some(pool) => pool.install(|| keys.par_sort_unstable()),
        None => keys.sort_unstable(),
    }
}
