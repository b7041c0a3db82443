//! The input as staging hands it to a kernel, for the scores that do not go row by row.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// Copies the observation and then each value.
pub struct Rescaled;

impl RowKernel for Rescaled {
    fn results(&self, width: usize) -> Option<usize> {
        Some(1 + width)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        out.put(0, y);
        for (index, &value) in values.iter().enumerate() {
            out.put(1 + index, value);
        }
        no_flags(y.simd)
    }
}
