//! Paths, and the speed and separation limits that bind them. Nothing here knows of radio.

pub(crate) mod band;
pub(crate) mod barrier;
mod paths;
mod repair;
pub(crate) mod route;

pub use paths::Paths;
pub(crate) use repair::interior;
pub use repair::{direct, repair};
pub use route::fly_through;
