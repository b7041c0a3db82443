//! NumPy arrays as the kernels' views. Strides are taken as they are and nothing is assumed to be
//! aligned, which rust-numpy's own views cannot offer.

use numpy::npyffi::NPY_ARRAY_WRITEABLE;
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods, dtype};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quantscore_kernels::engine::column::{Column, Precision};
use quantscore_kernels::engine::output::OutputColumn;
use quantscore_kernels::engine::staging::{self, Axis, Input, Number, Scaling, Transform};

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

fn number(array: &Array<'_>) -> PyResult<Number> {
    let found = array.dtype();
    Ok(match (found.kind(), found.itemsize()) {
        (b'f', 8) => Number::F64,
        (b'f', 4) => Number::F32,
        (b'f', 2) => Number::F16,
        (b'i', 8) => Number::I64,
        (b'i', 4) => Number::I32,
        (b'i', 2) => Number::I16,
        (b'i', 1) => Number::I8,
        (b'u', 8) => Number::U64,
        (b'u', 4) => Number::U32,
        (b'u', 2) => Number::U16,
        (b'u', 1) => Number::U8,
        (b'b', 1) => Number::Bool,
        (b'V', 2) if found.typeobj().name()? == "bfloat16" => Number::BF16,
        _ => return Err(PyTypeError::new_err(format!("kernels cannot read {found}"))),
    })
}

/// With `has_columns`, the last of two or more axes holds each forecast's values.
fn staged<'a>(array: &'a Array<'_>, has_columns: bool) -> PyResult<staging::Array<'a>> {
    let lengths = array.shape().iter().zip(array.strides());
    let mut axes = lengths.map(|(&len, &stride)| Axis { len, stride });
    let columns = if has_columns && array.ndim() > 1 { axes.next_back() } else { None };
    let columns = columns.unwrap_or(Axis { len: 1, stride: 0 });
    let (number, swapped) = (number(array)?, array.dtype().is_native_byteorder() == Some(false));
    // SAFETY: the pointer is to a live array object, and shape, strides and type are NumPy's own
    // account of its buffer, which the reference borrowed for `'a` keeps alive.
    Ok(unsafe {
        let start = (*array.as_array_ptr()).fields.data.cast::<u8>();
        staging::Array::from_raw(start, number, swapped, axes, columns)
    })
}

/// `Scaling` of `_input/scaling.py`: the ends of the clip, and the name of the transform.
pub type NamedScaling = (Option<(Option<f64>, Option<f64>)>, Option<String>);

fn scaling((clip, transform): &NamedScaling) -> PyResult<Scaling> {
    let transform = match transform.as_deref() {
        None => Transform::None,
        Some("log1p") => Transform::Log1p,
        Some("log") => Transform::Log,
        Some("sqrt") => Transform::Sqrt,
        Some(name) => return Err(PyValueError::new_err(format!("unknown transform {name:?}"))),
    };
    let ends = |(low, high): (Option<f64>, Option<f64>)| {
        (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
    };
    Ok(Scaling { clip: clip.map(ends), transform })
}

/// The arguments that describe a block of forecasts, as `Input::new` takes them.
#[derive(FromPyObject)]
pub struct Forecasts<'py> {
    pub y: Array<'py>,
    pub values: Vec<Array<'py>>,
    pub extra: Option<Array<'py>>,
    pub scale: Option<Array<'py>>,
    pub order: Option<Vec<usize>>,
    pub scaling: Option<NamedScaling>,
}

impl Forecasts<'_> {
    pub fn input<'a>(&'a self) -> PyResult<Input<'a>> {
        let vector = |array: &'a Array<'_>| staged(array, false);
        let values = self.values.iter().map(|array| staged(array, true));
        Input::new(
            vector(&self.y)?,
            self.extra.as_ref().map(vector).transpose()?,
            values.collect::<PyResult<_>>()?,
            self.order.clone(),
            self.scaling.as_ref().map(scaling).transpose()?.unwrap_or_default(),
            self.scale.as_ref().map(vector).transpose()?,
        )
        .ok_or_else(misfit)
    }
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
