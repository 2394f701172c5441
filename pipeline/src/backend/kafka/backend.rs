//! A cluster as the runner and the edge see it.

use std::time::Duration;

use geocert_schemas::Settings;

use super::admin::ensure_topics;
use super::cluster::Cluster;
use super::connection::KafkaConnection;
use super::follower::Follower;
use super::inlet::KafkaInlet;
use super::inspection::KafkaInspection;
use super::reader::Names;
use crate::backend::contract::{Backend, Connection, Feed, Inlet, Inspection, Tap};
use crate::backend::error::Error;
use crate::topic::{Topic, Topology};

impl Backend for Cluster {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn prefix(&self) -> &str {
        &self.prefix
    }

    fn address(&self) -> &str {
        &self.brokers
    }

    fn connect(&self, patience: Duration) -> Result<(Topology, Box<dyn Connection>), Error> {
        let topology = ensure_topics(self, &Topic::wanted(&self.settings), None, patience)?;
        let connection = KafkaConnection::new(self, Names::new(self, &topology))?;
        Ok((topology, Box::new(connection)))
    }

    fn inspect(&self) -> Result<(Topology, Box<dyn Inspection>), Error> {
        let (topology, inspection) = KafkaInspection::new(self)?;
        Ok((topology, Box::new(inspection)))
    }

    fn follow(&self, topics: &[Topic]) -> Result<Box<dyn Feed>, Error> {
        Ok(Box::new(Follower::new(self, topics)?))
    }

    fn tap(&self, _name: &str, _topic: Topic) -> Result<Box<dyn Tap>, Error> {
        Err(Error::Refused("not built yet".to_owned()))
    }

    fn inlet(&self) -> Result<Box<dyn Inlet>, Error> {
        Ok(Box::new(KafkaInlet::new(self)?))
    }
}
