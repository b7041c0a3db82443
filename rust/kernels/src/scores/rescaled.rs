//! The input as staging hands it to a kernel, for the scores that do not go row by row.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;

/// Copies each value; `with_y`, after the observation.
pub struct Rescaled {
    pub with_y: bool,
}

impl RowKernel for Rescaled {
    fn results(&self, width: usize) -> Option<usize> {
        Some(usize::from(self.with_y) + width)
    }

    #[inline(always)]
    fn score<S: Simd>(&self, Pack { y, values, .. }: Pack<'_, S>, out: &Writer<'_>) -> Flags<S> {
        if self.with_y {
            out.put(0, y);
        }
        for (index, &value) in values.iter().enumerate() {
            out.put(usize::from(self.with_y) + index, value);
        }
        no_flags(y.simd)
    }
}
