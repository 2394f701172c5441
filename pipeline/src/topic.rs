//! The topics of one pipeline, and the steps that read them.

use geocert_schemas::Settings;
use geocert_schemas::output::Envelope;
use serde::{Deserialize, Serialize};

/// A topic, less the pipeline's prefix.
// Stored by position: add new ones at the end.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[non_exhaustive]
pub enum Topic {
    /// In: devices' notifications.
    Raw,
    /// In: what gateways and trusted participants send.
    Trusted,
    /// In: monitors' sightings.
    Sightings,
    /// Out: every outcome, keyed by device.
    Outcomes,
    /// Out: the certified and reliable outcomes, keyed by geohash, or in NGSI-LD by device.
    Certified,
    /// Out: located sources, keyed by incident.
    Sources,
    /// Out: unusable records.
    Rejected,
    /// Out: how exactly each fix can be placed, keyed by device.
    Exposure,
    /// Out: the outcomes that match the subscription at this index in the settings.
    Subscription(u16),
    /// One of the pipeline's own.
    Inner(Inner),
    /// In: the registry, keyed by device.
    Devices,
}

/// The topics that only geocert reads and writes.
// Stored by position: add new ones at the end.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[non_exhaustive]
pub enum Inner {
    /// Claims, by region.
    Claims,
    /// Checked claims, by device.
    Checked,
    /// Fixes for the exposure stage, by device.
    Fixes,
    /// Sightings and neighbour lists, for the locate step.
    Incidents,
    /// How far each input partition has been read.
    Progress,
    /// Advice between workers, none of which need be kept.
    Notices,
    /// What the stored state depends on.
    Layout,
    /// A step's changelog: how far it has read, and its state.
    State(Step),
}

impl Inner {
    pub(crate) fn name(self) -> String {
        let name = match self {
            Self::Claims => "claims",
            Self::Checked => "checked",
            Self::Fixes => "fixes",
            Self::Incidents => "incidents",
            Self::Progress => "progress",
            Self::Notices => "notices",
            Self::Layout => "layout",
            Self::State(step) => return format!("inner.state.{}", step.code()),
        };
        format!("inner.{name}")
    }
}

/// One partition of a topic.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub(crate) struct Partition {
    pub(crate) topic: Topic,
    pub(crate) number: i32,
}

impl Partition {
    pub(crate) fn name(self, prefix: &str, settings: &Settings) -> String {
        format!("{}[{}]", self.topic.name(prefix, settings), self.number)
    }
}

/// Where workers advise one another.
pub(crate) const NOTICES: Partition = Partition { topic: Topic::Inner(Inner::Notices), number: 0 };

impl Topic {
    /// The topics that the settings call for.
    pub(crate) fn wanted(settings: &Settings) -> Vec<Self> {
        use Topic::{Certified, Devices, Outcomes, Raw, Rejected, Sightings, Sources, Trusted};
        let mut topics = vec![Raw, Trusted, Sightings, Devices, Outcomes, Certified, Sources, Rejected];
        topics.extend(settings.exposure.enabled.then_some(Self::Exposure));
        topics.extend((0..).map(Self::Subscription).take(settings.output.subscriptions.len()));
        topics.extend([Inner::Notices, Inner::Layout].map(Self::Inner));
        for step in Step::ALL.into_iter().filter(|step| step.is_configured(settings)) {
            topics.extend(
                step.inputs().iter().copied().filter(|_| step.reads_inner()).chain([step.changelog()]),
            );
        }
        topics
    }

    /// Whether it has one partition, however many the others have.
    pub(crate) const fn is_single(self) -> bool {
        matches!(
            self,
            Self::Devices
                | Self::Inner(Inner::Progress | Inner::Notices | Inner::Layout | Inner::State(Step::Clock))
        )
    }

    pub(crate) const fn is_changelog(self) -> bool {
        matches!(self, Self::Inner(Inner::State(_)))
    }

    pub(crate) fn name(self, prefix: &str, settings: &Settings) -> String {
        let name = match self {
            Self::Raw => "raw",
            Self::Trusted => "trusted",
            Self::Sightings => "sightings",
            Self::Devices => "devices",
            Self::Outcomes => "outcomes",
            Self::Certified => "certified",
            Self::Sources => "sources",
            Self::Rejected => "rejected",
            Self::Exposure => "exposure",
            Self::Subscription(index) => {
                let subscription = settings.output.subscriptions.get(usize::from(index));
                &format!("subscription.{}", subscription.map_or("", |subscription| &subscription.name))
            }
            Self::Inner(inner) => &inner.name(),
        };
        format!("{prefix}.{name}")
    }

    /// What its outcomes are wrapped in, if the settings choose that.
    pub(crate) fn envelope(self, settings: &Settings) -> Option<Envelope> {
        match self {
            Self::Certified => Some(settings.output.envelope),
            Self::Subscription(index) => {
                Some(settings.output.subscriptions.get(usize::from(index))?.envelope)
            }
            _ => None,
        }
    }

