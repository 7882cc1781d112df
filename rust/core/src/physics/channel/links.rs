//! Gains with their derivatives, for eight slots at a time.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::{Blur, Device, FreeSpace};
use crate::flight::Paths;
use crate::geometry::Point;
use crate::linalg::planar::{Matrix, StoredVector, Vector};
use crate::mission::Mission;
use crate::parallel;
use crate::simd::{LANES, Lanes, Stored, exp, load};

/// A gain, and the gradient and the Hessian of its logarithm.
#[derive(Clone, Copy)]
pub(crate) struct Link<S: Simd> {
    pub gain: Lanes<S>,
    pub slope: Vector<S>,
    pub log_hessian: Matrix<S>,
}

impl<S: Simd> Link<S> {
    /// `weight` times the Hessian of the gain's logarithm.
    #[inline(always)]
    pub fn log_curvature(self, weight: Lanes<S>) -> Matrix<S> {
        self.log_hessian * weight
    }

    /// `weight` times the Hessian of the gain, over the gain.
    #[inline(always)]
    pub fn curvature(self, weight: Lanes<S>) -> Matrix<S> {
        (self.log_hessian + self.slope.outer(self.slope)) * weight
    }
}

/// A gain's logarithm, its gradient, and its Hessian's entries xx, xy and yy.
#[derive(Clone, Copy, Default)]
pub struct LogGains {
    pub value: Stored,
    pub slope: [Stored; 2],
    pub hessian: [Stored; 3],
}

impl LogGains {
    /// Adds a term that depends only on `y = |offset|²`, from its value and two derivatives in `y`.
    #[inline(always)]
    pub(super) fn add_radial<S: Simd>(
        &mut self,
        offset: Vector<S>,
        [value, first, second]: [Lanes<S>; 3],
    ) {
        let (Vector { x, y }, first, second) = (offset, first * 2.0, second * 4.0);
        let terms = [
            value,
            x * first,
            y * first,
            (x * x).mul_add(second, first),
            x * y * second,
            (y * y).mul_add(second, first),
        ];
        let entries = [&mut self.value]
            .into_iter()
            .chain(&mut self.slope)
            .chain(&mut self.hessian);
        for (entry, term) in entries.zip(terms) {
            crate::simd::accumulate(entry, term);
        }
    }

    pub(super) fn add_in_lane(&mut self, lane: usize, value: f64, slope: Point, hessian: [f64; 3]) {
        self.value[lane] += value;
        self.slope[0][lane] += slope.x;
        self.slope[1][lane] += slope.y;
        (self.hessian.iter_mut().zip(hessian)).for_each(|(entry, term)| entry[lane] += term);
    }
}

/// Every link of some paths, by block, UAV and device. In free space with no tracks it stays empty, as a
/// link is quicker to compute than to fetch.
#[derive(Clone, Default)]
pub(crate) struct LinkTable(Vec<(Stored, LogGains)>);

impl LinkTable {
    pub fn update(&mut self, mission: &Mission, paths: &Paths, blur: Blur) {
        if mission.channel.is_free_space() && mission.tracks.is_none() {
            return;
        }
        let (uavs, devices) = (paths.uav_count(), mission.device_count());
        self.0
            .resize(paths.blocks() * uavs * devices, Default::default());
        // Threads take a few hundred links at a time.
        let rows = if mission.has_many_devices() {
            512_usize.div_ceil(devices)
        } else {
            paths.blocks() * uavs
        };
        parallel::each(
            self.0.chunks_mut(rows * devices).enumerate(),
            |(piece, table)| {
                dispatch!(Level::new(), simd => for (row, links) in (piece * rows..).zip(table.chunks_exact_mut(devices)) {
                    let (block, mut places) = (row / uavs, StoredVector::default());
                    places.set(paths.heads(simd, row % uavs, block));
                    for (device, link) in links.iter_mut().enumerate() {
                        let logs = match mission.tracks.as_ref().and_then(|tracks| tracks.in_block(device, block)) {
                            Some(track) => along_track(mission, &places, (mission.device(device).index, track), blur),
                            None => mission.channel.log_gains(&places, mission.device(device), blur),
                        };
                        *link = (exp(load(simd, &logs.value).max(super::LEAST_LOG_GAIN)).to_array(), logs);
                    }
                });
            },
        );
    }

    /// For the paths that it was last updated with.
    #[inline(always)]
    pub fn block<'a>(&'a self, mission: &'a Mission, paths: &'a Paths, block: usize) -> Links<'a> {
        Links {
            mission,
            paths,
            block,
            table: &self.0,
        }
    }
}

/// For a device that has a place of its own in each lane.
fn along_track(
    mission: &Mission,
    uavs: &StoredVector,
    (index, track): (usize, &StoredVector),
    blur: Blur,
) -> LogGains {
    let (channel, mut logs) = (&mission.channel, LogGains::default());
    if channel.falls_with_distance() {
        let offsets = StoredVector::from_fn(|lane| uavs.lane(lane) - track.lane(lane));
        return channel.log_gains(
            &offsets,
            Device {
                place: Point::default(),
                index,
            },
            blur,
        );
    }
    for lane in 0..LANES {
        let device = Device {
            place: track.lane(lane),
            index,
        };
        let LogGains {
            value,
            slope: [x, y],
            hessian,
        } = channel.log_gains(&StoredVector::from_fn(|_| uavs.lane(lane)), device, blur);
        logs.add_in_lane(
            lane,
            value[0],
            Point::new(x[0], y[0]),
            hessian.map(|entry| entry[0]),
        );
    }
    logs
}

/// The links in one block of slots.
#[derive(Clone, Copy)]
pub(crate) struct Links<'a> {
    pub mission: &'a Mission,
    paths: &'a Paths,
    pub block: usize,
    table: &'a [(Stored, LogGains)],
}

impl Links<'_> {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, uav: usize, device: usize) -> Link<S> {
        let mission = self.mission;
        if self.table.is_empty() {
            return FreeSpace.link(
                self.paths.heads(simd, uav, self.block),
                mission.devices[device],
            );
        }
        let (gain, logs) =
            &self.table[(self.block * mission.uav_count() + uav) * mission.device_count() + device];
        let [xx, xy, yy] = &logs.hessian;
        let vector = |x, y| Vector {
            x: load(simd, x),
            y: load(simd, y),
        };
        Link {
            gain: load(simd, gain),
            slope: vector(&logs.slope[0], &logs.slope[1]),
            log_hessian: Matrix {
                rows: [vector(xx, xy), vector(xy, yy)],
            },
        }
    }
}
