//! The registry of devices: how a running pipeline follows it, and how a command changes it.

pub(crate) mod live;
pub(crate) mod pseudonyms;
pub(crate) mod quarantine;

mod change;
mod file;
mod registrar;

pub use self::file::load;
pub use self::registrar::{Contents, Registrar};