    pub(crate) fn partition(self, number: i32) -> Partition {
        Partition { topic: self, number }
    }
}

/// What `--stages` chooses among.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
#[non_exhaustive]
pub enum Stage {
    /// Decodes and validates, and keeps the event-time clock.
    Enrich,
    /// Checks locations and readings, by region.
    Verify,
    /// Gives the trust verdict, by device.
    Classify,
    /// Locates the sources of incidents.
    Locate,
    /// Works out each fix's exposure.
    Exposure,
    /// Writes the Parquet tables.
    Tables,
}

impl Stage {
    /// Every stage.
    pub const ALL: &[Self] =
        &[Self::Enrich, Self::Verify, Self::Classify, Self::Locate, Self::Exposure, Self::Tables];

    /// The name in flags.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Enrich => "enrich",
            Self::Verify => "verify",
            Self::Classify => "classify",
            Self::Locate => "locate",
            Self::Exposure => "exposure",
            Self::Tables => "tables",
        }
    }
}

/// A part of a stage with its own consumer group and thread.
// Stored by position: add new ones at the end.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[non_exhaustive]
pub enum Step {
    /// Notifications to claims.
    Enrich,
    /// Progress to watermarks.
    Clock,
    /// Claims to checked claims.
    Verify,
    /// Checked claims to outcomes.
    Classify,
    /// Fixes to exposure reports.
    Exposure,
    /// Sightings to incidents.
    Intake,
    /// Incidents to sources.
    Locate,
    /// Outcomes, rejections and sources to files.
    Tables,
}

impl Step {
    /// Every step, each after those that feed it.
    pub(crate) const ALL: [Self; 8] = [
        Self::Enrich,
        Self::Clock,
        Self::Verify,
        Self::Classify,
        Self::Exposure,
        Self::Intake,
        Self::Locate,
        Self::Tables,
    ];

    pub(crate) const fn code(self) -> &'static str {
        match self {
            Self::Clock => "clock",
            Self::Intake => "intake",
            other => other.stage().code(),
        }
    }

    pub(crate) const fn stage(self) -> Stage {
        match self {
            Self::Enrich | Self::Clock => Stage::Enrich,
            Self::Verify => Stage::Verify,
            Self::Classify => Stage::Classify,
            Self::Exposure => Stage::Exposure,
            Self::Intake | Self::Locate => Stage::Locate,
            Self::Tables => Stage::Tables,
        }
    }

    pub(crate) const fn inputs(self) -> &'static [Topic] {
        match self {
            Self::Enrich => &[Topic::Raw, Topic::Trusted],
            Self::Clock => &[Topic::Inner(Inner::Progress)],
            Self::Verify => &[Topic::Inner(Inner::Claims)],
            Self::Classify => &[Topic::Inner(Inner::Checked)],
            Self::Exposure => &[Topic::Inner(Inner::Fixes)],
            Self::Intake => &[Topic::Sightings],
            Self::Locate => &[Topic::Inner(Inner::Incidents)],
            Self::Tables => &[Topic::Outcomes, Topic::Rejected, Topic::Sources],
        }
    }

    /// Whether the settings give it anything to do.
    pub(crate) fn is_configured(self, settings: &Settings) -> bool {
        match self.stage() {
            Stage::Locate => settings.locate.has_graph() || settings.locate.learn_graph,
            Stage::Exposure => settings.exposure.enabled,
            _ => true,
        }
    }

    /// Where its bookmarks and any snapshots are stored.
    pub(crate) const fn changelog(self) -> Topic {
        Topic::Inner(Inner::State(self))
    }

    /// Whether what it writes is mostly for consumers, and not for another step.
    pub(crate) const fn publishes(self) -> bool {
        matches!(self, Self::Classify | Self::Exposure | Self::Locate)
    }

    pub(crate) const fn has_state(self) -> bool {
        !matches!(self, Self::Enrich | Self::Intake)
    }

    /// Whether it reads a topic that is geocert's own, and so may be trimmed and must have no gap.
    pub(crate) const fn reads_inner(self) -> bool {
        matches!(self.inputs(), [Topic::Inner(_)])
    }
}

/// How many partitions each topic has.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Topology(pub(crate) std::collections::BTreeMap<Topic, i32>);

impl Topology {
    pub(crate) fn count(&self, topic: Topic) -> i32 {
        self.0.get(&topic).copied().unwrap_or(0)
    }

    /// The partition of a step's changelog that one of its input partitions writes to.
    pub(crate) fn changelog(&self, step: Step, owner: Partition) -> Partition {
        step.changelog().partition(owner.number % self.count(step.changelog()).max(1))
    }

    pub(crate) fn partitions(&self, topics: &[Topic]) -> Vec<Partition> {
        topics
            .iter()
            .flat_map(|&topic| (0..self.count(topic)).map(move |number| topic.partition(number)))
            .collect()
    }
}
