//! Loads a running pipeline and measures it.
