//! Standard errors of comparisons, and Student's t distribution.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use quantscore_kernels::scores::comparison;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::arrays::misfit;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

/// For each row of two matrices in C order: the standard error, periods and degrees of freedom.
#[pyfunction]
fn standard_errors<'py>(
    gaps: PyReadonlyArray2<'py, f64>,
    shares: PyReadonlyArray2<'py, f64>,
    serial: bool,
) -> PyResult<(Vector<'py, f64>, Vector<'py, i64>, Vector<'py, i64>)> {
    if gaps.shape() != shares.shape() || !gaps.is_c_contiguous() || !shares.is_c_contiguous() {
        return Err(misfit());
    }
    let (py, rows) = (gaps.py(), gaps.shape()[0]);
    let (gaps, shares) = (gaps.as_slice()?, shares.as_slice()?);
    let errors = py.detach(|| comparison::standard_errors(gaps, shares, rows, serial));
    Ok((
        PyArray1::from_iter(py, errors.iter().map(|error| error.value)),
        PyArray1::from_iter(py, errors.iter().map(|error| error.periods as i64)),
        PyArray1::from_iter(py, errors.iter().map(|error| error.dof as i64)),
    ))
}

#[pyfunction]
fn diebold_mariano(differences: PyReadonlyArray1<'_, f64>, horizon: usize) -> PyResult<f64> {
    let (py, differences) = (differences.py(), differences.as_slice()?);
    Ok(py.detach(|| comparison::diebold_mariano(differences, horizon)))
}

/// The chance that |t| exceeds `statistic`. NaN if that is, or without a degree of freedom.
fn both_tails(statistic: f64, dof: i64) -> f64 {
    match StudentsT::new(0.0, 1.0, dof as f64) {
        Ok(student) if !statistic.is_nan() => 2.0 * student.sf(statistic.abs()),
        _ => f64::NAN,
    }
}

/// The two-sided p-value of each t statistic.
#[pyfunction]
fn student_p_values<'py>(
    statistics: PyReadonlyArray1<'py, f64>,
    dof: PyReadonlyArray1<'py, i64>,
) -> PyResult<Vector<'py, f64>> {
    if statistics.len() != dof.len() {
        return Err(misfit());
    }
    let pairs = statistics.as_slice()?.iter().zip(dof.as_slice()?);
    let p_values: Vec<_> = pairs.map(|(&statistic, &dof)| both_tails(statistic, dof)).collect();
    Ok(p_values.into_pyarray(statistics.py()))
}

/// The t statistic whose two-sided p-value is `p_value`. This bisects, as the crate's own inverse
/// is 7% off at ten million degrees of freedom.
#[pyfunction]
fn student_critical_value(p_value: f64, dof: i64) -> f64 {
    if dof < 1 {
        return f64::NAN;
    }
    // Positive floats sort as their bits do, so 64 halvings reach the last digit.
    let (mut low, mut high) = (0_u64, f64::MAX.to_bits());
    while high - low > 1 {
        let middle = low.midpoint(high);
        if both_tails(f64::from_bits(middle), dof) > p_value {
            low = middle;
        } else {
            high = middle;
        }
    }
    f64::from_bits(high)
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(standard_errors, module)?)?;
    module.add_function(wrap_pyfunction!(diebold_mariano, module)?)?;
    module.add_function(wrap_pyfunction!(student_p_values, module)?)?;
    module.add_function(wrap_pyfunction!(student_critical_value, module)?)
}
