//! What is worked out before deployment: trusted participants, monitors and calibration.

pub mod calibrate;
pub mod monitors;
pub mod trusted;
