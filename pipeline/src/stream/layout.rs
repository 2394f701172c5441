//! What stored state depends on. The first worker records it, and every later one must match.

use std::collections::BTreeMap;
use std::time::Duration;

use geocert_operators::enrich::Enricher;
use geocert_schemas::Settings;

use crate::backend::contract::Connection;
use crate::backend::error::Error;
use crate::backend::link::Outgoing;
use crate::stored::codec::{self, Message};
use crate::topic::{Inner, NOTICES, Partition, Topic, Topology};

const LAYOUT: Partition = Partition { topic: Topic::Inner(Inner::Layout), number: 0 };
/// A task sends a notice each second, and a killed worker's partitions have a new owner after ten.
const SILENCE_S: u64 = 15;
const PATIENCE: Duration = Duration::from_secs(30);
const EARLIER_WORKERS: &str =
    "workers of an earlier release are running, and could not read what this one writes; stop them all";

/// Named facts. A stage that is switched on later adds its own, and the first value of each stands.
type Layout = BTreeMap<String, String>;

fn describe(settings: &Settings, topology: &Topology) -> Layout {
    let grid = match settings.area.grid() {
        Some((origin, cell_m)) => format!("squares of {cell_m} m from {}, {}", origin.lat, origin.lon),
        None => format!("geohashes of {} characters", settings.area.geohash_precision),
    };
    let mut layout = Layout::from([
        ("the grid".to_owned(), grid),
        ("area.region_precision".to_owned(), Enricher::region_precision(settings).to_string()),
    ]);
    for (topic, count) in &topology.0 {
        if let Topic::Inner(inner) = topic {
            layout.insert(format!("the partition count of {}", inner.name()), count.to_string());
        }
    }
    layout
}

/// Refuses a layout that would corrupt the stored state, and records whatever is new.
///
/// The record is in this build's format, so from then on no earlier release starts. Before writing it,
/// a worker waits for those that are running to stop, for as long as `may_wait` allows.
pub(super) fn agree(
    connection: &dyn Connection,
    settings: &Settings,
    topology: &Topology,
    may_wait: impl Fn() -> bool,
) -> Result<(), Error> {
    let (own, mut has_heard_workers) = (describe(settings, topology), false);
    loop {
        match compare(connection, &own)? {
            Recorded::All => return Ok(()),
            Recorded::Part => break,
            Recorded::ByEarlierRelease if !has_heard_workers => {
                tracing::info!(
                    "upgrading: making sure for {SILENCE_S} s that the earlier release has stopped"
                );
            }
            Recorded::ByEarlierRelease if may_wait() => tracing::warn!("waiting: {EARLIER_WORKERS}"),
            Recorded::ByEarlierRelease => return Err(Error::Refused(EARLIER_WORKERS.to_owned())),
        }
        if is_deserted(connection)? {
            break;
        }
        // They may be of this release, if one got there first. The layout then says so.
        has_heard_workers = true;
    }
    let value = codec::encode(&own);
    connection.append(Outgoing {
        topic: LAYOUT.topic,
        partition: Some(LAYOUT.number),
        key: Some(b"layout"),
        value: Some(&value),
    })?;
    // Another worker may have got there first.
    compare(connection, &own).map(drop)
}

/// How much of a worker's own layout is on record.
enum Recorded {
    All,
    Part,
    ByEarlierRelease,
}

fn compare(connection: &dyn Connection, own: &Layout) -> Result<Recorded, Error> {
    let (mut recorded, mut latest_format) = (Layout::new(), None);
    for value in
        connection.tail(LAYOUT, i64::MAX)?.records.iter().rev().filter_map(|(_, value)| value.as_deref())
    {
        let unreadable = |cause| Error::failed("read the pipeline's layout", cause);
        latest_format = latest_format.max(Some(Message::open(value).map_err(unreadable)?.version));
        recorded.extend(codec::decode::<Layout>(value).map_err(unreadable)?);
    }
    let changed =
        own.iter().find_map(|(fact, now)| Some((fact, recorded.get(fact).filter(|&was| was != now)?, now)));
    match changed {
        Some((fact, was, now)) => Err(Error::Refused(format!(
            "{fact} was {was} when the state was stored, and {now} would corrupt it. {}",
            connection.way_forward()
        ))),
        None if latest_format.is_some_and(|format| format < codec::VERSION) => Ok(Recorded::ByEarlierRelease),
        None if own.keys().all(|fact| recorded.contains_key(fact)) => Ok(Recorded::All),
        None => Ok(Recorded::Part),
    }
}

