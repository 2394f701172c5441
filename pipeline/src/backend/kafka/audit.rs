//! What is amiss with a pipeline's topics, whoever made them.

use futures::executor::block_on;
use rdkafka::admin::{AdminClient, AdminOptions, OwnedResourceSpecifier, ResourceSpecifier};
use rdkafka::metadata::{Metadata, MetadataPartition};

use super::admin::{USUAL_REPLICAS, needed_config};
use super::cluster::Complaints;
use super::reader::{Names, REQUEST_PATIENCE};
use crate::topic::{Topic, Topology};

pub(super) fn replicas(names: &Names, metadata: &Metadata) -> Vec<String> {
    let possible = metadata.brokers().len().min(USUAL_REPLICAS);
    let finding = |what: &str, holds: &dyn Fn(&MetadataPartition) -> bool| {
        let own = metadata.topics().iter().filter(|topic| names.topic(topic.name()).is_some());
        let mut topics: Vec<_> =
            own.filter(|topic| topic.partitions().iter().any(holds)).map(|it| it.name()).collect();
        topics.sort_unstable();
        match topics[..] {
            [] => None,
            [only] => Some(format!("{only} has {what}")),
            [first, ..] => Some(format!("{first} and {} more topics have {what}", topics.len() - 1)),
        }
    };
    let findings = [
        finding("partitions with no leader", &|it| it.leader() < 0),
        finding("replicas that are out of sync", &|it| it.isr().len() < it.replicas().len()),
        finding(&format!("fewer than {possible} replicas"), &|it| it.replicas().len() < possible),
    ];
    findings.into_iter().flatten().collect()
}

/// Without the DescribeConfigs ACL it finds nothing.
pub(super) fn settings(names: &Names, topology: &Topology, admin: &AdminClient<Complaints>) -> Vec<String> {
    let fragile = topology.0.keys().filter(|topic| matches!(topic, Topic::Inner(_) | Topic::Devices));
    let resources: Vec<_> = fragile.map(|&topic| ResourceSpecifier::Topic(names.of(topic))).collect();
    let described = block_on(
        admin.describe_configs(&resources, &AdminOptions::new().request_timeout(Some(REQUEST_PATIENCE))),
    );
    let mut findings = Vec::new();
    for resource in described.into_iter().flatten().flatten() {
        let OwnedResourceSpecifier::Topic(name) = &resource.specifier else { continue };
        for (key, needed) in names.topic(name).map_or(&[][..], needed_config) {
            let found =
                resource.get(key).and_then(|entry| entry.value.as_deref()).filter(|found| found != needed);
            findings.extend(found.map(|found| format!("{name} has {key}={found}, and needs {needed}")));
        }
    }
    findings
}
