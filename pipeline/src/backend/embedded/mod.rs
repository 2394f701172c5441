//! The backend of one process: the topics in one redb file, each with one partition.
//!
//! A commit is one transaction of the file, so whatever stops the process, the topics, the offsets and
//! the state are those of one moment.

mod backend;
mod batch;
mod chunk;
mod file;
mod folder;
mod journal;
mod ledger;
mod link;
mod readers;
mod store;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use self::backend::Embedded;
pub(crate) use self::folder::{create_folder, is_served};
pub(crate) use self::journal::Journal;
