//! Runs of time over which a device's energy has one price.
//!
//! Time is counted in half slots: `2n` is slot `n`'s harvest, and `2n + 1` its spending. An epoch
//! that ends at an even time leaves the store empty, and the price may fall there. One that ends at
//! an odd time leaves it full, and the price may rise. An energy-neutral device has one epoch.

use std::ops::Range;
use std::sync::Arc;

use crate::mission::{Demand, Hardware, Mission};
use crate::physics::energy::EnergyAccount;
use crate::physics::harvester::HarvesterModel;
use crate::settings::SETTINGS;
use crate::simd::{LANES, Stored};

#[derive(Clone, Debug)]
pub struct Epoch {
    pub device: usize,
    pub time: Range<usize>,
    /// The store's level as it begins, and that less the level as it ends.
    pub level: f64,
    pub income: f64,
    /// Its share of the barrier on its device's prices.
    pub barrier_share: f64,
    /// The barrier acts like a leak of energy. So much of that is forgiven, as an empty store could
    /// not pay it.
    pub free_leak: f64,
}

/// The part of an epoch that lies in one block of slots.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// The epoch's price's place among all prices, and in its window.
    pub price: u32,
    pub row: u32,
    /// The half slots of the block that it covers.
    from: u8,
    to: u8,
}

/// Blocks of slots, and the prices that they depend on. Each is one front of the Newton systems.
#[derive(Debug)]
pub struct Window {
    pub blocks: Range<usize>,
    /// The epochs that end here, in that order, then those that go on, then any batteries'
    /// prices, then the rate prices.
    pub prices: Vec<usize>,
    pub epochs: usize,
    pub first_rate: usize,
    /// How many of them no later window has.
    pub closing: usize,
}

/// Prices are numbered with every device's rate price first, then the epochs in their order, and then
/// any batteries' prices.
#[derive(Debug)]
pub struct Epochs {
    pub slots: usize,
    pub batteries: usize,
    pub demands: Arc<[Demand]>,
    /// By device, and then by time.
    pub all: Vec<Epoch>,
    firsts: Vec<usize>,
    pub windows: Vec<Window>,
    /// By block and device. With one epoch for each device, all blocks share the first's.
    pieces: Vec<Piece>,
    first_pieces: Vec<u32>,
    stride: usize,
}

/// `[from][to]` is 1 in those lanes and 0 in the others.
static LANE_RANGES: [[Stored; LANES + 1]; LANES + 1] = {
    let (mut table, mut index) = ([[[0.0; LANES]; LANES + 1]; LANES + 1], 0);
    while index < (LANES + 1) * (LANES + 1) * LANES {
        let (range, lane) = (index / LANES, index % LANES);
        let (from, to) = (range / (LANES + 1), range % (LANES + 1));
        table[from][to][lane] = (from <= lane && lane < to) as u8 as f64;
        index += 1;
    }
    table
};

impl Piece {
    /// 1 for the slots whose harvest it prices, and 0 for the others.
    #[inline(always)]
    pub fn harvests(self) -> &'static Stored {
        &LANE_RANGES[usize::from(self.from.div_ceil(2))][usize::from(self.to.div_ceil(2))]
    }

    #[inline(always)]
    pub fn spends(self) -> &'static Stored {
        &LANE_RANGES[usize::from(self.from / 2)][usize::from(self.to / 2)]
    }
}

impl Epoch {
    fn new(mission: &Mission, device: usize, time: Range<usize>) -> Self {
        let Hardware {
            harvester, account, ..
        } = &mission.hardware[device];
        let (initial, mut capacity) = match *account {
            EnergyAccount::Neutral => (0.0, f64::INFINITY),
            EnergyAccount::Store { initial, capacity } => (initial, capacity),
        };
        let level_at = |time: usize| match time {
            0 => initial,
            _ if time % 2 == 1 => capacity,
            _ => 0.0,
        };
        let (level, mut income) = (
            level_at(time.start),
            level_at(time.start) - level_at(time.end),
        );
        if harvester.is_absent() {
            // With nothing at all to spend, the price would have no minimum.
            (income, capacity) = (income.max(1e-12 / mission.snr), f64::INFINITY);
        } else if capacity.is_finite() {
            let beamed =
                mission.gain(mission.devices[device], device) * mission.uav_count().pow(2) as f64;
            if capacity >= initial + mission.slots as f64 * harvester.most_stored(beamed) {
                capacity = f64::INFINITY;
            }
        }
        // Where the price never rises, the last one keeps all the others positive.
        let (barrier_share, free_leak) = if capacity.is_finite() {
            let share = time.len() as f64 / (2 * mission.slots) as f64;
            let factor = (SETTINGS.stores.barrier_factor / mission.device_count() as f64).max(1.0);
            (
                share * factor,
                SETTINGS.stores.free_leak * capacity / factor,
            )
        } else {
            (f64::from(time.end == 2 * mission.slots), 0.0)
        };
        Self {
            device,
            time,
            level,
            income,
            barrier_share,
            free_leak,
        }
    }

    /// Whether the price may rise as it begins. Otherwise it may fall.
    pub fn begins_full(&self) -> bool {
        self.time.start % 2 == 1
    }
}

