//! Scores for probabilistic forecasts, with eight forecasts in the lanes of each vector.
//!
//! [`engine`] moves data: it loads any layout into packs of eight rows, picks the instruction
//! set and spreads blocks over threads. [`scores`] holds the mathematics, written once per score
//! against those packs. [`labels`] numbers the groups of a summary, and [`series`] works on rows
//! that come series by series.

pub mod engine;
#[forbid(unsafe_code)]
pub mod labels;
#[forbid(unsafe_code)]
pub mod scores;
#[forbid(unsafe_code)]
pub mod series;
