//! Changes to routes, each as a few runs of the present ones. Most put a stop beside a near one.

use super::route::Route;
use crate::geometry::Point;
use crate::starts::random::Random;

const NEIGHBOURS: usize = 8;

/// Consecutive stops of a UAV's route.
#[derive(Clone, Copy, Default)]
pub struct Run {
    pub uav: usize,
    pub from: usize,
    pub to: usize,
    pub is_reversed: bool,
}

impl Run {
    fn turned(self, turns: bool) -> Self {
        Self {
            is_reversed: self.is_reversed != turns,
            ..self
        }
    }

    fn part(self, from: usize, to: usize) -> Self {
        Self { from, to, ..self }
    }

    fn before(self, to: usize) -> Self {
        Self { to, ..self }
    }

    fn after(self, from: usize) -> Self {
        Self { from, ..self }
    }

    fn len(self) -> usize {
        self.to - self.from
    }
}

/// A UAV's new route.
#[derive(Clone, Copy, Default)]
pub struct Change {
    pub uav: usize,
    runs: [Run; 4],
}

impl Change {
    #[inline(always)]
    fn new<const N: usize>(whole: Run, listed: [Run; N]) -> Self {
        let mut runs = [Run::default(); 4];
        runs[..N].copy_from_slice(&listed);
        Self {
            uav: whole.uav,
            runs,
        }
    }

    #[inline(always)]
    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(|run| run.from < run.to)
    }
}

pub struct Move {
    changes: [Change; 2],
    count: usize,
    /// The stops that change their time or their UAV by much.
    pub moved: usize,
}

impl Move {
    #[inline(always)]
    fn within<const N: usize>(whole: Run, runs: [Run; N], moved: usize) -> Option<Self> {
        let changes = [Change::new(whole, runs), Change::default()];
        (moved > 0).then_some(Self {
            changes,
            count: 1,
            moved,
        })
    }

    /// `None` if it leaves a UAV with nothing to do.
    #[inline(always)]
    fn between(changes: [Change; 2], moved: usize) -> Option<Self> {
        let is_busy = changes.iter().all(|change| change.runs().next().is_some());
        (is_busy && moved > 0).then_some(Self {
            changes,
            count: 2,
            moved,
        })
    }

    pub fn changes(&self) -> &[Change] {
        &self.changes[..self.count]
    }
}

pub struct Proposer {
    neighbours: Vec<[u32; NEIGHBOURS]>,
    /// Each node's UAV, and its place in that route.
    positions: Vec<(usize, usize)>,
    may_move: bool,
}

impl Proposer {
    pub fn new(routes: &[Route], may_move: bool) -> Self {
        let nodes: Vec<Point> = routes
            .iter()
            .flat_map(|route| &route.stops)
            .map(|stop| stop.place)
            .collect();
        let nearest = |own: usize| {
            let mut found = [(f64::INFINITY, own as u32); NEIGHBOURS];
            for (other, &node) in nodes.iter().enumerate() {
                // Rounding must not decide between equals.
                let gap = (node - nodes[own]).norm_squared() * (1.0 + 1e-9 * other as f64);
                if gap < found[NEIGHBOURS - 1].0 && other != own {
                    let rank = found.partition_point(|held| held.0 <= gap);
                    found[rank..].rotate_right(1);
                    found[rank] = (gap, other as u32);
                }
            }
            found.map(|(_, other)| other)
        };
        let mut proposer = Self {
            neighbours: (0..nodes.len()).map(nearest).collect(),
            positions: vec![(0, 0); nodes.len()],
            may_move,
        };
        routes.iter().for_each(|route| proposer.locate(route));
        proposer
    }

    pub fn locate(&mut self, route: &Route) {
        for (index, stop) in route.stops.iter().enumerate() {
            self.positions[stop.number] = (route.uav, index);
        }
    }

