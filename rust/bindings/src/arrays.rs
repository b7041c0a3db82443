//! NumPy arrays as the kernels' views. Strides are taken as they are and nothing is assumed to be
//! aligned, which rust-numpy's own views cannot offer.

use numpy::npyffi::NPY_ARRAY_WRITEABLE;
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods, dtype};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quantscore_kernels::engine::batch::Batch;
use quantscore_kernels::engine::column::{Column, Precision};
use quantscore_kernels::engine::output::OutputColumn;

pub type Array<'py> = Bound<'py, PyUntypedArray>;

pub fn misfit() -> PyErr {
    PyValueError::new_err("the arrays do not fit the kernel or each other")
}

fn precision(array: &Array<'_>) -> PyResult<Precision> {
    let found = array.dtype();
    if found.is_equiv_to(&dtype::<f64>(array.py())) {
        Ok(Precision::Double)
    } else if found.is_equiv_to(&dtype::<f32>(array.py())) {
        Ok(Precision::Single)
    } else {
        Err(PyTypeError::new_err(format!("kernels read float32 and float64, not {found}")))
    }
}

/// The start, length and stride of each column of a vector or a matrix.
fn layout(array: &Array<'_>) -> PyResult<impl Iterator<Item = (*mut u8, usize, isize)> + use<>> {
    let (rows, row_stride, width, column_stride) = match (array.shape(), array.strides()) {
        (&[rows], &[row_stride]) => (rows, row_stride, 1, 0),
        (&[rows, width], &[row_stride, column_stride]) => (rows, row_stride, width, column_stride),
        _ => return Err(misfit()),
    };
    // SAFETY: the pointer is to a live array object, which `array` holds a reference to.
    let data = unsafe { (*array.as_array_ptr()).fields.data }.cast::<u8>();
    Ok((0..width as isize)
        .map(move |index| (data.wrapping_offset(index * column_stride), rows, row_stride)))
}

fn columns<'a>(array: &'a Array<'_>) -> PyResult<impl Iterator<Item = Column<'a>>> {
    let precision = precision(array)?;
    // SAFETY: shape, strides and type are NumPy's own account of the buffer, and the reference
    // borrowed for `'a` keeps it alive. As with NumPy's own functions, the caller must not write
    // to it from another thread meanwhile.
    Ok(layout(array)?.map(move |(start, len, stride)| unsafe {
        Column::from_raw(start, len, stride, precision)
    }))
}

pub fn column<'a>(array: &'a Array<'_>) -> PyResult<Column<'a>> {
    columns(array)?.next().filter(|_| array.ndim() == 1).ok_or_else(misfit)
}

/// The items at the positions in `order`, or all of them as they are.
fn reorder<T>(items: Vec<T>, order: Option<&[usize]>) -> PyResult<Vec<T>> {
    let Some(order) = order else { return Ok(items) };
    let mut items: Vec<Option<T>> = items.into_iter().map(Some).collect();
    order
        .iter()
        .map(|&index| items.get_mut(index).and_then(Option::take).ok_or_else(misfit))
        .collect()
}

/// The columns of all `values`, side by side and picked by `order`, beside their observations.
pub fn batch<'a>(
    y: &'a Array<'_>,
    extra: Option<&'a Array<'_>>,
    values: &'a [Array<'_>],
    order: Option<&[usize]>,
) -> PyResult<Batch<'a>> {
    let mut all = Vec::new();
    for array in values {
        all.extend(columns(array)?);
    }
    Batch::new(column(y)?, extra.map(column).transpose()?, reorder(all, order)?).ok_or_else(misfit)
}

/// The columns of all `arrays`, picked by `order`. The Python layer allocates them for the call.
pub fn outputs<'a>(
    arrays: &'a [Array<'_>],
    order: Option<&[usize]>,
) -> PyResult<Vec<OutputColumn<'a>>> {
    let mut all = Vec::new();
    for array in arrays {
        // SAFETY: the pointer is to a live array object, which `array` holds a reference to.
        let writable = unsafe { (*array.as_array_ptr()).fields.flags } & NPY_ARRAY_WRITEABLE != 0;
        if !writable || precision(array)? != Precision::Double {
            return Err(misfit());
        }
        // SAFETY: the buffer is writable float64 and alive for `'a`. It is freshly allocated, so
        // it overlaps no other array and no other code has seen it.
        all.extend(
            layout(array)?
                .map(|(start, len, stride)| unsafe { OutputColumn::from_raw(start, len, stride) }),
        );
    }
    reorder(all, order)
}
