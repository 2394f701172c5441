//! A notification as its device signed it.

use crate::Name;

/// The compact JWS that a notification was read from. Reading it checks nothing.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Signed {
    pub(crate) token: Box<str>,
    /// The sender that its payload names.
    pub(crate) device: Name,
}
