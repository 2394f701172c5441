//! What the registry said of a claim's sender.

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
    /// Whether the registry trusts anyone at all.
    pub has_anchors: bool,
}

pack_fields!(Credentials { is_authenticated, is_banned, has_anchors });
