//! Everything that scores share: views, staging, vectors, sorting, dispatch and threads.

pub mod along;
pub mod batch;
pub mod column;
pub mod element;
pub mod floor;
pub mod fold;
pub mod instruction_set;
pub mod lanes;
pub(crate) mod logarithm;
pub mod members;
mod network;
pub mod output;
pub mod pool;
pub(crate) mod power;
pub mod prefetch;
pub mod reader;
pub mod reduce;
pub mod rows;
pub mod sort;
pub mod staging;
