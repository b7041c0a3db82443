//! Everything that scores share: views, vectors, sorting, dispatch and threads.

pub mod along;
pub mod batch;
pub mod column;
pub mod element;
pub mod floor;
pub mod fold;
pub mod instruction_set;
pub mod lanes;
mod network;
pub mod output;
pub mod pool;
mod prefetch;
pub mod reader;
pub mod rows;
pub mod sort;

pub use instruction_set as level;
