//! The one thread that writes. All that waits for it goes into one transaction, and shares its syncs.

use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use futures::channel::oneshot;
use geocert_schemas::Timestamp;

use super::batch::Batch;
use super::store::Store;
use crate::backend::error::Error;

/// A transaction takes no more batches once it has this much.
const GROUP_BYTES: usize = 8 << 20;
/// The space of what was trimmed is free only after a durable commit, so one comes at least this often.
const DURABLE_PERIOD_S: f64 = 30.0;
const REOPEN_PERIOD_S: f64 = 1.0;
const EXPIRY_PERIOD_S: f64 = 600.0;

type Request = (Batch, oneshot::Sender<Result<(), String>>);

/// Dropping it waits until all is stored.
pub(super) struct Writer(Option<(mpsc::Sender<Request>, JoinHandle<()>)>);

impl Writer {
    pub(super) fn start(store: Arc<Store>) -> Result<Self, Error> {
        let (sender, requests) = mpsc::channel();
        let thread =
            std::thread::Builder::new().name("store".to_owned()).spawn(move || run(&store, &requests));
        Ok(Self(Some((sender, thread.map_err(|cause| Error::failed("start a thread", cause))?))))
    }

    /// Ends once the batch is stored. After an error it may be, but only whole.
    pub(super) async fn write(&self, batch: Batch) -> Result<(), String> {
        let (answer, answered) = oneshot::channel();
        let _unanswered = self.0.as_ref().map(|(sender, _)| sender.send((batch, answer)));
        answered.await.unwrap_or_else(|_| Err("the store's thread has stopped".to_owned()))
    }

    pub(super) fn write_now(&self, batch: Batch) -> Result<(), String> {
        futures::executor::block_on(self.write(batch))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            let _it_has_said_why = thread.join();
        }
    }
}

fn run(store: &Store, requests: &mpsc::Receiver<Request>) {
    let [mut durable, mut reopened, mut expired] = [store.medium.now(), Timestamp::MIN, Timestamp::MIN];
    loop {
        let first = match requests.recv_timeout(Duration::from_secs_f64(REOPEN_PERIOD_S)) {
            Err(mpsc::RecvTimeoutError::Disconnected) => return,
            request => request.ok(),
        };
        let now = store.medium.now();
        if is_due(&mut reopened, now, REOPEN_PERIOD_S) {
            store.reopen();
        }
        let mut group = gather(store, first, requests);
        if group.is_empty() {
            continue;
        }
        if is_due(&mut expired, now, EXPIRY_PERIOD_S) {
            store.expire();
        }
        let is_asked = group.iter().any(|(batch, _)| batch.is_durable);
        let is_durable = is_due(&mut durable, now, if is_asked { 0.0 } else { DURABLE_PERIOD_S });
        let result = store.write(group.iter_mut().map(|(batch, _)| batch), is_durable);
        group.into_iter().for_each(|(_, answer)| _ = answer.send(result.clone()));
    }
}

/// The requests for one transaction. Those that cannot be stored are answered at once.
fn gather(store: &Store, first: Option<Request>, requests: &mpsc::Receiver<Request>) -> Vec<Request> {
    let (mut group, mut bytes) = (Vec::new(), 0);
    for (batch, answer) in first.into_iter().chain(requests.try_iter()) {
        if let Err(cause) = store.sound_ledger(batch.era).map(drop) {
            _ = answer.send(Err(cause));
            // Senders that try again at once would otherwise keep the file from being opened again.
            break;
        }
        bytes += batch.bytes;
        group.push((batch, answer));
        if bytes >= GROUP_BYTES {
            break;
        }
    }
    group
}

/// Whether a period has passed since `last`, which then starts again. A clock that is set back counts too.
fn is_due(last: &mut Timestamp, now: Timestamp, period_s: f64) -> bool {
    let is_due = now.seconds_since(*last).abs() >= period_s;
    if is_due {
        *last = now;
    }
    is_due
}
