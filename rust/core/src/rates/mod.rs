//! Uplink rates in nats, from received SNRs indexed `[device][uav]`.

mod exact;
mod monte_carlo;
mod phases;
mod receivers;

pub use exact::{ergodic_pair, sinr_pair, sinr_rate};
pub use monte_carlo::{Estimate, Experiment};
