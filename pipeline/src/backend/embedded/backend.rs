//! The store as the runner and the edge see it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use geocert_schemas::Settings;

use super::batch::Batch;
use super::folder::{FILE_NAME, Folder};
use super::journal::Journal;
use super::ledger::{Holder, Ledger};
use super::link::EmbeddedLink;
use super::readers::{EmbeddedTap, Follower};
use super::store::{Medium, Store};
use super::writer::Writer;
use crate::backend::changes::ChangeLog;
use crate::backend::contract::{Backend, Connection, Feed, Identity, Inlet, Inspection, Keyed, Tap};
use crate::backend::error::Error;
use crate::backend::link::{Delivery, Failure, Link, Outgoing, Tail};
use crate::topic::{Partition, Step, Topic, Topology};

/// The file's tables are named by it.
const PREFIX: &str = "geocert";
/// Notices that nobody has listened to yet. More are lost, which only costs time.
const MAX_NOTICES: usize = 1024;

#[derive(Clone)]
pub(crate) struct Embedded {
    writer: Arc<Writer>,
    store: Arc<Store>,
    settings: Arc<Settings>,
    folder: Option<PathBuf>,
    notices: mpsc::SyncSender<Vec<u8>>,
    heard: Arc<Mutex<mpsc::Receiver<Vec<u8>>>>,
}

impl Embedded {
    /// Locks the folder, and makes it if need be.
    pub(crate) fn open(folder: &Path, settings: &Settings) -> Result<Self, Error> {
        let place = folder.join(FILE_NAME).display().to_string();
        let opened = Self::on(Box::new(Folder::lock(folder)?), place, settings)?;
        Ok(Self { folder: Some(folder.to_owned()), ..opened })
    }

    pub(super) fn on(medium: Box<dyn Medium>, place: String, settings: &Settings) -> Result<Self, Error> {
        let names = Topic::wanted(settings).into_iter().map(|topic| (topic, topic.name(PREFIX, settings)));
        let steps = Step::ALL.into_iter().filter(|step| step.is_configured(settings)).collect();
        let store = Arc::new(Store::open(medium, place, names.collect(), steps).map_err(Error::Failed)?);
        let (notices, heard) = mpsc::sync_channel(MAX_NOTICES);
        Ok(Self {
            writer: Arc::new(Writer::start(Arc::clone(&store))?),
            store,
            settings: Arc::new(settings.clone()),
            folder: None,
            notices,
            heard: Arc::new(Mutex::new(heard)),
        })
    }

    /// Puts every commit so far on disk, and makes the trims that are due.
    pub(crate) fn sync(&self) -> Result<(), Error> {
        self.writer.write_now(Batch { is_durable: true, ..Batch::default() }).map_err(Error::Failed)
    }

    /// Waits until a step needs nothing before these offsets any more, and says whether it came to that in time.
    pub(crate) fn await_passed(&self, step: Step, ends: &[(Partition, i64)], patience: Duration) -> bool {
        let has_passed = |ledger: &Ledger, &(partition, end): &(Partition, i64)| {
            ledger.needs.get(&(partition.topic, Holder::Step(step))).is_none_or(|&need| need >= end)
        };
        self.store.wait(patience, |ledger| ends.iter().all(|end| has_passed(ledger, end)))
    }
}

impl Backend for Embedded {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn prefix(&self) -> &str {
        PREFIX
    }

    fn address(&self) -> &str {
        &self.store.place
    }

    fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    fn connect(&self, _: Duration) -> Result<(Topology, Box<dyn Connection>), Error> {
        Ok((self.survey(&Topic::wanted(&self.settings))?, Box::new(self.clone())))
    }

    fn inspect(&self) -> Result<(Topology, Box<dyn Inspection>), Error> {
        Err(Error::Refused("only its own process can look into a folder; see that one's /metrics".to_owned()))
    }

    fn follow(&self, topics: &[Topic]) -> Result<Box<dyn Feed>, Error> {
        Ok(Box::new(Follower::new(&self.store, topics)))
    }

    fn tap(&self, name: &str, topic: Topic) -> Result<Box<dyn Tap>, Error> {
        Ok(Box::new(EmbeddedTap::new(&self.store, Arc::clone(&self.writer), name, topic)?))
    }

    fn inlet(&self) -> Result<Box<dyn Inlet>, Error> {
        Ok(Box::new(self.clone()))
    }

    fn registry(&self) -> Result<Box<dyn ChangeLog>, Error> {
        let folder = self.folder().ok_or_else(|| Error::Refused("a registry needs a folder".to_owned()))?;
        Ok(Box::new(Journal::of(folder)))
    }
}

impl Connection for Embedded {
    fn join(&self, step: Step, _: Delivery, _: &Identity, _: &Topology) -> Result<Box<dyn Link>, Failure> {
        Ok(Box::new(EmbeddedLink::new(Arc::clone(&self.store), Arc::clone(&self.writer), step)?))
    }

    fn survey(&self, topics: &[Topic]) -> Result<Topology, Error> {
        Ok(Topology(topics.iter().map(|&topic| (topic, 1)).collect()))
    }

    fn end_offsets(&self, partitions: &[Partition], _: Duration) -> Result<Vec<(Partition, i64)>, Error> {
        let ledger = self.store.sound_ledger(None).map_err(Error::Failed)?;
        Ok(partitions.iter().map(|&partition| (partition, ledger.bounds[&partition.topic].end)).collect())
    }

    fn tail(&self, partition: Partition, _: i64) -> Result<Tail, Error> {
        self.store.read(None, |file| file.whole(partition.topic)).map_err(Error::Failed)
    }

    fn append(&self, record: Outgoing<'_>) -> Result<(), Error> {
        let mut batch = Batch { is_durable: true, ..Batch::default() };
        batch.add(record);
        self.writer.write_now(batch).map_err(Error::Failed)
    }

    fn announce(&self, notice: &[u8]) {
        let _lost_notice = self.notices.try_send(notice.to_vec());
    }

    fn listen(&self, period: Duration, each: &mut dyn FnMut(&[u8])) {
        let (heard, started) = (self.heard.lock().unwrap_or_else(PoisonError::into_inner), Instant::now());
        while let Some(notice) =
            period.checked_sub(started.elapsed()).and_then(|left| heard.recv_timeout(left).ok())
        {
            each(&notice);
        }
    }

    fn way_forward(&self) -> String {
        format!(
            "Either go back, or finish with `geocert serve --data DIR --drain` as it was and then delete {}, which \
            keeps the tables",
            self.store.place
        )
    }
}

impl Inlet for Embedded {
    fn deliver<'a>(&'a self, topic: Topic, records: &'a [Keyed]) -> BoxFuture<'a, Result<(), Error>> {
        Box::pin(async move {
            if records.is_empty() {
                return Ok(());
            }
            let mut batch = Batch::default();
            records.iter().for_each(|(_, value)| batch.append(topic, value));
            self.writer.write(batch).await.map_err(Error::Failed)
        })
    }
}
