//! The exposure paper's experiments.