/// Whether no worker sends a notice for [`SILENCE_S`].
fn is_deserted(connection: &dyn Connection) -> Result<bool, Error> {
    let before = connection.end_offsets(&[NOTICES], PATIENCE)?;
    connection.listen(Duration::from_secs(SILENCE_S), &mut |_| {});
    Ok(connection.end_offsets(&[NOTICES], PATIENCE)? == before)
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::backend::contract::Identity;
    use crate::backend::link::{Delivery, Failure, Link, Tail};
    use crate::topic::Step;

    /// A layout topic, and other workers that send notices through so many periods of listening.
    struct Topics {
        layouts: Mutex<Vec<Vec<u8>>>,
        listened: Mutex<i64>,
        busy_periods: i64,
    }

    impl Connection for Topics {
        fn join(&self, _: Step, _: Delivery, _: &Identity, _: &Topology) -> Result<Box<dyn Link>, Failure> {
            unreachable!("the layout is agreed first")
        }

        fn survey(&self, _: &[Topic]) -> Result<Topology, Error> {
            unreachable!("it is given the topology")
        }

        fn end_offsets(&self, _: &[Partition], _: Duration) -> Result<Vec<(Partition, i64)>, Error> {
            Ok(vec![(NOTICES, self.busy_periods.min(*self.listened.lock().unwrap()))])
        }

        fn tail(&self, _: Partition, _: i64) -> Result<Tail, Error> {
            let records =
                self.layouts.lock().unwrap().iter().map(|value| (Vec::new(), Some(value.clone()))).collect();
            Ok(Tail { records, is_whole: true })
        }

        fn append(&self, record: Outgoing<'_>) -> Result<(), Error> {
            self.layouts.lock().unwrap().extend(record.value.map(<[u8]>::to_vec));
            Ok(())
        }

        fn announce(&self, _: &[u8]) {
            unreachable!("it would keep the others waiting")
        }

        fn listen(&self, _: Duration, _: &mut dyn FnMut(&[u8])) {
            *self.listened.lock().unwrap() += 1;
        }
    }

    /// Whether it may start, the periods that it waited, and the formats then on record.
    fn start(formats: &[u8], busy_periods: i64, may_wait: bool) -> (bool, i64, Vec<u8>) {
        let (settings, topology) = (Settings::default(), Topology::default());
        let layout =
            |&format: &u8| [&[format], &codec::encode(&describe(&settings, &topology))[1..]].concat();
        let topics = Topics {
            layouts: Mutex::new(formats.iter().map(layout).collect()),
            listened: Mutex::new(0),
            busy_periods,
        };
        let agreed = agree(&topics, &settings, &topology, || may_wait);
        let formats = topics.layouts.into_inner().unwrap().iter().map(|value| value[0]).collect();
        (agreed.is_ok(), topics.listened.into_inner().unwrap(), formats)
    }

    #[test]
    fn workers_of_two_formats_never_run_together() {
        const OWN: u8 = codec::VERSION;
        assert_eq!(start(&[], 0, true), (true, 0, vec![OWN]), "a new pipeline");
        assert_eq!(start(&[1, OWN], 9, true), (true, 0, vec![1, OWN]), "beside its own kind");
        assert_eq!(start(&[1], 0, false), (true, 1, vec![1, OWN]), "the earlier workers are gone");
        assert_eq!(start(&[1], 3, true), (true, 4, vec![1, OWN]), "they stop after a while");
        assert_eq!(start(&[1], 3, false), (false, 1, vec![1]), "giving up leaves them as they were");
        assert_eq!(
            start(&[OWN, OWN + 1], 0, true),
            (false, 0, vec![OWN, OWN + 1]),
            "a later release has run"
        );
    }
}
