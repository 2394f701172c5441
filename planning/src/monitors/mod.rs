//! Where to put the monitors that locate a source.
