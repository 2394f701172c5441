//! Benchmarks of stages.

fn main() {}
