//! The numerics of uavcore. Everything here is in natural units: see [`mission`].

pub mod bound;
pub mod channel;
pub mod control;
pub mod flight;
pub mod geometry;
pub mod hover;
pub mod joint;
pub mod mission;
pub mod parallel;
mod planar;
pub mod rates;
pub mod sca;
pub mod simd;
