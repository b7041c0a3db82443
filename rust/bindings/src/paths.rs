//! The scores of ensembles of paths.

use numpy::{IntoPyArray, PyArray1};
use numpy::{PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use quantscore_kernels::scores::paths::{PathScore, Paths};

use crate::arrays::misfit;

type Scores<'py> = PyResult<Bound<'py, PyArray1<f64>>>;

/// `y` is forecasts × steps and `x` forecasts × members × steps, both in C order.
fn run<'py>(
    score: PathScore,
    y: PyReadonlyArray2<'py, f64>,
    x: PyReadonlyArray3<'py, f64>,
) -> Scores<'py> {
    let &[rows, members, steps] = x.shape() else { return Err(misfit()) };
    let fits = y.shape() == [rows, steps] && members > 0 && steps > 0;
    if !(fits && y.is_c_contiguous() && x.is_c_contiguous()) {
        return Err(misfit());
    }
    let paths = Paths { y: y.as_slice()?, x: x.as_slice()?, members, steps };
    Ok(y.py().detach(|| score.run(&paths)).into_pyarray(y.py()))
}

#[pyfunction]
fn energy_score<'py>(
    y: PyReadonlyArray2<'py, f64>,
    members: PyReadonlyArray3<'py, f64>,
    fair: bool,
) -> Scores<'py> {
    run(PathScore::Energy { fair }, y, members)
}

#[pyfunction]
fn variogram_score<'py>(
    y: PyReadonlyArray2<'py, f64>,
    members: PyReadonlyArray3<'py, f64>,
    power: f64,
) -> Scores<'py> {
    run(PathScore::Variogram { power }, y, members)
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(energy_score, module)?)?;
    module.add_function(wrap_pyfunction!(variogram_score, module)?)
}
