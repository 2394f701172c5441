//! Benchmarks of locate.

fn main() {}
