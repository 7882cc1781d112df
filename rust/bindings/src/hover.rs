//! The long-mission designs, on the line through the devices.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use uavcore::hover::{self, Formation, Line, Mode};

use crate::run;

/// A [`hover::Design`]: rates in nats, positions in altitudes.
#[pyclass(frozen, get_all, module = "uavcore._core")]
pub struct LineDesign {
    objective: f64,
    throughput: f64,
    charge_fraction: f64,
    charge: Vec<Formation>,
    uplink: Vec<Formation>,
}

#[pyfunction]
pub fn hover_design(
    py: Python<'_>,
    distance: f64,
    separation: f64,
    snr: f64,
    mode: &str,
) -> PyResult<LineDesign> {
    let mode = match mode {
        "tdma" => Mode::Tdma,
        "simultaneous" => Mode::Simultaneous,
        "comp" => Mode::Comp,
        _ => return Err(PyValueError::new_err(format!("unknown mode {mode:?}"))),
    };
    let line = Line {
        distance,
        separation,
    };
    let design = run::detached(py, None, |control| hover::design(line, snr, mode, control))?;
    Ok(LineDesign {
        objective: design.objective,
        throughput: design.throughput,
        charge_fraction: design.charge_fraction,
        charge: design.charge,
        uplink: design.uplink,
    })
}

/// The 2-D search alone, on a grid of any size: the best formation and its harvested power.
#[pyfunction]
pub fn best_beam(
    py: Python<'_>,
    distance: f64,
    separation: f64,
    points: u16,
) -> PyResult<(Formation, f64)> {
    let line = Line {
        distance,
        separation,
    };
    let beam = run::detached(py, None, |control| {
        hover::best_beam(line, points.into(), control)
    })?;
    Ok((beam.formation, beam.power))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<LineDesign>()?;
    module.add_function(wrap_pyfunction!(hover_design, module)?)?;
    module.add_function(wrap_pyfunction!(best_beam, module)?)
}
