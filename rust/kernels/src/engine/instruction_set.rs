//! Which instruction set the kernels run on: the best this CPU has, unless told otherwise.

use std::sync::atomic::{AtomicUsize, Ordering};

pub use fearless_simd::Level as InstructionSet;

/// A position in `supported()`.
static CHOSEN: AtomicUsize = AtomicUsize::new(0);

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
fn supported() -> impl Iterator<Item = (&'static str, InstructionSet)> {
    let best = InstructionSet::new();
    [
        best.as_avx512().map(|token| ("avx512", InstructionSet::Avx512(token))),
        best.as_avx2().map(|token| ("avx2", InstructionSet::Avx2(token))),
        best.as_sse4_2().map(|token| ("sse4.2", InstructionSet::Sse4_2(token))),
        Some(("baseline", InstructionSet::baseline())),
    ]
    .into_iter()
    .flatten()
}

#[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
fn supported() -> impl Iterator<Item = (&'static str, InstructionSet)> {
    let name = if cfg!(target_arch = "aarch64") { "neon" } else { "baseline" };
    std::iter::once((name, InstructionSet::new()))
}

/// The names of this CPU's instruction sets, best first.
pub fn names() -> Vec<&'static str> {
    supported().map(|(name, _)| name).collect()
}

/// The instruction set in use, and its name.
pub fn current() -> (&'static str, InstructionSet) {
    supported()
        .nth(CHOSEN.load(Ordering::Relaxed))
        .expect("`choose` stores only supported positions")
}

/// Switches every later call to the named instruction set. False if this CPU lacks it.
pub fn choose(name: &str) -> bool {
    let position = supported().position(|(supported, _)| supported == name);
    position.inspect(|&position| CHOSEN.store(position, Ordering::Relaxed)).is_some()
}
