//! Frames of many series: the order of their rows, and sums by series.

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quantscore_kernels::engine::rows::Scorer;
use quantscore_kernels::scores::{interval::Side, pinball::Pinball};
use quantscore_kernels::series::stretches::{self, Stretches};
use quantscore_kernels::series::terms::{OneSidedWinkler, PointLoss};
use quantscore_kernels::series::{losses, ordering};

use crate::arrays::{Forecasts, misfit};
use crate::kernel::to_python;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;
/// The totals of some tallies, and their counts.
type Sums<'py> = (Vector<'py, f64>, Vector<'py, f64>);

/// For each object after the first, whether it differs from the one before it.
#[pyfunction]
fn object_changes<'py>(
    py: Python<'py>,
    keys: PyReadonlyArray1<'py, Py<PyAny>>,
) -> PyResult<Vector<'py, bool>> {
    // Neighbours are often one object. `pd.NA` refuses to be compared, and so counts as different.
    let differ = |pair: &[Py<PyAny>]| {
        !pair[0].is(&pair[1]) && !pair[0].bind(py).eq(&pair[1]).unwrap_or(false)
    };
    Ok(PyArray1::from_iter(py, keys.as_slice()?.windows(2).map(differ)))
}

/// The rows in order of their codes, and the bounds of each code's rows in that order.
#[pyfunction]
fn rows_by_code<'py>(
    py: Python<'py>,
    codes: PyReadonlyArray1<'py, u32>,
    count: usize,
) -> PyResult<(Vector<'py, u32>, Vector<'py, usize>)> {
    let codes = codes.as_slice()?;
    let (order, bounds) = py.detach(|| ordering::rows_by_code(codes, count)).ok_or_else(misfit)?;
    Ok((order.into_pyarray(py), bounds.into_pyarray(py)))
}

/// Sorts each segment of the rows in `order` by their times, in place.
#[pyfunction]
fn sort_segments(
    py: Python<'_>,
    mut order: PyReadwriteArray1<'_, u32>,
    bounds: PyReadonlyArray1<'_, usize>,
    times: PyReadonlyArray1<'_, i64>,
) -> PyResult<()> {
    let (order, bounds, times) = (order.as_slice_mut()?, bounds.as_slice()?, times.as_slice()?);
    py.detach(|| ordering::sort_segments(order, bounds, times)).ok_or_else(misfit)
}

/// For each stretch of ascending times, how many of them are at most its limit.
#[pyfunction]
fn count_up_to<'py>(
    py: Python<'py>,
    times: PyReadonlyArray1<'py, i64>,
    starts: PyReadonlyArray1<'py, usize>,
    stops: PyReadonlyArray1<'py, usize>,
    limits: PyReadonlyArray1<'py, i64>,
) -> PyResult<Vector<'py, usize>> {
    let (starts, stops) = (starts.as_slice()?, stops.as_slice()?);
    let (times, limits) = (times.as_slice()?, limits.as_slice()?);
    let counts = py.detach(|| ordering::count_up_to(times, starts, stops, limits));
    Ok(counts.ok_or_else(misfit)?.into_pyarray(py))
}

/// For each stretch, the sum of its values or of its seasonal naive errors, as `term` says.
#[pyfunction]
fn stretch_sums<'py>(
    term: &str,
    values: PyReadonlyArray1<'py, f64>,
    starts: PyReadonlyArray1<'py, usize>,
    stops: PyReadonlyArray1<'py, usize>,
    season: usize,
    positions: Option<PyReadonlyArray1<'py, i64>>,
) -> PyResult<Sums<'py>> {
    let (py, values) = (values.py(), values.as_slice()?);
    let stretches = Stretches { starts: starts.as_slice()?, stops: stops.as_slice()? };
    let positions = positions.as_ref().map(|positions| positions.as_slice()).transpose()?;
    let errors =
        |squared| stretches::naive_error_sums(values, positions, season, squared, stretches);
    let tallies = py.detach(|| match term {
        "value" => stretches::value_sums(values, stretches),
        "absolute" => errors(false),
        "squared" => errors(true),
        _ => None,
    });
    let tallies = tallies.ok_or_else(misfit)?;
    Ok((
        PyArray1::from_iter(py, tallies.iter().map(|tally| tally.total)),
        PyArray1::from_iter(py, tallies.iter().map(|tally| tally.count as f64)),
    ))
}

/// The kernel of a loss, and how many results it has for forecasts of `width` columns.
fn loss_named(name: &str, parameters: &[f64], width: usize) -> PyResult<(Box<dyn Scorer>, usize)> {
    let point_loss = match (name, parameters) {
        ("pinball", levels) => return Ok((Box::new(Pinball::new(levels)), width)),
        ("within", []) => return Ok((Box::new(Side::Within), 1)),
        ("winkler", &[penalty]) => return Ok((Box::new(OneSidedWinkler { penalty }), 1)),
        ("error", []) => PointLoss::Error,
        ("absolute", []) => PointLoss::Absolute,
        ("squared", []) => PointLoss::Squared,
        ("relative", []) => PointLoss::Relative,
        ("symmetric", []) => PointLoss::Symmetric,
        ("at_or_below", []) => PointLoss::AtOrBelow,
        ("linex", &[asymmetry]) => PointLoss::Linex(asymmetry),
        ("tweedie", &[power]) => PointLoss::Tweedie(power),
        _ => return Err(PyValueError::new_err(format!("unknown loss {name:?}{parameters:?}"))),
    };
    Ok((Box::new(point_loss), width))
}

/// For each segment in turn, the sum of each of a loss's results.
#[pyfunction]
fn loss_sums<'py>(
    loss: &str,
    parameters: Vec<f64>,
    forecasts: Forecasts<'py>,
    order: Option<PyReadonlyArray1<'py, u32>>,
    bounds: PyReadonlyArray1<'py, usize>,
) -> PyResult<Sums<'py>> {
    let (py, input, bounds) = (bounds.py(), forecasts.input()?, bounds.as_slice()?);
    let order = order.as_ref().map(|order| order.as_slice()).transpose()?;
    let (scorer, results) = loss_named(loss, &parameters, input.width())?;
    // NumPy allocates because it asks for huge pages.
    let zeros = || PyArray1::<f64>::zeros(py, bounds.len().saturating_sub(1) * results, false);
    let sums = (zeros(), zeros());
    let (mut totals, mut counts) = (sums.0.readwrite(), sums.1.readwrite());
    let output = (totals.as_slice_mut()?, counts.as_slice_mut()?);
    py.detach(|| losses::loss_sums(&*scorer, results, &input, order, bounds, output))
        .map_err(to_python)?;
    Ok(sums)
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(object_changes, module)?)?;
    module.add_function(wrap_pyfunction!(rows_by_code, module)?)?;
    module.add_function(wrap_pyfunction!(sort_segments, module)?)?;
    module.add_function(wrap_pyfunction!(count_up_to, module)?)?;
    module.add_function(wrap_pyfunction!(stretch_sums, module)?)?;
    module.add_function(wrap_pyfunction!(loss_sums, module)?)
}
