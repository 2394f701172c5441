//! The state of the classify stage.

use geocert_schemas::{Doubts, Timestamp};
use serde::{Deserialize, Serialize};

use crate::containers::earlier_ids::EarlierIds;
use crate::containers::recent_ids::RecentIds;
use crate::containers::report_count::ReportCount;
use crate::trust::Reputation;
use crate::verify::checked::Checked;
use crate::verify::course::Course;
use crate::versioned;

/// What is remembered of one device.
// The order of the fields is fixed, so that prefetching a few of them covers the rest.
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub struct History {
    /// `None` until its first report, and again once it has expired.
    pub(super) last_time: Option<Timestamp>,
    /// The time of its claim that waits for the next one.
    pub(super) awaited: Option<Timestamp>,
    pub(super) reports_in_interval: ReportCount,
    pub(super) reputation: Reputation,
    pub(super) course: Course,
    pub(super) recent_ids: RecentIds,
    pub(super) earlier_ids: EarlierIds,
    /// What an area has against its readings of one instant.
    pub(super) opinion: Option<Box<(Timestamp, Doubts)>>,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "History", rename = "History")]
struct HistoryLayout {
    last_time: Option<Timestamp>,
    awaited: Option<Timestamp>,
    reports_in_interval: ReportCount,
    reputation: Reputation,
    course: Course,
    recent_ids: RecentIds,
    earlier_ids: EarlierIds,
    opinion: Option<Box<(Timestamp, Doubts)>>,
}

versioned!(History as HistoryLayout = 2, HistoryV1 = 1);

#[derive(Deserialize)]
struct HistoryV1 {
    last_time: Option<Timestamp>,
    reputation: Reputation,
    course: Course,
    recent_ids: Vec<(u64, ())>,
}

impl From<HistoryV1> for History {
    fn from(HistoryV1 { last_time, reputation, course, recent_ids }: HistoryV1) -> Self {
        let recent_ids = RecentIds::of_stored_ids(recent_ids);
        Self { last_time, reputation, course, recent_ids, ..Self::default() }
    }
}

impl History {
    pub(super) fn note_opinion(&mut self, opinion: &Checked) {
        self.opinion.take_if(|known| known.0 != opinion.time);
        let (_, doubts) = &mut **self.opinion.get_or_insert_with(|| Box::new((opinion.time, Doubts::new())));
        doubts.extend(opinion.reading.doubts().iter().cloned());
    }

    /// Gives a claim the doubts of the opinion that came before it.
    #[inline]
    pub(super) fn pass_opinion_to(&mut self, checked: &mut Checked) {
        self.opinion.take_if(|known| known.0 != checked.time);
        if let Some((_, doubts)) = self.opinion.as_deref() {
            let own = doubts.iter().filter(|(name, _)| checked.readings.get(name).is_some());
            checked.reading.doubt(own.map(|(name, &doubt)| (name.clone(), doubt)));
        }
    }
}
