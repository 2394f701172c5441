//! The backend on a disk in memory that fills up and loses power, from a seed.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use geocert_schemas::{Settings, Timestamp};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use redb::{BackendError, Database, StorageBackend};

use super::Embedded;
use super::store::Medium;

#[derive(Clone, Debug)]
pub(crate) struct Disk(Arc<Mutex<Platter>>);

#[derive(Debug)]
pub(crate) struct Platter {
    pub(crate) now: Timestamp,
    /// The chance that a write or a sync fails.
    pub(crate) fault_rate: f64,
    pub(crate) faults: usize,
    pub(super) bytes: Vec<u8>,
    /// The writes since the last sync, each with what it replaced.
    unsynced: Vec<(usize, Vec<u8>, Vec<u8>)>,
    /// Handles from an earlier one are dead.
    boot: u32,
    rng: ChaCha8Rng,
}

impl Disk {
    pub(crate) fn new(now: Timestamp, rng: ChaCha8Rng) -> Self {
        let (bytes, unsynced) = Default::default();
        Self(Arc::new(Mutex::new(Platter { now, fault_rate: 0.0, faults: 0, bytes, unsynced, boot: 0, rng })))
    }

    pub(crate) fn platter(&self) -> MutexGuard<'_, Platter> {
        self.0.lock().unwrap()
    }

    pub(crate) fn open(&self, settings: &Settings) -> Result<Embedded, String> {
        Embedded::on(Box::new(self.clone()), "the disk".to_owned(), settings)
            .map_err(|cause| cause.to_string())
    }

    /// Whatever has it open is dead, and any of its writes since the last sync are lost.
    pub(crate) fn lose_power(&self) {
        let Platter { bytes, unsynced, boot, rng, .. } = &mut *self.platter();
        *boot += 1;
        let mut put =
            |at: usize, data: &[u8]| bytes.iter_mut().skip(at).zip(data).for_each(|(byte, new)| *byte = *new);
        unsynced.iter().rev().for_each(|(at, _, old)| put(*at, old));
        unsynced.drain(..).filter(|_| rng.random_bool(0.5)).for_each(|(at, new, _)| put(at, &new));
    }
}

impl Medium for Disk {
    fn open(&self) -> Result<Database, redb::Error> {
        let handle = Handle(self.clone(), self.platter().boot);
        Ok(Database::builder().create_with_backend(handle)?)
    }

    fn check_room(&self) -> io::Result<()> {
        Ok(())
    }

    fn now(&self) -> Timestamp {
        self.platter().now
    }

    fn real(&self, _: Duration) -> Duration {
        Duration::ZERO
    }
}

#[derive(Debug)]
struct Handle(Disk, u32);

impl Handle {
    fn alive(&self) -> io::Result<MutexGuard<'_, Platter>> {
        Some(self.0.platter()).filter(|platter| platter.boot == self.1).ok_or(io::Error::other("no power"))
    }

    fn writable(&self) -> io::Result<MutexGuard<'_, Platter>> {
        let mut platter = self.alive()?;
        let rate = platter.fault_rate;
        if platter.rng.random_bool(rate) {
            platter.faults += 1;
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(platter)
    }
}

impl StorageBackend for Handle {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.alive()?.bytes.len() as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let platter = self.alive()?;
        let found = platter.bytes.get(offset as usize..offset as usize + out.len());
        out.copy_from_slice(found.ok_or(io::Error::from(io::ErrorKind::UnexpectedEof))?);
        Ok(())
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        let bytes = &mut self.writable()?.bytes;
        bytes.truncate(len as usize);
        bytes.extend_from_slice(&vec![0; len as usize - bytes.len()]);
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.writable()?.unsynced.clear();
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let Platter { bytes, unsynced, .. } = &mut *self.writable()?;
        let place = &mut bytes[offset as usize..][..data.len()];
        unsynced.push((offset as usize, data.to_vec(), place.to_vec()));
        place.copy_from_slice(data);
        Ok(())
    }
}
