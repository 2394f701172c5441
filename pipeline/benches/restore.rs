//! Benchmarks of restore.

fn main() {}
