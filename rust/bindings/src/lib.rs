//! The `uavcore._core` extension: converts arguments, releases the GIL and watches for Ctrl-C.

mod bound;
mod channel;
mod convert;
mod flight;
mod hardware;
mod hover;
mod joint;
mod limits;
mod rates;
mod run;
mod sca;

use pyo3::prelude::*;

/// Caps the threads that this Python thread's later calls use, and returns the previous cap.
#[pyfunction]
fn limit_threads(limit: usize) -> usize {
    uavcore::parallel::limit_threads(limit)
}

/// A small solve asks for memory a thousand times, and with glibc's allocator that takes a seventh of it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(limit_threads, module)?)?;
    rates::register(module)?;
    hover::register(module)?;
    sca::register(module)?;
    flight::register(module)?;
    joint::register(module)?;
    bound::register(module)?;
    Ok(())
}
