//! The first paper's experiments.
