//! A pipeline on Kafka as `geocert status` sees it.

use rdkafka::consumer::BaseConsumer;

use super::admin::{Admin, ready_topics};
use super::audit;
use super::cluster::{Cluster, unusable_properties};
use super::connection::KafkaConnection;
use super::link::Common;
use super::member::group_name;
use super::reader::{Names, REQUEST_PATIENCE};
use crate::backend::contract::{Connection, Inspection};
use crate::backend::error::Error;
use crate::backend::link::Offsets;
use crate::topic::{NOTICES, Partition, Step, Topic, Topology};

pub(super) struct KafkaInspection {
    connection: KafkaConnection,
    faults: Vec<String>,
}

impl KafkaInspection {
    pub(super) fn new(cluster: &Cluster) -> Result<(Topology, Self), Error> {
        let admin = Admin::new(cluster)?;
        let metadata = admin.survey(REQUEST_PATIENCE)?;
        let existing = ready_topics(&metadata);
        let of_steps =
            Step::ALL.into_iter().flat_map(|step| step.inputs().iter().copied().chain([step.changelog()]));
        let topics = Topic::wanted(&cluster.settings).into_iter().chain(of_steps);
        let topology = Topology(
            topics.filter_map(|topic| Some((topic, *existing.get(&cluster.topic(topic))?))).collect(),
        );
        if topology.count(NOTICES.topic) == 0 {
            return Err(Error::Failed(format!(
                "there is no pipeline with the prefix `{}` at {}, or its inner topics may not be read",
                cluster.prefix, cluster.brokers
            )));
        }
        let names = Names::new(cluster, &topology);
        let faults =
            [audit::replicas(&names, &metadata), audit::settings(&names, &topology, &admin.client)].concat();
        let connection = KafkaConnection::new(cluster, names).map_err(|cause| {
            Error::Failed(
                std::iter::once(cause.to_string()).chain(faults.clone()).collect::<Vec<_>>().join("\n"),
            )
        })?;
        Ok((topology, Self { connection, faults }))
    }
}

impl Inspection for KafkaInspection {
    fn connection(&self) -> &dyn Connection {
        &self.connection
    }

    fn offsets(&self, step: Step, partitions: &[Partition]) -> Result<Vec<Offsets>, Error> {
        let Common { cluster, names, ends, .. } = &*self.connection.common;
        // It never joins the group, and does not wait for the workers' transactions.
        let mut config = cluster.reader_config();
        config.set("group.id", group_name(cluster, step)).set("isolation.level", "read_uncommitted");
        let member: BaseConsumer<_> =
            config.create_with_context(cluster.complaints.clone()).map_err(unusable_properties)?;
        let offsets = names.standing(&member, ends, partitions, REQUEST_PATIENCE);
        offsets.map_err(|cause| Error::failed("find its offsets", cause))
    }

    fn audit(&self) -> Vec<String> {
        self.faults.clone()
    }
}
