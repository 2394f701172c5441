//! A seeded city whose devices report, witness and lie.
