//! One block's derivatives in the prices that matter to it.
//!
//! Of many devices, few send in a block, and few are so near a UAV that their harvest changes from slot
//! to slot. Only those get rows. The other harvests are lumped: they keep their proportions through the
//! block, and their sum is exact in each slot.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::groups::GroupTerm;
use crate::linalg::dense::Symmetric;
use crate::settings::SETTINGS;
use crate::simd::{LANES, Lanes, Stored, accumulate, load, splat};
use crate::solver::prices::{Prices, Window};
use crate::solver::slots::{Block, Slots};

/// One price's `s̄`, `w` and `h`.
#[derive(Clone, Default)]
pub struct Slope {
    /// In its window.
    pub row: usize,
    pub mean: Stored,
    pub mixed: Stored,
    pub harvest: Stored,
}

impl Slope {
    /// Two prices' entry of `h·wᵀ + w·hᵀ − s̄·s̄ᵀ`.
    #[inline(always)]
    pub(super) fn product<S: Simd>(&self, simd: S, other: &Self) -> Lanes<S> {
        let means = load(simd, &self.mean) * load(simd, &other.mean);
        let term = load(simd, &self.mixed).mul_sub(load(simd, &other.harvest), means);
        load(simd, &self.harvest).mul_add(load(simd, &other.mixed), term)
    }
}

#[derive(Clone, Default)]
pub struct Slopes {
    /// In the order of their rows.
    pub rows: Vec<Slope>,
    /// The mean Hessian and `E[s·sᵀ]`, as terms to add.
    pub(super) entries: Vec<(u32, u32, f64)>,
    /// Whether every price has a row, which it then keeps from one Hessian to the next.
    is_whole: bool,
    /// Whether charging has a share that counts.
    pub charges: bool,
    /// For each epoch of the window, the mean of a lumped harvest. Empty if there are none.
    pub far: Vec<f64>,
    /// Their sum in each slot, over the sum of those means.
    pub far_scale: Stored,
}

/// For each price of a window, its place in a block's [`Slopes::rows`].
#[derive(Clone, Default)]
pub struct Positions(Vec<u32>);

impl Positions {
    #[inline(always)]
    pub fn set(&mut self, window: &Window, slopes: &Slopes) {
        self.0.clear();
        self.0.resize(window.prices.len(), u32::MAX);
        for (position, slope) in slopes.rows.iter().enumerate() {
            self.0[slope.row] = position as u32;
        }
    }

    /// The same as [`Self::of`], where `WHOLE` says that every price has a row.
    #[inline(always)]
    pub(super) fn at<const WHOLE: bool>(&self, row: usize) -> usize {
        if WHOLE { row } else { self.of(row) }
    }

    /// Beyond any list, for a price that has no row.
    #[inline(always)]
    pub fn of(&self, row: usize) -> usize {
        self.0[row] as usize
    }
}

#[derive(Clone, Default)]
pub struct Scratch {
    /// For each device, whether it has a share that counts: to send, and for a beam.
    roles: Vec<[bool; 2]>,
    near: Vec<usize>,
    pub(super) positions: Positions,
    pub(super) group_terms: Vec<GroupTerm>,
    pub(super) products: Vec<Stored>,
    pub(super) tally: Tally,
}

/// With very few prices, the whole Hessian of a stripe, summed lane by lane.
#[derive(Clone, Default)]
pub(super) struct Tally {
    pub is_kept: bool,
    /// The lower triangle, row by row.
    sums: Vec<Stored>,
}

impl Tally {
    #[inline(always)]
    pub fn add<S: Simd, const WHOLE: bool>(
        &mut self,
        slopes: &mut Slopes,
        (row, column): (usize, usize),
        term: Lanes<S>,
    ) {
        if WHOLE {
            let (row, column) = (row.max(column), row.min(column));
            accumulate(&mut self.sums[row * (row + 1) / 2 + column], term);
        } else {
            (slopes.entries).push((row as u32, column as u32, term.reduce_sum()));
        }
    }

    /// Adds the rest of a block's Hessian, while its slopes are in the cache.
    #[inline(always)]
    fn add_products<S: Simd>(&mut self, rows: &[Slope], factor: Lanes<S>) {
        let mut sums = self.sums.iter_mut();
        for (index, slope) in rows.iter().enumerate() {
            for (other, sum) in rows[..=index].iter().zip(&mut sums) {
                let product = slope.product(factor.simd, other);
                (product.mul_add(factor, load(factor.simd, sum))).store_array(sum);
            }
        }
    }

