//! One file per family of scores. Quantiles always arrive in ascending order of level.

pub mod borrowed;
pub mod brier;
pub mod calibration;
pub mod crps;
pub mod ensemble;
pub mod interpolated;
pub mod interval;
mod loss;
pub mod normal;
pub mod pinball;
pub mod pit;
pub mod summary;
