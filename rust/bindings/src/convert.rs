//! Python values as the core's types.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use uavcore::flight::Limits;
use uavcore::geometry::Point;
use uavcore::mission::{Mission, Receiver, Scheme};
use uavcore::tracks::Track;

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
    let number = |name: &str| source.getattr(name)?.extract::<f64>();
    let mut mission = Mission {
        is_maze: false,
        served_by: source.getattr("served_by")?.extract()?,
        ..Mission::ideal(
            positions("devices")?,
            [positions("starts")?, positions("ends")?],
            source.getattr("slots")?.extract()?,
            Limits::new(number("step")?, number("separation")?),
            number("snr")?,
        )
    };
    let devices = source.getattr("hardware")?;
    if !devices.is_none() {
        (mission.hardware, mission.demands) =
            crate::hardware::read(&devices, mission.device_count())?;
    }
    let flight = source.getattr("flight")?;
    if !flight.is_none() {
        mission.limits = crate::limits::read(&flight, &mission)?;
    }
    let (channel, tracks) = (source.getattr("channel")?, tracks(source, &mission)?);
    if !channel.is_none() {
        crate::channel::read(&channel, &mut mission, &tracks)?;
    }
    if !tracks.is_empty() {
        mission.set_tracks(tracks);
    }
    Ok(mission)
}

/// A track or none for each device. Empty if all rest.
fn tracks(source: &Bound<'_, PyAny>, mission: &Mission) -> PyResult<Vec<Option<Track>>> {
    let listed = source.getattr("tracks")?;
    if listed.is_none() {
        return Ok(Vec::new());
    }
    let mut tracks = vec![None; mission.device_count()];
    for entry in listed.try_iter()? {
        let (device, times, places): (usize, PyReadonlyArray1<'_, f64>, _) = entry?.extract()?;
        let (times, places) = (times.as_array(), points(&places)?);
        if device >= tracks.len() || places.is_empty() || times.len() != places.len() {
            return Err(PyValueError::new_err("a track does not match the mission"));
        }
        let times = times
            .iter()
            .map(|time| time / mission.slots as f64)
            .collect();
        tracks[device] = Some(Track { times, places });
    }
    Ok(tracks)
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
