//! What the stages keep their records and state in. Nothing here knows of a stage.

pub(crate) mod dense;
pub(crate) mod earlier_ids;
pub(crate) mod pack;
pub(crate) mod prefetch;
pub(crate) mod print;
pub(crate) mod recent_ids;
pub(crate) mod report_count;
