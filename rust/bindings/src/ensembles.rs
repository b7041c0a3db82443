//! The figures of ensembles, summed by group.

use numpy::{PyReadonlyArray1, PyReadwriteArray2};
use pyo3::prelude::*;
use quantscore_kernels::scores::ensemble_summary::EnsembleFigures;

use crate::arrays::Forecasts;
use crate::reductions;

#[pyclass(frozen, module = "quantscore._core")]
pub struct EnsembleSummarizer(EnsembleFigures);

#[pymethods]
impl EnsembleSummarizer {
    #[new]
    fn new(members: usize, fair: bool, refuse_missing: bool) -> Self {
        Self(EnsembleFigures::new(members, fair, refuse_missing))
    }

    fn run(
        &self,
        forecasts: Forecasts<'_>,
        codes: Option<PyReadonlyArray1<'_, u32>>,
        sums: PyReadwriteArray2<'_, f64>,
        groups_started: usize,
    ) -> PyResult<()> {
        reductions::add_to_table(&self.0, &forecasts, codes, sums, groups_started)
    }
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<EnsembleSummarizer>()
}
