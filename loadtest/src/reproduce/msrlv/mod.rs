//! The msrlv paper's experiments.
