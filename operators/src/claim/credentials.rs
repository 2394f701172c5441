//! What the registry said of a claim's sender.

use geocert_schemas::Reason;
use serde::{Deserialize, Serialize};

use crate::containers::pack::pack_fields;

/// The registry's word when the notification came. It travels with the claim, so a replay needs no registry.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Credentials {
    /// Whether its signature proved who sent it.
    pub is_authenticated: bool,
    /// Whether the sender is banned.
    pub is_banned: bool,
    /// Whether it is in quarantine, which is a ban for a time.
    pub is_quarantined: bool,
    /// Whether the registry trusts anyone at all.
    pub has_anchors: bool,
}

pack_fields!(Credentials { is_authenticated, is_banned, is_quarantined, has_anchors });

impl Credentials {
    /// Why the sender is neither certified nor a witness, if it is not.
    pub(crate) fn bar(self) -> Option<Reason> {
        self.is_banned.then_some(Reason::Banned).or(self.is_quarantined.then_some(Reason::Quarantined))
    }
}