    pub fn add_to(&self, matrix: &mut Symmetric) {
        let places = (0..).flat_map(|row| (0..=row).map(move |column| (row, column)));
        for ((row, column), sum) in places.zip(&self.sums) {
            matrix.add(row, column, sum.iter().sum());
        }
    }
}

/// The work on one block. If `WHOLE`, each device has one epoch, and every price has a row.
pub(super) struct Assembly<'a, S: Simd, const WHOLE: bool> {
    slots: &'a Slots,
    pub prices: &'a Prices,
    pub window: &'a Window,
    pub inverse_smoothing: f64,
    pub charging: Lanes<S>,
    pub scratch: &'a mut Scratch,
}

impl Scratch {
    /// A mode is left out if it yields less than the share `negligible` of what each of its devices gets.
    pub(super) fn find_slopes(
        &mut self,
        slots: &Slots,
        blocks: &mut [Block],
        prices: &Prices,
        (smoothing, negligible): (f64, f64),
    ) {
        let count = prices.values().len();
        let is_whole = count <= LANES && prices.epochs.is_flat() && slots.can_harvest;
        self.tally.is_kept = is_whole;
        self.tally.sums.clear();
        if is_whole {
            (self.tally.sums).resize(count * (count + 1) / 2, [0.0; LANES]);
            self.near.clear();
            self.near.extend(0..prices.devices());
            self.assemble::<true>(slots, blocks, prices, (smoothing, negligible));
        } else {
            self.assemble::<false>(slots, blocks, prices, (smoothing, negligible));
        }
    }

    fn assemble<const WHOLE: bool>(
        &mut self,
        slots: &Slots,
        blocks: &mut [Block],
        prices: &Prices,
        (smoothing, negligible): (f64, f64),
    ) {
        let lumping = SETTINGS.sparsity.lumping
            * (smoothing * slots.value.abs() / prices.devices() as f64).sqrt();
        let minor = SETTINGS.sparsity.minor_share;
        dispatch!(Level::new(), simd => for block in blocks {
            let mut assembly = Assembly::<_, WHOLE> {
                slots,
                prices,
                window: prices.epochs.window_of(block.index),
                inverse_smoothing: 1.0 / smoothing,
                charging: load(simd, &block.charge_share),
                scratch: self,
            };
            if WHOLE {
                assembly.take_all(block, negligible);
            } else {
                assembly.find_roles(block, negligible);
                assembly.list_rows(block, lumping);
            }
            assembly.add_harvests(block);
            assembly.add_contenders(block);
            for group in block.groups.iter_mut().filter(|group| group.counts) {
                group.is_minor = slots.mission.has_many_devices() && load(simd, &group.share).simd_lt(minor).all_true();
                if !group.is_minor {
                    group.find_responses(simd);
                }
                assembly.add_any_group(group, &mut block.slopes);
            }
            if WHOLE {
                self.tally.add_products(&block.slopes.rows, splat(simd, 1.0 / smoothing));
            }
        });
    }
}

/// A device's epoch in a block, with a one in each lane where it harvests, and where it spends.
pub(super) struct Span<S: Simd> {
    pub row: usize,
    price: f64,
    harvests: Lanes<S>,
    pub spends: Lanes<S>,
}

#[inline(always)]
pub(super) fn spans<S: Simd, const WHOLE: bool>(
    simd: S,
    prices: &Prices,
    (block, device): (usize, usize),
) -> impl Iterator<Item = Span<S>> {
    let pieces = match WHOLE {
        true => &[],
        false => prices.epochs.pieces(block, device),
    };
    (0..if WHOLE { 1 } else { pieces.len() }).map(
        #[inline(always)]
        move |index| match WHOLE {
            true => Span {
                row: device,
                price: prices.values()[prices.devices() + device],
                harvests: splat(simd, 1.0),
                spends: splat(simd, 1.0),
            },
            false => Span {
                row: pieces[index].row as usize,
                price: prices.values()[pieces[index].price as usize],
                harvests: load(simd, pieces[index].harvests()),
                spends: load(simd, pieces[index].spends()),
            },
        },
    )
}

