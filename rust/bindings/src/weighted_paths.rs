//! The scores of ensembles of paths that have weights.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use quantscore_kernels::scores::weighted_paths::{Score, WeightedPaths};

use crate::arrays::misfit;
use crate::kernel::estimator_named;

/// The energy score, or with a `power` the variogram score. All arrays are in C order, with the
/// shapes that [`WeightedPaths`] and [`Score`] give.
#[pyfunction]
#[pyo3(signature = (y, x, weights, pair_weights=None, *, estimator, shift=0, power=None))]
fn weighted_path_score<'py>(
    y: PyReadonlyArray2<'py, f64>,
    x: PyReadonlyArray3<'py, f64>,
    weights: PyReadonlyArray2<'py, f64>,
    pair_weights: Option<PyReadonlyArray3<'py, f64>>,
    estimator: &str,
    shift: usize,
    power: Option<f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let &[rows, members, steps] = x.shape() else { return Err(misfit()) };
    let fits = (members > 0 && steps > 0 && x.is_c_contiguous())
        && (y.shape() == [rows, steps] && y.is_c_contiguous())
        && (weights.shape() == [rows, members] && weights.is_c_contiguous())
        && pair_weights.iter().all(|w| w.shape() == [rows, steps, steps] && w.is_c_contiguous());
    if !fits {
        return Err(misfit());
    }
    let pair_weights = pair_weights.as_ref().map_or(Ok(&[][..]), |w| w.as_slice())?;
    let score = power.map_or(Score::Energy, |power| Score::Variogram { power, pair_weights });
    let (py, estimator) = (y.py(), estimator_named(estimator, shift)?);
    let (y, x, weights) = (y.as_slice()?, x.as_slice()?, weights.as_slice()?);
    let paths = WeightedPaths { y, x, weights, members, steps };
    Ok(py.detach(|| paths.score(score, estimator)).into_pyarray(py))
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(weighted_path_score, module)?)
}
