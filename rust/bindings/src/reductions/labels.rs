//! Group labels as numbers, counted from 0 in the order in which they first appear.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use quantscore_kernels::labels;

use crate::arrays::misfit;

type FirstRows<'py> = Bound<'py, PyArray1<usize>>;

/// Fills `codes` for labels of `bytes` bytes each, and returns the first row of each label.
#[pyfunction]
pub fn number_labels<'py>(
    py: Python<'py>,
    labels: PyReadonlyArray1<'py, u8>,
    bytes: usize,
    mut codes: PyReadwriteArray1<'py, u32>,
) -> PyResult<FirstRows<'py>> {
    let (labels, codes) = (labels.as_slice()?, codes.as_slice_mut()?);
    let first_rows = py.detach(|| labels::number(labels, bytes, codes)).ok_or_else(misfit)?;
    Ok(first_rows.into_pyarray(py))
}

/// The same for Python objects, which are one label if they are one key of a dict.
#[pyfunction]
pub fn number_objects<'py>(
    py: Python<'py>,
    labels: PyReadonlyArray1<'py, Py<PyAny>>,
    mut codes: PyReadwriteArray1<'py, u32>,
) -> PyResult<FirstRows<'py>> {
    // Rows often share their objects, and an address is quicker to look up than a value.
    const RECENT: usize = 1021;
    let (labels, codes) = (labels.as_slice()?, codes.as_slice_mut()?);
    if labels.len() != codes.len() {
        return Err(misfit());
    }
    let (known, mut first_rows, mut recent) = (PyDict::new(py), Vec::new(), [(0, 0); RECENT]);
    for (row, (label, code)) in labels.iter().zip(codes).enumerate() {
        let address = label.as_ptr().addr();
        let slot = &mut recent[address % RECENT];
        if slot.0 != address {
            let number = match known.get_item(label)? {
                Some(number) => number.extract()?,
                None => {
                    let number = first_rows.len() as u32;
                    known.set_item(label, number)?;
                    first_rows.push(row);
                    number
                }
            };
            *slot = (address, number);
        }
        *code = slot.1;
    }
    Ok(first_rows.into_pyarray(py))
}

/// Replaces each code with `numbers[code]`.
#[pyfunction]
pub fn renumber(
    py: Python<'_>,
    mut codes: PyReadwriteArray1<'_, u32>,
    numbers: PyReadonlyArray1<'_, u32>,
) -> PyResult<()> {
    let (codes, numbers) = (codes.as_slice_mut()?, numbers.as_slice()?);
    if py.detach(|| labels::renumber(codes, numbers)) { Ok(()) } else { Err(misfit()) }
}
