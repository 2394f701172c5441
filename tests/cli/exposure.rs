//! Tests of exposure.
