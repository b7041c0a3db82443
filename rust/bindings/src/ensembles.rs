//! The figures of ensembles, summed by group.

use numpy::{PyReadonlyArray1, PyReadwriteArray2};
use pyo3::prelude::*;
use quantscore_kernels::scores::ensemble_summary::EnsembleFigures;
use quantscore_kernels::scores::partial_ensembles::PartialEnsembles;

use crate::arrays::Forecasts;
use crate::kernel::nan_policy_named;
use crate::reductions;

#[pyclass(frozen, module = "quantscore._core")]
pub struct EnsembleSummarizer(EnsembleFigures);

#[pymethods]
impl EnsembleSummarizer {
    #[new]
    fn new(members: usize, fair: bool, nan_policy: &str) -> PyResult<Self> {
        Ok(Self(EnsembleFigures::new(members, fair, nan_policy_named(nan_policy)?)))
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

/// Scores each ensemble on the members that it has.
#[pyclass(frozen, module = "quantscore._core")]
pub struct PartialSummarizer(PartialEnsembles);

#[pymethods]
impl PartialSummarizer {
    #[new]
    fn new(members: usize, fair: bool) -> Self {
        Self(PartialEnsembles::new(members, fair))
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
    module.add_class::<EnsembleSummarizer>()?;
    module.add_class::<PartialSummarizer>()
}
