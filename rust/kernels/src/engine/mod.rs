//! Everything that scores share: views, vectors, sorting, dispatch and threads.

pub mod batch;
pub mod column;
pub mod element;
pub mod floor;
pub mod fold;
pub mod lanes;
pub mod level;
mod network;
pub mod output;
pub mod pool;
mod prefetch;
pub mod reader;
pub mod rows;
pub mod runs;
pub mod sort;
