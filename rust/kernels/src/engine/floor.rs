//! The yardstick of the benchmarks: read each input once and write each output once, on the same
//! threads as the scores, with no arithmetic to speak of.

use std::hint::black_box;
use std::sync::Mutex;

use fearless_simd::dispatch;

use super::{instruction_set, pool, prefetch};

const JOB_BYTES: usize = 1 << 20;
const LINE: usize = 64;
const AHEAD: usize = 1024;
/// One core reads faster from a few places at once than from one.
const STREAMS: usize = 4;

pub fn touch(inputs: &[&[u8]], outputs: Vec<&mut [f64]>) {
    let read: usize = inputs.iter().map(|input| input.len()).sum();
    let jobs = read.div_ceil(JOB_BYTES).max(1);
    let mut shares: Vec<Mutex<Vec<&mut [f64]>>> = (0..jobs).map(|_| Mutex::default()).collect();
    for output in outputs {
        let parts = output.chunks_mut(output.len().div_ceil(jobs).max(1));
        for (share, part) in shares.iter_mut().zip(parts) {
            share.get_mut().expect("not shared yet").push(part);
        }
    }
    let (_, instructions) = instruction_set::current();
    pool::map_blocks(jobs, 1, |job| {
        let parts = inputs.iter().filter_map(|input| {
            input.chunks(input.len().div_ceil(jobs).next_multiple_of(LINE).max(LINE)).nth(job.start)
        });
        let digest =
            parts.fold(0, |digest, part| digest ^ dispatch!(instructions, _ => digest_of(part)));
        for part in shares[job.start].lock().expect("one job per share").iter_mut() {
            dispatch!(instructions, _ => part.fill(black_box(digest) as f64));
        }
        black_box(digest);
    });
}

#[inline(always)]
fn digest_of(bytes: &[u8]) -> u8 {
    let (lines, _) = bytes.as_chunks::<LINE>();
    let length = lines.len() / STREAMS;
    let streams: [_; STREAMS] = std::array::from_fn(|stream| &lines[stream * length..][..length]);
    let mut digest = [0; LINE];
    for index in 0..length {
        for stream in streams {
            prefetch::line(stream[index].as_ptr().wrapping_add(AHEAD));
            for (digest, byte) in digest.iter_mut().zip(stream[index]) {
                *digest ^= byte;
            }
        }
    }
    digest.iter().chain(&bytes[STREAMS * length * LINE..]).fold(0, |digest, byte| digest ^ byte)
}
