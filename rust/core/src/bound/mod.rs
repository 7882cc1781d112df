//! A throughput that no plan can exceed.
