//! `serve` beside a real Mosquitto.

mod access;
mod messages;
mod mosquitto;
mod restarts;
mod serving;
