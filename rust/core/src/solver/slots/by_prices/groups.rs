//! The groups' part of a block's derivatives in the prices.

use fearless_simd::prelude::*;

use super::slopes::{Assembly, Slopes, spans};
use crate::schemes::{Group, LARGEST_GROUP};
use crate::simd::{Lanes, Stored, accumulate, load, splat};
use crate::solver::prices::Prices;

impl<S: Simd, const WHOLE: bool> Assembly<'_, S, WHOLE> {
    #[inline(always)]
    pub fn add_any_group(&mut self, group: &Group, slopes: &mut Slopes) {
        // A constant size unrolls the loops of the commonest case.
        match group.senders.len() {
            size if group.decoding.is_array() => self.add_group::<true>((group, size), slopes),
            2 => self.add_group::<false>((group, 2), slopes),
            size => self.add_group::<false>((group, size), slopes),
        }
    }

    /// In an `ARRAY` each power answers only its own prices, so a column of `U` has one entry.
    #[inline(always)]
    fn add_group<const ARRAY: bool>(
        &mut self,
        (group, size): (&Group, usize),
        slopes: &mut Slopes,
    ) {
        let (block, charging) = (group.block, self.charging);
        let (simd, prices, senders) = (charging.simd, self.prices, &group.senders[..size]);
        let (share, terms) = (load(simd, &group.share), &mut self.scratch.group_terms);
        if terms.len() < 2 * size {
            terms.resize(2 * size, GroupTerm::default());
        }
        for (price, sender) in senders.iter().enumerate() {
            terms[price].set::<S, ARRAY>(
                simd,
                (group, price, size),
                prices,
                self.window.first_rate + sender.assignment.device,
                splat(simd, 1.0),
            );
        }
        let mut count = size;
        for (price, sender) in (size..).zip(senders) {
            for span in spans::<S, WHOLE>(simd, prices, (block, sender.assignment.device)) {
                if count == terms.len() {
                    terms.push(GroupTerm::default());
                }
                terms[count].set::<S, ARRAY>(
                    simd,
                    (group, price, size),
                    prices,
                    span.row,
                    span.spends,
                );
                count += 1;
            }
        }
        let terms = &terms[..count];
        for (index, term) in terms.iter().enumerate() {
            let slope = &mut slopes.rows[self.scratch.positions.at::<WHOLE>(term.row)];
            let mean = share * load(simd, &term.slope);
            accumulate(&mut slope.mean, mean);
            accumulate(&mut slope.mixed, -charging * mean);
            let sharp = load(simd, &term.slope) * self.inverse_smoothing;
            for other in &terms[..=index] {
                let mut entry = sharp * load(simd, &other.slope);
                let powers = if ARRAY {
                    usize::from(term.sender == other.sender)
                } else if group.is_minor {
                    0
                } else {
                    size
                };
                for power in 0..powers {
                    entry = load(simd, &term.responses[power])
                        .mul_add(load(simd, &other.responses[power]), entry);
                }
                (self.scratch.tally).add::<S, WHOLE>(slopes, (term.row, other.row), entry * share);
            }
        }
    }
}

/// What a group has to do with one price: the value's slope in it, and its column of `U`. Both are
/// zero in the slots where another price holds.
#[derive(Clone, Default)]
pub struct GroupTerm {
    row: usize,
    sender: usize,
    slope: Stored,
    responses: [Stored; LARGEST_GROUP],
}

impl GroupTerm {
    #[inline(always)]
    fn set<S: Simd, const ARRAY: bool>(
        &mut self,
        simd: S,
        (group, price, size): (&Group, usize, usize),
        prices: &Prices,
        row: usize,
        lanes: Lanes<S>,
    ) {
        self.row = row;
        (group.price_slope(simd, price, prices) * lanes).store_array(&mut self.slope);
        if ARRAY {
            self.sender = if price < size { price } else { price - size };
            let sender = &group.senders[self.sender];
            let root = prices.rate(sender.assignment.device).sqrt();
            let is_free = sender.transmitter.is_free(load(simd, &sender.power));
            let response = lanes * if price < size { root } else { -root };
            return is_free
                .select(response, splat(simd, 0.0))
                .store_array(&mut self.responses[0]);
        }
        for (power, response) in self.responses[..if group.is_minor { 0 } else { size }]
            .iter_mut()
            .enumerate()
        {
            (group.response(simd, power, price) * lanes).store_array(response);
        }
    }
}
