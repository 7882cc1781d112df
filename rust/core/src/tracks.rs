//! Devices that move.

use std::sync::Arc;

use crate::geometry::Point;
use crate::linalg::planar::StoredVector;
use crate::mission::Mission;
use crate::physics::channel::Device;
use crate::settings::SETTINGS;
use crate::simd::LANES;

/// A device goes straight from point to point, and rests before the first and after the last.
#[derive(Clone, Debug)]
pub struct Track {
    /// As shares of the mission, in order. There is at least one.
    pub times: Vec<f64>,
    pub places: Vec<Point>,
}

impl Track {
    fn at(&self, time: f64) -> Point {
        let next = self.times.partition_point(|&other| other <= time);
        if next == 0 || next == self.times.len() {
            return self.places[next.saturating_sub(1)];
        }
        let (from, to) = (self.times[next - 1], self.times[next]);
        self.places[next - 1].lerp(self.places[next], (time - from) / (to - from))
    }
}

/// Each device's track, if it has one, on one grid of slots.
#[derive(Debug)]
pub struct Tracks {
    tracks: Arc<[Option<Track>]>,
    /// For each device, its places at the slots' ends, by block. Empty for one that rests.
    blocks: Vec<Vec<StoredVector>>,
}

impl Tracks {
    fn new(tracks: Arc<[Option<Track>]>, slots: usize) -> Arc<Self> {
        let blocks = |track: &Track| {
            let block = |block| {
                StoredVector::from_fn(|lane| {
                    track.at((block * LANES + lane + 1) as f64 / slots as f64)
                })
            };
            (0..slots.div_ceil(LANES)).map(block).collect()
        };
        let blocks = tracks
            .iter()
            .map(|track| track.as_ref().map_or_else(Vec::new, blocks))
            .collect();
        Arc::new(Self { tracks, blocks })
    }

    pub(crate) fn with_slots(&self, slots: usize) -> Arc<Self> {
        Self::new(self.tracks.clone(), slots)
    }

    pub(crate) fn transformed(
        &self,
        slots: usize,
        transform: impl Fn(Point) -> Point,
    ) -> Arc<Self> {
        let mut tracks = self.tracks.to_vec();
        for place in tracks
            .iter_mut()
            .flatten()
            .flat_map(|track| &mut track.places)
        {
            *place = transform(*place);
        }
        Self::new(tracks.into(), slots)
    }

    pub(crate) fn reordered(&self, order: &[usize]) -> Arc<Self> {
        Arc::new(Self {
            tracks: order
                .iter()
                .map(|&device| self.tracks[device].clone())
                .collect(),
            blocks: order
                .iter()
                .map(|&device| self.blocks[device].clone())
                .collect(),
        })
    }

    /// `None` for a device that rests.
    pub(crate) fn in_block(&self, device: usize, block: usize) -> Option<&StoredVector> {
        self.blocks[device].get(block)
    }
}

impl Mission {
    /// Takes a track or none for each device, once the channel is set.
    pub fn set_tracks(&mut self, tracks: Vec<Option<Track>>) {
        let samples = SETTINGS.starts.track_samples;
        for (index, track) in tracks.iter().enumerate() {
            // Estimates of what a device can receive go by its entry, which must not be indoors.
            let overhead = |place: &Point| {
                self.channel.gain(
                    *place,
                    Device {
                        place: *place,
                        index,
                    },
                )
            };
            let places = track.iter().flat_map(|track| {
                (0..=samples)
                    .rev()
                    .map(|sample| track.at(sample as f64 / samples as f64))
            });
            if let Some(best) = places.max_by(|a, b| overhead(a).total_cmp(&overhead(b))) {
                self.devices[index] = best;
            }
        }
        self.tracks = Some(Tracks::new(tracks.into(), self.slots));
    }

    /// Where a device is after so many slots.
    #[inline]
    pub fn place_at(&self, device: usize, point: f64) -> Point {
        let track = self
            .tracks
            .as_ref()
            .and_then(|all| all.tracks[device].as_ref());
        track.map_or(self.devices[device], |track| {
            track.at(point / self.slots as f64)
        })
    }

    #[inline]
    pub fn device_at(&self, index: usize, point: usize) -> Device {
        Device {
            place: self.place_at(index, point as f64),
            ..self.device(index)
        }
    }

    /// The gain at a point of the paths, which is that of the slot before it.
    #[inline]
    pub fn gain_at(&self, uav: Point, device: usize, point: usize) -> f64 {
        self.channel.gain(uav, self.device_at(device, point))
    }

    /// With each device resting where it is after the slots that `point` gives for it.
    pub(crate) fn frozen(&self, point: impl Fn(usize) -> f64) -> Self {
        let devices = (0..self.device_count()).map(|device| self.place_at(device, point(device)));
        Self {
            devices: devices.collect(),
            tracks: None,
            ..self.clone()
        }
    }
}
