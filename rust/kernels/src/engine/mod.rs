//! Everything that scores share: views, staging, vectors, sorting, dispatch and threads.

pub mod along;
#[expect(unsafe_code, reason = "loads vectors")]
pub mod batch;
#[expect(unsafe_code, reason = "views borrowed memory")]
pub mod column;
#[expect(unsafe_code, reason = "loads vectors")]
pub mod element;
pub mod floor;
pub mod fold;
pub mod instruction_set;
pub mod lanes;
pub(crate) mod logarithm;
pub mod members;
mod network;
#[expect(unsafe_code, reason = "views borrowed memory")]
pub mod output;
#[expect(unsafe_code, reason = "loads vectors")]
pub mod pack_rows;
pub mod pool;
pub(crate) mod power;
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "calls an intrinsic"))]
pub mod prefetch;
#[expect(unsafe_code, reason = "loads vectors")]
pub mod reader;
pub mod reduce;
pub mod rows;
pub mod sort;
pub mod staging;
