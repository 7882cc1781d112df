//! Every number that steers the solver, with its reason. They were chosen on seeded random missions.
//!
//! `μ` is the smoothing: see `docs/joint.md`. Series' coefficients, guards against rounding and the
//! shapes of the starts stay beside their code.

/// Declares [`Settings`] and [`SETTINGS`] together, so that each value stands beside its reason.
macro_rules! settings {
    ($(#[$about:meta] $part:ident: $Part:ident {
        $($(#[$reason:meta])+ $name:ident: $Type:ty = $value:expr,)*
    })*) => {
        pub struct Settings { $(#[$about] pub $part: $Part,)* }
        $(pub struct $Part { $($(#[$reason])+ pub $name: $Type,)* })*
        pub const SETTINGS: Settings = Settings { $($part: $Part { $($name: $value,)* },)* };
    };
}

settings! {
    /// Newton's method on the prices.
    dual: DualSettings {
        /// The barrier on the energy prices, over that on the rate prices. Energy left unspent is
        /// lost outright, so it is the smaller.
        energy_barrier: f64 = 0.2,
        /// A loose minimum has this summed residual, over the Lagrangian. The paths' step corrects
        /// the prices too, so more accuracy would be wasted.
        loose_residual: f64 = 0.03,
        /// And this Newton decrement, in `μ` per slot, so that the paths' line search can trust it.
        loose_decrement: f64 = 0.003,
        /// A tight minimum has this relative residual for each price, which is what a plan loses.
        tight_residual: f64 = 1e-6,
        /// The penalty that keeps a step on the rate prices' simplex, over the Lagrangian.
        simplex_penalty: f64 = 1e4,
        /// The trust radius, as a relative change of a price: the first, the least and the most.
        /// The Hessian vanishes for a device that no slot serves, so it alone cannot bound a step.
        radius: [f64; 3] = [0.5, 1e-6, 2.0],
        /// Steps at the least radius before giving up. A mode whose best powers jump puts a corner
        /// in the Lagrangian, and no step crosses it.
        most_stalls: usize = 12,
        /// Bounds the loop. A cold start on a large fleet takes some tens.
        most_steps: usize = 200,
    }

    /// Newton's method on the paths.
    ascent: AscentSettings {
        /// The barrier parameter of the flight limits, in `μ`, so that both errors shrink together.
        /// The second is under an acceleration limit. That has no slope at rest, so a light barrier
        /// lets steps overshoot it.
        barrier_weights: [f64; 2] = [0.04, 0.2],
        /// The line search's factor. Cuts for the limits are cheap, so it is gentler than a half.
        backtrack: f64 = 0.6,
        /// Armijo's share of the promised gain.
        sufficient_gain: f64 = 0.01,
        /// A step that promises less, in `μ` per slot, is lost in the error of loose prices.
        negligible_gain: f64 = 3e-4,
        /// Trials that may fail Armijo's test in one step. Each costs a minimisation of the dual.
        most_refusals: usize = 5,
        /// Failed steps and minimisations after which a stage ends for want of progress.
        most_failures: usize = 2,
        /// With real hardware, a stage outlasts its limit on steps while so many of them gain such a
        /// share. A start may be far from the best, and later stages cannot move paths far.
        gainful: (usize, f64) = (5, 0.003),
        /// But only by this factor.
        most_overtime: usize = 5,
        /// From so many slots on, an array takes no step that promises less than this share. On its
        /// stand-in Hessian it would crawl, for gains that are below the sampling's error.
        long_array_tolerance: (usize, f64) = (2000, 1e-4),
        /// The Hessian's first regularisation. At 1, every slot's own terms are semidefinite.
        first_shift: f64 = 0.25,
        /// What it grows by until the inertia is right, and shrinks by after a good step.
        shift_factor: f64 = 4.0,
        /// What a shift of 1 adds at every point, over the throughput, for those with no curvature.
        even_shift: f64 = 0.1,
        /// Directions of the wrong curvature that are left for the prices' response to right. With
        /// none, a path that is optimal only at its own prices converges linearly.
        most_negative: usize = 3,
    }

    /// The primal-dual barrier on the flight limits.
    barrier: BarrierSettings {
        /// The fraction-to-the-boundary rule: a step leaves each slack this much of its value.
        slack_kept: f64 = 0.05,
        /// A multiplier stays above this share of `weight / slack`, or steps would run into the limit.
        least_multiplier: f64 = 0.5,
        /// A limit is stiffened where a step would leave its slack less than this share.
        stiffened_below: f64 = 0.3,
    }

    /// What is left out, or lumped, where there are many devices.
    sparsity: SparsitySettings {
        /// Up to so many, nothing is. Finding what is far would cost more than it saves.
        few_devices: usize = 12,
        /// A mode that trails every slot's best by so many `μ` gets no share, in place of one below 1e-13.
        contention: f64 = 30.0,
        /// The Hessians leave out a mode that yields less than this much of `μ`, as a share of its devices' bits.
        negligible: f64 = 1e-3,
        /// And the curvature of a group that has less than this share of every slot.
        minor_share: f64 = 0.05,
        /// A harvest is lumped if the square root of the curvature so lost is below this much of its
        /// price's own. At five times as much, the prices take twice the steps.
        lumping: f64 = 0.02,
        /// The deficit that a loose minimum may leave any one device. Among many, the last takes longest.
        deficit: f64 = 0.02,
        /// The most quasi-Newton steps after one of Newton's, from so many devices for each pair of UAVs on.
        /// With fewer, an evaluation of the groups costs about as much as a Hessian.
        quasi_newton: (usize, usize) = (6, 10),
        /// The most with stores, whose Hessian is always dear. A change of the epochs ends them.
        quasi_newton_with_stores: usize = 3,
        /// As `dual.tight_residual`, in `μ` over the throughput. Each further digit takes several steps.
        tight_residual: f64 = 0.05,
        /// As `ascent.even_shift`. Stays have far to shift, and more would hold them back.
        even_shift: f64 = 0.02,
        /// The most iterations of conjugate gradients, and the share of the slope that they may leave.
        conjugate_gradients: (usize, f64) = (8, 0.05),
        /// How often a step that breaks a limit is found again, with that limit stiffened.
        stiffenings: usize = 3,
        /// As `columns.within`, the second for each pair of UAVs. Each of many prices moves less.
        within: (f64, f64) = (4.0, 0.015),
        /// As `columns.most_groups`.
        most_groups: usize = 24,
        /// As `columns.repeat_gain`.
        repeat_gain: f64 = 0.006,
        /// The work that is worth two stripes, in links' blocks, and the most stripes. Waking a thread takes
        /// some tens of microseconds.
        stripes: (usize, usize) = (20_000, 8),
    }

    /// Column generation: which groups of senders a block of slots chooses among.
    columns: ColumnSettings {
        /// Path steps between rounds. A round costs several steps, and groups change slowly.
        steps_per_round: usize = 4,
        /// Rounds are repeated at once while they add this share, as prices that lack good groups
        /// would send the paths astray.
        repeat_gain: f64 = 0.003,
        /// Bounds those repeats.
        most_repeats: usize = 6,
        /// A group stays if it is within so many `μ` plus such a share of some slot's best mode,
        /// since prices and paths move before the next round.
        within: (f64, f64) = (8.0, 0.03),
        /// So does a group with this share of any slot. Prices swing when new groups arrive, and
        /// those in use are what holds them.
        in_use: f64 = 1e-3,
        /// Bounds a block's memory and time.
        most_groups: usize = 40,
    }

    /// The active set of the stores' limits.
    stores: StoreSettings {
        /// Epochs are split where a store lacks this share of what its device spends, over the
        /// deficit that a loose minimum tolerates anyway.
        loose_shortage: f64 = 0.1,
        /// And at a tight minimum, over `μ` as a share of the throughput. The finish cuts what is left.
        tight_shortage: f64 = 0.5,
        /// Among many devices both are so many times as much, and so is the residual of a tight minimum.
        /// Some store is then always just short, and each round of splitting costs several steps.
        field_allowance: f64 = 3.0,
        /// Splitting begins at this Newton decrement, in `μ` per slot, as more accuracy on too few
        /// limits would be wasted.
        split_decrement: f64 = 0.3,
        /// The barrier on the prices of a store that can overflow is so many times as heavy, over the
        /// number of devices. A price that has sunk while its energy was free is slow to come back.
        barrier_factor: f64 = 100.0,
        /// Steps for which the paths' regularisation stays, once less has failed.
        shift_patience: usize = 2,
        /// Hover-and-fly climbs only if its plan is within this share of the other starts' result.
        finished_margin: f64 = 0.005,
        /// Bounds the rounds of splitting in one minimisation. Each about halves the epochs' length.
        most_rounds: usize = 20,
        /// The share of the capacity that the prices' barrier may leak for nothing.
        free_leak: f64 = 0.01,
        /// A window takes so many new epochs, and so many more for each device. A front's cost is
        /// cubic in its size, and each front has a cost of its own.
        window_epochs: (f64, f64) = (8.0, 0.5),
        /// From so many slots on, the least tolerance of a stage. Steps are dear there, and smaller
        /// gains drown in what the active set leaves out.
        long_tolerance: (usize, f64) = (1000, 3e-5),
        /// The least `μ` over the throughput in a large or long mission. Each halving moves most of the epochs'
        /// ends, and beyond this gains under a ten-thousandth.
        least_smoothing: f64 = 0.002,
    }

    /// From coarse grids and much smoothing to the mission's grid and little.
    continuation: ContinuationSettings {
        /// The steps of a replan: on the coarsest grid, and at two smoothings on the mission's. They come
        /// within about half a percent of a full search, in a quarter of its time or less.
        replanning_steps: [usize; 3] = [15, 3, 1],
        /// The steps of the first look at a start, and how far it may trail after exploring and after
        /// refining. Outside free space there are more starts, and blurred gains rank them less well.
        cuts: [(usize, [f64; 2]); 2] = [(5, [0.05, 0.02]), (3, [0.1, 0.06])],
        /// `μ` over the throughput, for two devices, in the first stage. With any more, sharing each
        /// slot beats flying between formations, and all starts end alike.
        exploring: f64 = 0.06,
        /// The same while grids are refined and starts are ranked.
        refining: f64 = 0.04,
        /// Both are scaled by this for two devices that are not the paper's. A power limit or a store
        /// can make a short charge decisive, and more smoothing hides that.
        real_pair_scale: f64 = 0.5,
        /// And for the winner. Newton's method follows a fivefold fall in a few steps.
        sharpening: [f64; 3] = [0.008, 0.0016, 0.0003],
        /// No stage goes on for steps that promise less than this share of the throughput.
        least_tolerance: f64 = 1e-5,
        /// The coarsest grid lets a UAV move this many altitudes in a slot, so that the timing of
        /// its visits can still shift.
        coarsest_step: f64 = 2.0,
        /// But it has between so many slots for each device that a UAV visits.
        slots_per_visit: (f64, f64) = (3.0, 24.0),
        /// And no fewer than this, which still resolve three formations.
        fewest_slots: usize = 24,
        /// With a step this short and this many slots, finer grids hardly change the paths.
        fine_enough: (f64, usize) = (0.5, 72),
        /// From this many slots on, a grid ranks the starts well enough to keep only the best, and
        /// steps are dear.
        ranking_slots: usize = 150,
        /// Below this rate, in nats, prices are too ill-conditioned to find, and the SNR is scaled.
        faintest_rate: f64 = 0.02,
        /// The same on batteries, whose plans change more with the SNR.
        faintest_battery_rate: f64 = 0.001,
        /// So they are if devices send for less than this share of the time, which is then stretched.
        least_duty: f64 = 0.02,
    }

    /// The stages for many devices, where the start decides nearly all.
    lean: LeanSettings {
        /// Four starts are ranked below the first effort, and two below the second. The effort is slots ×
        /// UAVs² × √devices, as a step's time goes with that.
        efforts: [f64; 2] = [2e4, 5e4],
        /// Among zones there is one round of jumps from so many devices on, and outside a maze only the
        /// starts of a field. For a fleet among shadows, or on a map, that would cost up to 6%.
        large_devices: usize = 25,
        /// From so many on, a fleet among buildings does without random starts, and jumps are given up early.
        /// With fewer, that would cost up to 7%.
        very_large_devices: usize = 40,
        /// Zones make a maze if so many sampled ways are this much longer than straight ones. Annealed tours
        /// then end about 1% short.
        maze: (usize, f64) = (16, 1.1),
        /// An array's tolerances are this much of the others'. Its stand-in Hessian understates what is left to gain.
        array_tolerance: f64 = 0.3,
        /// The coarse grids end at this share of a time limit. A schedule that is only copied from one to
        /// the mission's grid loses several percent, which is more than further steps gain.
        coarse_time_share: f64 = 0.5,
        /// The steps that rank them.
        look: usize = 2,
        /// The last `μ` over the throughput, and that where prices are dear. Less gains under a thousandth.
        least_smoothing: [f64; 2] = [0.0025, 0.004],
        /// Below some work, one more stage scales it by a factor: for given paths, and where slots are few.
        last_touch: (f64, f64) = (0.25, 2e7),
        /// The most at which the first prices are found.
        first_smoothing: f64 = 0.05,
        /// And the least on a coarse grid, where it only has to lead the paths.
        coarse_smoothing: f64 = 0.01,
        /// The prices' barrier is this much of the usual one. Its fall is what costs steps.
        price_barrier: f64 = 0.15,
        /// The least gain of a step, on a coarse grid and on the mission's. Steps are cheaper on the first.
        tolerances: [f64; 2] = [1e-4, 1.5e-4],
        /// They grow with this power of devices × UAVs, from so many on, since so does what a step gains.
        tolerance_growth: (f64, f64) = (0.5, 100.0),
        /// From so many UAVs on they also grow with this power of the UAVs. A step is then dear, and the
        /// last few gain under 0.3% together.
        large_fleet: (f64, f64) = (4.0, 1.7),
        /// Below so many slots they shrink with the square. Steps are cheap, and short missions climb slowly.
        cheap_slots: f64 = 200.0,
        /// Bounds each stage. The tolerance ends nearly all much sooner.
        most_steps: usize = 60,
    }

    /// Which starts are followed.
    multistart: MultistartSettings {
        /// Throughputs that differ by less than this share belong to one optimum, or its mirror image.
        same: f64 = 1e-4,
        /// With real hardware loose prices blur throughputs by more than that. So starts are also the
        /// same within such a share if their paths are within so many altitudes, on average.
        same_paths: (f64, f64) = (0.003, 0.15),
        /// Up to so many devices with real hardware, a lone UAV tries so many tours besides the
        /// shortest. What a device can store or send at once may make a second pass pay.
        other_tours: (usize, usize) = (8, 2),
        /// Two by two, a start is followed if it begins within this share of the leader's result.
        margin: f64 = 0.012,
        /// The margin widens by this multiple of what the leader gained, as others may gain more.
        margin_per_gain: f64 = 4.0,
        /// And by this multiple of what others' better slots promise, under coordination and CoMP.
        /// Beams and pairs want formations far apart, so no flight collects most of CoMP's.
        margin_per_promise: (f64, f64) = (3.0, 0.12),
        /// With a wider margin than this the usual starts suit the mission badly, and more are made.
        reserve_margin: f64 = 0.015,
        /// The most starts that follow the leader. Where all are alike, more only triple the time.
        most_rivals: usize = 11,
        /// How far a start made for a fine grid may trail the leader. It has little left to gain.
        late_margin: f64 = 0.004,
        /// Two by two, hover-and-fly competes from this step on, in altitudes. A UAV then leaps
        /// between hovering places, and small steps cannot move a slot from one to another.
        leap: f64 = 0.8,
        /// In other fleets it competes up to so many devices × UAVs × slots, where it costs little.
        small_fleet: usize = 5_000,
        /// Up to this work, the first start finishes its first stage even after a halt. That takes
        /// at most about a tenth of a second, and is far better than a round robin.
        uninterrupted_work: f64 = 5e6,
        /// And up to so many links, weighted by their cost, a field gets its prices on the mission's grid.
        /// That takes up to about a tenth of a second, and gains several percent.
        uninterrupted_links: f64 = 4e5,
    }

    /// Moves that no small step makes.
    jumps: JumpSettings {
        /// A move is kept if it gains this share. Less is lost in the error of loose prices.
        least_gain: f64 = 2e-4,
        /// It climbs for so many steps at a time, while it trails by less than such a share.
        looks: [(usize, f64); 3] = [(4, 0.3), (6, 0.03), (15, 0.005)],
        /// A move that loses this share ends the tries of its kind, from so much work on. The rest fare alike.
        hopeless: (f64, f64) = (0.05, 2e7),
        /// The same for any very large mission. Such a move has left a device in a shadow, as the rest will.
        ruinous: f64 = 0.4,
        /// A very large mission is retimed in a further stage only if that gained this share in the last.
        lasting_gain: f64 = 2e-3,
        /// The tries of each kind for each UAV, in a stage. Further ones seldom gain.
        rounds: usize = 2,
        /// The fewest slots where there are jumps. Longer ones misjudge what a corner costs.
        fewest_slots: usize = 32,
        /// Up to so many UAVs try each other's paths, as there is a try for each pair.
        most_exchanging: usize = 3,
        /// But only if their starts and their ends are together within this share of the range.
        exchange_gap: f64 = 0.2,
        /// On finer grids a move costs more than it is likely to gain.
        most_slots: usize = 700,
        /// A retiming shifts paths by a mean stay over this, or by a slot.
        units_per_stay: usize = 16,
        /// A splice may be so many times too fast, which the repair evens out.
        haste: f64 = 1.3,
        /// What it must gain, as a share of what the shifted time is worth.
        toll: f64 = 0.01,
        /// The lattice reaches an altitude and this share of their extent beyond the devices and paths.
        margin: f64 = 0.15,
        /// Its cells for each device, since each has a spot to be found.
        cells_per_device: usize = 300,
        /// Where every spot is overhead, only so many for each beyond the few. A walk's cost grows faster.
        cells_per_further_device: usize = 50,
        /// The fewest and the most.
        cells: (usize, usize) = (1000, 20_000),
        /// Bounds its memory, in numbers.
        most_entries: usize = 10_000_000,
        /// A link with less of a slot's value is left out of the rewards.
        least_weight: f32 = 1e-4,
        /// A path that moves by fewer cells is the old one, rounded.
        least_move: f64 = 2.0,
    }

    /// The making of starts.
    starts: StartSettings {
        /// A start flies at this share of its spare speed, so that the barrier has room.
        cruise: f64 = 0.95,
        /// A shortened route spends at most this share of its spare time in flight, so it still hovers.
        flying_share: f64 = 0.85,
        /// Both of those outside free space, and for some starts of short missions. Nothing hurries a UAV through a flat stretch, and cutting
        /// a route short may leave its stops in the dark.
        hurried_pace: (f64, f64) = (0.99, 0.95),
        /// A UAV with less than this share of the other's spare speed would hold it back, so they
        /// also fly each sequence at their own pace.
        uneven_speed: f64 = 0.4,
        /// From this separation on, in altitudes, it matters which way round two UAVs change places.
        wide_separation: f64 = 0.5,
        /// The ways to split the devices that are tried, the shortest first.
        most_splits: usize = 3,
        /// A small fleet with further flight limits also tries so many splits beside the best, as
        /// lengths then rank them badly.
        other_splits: usize = 4,
        /// Outside free space, so many random starts for each of up to two UAVs. Beyond so many devices
        /// they grow fewer, as each costs more and the tours' faults average out.
        scattered: (usize, usize) = (16, 8),
        /// They fly for less than the share below, by up to this much.
        scattered_slack: f64 = 0.3,
        /// The annealed starts of a large mission among buildings, under coordination and under CoMP. So few
        /// let the convoys outlast the first look, as they begin far behind and may end 15% ahead.
        annealed_among_buildings: [usize; 2] = [4, 2],
        /// A device's spots are sought on a polar grid: its first radius, and its sectors.
        spot_grid: (f64, usize) = (0.3, 10),
        /// What flying the whole range costs in the logarithm of a gain, for each stop and nat of rate.
        spot_toll: f64 = 0.3,
        /// The share of the range that a route through spots may take. More would be cut anyway.
        spot_flying_share: f64 = 0.94,
        /// Bounds the sweeps over such a route, in which the toll grows some thousand times.
        most_spot_sweeps: usize = 24,
        /// The moments at which a track is searched for a place in the open.
        track_samples: usize = 16,
        /// Moving devices are split among the UAVs as they stand at these shares of the mission.
        meeting_moments: [f64; 3] = [0.5, 0.15, 0.85],
        /// The best so many of those itineraries become starts.
        meetings: usize = 4,
        /// An itinerary's search reorders runs of up to so many stops.
        meeting_reach: usize = 16,
        /// The most stops with which a start follows one device.
        most_follows: usize = 6,
        /// Below this SNR, or with real hardware, a convoy competes under CoMP even on a large field.
        convoy_snr: f64 = 1000.0,
        /// The annealed tours that become starts. The rough model ranks them only roughly.
        annealed: usize = 2,
        /// From so many UAVs on, local optima differ by a percent, and each view of the model gives a start.
        crowded: usize = 4,
    }

    /// The annealing of tours.
    annealing: AnnealingSettings {
        /// Its rounds for each pair of devices, and the most for each device: where UAVs interfere, and
        /// where they do not. Five times as many gain about 0.4%.
        rounds: [(usize, usize); 2] = [(20, 700), (10, 500)],
        /// The share of a time limit by which it ends.
        time_share: f64 = 0.25,
        /// Its first and last temperature, as shares of what a stop takes: for the interference, and for
        /// the legs. They run from swapping neighbours freely to not at all.
        temperatures: [[f64; 2]; 2] = [[0.15, 0.002], [0.5, 0.05]],
        /// What a move of one stop may hope to gain in interference, in the same unit.
        hoped_gain: f64 = 0.03,
        /// The moments that are compared for each stop of a route, and the fewest.
        moments: (usize, usize) = (3, 32),
        /// The model is rough in three ways, and each start takes another view of them: what uneven loads
        /// cost, the factor on a leg's loss, and the power of the UAVs by which a lone sender's SNR is higher.
        views: [[f64; 3]; 4] = [[1.0, 0.85, 0.5], [0.4, 0.6, 1.0], [2.5, 1.2, 0.0], [0.4, 1.2, 0.0]],
    }

    /// Starts for missions that are too short to fly over every device.
    short: ShortSettings {
        /// A mission is, if rough tours take this share of the range.
        from_share: f64 = 0.55,
        /// The tours that each of two searches draws, for each device, and the changes that it then tries
        /// for each pair of a device and a UAV. A lone UAV needs no changes.
        draws: (usize, usize) = (4, 12),
        /// The starts for each of up to two UAVs.
        kept: usize = 8,
        /// They are so many altitudes apart on average, or they would climb to the same paths.
        apart: f64 = 0.4,
        /// At most so many split the devices alike.
        alike: usize = 2,
    }

    /// Bringing paths inside the limits.
    repair: RepairSettings {
        /// The share of each limit that a start leaves free, so that the barrier's first step is long.
        start_room: f64 = 0.005,
        /// Penalties aim at most this share beyond a limit. More would distort the paths.
        widest_margin: f64 = 0.1,
        /// Holds the points that no penalty touches, relative to a penalty's curvature.
        damping: f64 = 1e-3,
        /// Bounds the loop. The margin shrinks to nothing in about a hundred.
        most_steps: usize = 300,
        /// Detours are found on at most this many slots, where they take few steps.
        detour_slots: usize = 200,
        /// A slack that is broken begins this much further inside than it was outside.
        shifted_slack: f64 = 0.1,
        /// The barrier parameter while such shifts are taken back is the square of a distance: this
        /// times the room, times that in which a UAV turns. Less takes more steps, and more distorts.
        berth_per_room: f64 = 20.0,
        /// The room for paths that come from another grid. Steps on a fine one are slow to win it back.
        regrid_room: f64 = 0.0005,
        /// The barrier parameter on the way towards paths that break the limits, over that square.
        approach_weight: f64 = 0.003,
        /// Bounds the steps towards paths that break the limits. Few are needed for a start.
        approach_steps: usize = 30,
        /// Below this pace the barrier grows, until being inside matters more than being near.
        slow_pace: f64 = 0.1,
        /// After so many steps below such a pace, no paths are taken to exist.
        stall: (f64, usize) = (0.003, 8),
    }

    /// No-fly zones.
    zones: ZoneSettings {
        /// What a route keeps beyond the clearance: at first, in a narrow pass, and in a mere slit,
        /// whose many nodes are worth it only where there would be no plan without.
        margins: [f64; 3] = [0.02, 2e-3, 1e-5],
        /// The barrier feels an edge from this far, or from a slot's flight, so steps see it coming.
        least_range: f64 = 0.5,
        /// A corner that turns by fewer radians counts in proportion.
        whole_turn: f64 = 0.35,
        /// A way round may be so many times too fast. Beyond that it takes more slots.
        most_haste: f64 = 1.5,
        /// Places near a device that may prove to be cut off, as each costs a whole search.
        most_cut_off: usize = 6,
        /// Bounds the rounds of pulling a tour taut and routing it anew.
        most_shortenings: usize = 5,
        /// The starts that take another side of some zone.
        other_sides: usize = 2,
    }

    /// The UAVs' batteries.
    batteries: BatterySettings {
        /// A start saves energy if it could charge for less than the first share of the time, and
        /// aims for the second.
        reserves: [f64; 2] = [0.15, 0.35],
        /// The first and the least barrier parameter while it does, in slots of hovering.
        weights: (f64, f64) = (2e-3, 1e-7),
        /// The barrier on a battery's price, in `μ` per slot. It leaves a little energy unused, without
        /// which steps along the curved limit would crawl.
        barrier: f64 = 0.2,
        /// Coarse grids count on weaving with steps of up to so many altitudes, which costs little gain.
        weaving_step: f64 = 0.5,
        /// Up to so many slots there are no coarse grids, since they misjudge what weaving costs.
        own_grid: usize = 150,
    }

    /// The smooth stand-in for a measured curve.
    harvester: HarvesterSettings {
        /// The knots' spacing in the received power's logarithm. An eighth of a decibel keeps the
        /// spline so near the curve that its schedule serves for the true one.
        knot_spacing: f64 = 0.03,
        /// A curve has a cliff if it stores this share, at its threshold, of what it does 3 dB above.
        cliff: f64 = 0.03,
        /// The spacing there, at first and in the end. A cliff becomes a ramp three knots wide: about
        /// a decibel, which Newton's steps can follow, and then a quarter, which costs 3% of the reach.
        cliff_spacing: (f64, f64) = (0.08, 0.02),
        /// The end begins at this `μ` over the throughput.
        sharp_below: f64 = 0.005,
        /// The leak is worth at most so many nats in a slot, and is at most such a share of what is
        /// stored at twice the threshold. It has to give a slope, and no device may live on it.
        leak: (f64, f64) = (1e-4, 1e-3),
        /// A start passes where each device receives this much over its threshold, in the logarithm,
        /// and so clears the ramp.
        waking_margin: f64 = 0.26,
        /// One that smoothing has taken further away is drawn back by so many times the distance, in
        /// turn, since its neighbours have to come along.
        waking_pulls: [f64; 5] = [2.0, 4.0, 8.0, 16.0, 32.0],
    }

    /// The blurs of the gains, from the widest to the narrowest. Lengths are in altitudes.
    channels: ChannelSettings {
        /// The band along a shadow. The first lets a step see the edge coming, and the last is the
        /// distance that a UAV gives away.
        shadow_blurs: [f64; 3] = [0.25, 0.08, 0.02],
        /// The share of each band that is in the light. The first two draw a UAV out of the dark
        /// and favour neither side, and the last keeps it clear of the edge.
        shadow_blurs_in_light: [f64; 3] = [0.5, 0.5, 1.0],
        /// Around the point overhead, where an environment's loss has a kink.
        elevation_blurs: [f64; 3] = [0.03, 0.015, 0.004],
        /// Either side of a map's grid lines. A finer map is first averaged to twice this.
        map_blurs: [f64; 3] = [0.25, 0.08, 0.02],
        /// But no more than this share of a cell.
        cell_blurs: [f64; 3] = [0.5, 0.4, 0.12],
        /// In such an average a node counts at most this far below the best, in the logarithm, or a
        /// cell that no ray reached would blot out its neighbours.
        deepest_hole: f64 = 5.0,
        /// Bounds the memory for the views of devices that move among buildings, to some 500 MB.
        most_view_corners: usize = 3_000_000,
    }

    /// The sampling that corrects an array's estimated gains.
    calibration: CalibrationSettings {
        /// The samples that correct the sizes of groups in each stage, and the most slots' groups that
        /// share them. That is good to some 0.02 nats.
        for_sizes: (u64, usize) = (4096, 128),
        /// Only groups with this share of their slot are worth those.
        much_used: f64 = 0.02,
        /// The last stage that begins so has this `μ` over the throughput. Sharper prices are slow to follow.
        least_smoothing: f64 = 1e-3,
        /// A size counts as having been right for this many senders' slots more.
        doubt: f64 = 1.0,
        /// A group is sampled where it is within this share of the slot's best mode. The estimates'
        /// errors seldom differ by more.
        within: f64 = 0.01,
        /// So it is where it has this share of the slot.
        in_use: f64 = 1e-4,
        /// The least for each. Fewer would let luck choose the groups.
        least_samples: u64 = 256,
        /// The relative standard error of each device's bits that is aimed for, and the most: for the
        /// groups, and then for the devices. The worst device is some two of the last below the mean.
        errors: [(f64, f64); 2] = [(1e-3, 2e-3), (5e-4, 8e-4)],
        /// The prices cross over to the corrected gains at these multiples of the smoothing.
        smoothings: [f64; 3] = [16.0, 4.0, 1.0],
    }

    /// From shares to a schedule.
    finish: FinishSettings {
        /// A use of a slot is dropped if it yields less than this share of what a mean slot does.
        /// The softmax gives every mode some time, and nobody wants those rows.
        negligible: f64 = 1e-5,
    }

    /// The upper bound. None of these can make it false: they trade its tightness against time.
    bound: BoundSettings {
        /// Up to so many devices, two UAVs' places are searched together for every pair of senders,
        /// and the paths are branched on. Each pair is a search in six dimensions.
        few_devices: usize = 5,
        /// Up to so many, each pair of senders and each beam is still looked at, at a quadratic cost.
        many_devices: usize = 1000,
        /// Windows times the searches in each, so that time and memory do not grow with the slots.
        window_work: usize = 1024,
        /// So many times more where devices move, as a window is then as loose as it is long.
        moving_windows: usize = 8,
        /// The most slots of the plan that shows how much there is to gain. Only its value is used.
        plan_slots: usize = 500,
        /// The searches' first relative tolerance. Early prices are too poor to deserve more.
        rough_tolerance: f64 = 0.02,
        /// Their last one, for each device, as more devices mean more near ties to resolve.
        tolerance_per_device: f64 = 5e-5,
        /// The least and the most that this comes to. CoMP's dearer searches get twice as much.
        tolerances: (f64, f64) = (1e-4, 3e-3),
        /// It widens to this share of the gap to a plan, up to this much: the gap hides the rest.
        pricing_tolerance: (f64, f64) = (0.05, 2e-3),
        /// Bounds the bundle method's rounds.
        most_rounds: usize = 40,
        /// And their work, in nodes, which unlike time is the same on every run. A million take
        /// one or two seconds of one core.
        pricing_work: usize = 5_000_000,
        /// The first proximal weight, and that after branching.
        proximal_weights: (f64, f64) = (0.05, 0.04),
        /// This share of a sender's least draw counts as part of its link's value. A device on a battery
        /// has a link that is worth nothing at its best prices, which a logarithm could not reach.
        refunded_draw: f64 = 0.5,
        /// After a branch, each device's rate has at least this share of the mean price.
        revived_price: f64 = 0.2,
        /// Energy is made dearer by this share of the tolerance. That drops a weak uplink, whose
        /// value is very sensitive to its gain, below a charge, and spares the search its accuracy.
        energy_surcharge: f64 = 0.1,
        /// Multiplications for one minimisation of the restricted masters, which only guides.
        master_work: usize = 100_000_000,
        /// It ends at gains of this share of the searches' tolerance.
        master_accuracy: f64 = 3e-3,
        /// The fewest and the most evaluations that this buys, so that large fleets still move.
        master_evaluations: (usize, usize) = (40, 400),
        /// The steps that L-BFGS remembers: more than a small mission has prices.
        lbfgs_memory: usize = 16,
        /// Its longest step in a price's logarithm, as the masters are nearly flat in places.
        longest_step: f64 = 4.0,
        /// Nodes that one search may open. A window gets about its share of the slots.
        search_nodes: usize = 50_000,
        /// The same for a search in two dimensions, of which a round has very many.
        small_search_nodes: usize = 200,
        /// Nodes for the searches of all beams' targets together, as there is one for each device.
        beam_nodes: usize = 300_000,
        /// The same for their best gains to two UAVs together. It binds beyond 500 devices.
        combined_gain_nodes: usize = 500_000,
        /// Targets whose searches share their boxes. It is fixed, so threads do not change the result.
        beam_batch: usize = 32,
        /// The received powers from which a curve's concave envelope takes its slopes: their number,
        /// and each one's ratio to the next. They span 60 dB.
        envelope_samples: (i32, f64) = (100, 1.15),
        /// Bounding a curved harvester over a box takes about so many times a linear one's work.
        curve_work: usize = 10,
        /// Nodes times devices for any number of senders, since a node visits every device, and the
        /// fewest and the most nodes.
        multiuser_nodes: [usize; 3] = [100_000, 30, 300],
        /// Trials of that search's multiplier in one node. Its children carry on from there.
        multiplier_steps: usize = 8,
        /// A charge under this share of a slot's best use is not searched for: it will not be taken.
        relevant_charge: f64 = 0.8,
        /// Charges that a master keeps beyond two for each device, so that few devices have a choice.
        spare_charge_columns: usize = 12,
        /// Bounds their memory, in numbers. Each has one for every device.
        charge_entries: usize = 2_000_000,
        /// Uplinks that it keeps for each device. They are small, and differ in partners and powers.
        uplink_columns: usize = 8,
        /// From this SNR on MMSE is close to zero forcing, and is bounded by way of it.
        nulling_snr: f64 = 100.0,
        /// A gap to a plan that is too small to be worth branching on the paths.
        close_gap: f64 = 1e-3,
        /// The work of that branching. Its gains dwindle, so this sets the time for small missions.
        branching_work: usize = 1_100_000,
        /// It is doubled while the last doubling lowered the bound by this share,
        worthwhile_fall: f64 = 0.015,
        /// up to so many times the work.
        most_extension: f64 = 4.0,
        /// It gives up after this share of the work if the bound has not moved.
        branching_patience: f64 = 0.7,
        /// As `pricing_tolerance`, but coarser, which leaves work for more branches.
        branching_tolerance: (f64, f64) = (0.08, 0.02),
        /// The windows that it cuts the slots into. A branch narrows only whole windows.
        branching_windows: usize = 100,
        /// Classes of plans refined at once. It is fixed, so threads do not change the result.
        branching_batch: usize = 4,
        /// A column with less of the value is ignored in choosing a branch, which saves work.
        negligible_visit: f64 = 1e-5,
        /// The points of a path at which a branch is tried. Neighbours rule out much the same.
        branching_gates: usize = 24,
        /// The directions that are tried at each.
        branching_axes: usize = 8,
        /// And the parts into which the trial lines cut a UAV's range along each of those.
        branching_lines: usize = 8,
        /// In choosing, a link loses half its value once its squared length has grown by so many times
        /// itself. Rates are logarithms, so it is far above 1.
        halving_growth: f64 = 8.0,
        /// A lone UAV's path is branched on for up to so many devices. Longer tours need too many branches.
        toured_devices: usize = 12,
        /// A time limit buys the work below once for every so many seconds, up to so many times. More
        /// would take gigabytes.
        effort: (f64, f64) = (3.0, 16.0),
        /// Two by two, the gap from which walks are worth trying. Their cells cost about half of it.
        walk_gap: f64 = 0.008,
        /// Their most cells along the line, points, and moves between two points.
        lattice: (usize, usize, usize) = (72, 600, 4),
        /// Their work.
        walk_work: usize = 3_000_000,
        /// How near a class's prices must be to its best before it is halved.
        walk_tolerance: f64 = 2e-3,
        /// The columns that a class keeps: those of its last ten walks, at best.
        walk_columns: usize = 70,
        /// Up to so many devices, groups are searched by clusters too. Their prices' cost is quadratic.
        clustered_devices: usize = 200,
        /// That search's nodes.
        cluster_nodes: usize = 600_000,
        /// Its tolerance. Near ties are many, so a finer one would only use up the nodes.
        cluster_tolerance: f64 = 0.01,
        /// What a cluster of all the devices adds to a sender's nats, roughly. It falls with their number's root.
        cluster_looseness: f32 = 1.5,
    }
}

impl Settings {
    /// The lengths that a line search in the paths tries, down to about 1e-13.
    pub fn step_lengths(&self) -> impl Iterator<Item = f64> {
        let factor = self.ascent.backtrack;
        (0..60).map(move |cuts| factor.powi(cuts))
    }
}
