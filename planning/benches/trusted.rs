//! Benchmarks of trusted.

fn main() {}