impl<S: Simd, const WHOLE: bool> Assembly<'_, S, WHOLE> {
    /// With very few prices, choosing among them would cost more than it saves.
    #[inline(always)]
    fn take_all(&mut self, block: &mut Block, negligible: f64) {
        let (simd, slopes) = (self.charging.simd, &mut block.slopes);
        if !slopes.is_whole {
            slopes.entries.clear();
            slopes.rows = (0..self.window.prices.len())
                .map(|row| Slope {
                    row,
                    ..Slope::default()
                })
                .collect();
            (slopes.is_whole, slopes.charges) = (true, true);
            for contender in &mut block.contenders {
                (contender.sends, contender.is_beamed) = (true, self.slots.has_beams());
            }
        }
        for group in &mut block.groups {
            group.counts = load(simd, &group.share).simd_gt(negligible).any_true();
        }
    }

    #[inline(always)]
    fn find_roles(&mut self, block: &mut Block, negligible: f64) {
        let (simd, totals, roles) = (
            self.charging.simd,
            &self.slots.totals,
            &mut self.scratch.roles,
        );
        roles.clear();
        roles.resize(totals.len(), [false; 2]);
        block.slopes.is_whole = false;
        block.slopes.charges =
            self.slots.can_harvest && self.charging.simd_gt(1e-3 * negligible).any_true();
        for contender in &mut block.contenders {
            let (device, totals) = (contender.device, &totals[contender.device]);
            let bits = load(simd, &contender.share) * load(simd, &contender.rate);
            let beamed =
                load(simd, &contender.beam_share) * load(simd, block.gains.beam(device)).abs();
            contender.sends = bits.simd_gt(negligible * totals.bits).any_true();
            contender.is_beamed = beamed.simd_gt(negligible * totals.harvested).any_true();
            roles[device] = [contender.sends, contender.is_beamed];
            block.slopes.charges |= contender.is_beamed;
        }
        for group in &mut block.groups {
            let (share, mut excess) = (load(simd, &group.share), splat(simd, 0.0));
            for sender in &group.senders {
                let least = negligible * totals[sender.assignment.device].bits;
                excess = excess.max(share.mul_sub(load(simd, &sender.rate).abs(), least));
            }
            group.counts = excess.simd_gt(0.0).any_true();
            for sender in &group.senders {
                roles[sender.assignment.device][0] |= group.counts;
            }
        }
    }

    /// A harvest is lumped if that is off by less than `lumping`, in a slot that only charges.
    #[inline(always)]
    fn list_rows(&mut self, block: &mut Block, lumping: f64) {
        let (simd, prices, window) = (self.charging.simd, self.prices, self.window);
        let (slopes, scratch) = (&mut block.slopes, &mut *self.scratch);
        let lumps = slopes.charges && self.slots.mission.has_many_devices();
        slopes.entries.clear();
        slopes.rows.clear();
        slopes.far.clear();
        scratch.near.clear();
        if lumps {
            slopes.far.resize(window.epochs, 0.0);
            let weights = self.charging * (1.0 / self.charging.reduce_sum());
            let allowed = splat(simd, lumping) / (self.charging + 1e-20).sqrt();
            let (mut sums, mut mean_sum) = (splat(simd, 0.0), 0.0);
            for (device, harvest) in block.gains.harvests().iter().enumerate() {
                if let ([only], [false, false]) = (
                    prices.epochs.pieces(block.index, device),
                    scratch.roles[device],
                ) {
                    let harvest = load(simd, harvest) * prices.values()[only.price as usize];
                    let mean = (harvest * weights).reduce_sum();
                    if (harvest - mean).abs().simd_le(allowed).all_true() {
                        (slopes.far[only.row as usize], sums) = (mean, sums + harvest);
                        mean_sum += mean;
                        continue;
                    }
                }
                scratch.near.push(device);
            }
            if mean_sum > 1e-100 {
                (sums * (1.0 / mean_sum)).store_array(&mut slopes.far_scale);
            } else {
                slopes.far.clear();
            }
        } else {
            (scratch.near).extend(
                (0..prices.devices()).filter(|&device| slopes.charges || scratch.roles[device][0]),
            );
        }
        let mut list = |row: usize| {
            slopes.rows.push(Slope {
                row,
                ..Slope::default()
            })
        };
        for &device in &scratch.near {
            (prices.epochs.pieces(block.index, device).iter())
                .for_each(|piece| list(piece.row as usize));
        }
        (window.epochs..window.first_rate).for_each(&mut list);
        let senders = scratch
            .near
            .iter()
            .filter(|&&device| scratch.roles[device][0]);
        senders.for_each(|device| list(window.first_rate + device));
        if !prices.epochs.is_flat() {
            sort_rows(&mut slopes.rows);
        }
        scratch.positions.set(window, slopes);
    }

    #[inline(always)]
    fn add_harvests(&mut self, block: &mut Block) {
        if !block.slopes.charges {
            return;
        }
        let (simd, prices, positions) = (self.charging.simd, self.prices, &self.scratch.positions);
        let half_variance = self.charging * (-self.charging + 1.0) * 0.5;
        for &device in &self.scratch.near {
            for span in spans::<S, WHOLE>(simd, prices, (block.index, device)) {
                let harvest =
                    load(simd, &block.gains.harvests()[device]) * span.harvests * span.price;
                let slope = &mut block.slopes.rows[positions.at::<WHOLE>(span.row)];
                harvest.store_array(&mut slope.harvest);
                (harvest * half_variance).store_array(&mut slope.mixed);
            }
        }
        for (row, price) in (self.window.epochs..).zip(prices.of_batteries()) {
            let (slope, harvest) = (
                &mut block.slopes.rows[positions.at::<WHOLE>(row)],
                -price * self.slots.radiated(),
            );
            slope.harvest = [harvest; LANES];
            (half_variance * harvest).store_array(&mut slope.mixed);
        }
    }

    #[inline(always)]
    fn add_contenders(&mut self, block: &mut Block) {
        let (simd, prices, positions) = (self.charging.simd, self.prices, &self.scratch.positions);
        let tally = &mut self.scratch.tally;
        let (charging, sharp, slopes) = (self.charging, self.inverse_smoothing, &mut block.slopes);
        for contender in block.contenders.iter().filter(|c| c.sends || c.is_beamed) {
            let device = contender.device;
            let (rate_price, price) = (
                prices.rate(device),
                prices.energy(simd, block.index, device),
            );
            let transmitter = &self.slots.mission.hardware[device].transmitter;
            let share = load(simd, &contender.share) * f64::from(contender.sends);
            let power = load(simd, &contender.power);
            let earned = load(simd, &contender.rate) * rate_price;
            let paid = (power + transmitter.circuit_power) * price.spending;
            let beam = load(simd, block.gains.beam(device)) * price.harvest;
            let (mean_earned, mean_paid) = (share * earned, share * paid);
            let mean_beam = load(simd, &contender.beam_share) * beam;
            // What the power's response adds to each second derivative.
            let response =
                (transmitter.is_free(power)).select(share * rate_price, splat(simd, 0.0));

            let rate_row = self.window.first_rate + device;
            if contender.sends {
                tally.add::<S, WHOLE>(
                    slopes,
                    (rate_row, rate_row),
                    (mean_earned * earned).mul_add(sharp, response),
                );
                let slope = &mut slopes.rows[positions.at::<WHOLE>(rate_row)];
                mean_earned.store_array(&mut slope.mean);
                (-charging * mean_earned).store_array(&mut slope.mixed);
            }
            let with_rate = -(mean_earned * paid).mul_add(sharp, response);
            let by_spending = (mean_paid * paid).mul_add(sharp, response);
            let by_harvest = mean_beam * beam * sharp;
            for span in spans::<S, WHOLE>(simd, prices, (block.index, device)) {
                let (row, harvests, spends) = (span.row, span.harvests, span.spends);
                tally.add::<S, WHOLE>(
                    slopes,
                    (row, row),
                    by_spending.mul_add(spends, by_harvest * harvests),
                );
                tally.add::<S, WHOLE>(slopes, (rate_row, row), with_rate * spends);
                let (mean_paid, mean_beam) = (mean_paid * spends, mean_beam * harvests);
                let slope = &mut slopes.rows[positions.at::<WHOLE>(row)];
                (mean_beam - mean_paid).store_array(&mut slope.mean);
                accumulate(
                    &mut slope.mixed,
                    charging.mul_add(mean_paid - mean_beam, mean_beam),
                );
            }
        }
    }
}

/// Slopes that are still zero differ only in their rows, so nothing else need move.
fn sort_rows(slopes: &mut [Slope]) {
    for next in 1..slopes.len() {
        let (row, mut at) = (slopes[next].row, next);
        while at > 0 && slopes[at - 1].row > row {
            slopes[at].row = slopes[at - 1].row;
            at -= 1;
        }
        slopes[at].row = row;
    }
}
