//! Starts for two UAVs and at most two devices: sequences of formations.

use super::formation;
use crate::flight::Paths;
use crate::flight::route::towards_formations;
use crate::joint::tune;
use crate::mission::{Mission, Scheme};

/// The device over which each UAV holds.
type Formation = [usize; 2];

const FIRST: Formation = [0, 0];
const SECOND: Formation = [1, 1];
const OWN: Formation = [0, 1];
const SWAPPED: Formation = [1, 0];

const ONE_DEVICE: &[&[Formation]] = &[&[FIRST]];

const COORDINATION: &[&[Formation]] = &[&[OWN], &[SWAPPED], &[FIRST, SECOND], &[SECOND, FIRST]];

/// A beam wants both UAVs over its target, and a pair of senders wants them apart.
const COMP: &[&[Formation]] = &[
    &[FIRST, OWN, SECOND],
    &[SECOND, OWN, FIRST],
    &[FIRST, SWAPPED, SECOND],
    &[SECOND, SWAPPED, FIRST],
    &[OWN],
    &[SWAPPED],
];

pub fn starts(mission: &Mission, scheme: Scheme) -> Vec<Paths> {
    let mut itineraries: Vec<Vec<Formation>> = match (mission.device_count(), scheme) {
        (1, _) => ONE_DEVICE,
        (_, Scheme::Coordination) => COORDINATION,
        (_, Scheme::Comp(_)) => COMP,
    }.iter().map(|i| i.to_vec()).collect();
    if tune("all", 0.0) > 0.0 {
        let all = [FIRST, SECOND, OWN, SWAPPED];
        itineraries.clear();
        for a in all { itineraries.push(vec![a]); }
        for a in all { for b in all { if a != b { itineraries.push(vec![a, b]); } } }
        for a in all { for b in all { for c in all { if a != b && b != c { itineraries.push(vec![a, b, c]); } } } }
    }
    if tune("only", -1.0) >= 0.0 { itineraries = vec![itineraries[tune("only", 0.0) as usize].clone()]; }
    let close = formation(mission);
    let places = |devices: &Formation| {
        let spread = if devices[0] == devices[1] { 1.0 } else { 0.1 };
        (0..2).map(|uav| mission.devices[devices[uav]] + close[uav] * spread).collect()
    };
    let fly = |itinerary: &Vec<Formation>| {
        towards_formations(mission, &itinerary.iter().map(places).collect::<Vec<_>>())
    };
    itineraries.iter().map(fly).collect()
}