impl Epochs {
    /// From each epoch's device and beginning, in order. Every device has one that begins at 0.
    pub fn new(mission: &Mission, beginnings: &[(usize, usize)]) -> Self {
        let epoch = |(index, &(device, begin)): (usize, &(usize, usize))| {
            let next = beginnings.get(index + 1).filter(|next| next.0 == device);
            Epoch::new(
                mission,
                device,
                begin..next.map_or(2 * mission.slots, |next| next.1),
            )
        };
        let firsts = (0..beginnings.len()).filter(|&index| beginnings[index].1 == 0);
        let mut epochs = Self {
            slots: mission.slots,
            batteries: mission
                .limits
                .batteries()
                .map_or(0, |_| mission.uav_count()),
            demands: mission.demands.clone(),
            all: beginnings.iter().enumerate().map(epoch).collect(),
            firsts: firsts.chain([beginnings.len()]).collect(),
            windows: Vec::new(),
            pieces: Vec::new(),
            first_pieces: vec![0],
            stride: 0,
        };
        if !epochs.is_flat() {
            epochs.stride = mission.device_count();
        }
        let mut current = epochs.firsts[..mission.device_count()].to_vec();
        let mut rows = vec![0; beginnings.len()];
        for blocks in epochs.window_blocks() {
            epochs.add_window(blocks, &mut current, &mut rows);
        }
        epochs
    }

    #[inline(always)]
    pub fn devices(&self) -> usize {
        self.demands.len()
    }

    /// Whether each device has only one.
    #[inline(always)]
    pub fn is_flat(&self) -> bool {
        self.all.len() == self.devices()
    }

    #[inline(always)]
    pub fn window_of(&self, block: usize) -> &Window {
        &self.windows[(self.windows).partition_point(|window| window.blocks.end <= block)]
    }

    /// The places of a device's epochs in [`Self::all`].
    pub fn of(&self, device: usize) -> Range<usize> {
        self.firsts[device]..self.firsts[device + 1]
    }

    #[inline(always)]
    pub fn pieces(&self, block: usize, device: usize) -> &[Piece] {
        let index = block * self.stride + device;
        &self.pieces[self.first_pieces[index] as usize..self.first_pieces[index + 1] as usize]
    }

    /// The place of a device's energy price, if that is the same throughout a block.
    #[inline(always)]
    pub fn only_price(&self, block: usize, device: usize) -> Option<usize> {
        match self.stride {
            0 => Some(self.devices() + device),
            _ => match self.pieces(block, device) {
                [only] => Some(only.price as usize),
                _ => None,
            },
        }
    }

    /// Cuts the blocks into runs in which few epochs begin, so that no front grows large.
    fn window_blocks(&self) -> Vec<Range<usize>> {
        let mut beginning = vec![0; self.slots.div_ceil(LANES)];
        for epoch in self.all.iter().filter(|epoch| epoch.time.start > 0) {
            beginning[epoch.time.start / (2 * LANES)] += 1;
        }
        let (least, per_device) = SETTINGS.stores.window_epochs;
        let most = (least + per_device * self.devices() as f64) as usize;
        let (mut runs, mut first, mut count) = (Vec::new(), 0, 0);
        for (block, &new) in beginning.iter().enumerate() {
            if count > 0 && count + new > most {
                runs.push(first..block);
                (first, count) = (block, 0);
            }
            count += new;
        }
        runs.push(first..beginning.len());
        runs
    }

    /// `current` holds each device's epoch as the window begins, and moves on to the next window's.
    /// `rows` is room for each epoch's row.
    fn add_window(&mut self, blocks: Range<usize>, current: &mut [usize], rows: &mut [u32]) {
        let (devices, end) = (self.devices(), 2 * LANES * blocks.end);
        let mut epochs = Vec::new();
        for (device, &first) in current.iter().enumerate() {
            let later = first..self.firsts[device + 1];
            epochs.extend(later.take_while(|&index| self.all[index].time.start <= end));
        }
        // Eliminating them in this order fills in nothing.
        epochs.sort_by_key(|&index| self.all[index].time.end);
        for (row, &index) in epochs.iter().enumerate() {
            rows[index] = row as u32;
        }
        for block in blocks
            .clone()
            .take(if self.is_flat() { 1 } else { usize::MAX })
        {
            self.add_pieces(block, current, rows);
        }
        let closed = epochs.partition_point(|&index| self.all[index].time.end <= end);
        self.windows.push(Window {
            blocks,
            prices: epochs
                .iter()
                .copied()
                .chain(self.all.len()..self.all.len() + self.batteries)
                .map(|index| devices + index)
                .chain(0..devices)
                .collect(),
            epochs: epochs.len(),
            first_rate: epochs.len() + self.batteries,
            closing: closed
                + if closed == epochs.len() {
                    self.batteries + devices
                } else {
                    0
                },
        });
    }

    fn add_pieces(&mut self, block: usize, current: &mut [usize], rows: &[u32]) {
        let (begin, next) = (2 * LANES * block, 2 * LANES * (block + 1));
        for (device, epoch) in current.iter_mut().enumerate() {
            for index in *epoch..self.firsts[device + 1] {
                let time = &self.all[index].time;
                // The last epoch also covers the lanes that fill up the last block.
                let until = if time.end == 2 * self.slots {
                    usize::MAX
                } else {
                    time.end
                };
                *epoch = index;
                if time.start >= next {
                    break;
                }
                self.pieces.push(Piece {
                    price: (self.demands.len() + index) as u32,
                    row: rows[index],
                    from: (time.start.max(begin) - begin) as u8,
                    to: (until.min(next) - begin) as u8,
                });
                if until > next {
                    break;
                }
            }
            self.first_pieces.push(self.pieces.len() as u32);
        }
    }
}
