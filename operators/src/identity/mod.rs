//! Who a name belongs to: the registry of keys and roles, and the pseudonyms that stand for names.

pub(crate) mod jws;
mod pseudonyms;
mod registry;
mod roll;

pub use self::pseudonyms::Pseudonyms;
pub use self::registry::{Lookup, Registry};
pub use self::roll::{HISTORY_S, Roll};
