//! Tests of fusion.
