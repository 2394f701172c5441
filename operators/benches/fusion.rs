//! Benchmarks of fusion.

fn main() {}
