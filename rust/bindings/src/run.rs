//! Running core code without the GIL. Every binding goes through here, so no panic escapes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use uavcore::control::Control;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);

/// Runs `work`, and raises what a signal handler raised meanwhile, such as `KeyboardInterrupt`.
pub fn detached<R: Send>(
    py: Python<'_>,
    time_limit_s: Option<f64>,
    work: impl FnOnce(&Control) -> R + Send,
) -> PyResult<R> {
    match interruptible(py, time_limit_s, work)? {
        (result, None) => Ok(result),
        (_, Some(interrupt)) => Err(interrupt),
    }
}

/// Like [`detached`], but returns the interrupt beside what `work` had reached.
pub fn interruptible<R: Send>(
    py: Python<'_>,
    time_limit_s: Option<f64>,
    work: impl FnOnce(&Control) -> R + Send,
) -> PyResult<(R, Option<PyErr>)> {
    let interrupt = OnceLock::new();
    let last_check = Mutex::new(Instant::now());
    let interrupted = || {
        if let Ok(mut last) = last_check.lock()
            && last.elapsed() >= SIGNAL_INTERVAL
        {
            if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                let _ = interrupt.set(error);
            }
            *last = Instant::now();
        }
        interrupt.get().is_some()
    };
    let time_limit = time_limit_s.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let result = py.detach(|| {
        let control = Control::new(time_limit, &interrupted);
        catch_unwind(AssertUnwindSafe(|| work(&control))).map_err(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let cause = text.or(panic.downcast_ref::<&str>().copied());
            PyRuntimeError::new_err(format!(
                "internal error in uavcore, please report it: {}",
                cause.unwrap_or("unknown cause")
            ))
        })
    })?;
    Ok((result, interrupt.into_inner()))
}
