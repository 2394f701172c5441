//! One feed's loop: fetch, sift, store, remember, wait.

use std::sync::Arc;
use std::time::{Duration, Instant};

use geocert_schemas::input::{Entry, Notes, Options};
use geocert_schemas::settings::FeedSettings;
use geocert_schemas::{Fault, Notification, Origin};
use tokio::task::block_in_place;

use super::fetch::{Clients, Failure, Fetcher, Page, Version};
use super::memory::{Mark, Memory};
use super::options;
use super::pace::Pace;
use super::secrets::Secrets;
use super::status::{Ending, FeedMetrics, Status};
use crate::edge::context::Context;
use crate::edge::intake::{Intake, Reading, Refusal, Sorted};
use crate::topic::Topic;

pub(super) struct Poller {
    intake: Arc<Intake>,
    topic: Topic,
    /// What its rejections call it.
    source: String,
    prefix: String,
    options: Options,
    max_records: usize,
    secrets: Secrets,
    fetcher: Fetcher,
    /// That of the last body that was stored in full.
    version: Option<Version>,
    memory: Memory,
    pace: Pace,
    status: Status,
}

/// An answer's records, new or not.
#[derive(Default)]
struct Seen {
    fixes: Vec<Mark>,
    rejections: Vec<Mark>,
    first_fault: Option<Fault>,
}

impl Poller {
    pub(super) fn new(
        feed: &FeedSettings,
        context: &Context,
        clients: &Clients,
        metrics: &FeedMetrics,
    ) -> Result<Self, String> {
        let mut secrets = Secrets::default();
        let in_folder = || Some(context.backend.folder()?.join("feeds").join(&feed.name));
        Ok(Self {
            intake: Arc::clone(&context.intake),
            topic: if feed.trusted { Topic::Trusted } else { Topic::Raw },
            source: format!("feed {}", feed.name),
            prefix: feed.device_prefix.clone().unwrap_or_else(|| format!("{}/", feed.name)),
            options: options::of_feed(feed, &context.input)?,
            max_records: feed.max_records,
            fetcher: Fetcher::new(feed, clients, &mut secrets)?,
            secrets,
            version: None,
            memory: feed
                .memory_file
                .clone()
                .or_else(in_folder)
                .map(Memory::open)
                .transpose()?
                .unwrap_or_default(),
            pace: Pace::new(Duration::from_secs_f64(feed.interval_s)),
            status: Status::new(&feed.name, metrics, Arc::clone(&context.live)),
        })
    }

    /// A stop cuts a fetch short, but lets a body that has come be stored and remembered.
    pub(super) async fn run(mut self, mut stop: impl Future<Output = ()> + Unpin) {
        loop {
            let started = Instant::now();
            let fetched = tokio::select! {
                fetched = self.fetcher.fetch(self.version.as_ref()) => fetched,
                () = &mut stop => return,
            };
            let wait = self.settle(fetched, started).await;
            if tokio::time::timeout(wait, &mut stop).await.is_ok() {
                return;
            }
        }
    }

    /// Deals with a poll's answer, and gives the wait for the next.
    async fn settle(&mut self, fetched: Result<Option<Page>, Failure>, started: Instant) -> Duration {
        let ending = if matches!(fetched, Ok(None)) { Ending::NotModified } else { Ending::Read };
        let taken = match fetched {
            Ok(Some(page)) => self.take(page).await,
            other => other.map(|_| None),
        };
        let (fault, wait) = match taken {
            Ok(fault) => (fault, self.pace.after_answer(started.elapsed(), self.fetcher.ttl)),
            Err(Failure { cause, retry_after }) => (Some(cause), self.pace.after_failure(retry_after)),
        };
        let fault = fault.map(|cause| self.secrets.hide_in_text(&cause));
        self.status.polled(fault.as_deref().map_or(ending, Ending::Failed));
        wait
    }

    /// Stores what is new. It gives any fault that is no reason to poll less often.
    async fn take(&mut self, Page { body, version }: Page) -> Result<Option<String>, Failure> {
        self.version = None;
        let (sorted, Seen { fixes: mut marks, rejections, first_fault }) =
            block_in_place(|| self.sift(&body)).map_err(|refusal| match refusal {
                Refusal::TooLarge(limits) => format!("{limits} (max_records, max_bytes)"),
                unreadable => unreadable.to_string(),
            })?;
        drop(body);
        let unstored = |cause| format!("its records cannot be stored: {cause}");
        self.intake.store(self.topic, &sorted).await.map_err(unstored)?;
        let unusable = first_fault.filter(|_| marks.is_empty());
        let unchanged = marks.len() + rejections.len() - sorted.records();
        let kept = self.intake.store_rejections(&sorted.rejections).await;
        marks.extend(rejections.into_iter().filter(|_| kept.is_ok()));
        let saved = block_in_place(|| {
            self.memory.learn(&marks);
            self.memory.save()
        });
        self.status.stored(
            sorted.messages.len(),
            if kept.is_ok() { sorted.rejections.len() } else { 0 },
            unchanged,
        );
        kept.map_err(unstored)?;
        let fault = unusable.map(|fault| format!("none of its records is usable: {fault}")).or(saved.err());
        // Otherwise a 304 would pass for a recovery.
        self.version = fault.is_none().then_some(version);
        Ok(fault)
    }

    /// Leaves out the fixes and the rejections that are stored already.
    fn sift(&self, body: &[u8]) -> Result<(Sorted, Seen), Refusal> {
        let Self { intake, topic, source, options, max_records, memory, secrets, .. } = self;
        let mut seen = Seen::default();
        // From a sender an empty list is a mistake. From a feed it says that no vehicle is out.
        if body.iter().filter(|byte| !byte.is_ascii_whitespace()).eq(b"[]") {
            return Ok((Sorted::default(), seen));
        }
        let mut each = |Entry { parsed, line, original, size_bytes }: Entry<'_>, sorted: &mut Sorted| {
            let admitted = parsed.and_then(|mut fix| {
                self.rename(&mut fix);
                let has_own_time = options.notes.as_ref().and_then(Notes::lent_time) != Some(fix.time);
                let mark = Mark::of_fix(&fix, has_own_time);
                if memory.has(mark) { Ok(mark) } else { intake.admit(&fix, *topic, sorted).map(|()| mark) }
            });
            match admitted {
                Ok(mark) => seen.fixes.push(mark),
                Err(fault) => {
                    let mark = Mark::of_rejection(&fault, original);
                    if !memory.has(mark) {
                        let fault = Fault::new(fault.kind, secrets.hide_in_text(&fault.detail));
                        sorted.reject(fault, Origin::line(source, line), &secrets.hide(original), size_bytes);
                    }
                    seen.rejections.push(mark);
                    seen.first_fault.get_or_insert(fault);
                }
            }
        };
        let reading = Reading { topic: *topic, source, options, max_records: *max_records };
        Ok((reading.each_notification(body, &mut each)?, seen))
    }

    /// Those that a record names as its witnesses are of the same feed.
    fn rename(&self, fix: &mut Notification) {
        let neighbors = fix.neighbors.iter_mut().flatten().map(|neighbor| &mut neighbor.device);
        let replies = fix.poll.iter_mut().map(|reply| &mut reply.device);
        for device in neighbors.chain(replies).chain([&mut fix.device]) {
            if !device.is_empty() && self.options.device.as_ref() != Some(device) {
                device.insert_str(0, &self.prefix);
            }
        }
    }
}
