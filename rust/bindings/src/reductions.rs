//! The kernels that reduce many forecasts to a few sums.

mod labels;

use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use quantscore_kernels::engine::column::Column;
use quantscore_kernels::engine::reduce::{self, Reduction};
use quantscore_kernels::scores::{calibration, summary};

use crate::arrays::{self, Array, Forecasts, misfit};
use crate::kernel::{crossing_named, nan_policy_named, to_python};

type Table<'py> = Bound<'py, PyArray2<f64>>;

fn table(py: Python<'_>, values: Vec<f64>, width: usize) -> PyResult<Table<'_>> {
    let rows = values.len() / width;
    let flat: Bound<'_, PyArray1<f64>> = values.into_pyarray(py);
    flat.reshape([rows, width])
}

/// The body of any reduction's `run` method, which `reduce.py` calls: adds `forecasts` to the rows
/// of `sums` that `codes` name. Only the first `groups_started` rows hold sums already.
pub fn add_to_table(
    reduction: &impl Reduction,
    forecasts: &Forecasts<'_>,
    codes: Option<PyReadonlyArray1<'_, u32>>,
    mut sums: PyReadwriteArray2<'_, f64>,
    groups_started: usize,
) -> PyResult<()> {
    let input = forecasts.input()?;
    if !sums.is_c_contiguous() || reduction.sums_per_group(input.width()) != Some(sums.shape()[1]) {
        return Err(misfit());
    }
    let codes = codes.as_ref().map(|codes| codes.as_slice()).transpose()?;
    let table = reduce::Table { sums: sums.as_slice_mut()?, groups_started };
    forecasts.y.py().detach(|| reduce::reduce(reduction, &input, codes, table)).map_err(to_python)
}

#[pyclass(frozen, module = "quantscore._core")]
pub struct Summarizer(summary::Summarizer);

#[pymethods]
impl Summarizer {
    #[new]
    fn new(
        levels: Vec<f64>,
        intervals: Vec<(usize, usize)>,
        z: Option<Vec<f64>>,
        nan_policy: &str,
        crossing: &str,
    ) -> PyResult<Self> {
        let crossing = crossing_named(crossing, levels.len())?;
        let nan_policy = nan_policy_named(nan_policy)?;
        summary::Summarizer::new(&levels, intervals, z.as_deref(), nan_policy, crossing)
            .map(Self)
            .ok_or_else(misfit)
    }

    fn run(
        &self,
        forecasts: Forecasts<'_>,
        codes: Option<PyReadonlyArray1<'_, u32>>,
        sums: PyReadwriteArray2<'_, f64>,
        groups_started: usize,
    ) -> PyResult<()> {
        add_to_table(&self.0, &forecasts, codes, sums, groups_started)
    }
}

fn paired<'a>(y: &'a Array<'_>, p: &'a Array<'_>) -> PyResult<(Column<'a>, Column<'a>)> {
    let (y, p) = (arrays::column(y)?, arrays::column(p)?);
    if y.rows() == p.rows() { Ok((y, p)) } else { Err(misfit()) }
}

/// A row per bin: its weight, the weighted sums of the outcomes and of p, and its forecasts.
#[pyfunction]
#[pyo3(signature = (y, p, event, edges, weights=None))]
pub fn binned<'py>(
    y: Array<'py>,
    p: Array<'py>,
    event: Option<f64>,
    edges: PyReadonlyArray1<'py, f64>,
    weights: Option<Array<'py>>,
) -> PyResult<Table<'py>> {
    let (py, edges) = (y.py(), edges.as_slice()?);
    if edges.len() < 2 {
        return Err(misfit());
    }
    let weights =
        weights.as_ref().map(|weights| paired(&y, weights)).transpose()?.map(|pair| pair.1);
    let (y, p) = paired(&y, &p)?;
    table(py, py.detach(|| calibration::binned(y, p, weights, event, edges)).into_flattened(), 4)
}

/// A row per step: forecasts, events, and the lowest and highest probability.
#[pyfunction]
pub fn isotonic<'py>(
    py: Python<'py>,
    y: Array<'py>,
    p: Array<'py>,
    event: f64,
) -> PyResult<Table<'py>> {
    let (y, p) = paired(&y, &p)?;
    let steps = py.detach(|| {
        calibration::isotonic(y, p, event, || Python::attach(|py| py.check_signals()))
    })?;
    let rows = steps
        .iter()
        .flat_map(|step| [step.count as f64, step.events as f64, step.lowest, step.highest]);
    table(py, rows.collect(), 4)
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Summarizer>()?;
    module.add_function(wrap_pyfunction!(labels::number_labels, module)?)?;
    module.add_function(wrap_pyfunction!(labels::number_objects, module)?)?;
    module.add_function(wrap_pyfunction!(labels::renumber, module)?)?;
    module.add_function(wrap_pyfunction!(binned, module)?)?;
    module.add_function(wrap_pyfunction!(isotonic, module)?)
}
