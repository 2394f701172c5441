//! Compares outcomes with labels.
