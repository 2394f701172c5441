//! What the stream runner and the edge need of whatever keeps the topics. Nothing outside this
//! folder knows which backend that is.

pub(crate) mod changes;
pub(crate) mod contract;
pub(crate) mod embedded;
pub(crate) mod error;
pub(crate) mod kafka;
pub(crate) mod link;
