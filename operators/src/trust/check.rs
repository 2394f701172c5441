//! What a model is asked of a reading, and what it answers.

use geocert_schemas::Verdict;
use serde::{Deserialize, Serialize};

use super::value::Value;
use crate::{Cell, Claim, Pack};

/// A claim as the models see it.
pub(super) struct Report<'a> {
    pub claim: &'a Claim,
    pub sector: Cell,
    pub value: Value,
    pub location: Verdict,
}

/// What the sector says of one reading.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) enum ReadingCheck {
    NoReading,
    FromTrusted,
    /// FIRST compared it with a trusted reading.
    Validated {
        agrees: bool,
    },
    /// The sector has nothing to say.
    Unvalidated,
    /// The chance that it is true, on the sector's evidence alone.
    Weighed {
        support: f32,
    },
}

impl ReadingCheck {
    /// The same reading, with the sector's word on it taken back.
    pub(crate) fn unchecked(self) -> Self {
        if matches!(self, Self::NoReading | Self::FromTrusted) { self } else { Self::Unvalidated }
    }
}

impl Pack for ReadingCheck {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        match *self {
            Self::NoReading => bytes.push(0),
            Self::FromTrusted => bytes.push(1),
            Self::Validated { agrees } => (2_u8, agrees).pack(bytes),
            Self::Unvalidated => bytes.push(3),
            Self::Weighed { support } => (4_u8, support).pack(bytes),
        }
    }

    #[inline]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        Some(match u8::unpack(bytes)? {
            0 => Self::NoReading,
            1 => Self::FromTrusted,
            2 => Self::Validated { agrees: Pack::unpack(bytes)? },
            3 => Self::Unvalidated,
            _ => Self::Weighed { support: Pack::unpack(bytes)? },
        })
    }
}
