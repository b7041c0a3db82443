//! One file per family of scores. Quantiles always arrive in ascending order of level.

pub mod borrowed;
pub mod brier;
pub mod calibration;
pub mod comparison;
pub mod crps;
pub mod decomposition;
pub mod ensemble;
pub mod ensemble_summary;
pub mod interpolated;
pub mod interval;
mod loss;
pub mod naive;
mod nan_policy;
pub mod normal;
pub mod partial_ensembles;
pub mod paths;
pub mod pinball;
pub mod pit;
pub mod rescaled;
pub mod summary;
pub mod unsorted_ensemble;
pub mod weighted_ensemble;
pub mod weighted_paths;
