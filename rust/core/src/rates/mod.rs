//! Uplink rates in nats, from received SNRs indexed `[device][uav]`.

mod exact;

pub use exact::{ergodic_pair, sinr_pair, sinr_rate};
