//! Isotonic quantile regression.

use pyo3::prelude::*;
use quantscore_kernels::scores::decomposition;

use crate::arrays::{self, Array, misfit};

/// For each of `columns` and its level: the mean loss of the isotonic fit and of the best constant.
#[pyfunction]
fn reference_losses(
    y: Array<'_>,
    columns: Vec<Array<'_>>,
    levels: Vec<f64>,
) -> PyResult<Vec<[f64; 2]>> {
    let (py, y) = (y.py(), arrays::column(&y)?);
    let q = columns.iter().map(arrays::column).collect::<PyResult<Vec<_>>>()?;
    if y.rows() == 0 || q.len() != levels.len() || q.iter().any(|q| q.rows() != y.rows()) {
        return Err(misfit());
    }
    Ok(py.detach(|| decomposition::reference_losses(y, &q, &levels)))
}

/// For each step of the fit: the lowest and the highest forecast, and the fitted quantile.
#[pyfunction]
fn isotonic_quantiles(y: Array<'_>, q: Array<'_>, level: f64) -> PyResult<Vec<[f64; 3]>> {
    let (py, y, q) = (y.py(), arrays::column(&y)?, arrays::column(&q)?);
    if y.rows() != q.rows() {
        return Err(misfit());
    }
    let steps = py.detach(|| decomposition::isotonic_quantiles(y, q, level));
    Ok(steps.iter().map(|step| [step.lowest, step.highest, step.fit]).collect())
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(reference_losses, module)?)?;
    module.add_function(wrap_pyfunction!(isotonic_quantiles, module)?)
}