    /// `None` if the draw changes nothing.
    #[inline(always)]
    pub fn next(&self, routes: &[Route], random: &mut Random) -> Option<Move> {
        let (node, mut dice) = (random.below(self.positions.len()), random.below(1 << 30));
        let mut throw = |sides: usize| {
            let face = dice % sides;
            dice /= sides;
            face
        };
        let whole = |uav: usize| Run {
            uav,
            from: 0,
            to: routes[uav].stops.len(),
            is_reversed: false,
        };
        let (uav, at) = self.positions[node];
        let (own, kind, [forwards, behind, turns]) = (
            whole(uav),
            throw(16),
            [throw(2), throw(2), throw(2)].map(|face| face == 1),
        );
        if kind == 0 {
            // The route begins at the stop, or one of its ends is reversed.
            let (head, tail) = (own.before(at), own.after(at));
            return match (forwards, behind) {
                (true, _) => {
                    Move::within(own, [tail.turned(turns), head.turned(behind)], own.len())
                }
                (false, true) => {
                    Move::within(own, [head.turned(true), tail.turned(turns)], own.len())
                }
                (false, false) => Move::within(own, [own.turned(true)], own.len()),
            };
        }
        let partner = match throw(NEIGHBOURS * 2) {
            rank @ ..NEIGHBOURS => self.neighbours[node][rank] as usize,
            rank @ ..13 => self.neighbours[node][rank - NEIGHBOURS] as usize,
            _ => random.below(self.positions.len()),
        };
        let (other, beside) = self.positions[partner];
        if partner == node || (other != uav && !self.may_move) {
            return None;
        }
        let (other, gap) = (whole(other), beside + usize::from(behind));
        if kind <= 5 {
            return joined((own, at + usize::from(behind)), (other, gap), behind, turns);
        }
        let size = match throw(8) {
            ..4 => 1,
            4..6 => 2,
            6 => 3,
            _ => 1 + random.below(own.len()),
        };
        let run = match forwards {
            true => own.part(at, own.to.min(at + size)),
            false => own.part((at + 1).saturating_sub(size), at + 1),
        };
        let (head, tail, run) = (
            own.before(run.from),
            own.after(run.to),
            run.turned(forwards != behind),
        );
        if other.uav == uav {
            return if gap < run.from {
                Move::within(
                    own,
                    [own.before(gap), run, own.part(gap, run.from), tail],
                    run.to - gap,
                )
            } else if gap > run.to {
                Move::within(
                    own,
                    [head, own.part(run.to, gap), run, own.after(gap)],
                    gap - run.from,
                )
            } else {
                None
            };
        }
        let size = [0, run.len(), run.len(), run.len() - 1][throw(4)];
        let traded = match behind {
            true => other.part(gap, other.to.min(gap + size)),
            false => other.part(gap.saturating_sub(size), gap),
        };
        let changes = [
            Change::new(own, [head, traded.turned(turns), tail]),
            Change::new(
                other,
                [other.before(traded.from), run, other.after(traded.to)],
            ),
        ];
        Move::between(changes, run.len() + traded.len())
    }
}

/// Cuts a leg beside each of two stops, and makes the stops neighbours. They lie before the cuts if those
/// are `behind` them.
#[inline(always)]
fn joined(
    (own, cut): (Run, usize),
    (other, mut gap): (Run, usize),
    behind: bool,
    turns: bool,
) -> Option<Move> {
    if own.uav == other.uav {
        let middle = own.part(cut.min(gap), cut.max(gap));
        let runs = [
            own.before(middle.from),
            middle.turned(true),
            own.after(middle.to),
        ];
        return Move::within(own, runs, middle.len() - 1);
    }
    if !turns {
        gap = if behind { gap - 1 } else { gap + 1 };
    }
    let (heads, tails) = (
        [own.before(cut), other.before(gap)],
        [own.after(cut), other.after(gap)],
    );
    let changes = match turns {
        true => [
            Change::new(own, [heads[0], heads[1].turned(true)]),
            Change::new(other, [tails[0].turned(true), tails[1]]),
        ],
        false => [
            Change::new(own, [heads[0], tails[1]]),
            Change::new(other, [heads[1], tails[0]]),
        ],
    };
    Move::between(
        changes,
        if turns {
            heads[1].len() + tails[0].len()
        } else {
            heads[0].len().min(tails[0].len()) + 1
        },
    )
}
