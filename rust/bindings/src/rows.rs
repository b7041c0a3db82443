//! Per-forecast kernels that need no planning, so that each is one function.

use pyo3::prelude::*;
use quantscore_kernels::engine::rows::{Crossing, Scorer};
use quantscore_kernels::scores::{brier, naive, rescaled};

use crate::arrays::{self, Array, Forecasts};
use crate::kernel::to_python;

/// Writes a row of `out` per forecast.
pub fn fill(scorer: &dyn Scorer, forecasts: &Forecasts<'_>, out: &[Array<'_>]) -> PyResult<()> {
    let (input, mut out) = (forecasts.input()?, arrays::outputs(out, None)?);
    forecasts.y.py().detach(|| input.score(scorer, &Crossing::Keep, &mut out)).map_err(to_python)
}

#[pyfunction]
fn naive_scale(season: usize, forecasts: Forecasts<'_>, out: Vec<Array<'_>>) -> PyResult<()> {
    fill(&naive::NaiveScale { season }, &forecasts, &out)
}

#[pyfunction]
fn rps(sum_tolerance: f64, forecasts: Forecasts<'_>, out: Vec<Array<'_>>) -> PyResult<()> {
    fill(&brier::RankedProbability { sum_tolerance }, &forecasts, &out)
}

#[pyfunction]
fn log_score(sum_tolerance: f64, forecasts: Forecasts<'_>, out: Vec<Array<'_>>) -> PyResult<()> {
    fill(&brier::LogScore { sum_tolerance }, &forecasts, &out)
}

/// Copies each column as float64, clipped and transformed; `with_y`, after y.
#[pyfunction]
fn copy_rescaled(with_y: bool, forecasts: Forecasts<'_>, out: Vec<Array<'_>>) -> PyResult<()> {
    fill(&rescaled::Rescaled { with_y }, &forecasts, &out)
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(naive_scale, module)?)?;
    module.add_function(wrap_pyfunction!(rps, module)?)?;
    module.add_function(wrap_pyfunction!(log_score, module)?)?;
    module.add_function(wrap_pyfunction!(copy_rescaled, module)?)
}
