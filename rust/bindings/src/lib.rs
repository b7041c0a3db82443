//! The `quantscore._core` extension: borrow the arrays, release the GIL, call one kernel.

#[expect(unsafe_code, reason = "views the memory of NumPy's arrays")]
mod arrays;
mod decomposition;
mod ensembles;
mod inference;
mod kernel;
mod paths;
mod reductions;
mod series;
mod weighted_paths;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use numpy::{PyReadonlyArray1, PyReadwriteArray1};
    use pyo3::prelude::*;
    use quantscore_kernels::engine::{floor, instruction_set, pool};

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::decomposition::register(module)?;
        crate::ensembles::register(module)?;
        crate::inference::register(module)?;
        crate::kernel::register(module)?;
        crate::paths::register(module)?;
        crate::series::register(module)?;
        crate::weighted_paths::register(module)?;
        crate::reductions::register(module)
    }

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_THREADS: usize = pool::MAX_THREADS;

    #[pyfunction]
    fn threads() -> usize {
        pool::threads()
    }

    #[pyfunction]
    fn set_threads(count: usize) {
        pool::set_threads(count);
    }

    #[pyfunction]
    fn set_serial(serial: bool) -> bool {
        pool::set_serial(serial)
    }

    #[pyfunction]
    fn simd_levels() -> Vec<&'static str> {
        instruction_set::names()
    }

    #[pyfunction]
    fn simd_level() -> &'static str {
        instruction_set::current().0
    }

    #[pyfunction]
    fn set_simd_level(name: &str) -> bool {
        instruction_set::choose(name)
    }

    #[pyfunction]
    fn memory_floor(
        py: Python<'_>,
        inputs: Vec<PyReadonlyArray1<'_, u8>>,
        mut outputs: Vec<PyReadwriteArray1<'_, f64>>,
    ) -> PyResult<()> {
        let inputs = inputs.iter().map(|input| input.as_slice()).collect::<Result<Vec<_>, _>>()?;
        let outputs =
            outputs.iter_mut().map(|output| output.as_slice_mut()).collect::<Result<_, _>>()?;
        py.detach(|| floor::touch(&inputs, outputs));
        Ok(())
    }
}
