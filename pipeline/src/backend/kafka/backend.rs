//! A cluster as the runner and the edge see it.

use std::time::Duration;

use geocert_schemas::Settings;

use super::admin::ensure_topics;
use super::changes::DevicesTopic;
use super::cluster::Cluster;
use super::connection::KafkaConnection;
use super::follower::Follower;
use super::inlet::KafkaInlet;
use super::inspection::KafkaInspection;
use super::reader::{Names, REQUEST_PATIENCE};
use super::tap::KafkaTap;
use crate::backend::changes::ChangeLog;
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

    fn tap(&self, name: &str, topic: Topic) -> Result<Box<dyn Tap>, Error> {
        Ok(Box::new(KafkaTap::new(self, name, topic)?))
    }

    fn inlet(&self) -> Result<Box<dyn Inlet>, Error> {
        // A service that only answers HTTP writes no rejections, and may lack the ACL to see their topic.
        let is_subscribed = self.settings.mqtt.as_ref().is_some_and(|mqtt| !mqtt.subscriptions.is_empty());
        if is_subscribed || !self.settings.feeds.is_empty() {
            ensure_topics(self, &[Topic::Rejected], None, REQUEST_PATIENCE)?;
        }
        Ok(Box::new(KafkaInlet::new(self)?))
    }

    fn registry(&self) -> Result<Box<dyn ChangeLog>, Error> {
        Ok(Box::new(DevicesTopic::new(self)?))
    }
}
