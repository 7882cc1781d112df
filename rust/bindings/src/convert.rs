//! Python values as the core's types.

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use uavcore::geometry::Point;
use uavcore::mission::{Mission, Receiver, Scheme};

pub fn points(array: &PyReadonlyArray2<'_, f64>) -> PyResult<Vec<Point>> {
    let array = array.as_array();
    if array.ncols() != 2 {
        return Err(PyValueError::new_err("positions must have two columns"));
    }
    let rows = array.rows().into_iter();
    Ok(rows.map(|row| Point::new(row[0], row[1])).collect())
}

/// Reads a `uavcore.model.units.NaturalMission`.
pub fn mission(source: &Bound<'_, PyAny>) -> PyResult<Mission> {
    let positions = |name: &str| points(&source.getattr(name)?.extract()?);
    Ok(Mission {
        devices: positions("devices")?,
        starts: positions("starts")?,
        ends: positions("ends")?,
        slots: source.getattr("slots")?.extract()?,
        step: source.getattr("step")?.extract()?,
        separation: source.getattr("separation")?.extract()?,
        snr: source.getattr("snr")?.extract()?,
        served_by: source.getattr("served_by")?.extract()?,
    })
}

pub fn receiver(name: &str) -> PyResult<Receiver> {
    match name {
        "zf" => Ok(Receiver::Zf),
        "mmse" => Ok(Receiver::Mmse),
        _ => Err(PyValueError::new_err(format!("unknown receiver {name:?}"))),
    }
}

pub fn scheme(name: &str, receiver_name: &str) -> PyResult<Scheme> {
    match name {
        "coordination" => Ok(Scheme::Coordination),
        "comp" => Ok(Scheme::Comp(receiver(receiver_name)?)),
        _ => Err(PyValueError::new_err(format!("unknown scheme {name:?}"))),
    }
}
