//! What a way in or out is given to run with.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use geocert_schemas::input::Options;
use prometheus::Registry;

use super::intake::Intake;
use super::live::Live;
use crate::backend::contract::Backend;

#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) backend: Arc<dyn Backend>,
    pub(crate) intake: Arc<Intake>,
    /// How the command line says to read the input.
    pub(crate) input: Options,
    pub(crate) live: Arc<Live>,
    /// What `/metrics` shows.
    pub(crate) registry: Registry,
    pub(crate) stop: Arc<AtomicBool>,
}
