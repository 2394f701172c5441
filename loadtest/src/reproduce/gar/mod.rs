//! The gar paper's experiments.
