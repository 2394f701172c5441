//! The fog paper's experiments.
