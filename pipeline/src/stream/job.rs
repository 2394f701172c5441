//! What one worker is asked to do.

use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};

use geocert_schemas::input::Options;
use geocert_schemas::{Settings, Timestamp};

use super::sink::TableSink;
use crate::backend::error::Error;
use crate::backend::link::Delivery;
use crate::registry::live::LiveRegistry;
use crate::topic::{Stage, Step};

/// What one worker is to do.
#[derive(Default)]
#[non_exhaustive]
pub struct Job {
    /// The stages to run; if empty, all that are configured.
    pub stages: Vec<Stage>,
    /// What is promised of the output.
    pub delivery: Delivery,
    /// How to read the input messages.
    pub input: Options,
    /// Where the tables go.
    pub tables: Option<Arc<dyn TableSink>>,
    /// Where to serve `/metrics`, `/healthz` and `/readyz`.
    pub listener: Option<TcpListener>,
    /// A name that survives restarts and that no other worker has.
    pub instance_id: Option<String>,
    /// Whether to stop once what the topics now hold has been processed.
    pub drain: bool,
    /// Set it to have the worker commit and stop.
    pub stop: Arc<AtomicBool>,
    /// A registry file, whose entries hold beside those of the `devices` topic.
    pub devices: Option<PathBuf>,
    /// The registry, if a service in this process has it already.
    pub(crate) registry: Option<Arc<LiveRegistry>>,
    /// Told the time of each erasure that has passed all of this worker's steps.
    pub(crate) erased: Option<mpsc::Sender<Timestamp>>,
}

impl Job {
    /// The steps that it is to run.
    pub(super) fn steps(&self, settings: &Settings) -> Result<Vec<Step>, Error> {
        let can_run =
            |step: &Step| step.is_configured(settings) && (*step != Step::Tables || self.tables.is_some());
        if self.stages.is_empty() {
            return Ok(Step::ALL.into_iter().filter(can_run).collect());
        }
        let steps: Vec<Step> =
            Step::ALL.into_iter().filter(|step| self.stages.contains(&step.stage())).collect();
        let Some(stage) = steps.iter().find(|step| !can_run(step)).map(|step| step.stage()) else {
            return Ok(steps);
        };
        let need = match stage {
            Stage::Tables => "--tables",
            Stage::Locate => "a graph under [locate] in the settings, or `learn_graph = true` there",
            _ => "`enabled = true` under [exposure] in the settings",
        };
        Err(Error::Refused(format!("the {} stage needs {need}", stage.code())))
    }
}
