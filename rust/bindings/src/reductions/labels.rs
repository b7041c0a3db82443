//! Group labels as numbers, counted from 0.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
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

/// The same for Python objects. Only those that are one key of a dict share a number.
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
    let (mut texts, others) = (labels::Known::<Box<str>>::default(), PyDict::new(py));
    let (mut first_rows, mut recent) = (Vec::new(), [(0, 0); RECENT]);
    for (row, (label, code)) in labels.iter().zip(codes).enumerate() {
        let address = label.as_ptr().addr();
        let slot = &mut recent[address % RECENT];
        if slot.0 != address {
            let label = label.bind(py);
            let text = label.cast_exact::<PyString>().ok().and_then(|text| text.to_str().ok());
            let known = match text {
                Some(text) => texts.get(text).copied(),
                None => others.get_item(label)?.map(|number| number.extract()).transpose()?,
            };
            *slot = (address, known.unwrap_or(first_rows.len() as u32));
            if known.is_none() {
                first_rows.push(row);
                match text {
                    Some(text) => _ = texts.insert(text.into(), slot.1),
                    None => others.set_item(label, slot.1)?,
                }
            }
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
