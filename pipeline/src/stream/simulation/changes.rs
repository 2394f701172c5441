//! The registry's log in a world. Reading it may fail part of the way.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use geocert_schemas::Timestamp;

use crate::backend::changes::{ChangeLog, Edit, News};
use crate::backend::error::Error;

#[derive(Clone, Default)]
pub(super) struct Changes {
    stored: Arc<Mutex<Vec<(Timestamp, Edit)>>>,
    position: usize,
    has_just_failed: bool,
}

impl Changes {
    pub(super) fn store(&self, time: Timestamp, entry: &serde_json::Value) {
        let edit = (entry["device"].as_str().unwrap().to_owned(), Some(entry.to_string().into()));
        self.stored.lock().unwrap().push((time, edit));
    }
}

impl ChangeLog for Changes {
    fn read_on(&mut self, _: Duration, each: &mut dyn FnMut(News<'_>)) -> Result<(), Error> {
        for (time, (device, entry)) in &self.stored.lock().unwrap()[self.position..] {
            self.has_just_failed = !self.has_just_failed && self.position.is_multiple_of(2);
            if self.has_just_failed {
                return Err(Error::Failed("the registry's broker is away".to_owned()));
            }
            each(News::Change { time: *time, device: device.as_bytes(), entry: entry.as_deref() });
            self.position += 1;
        }
        Ok(())
    }

    fn append(&mut self, _: &[Edit]) -> Result<(), Error> {
        unreachable!("workers only read it")
    }
}
