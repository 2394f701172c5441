//! Tests of radio.
