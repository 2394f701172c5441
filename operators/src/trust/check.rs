//! What a model is asked of a reading, and what it answers.

use geocert_schemas::{Doubt, Doubts, Name, Verdict};
use serde::{Deserialize, Serialize};

use super::value::Value;
use crate::containers::pack::{pack_as, pack_fields};
use crate::{Cell, Claim, Pack};

/// A claim as the models see it.
pub(super) struct Report<'a> {
    pub claim: &'a Claim,
    pub sector: Cell,
    pub value: Value,
    pub location: Verdict,
}

/// What a region says of a report's readings.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Assessment {
    pub check: ReadingCheck,
    /// Whether the sector bears them all out.
    pub is_vouched: bool,
    /// Boxed, since most have none. The sector's stand only if the device's record does not outweigh them.
    #[expect(clippy::box_collection, reason = "it keeps the record small")]
    doubts: Option<Box<Vec<(Name, Doubt)>>>,
}

pack_fields!(Assessment { check, is_vouched, doubts });
pack_as! {
    Doubt as u8: |it| it as u8, |index| Self::ALL.get(usize::from(index)).copied();
}

impl From<ReadingCheck> for Assessment {
    fn from(check: ReadingCheck) -> Self {
        Self { check, is_vouched: false, doubts: None }
    }
}

impl Assessment {
    #[inline]
    pub(crate) fn doubt(&mut self, doubts: impl IntoIterator<Item = (Name, Doubt)>) {
        doubts.into_iter().for_each(|doubt| self.doubts.get_or_insert_default().push(doubt));
    }

    pub(crate) fn doubts(&self) -> &[(Name, Doubt)] {
        self.doubts.as_ref().map_or(&[], |doubts| doubts)
    }

    /// The doubts that stand, once the device's record has or has not let the readings pass.
    #[inline]
    pub(crate) fn standing_doubts(self, has_passed: bool) -> Doubts {
        let stands = |(_, doubt): &(Name, Doubt)| match doubt {
            Doubt::Contradicted | Doubt::SuspectCrowd => !has_passed,
            _ => !self.is_vouched,
        };
        self.doubts.map_or_else(Doubts::new, |doubts| doubts.into_iter().filter(stands).collect())
    }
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
    /// The chance that it is true, where the sector has a word on that.
    pub(super) fn support(self) -> Option<f32> {
        match self {
            Self::Validated { agrees } => Some(agrees.into()),
            Self::Weighed { support } => Some(support),
            Self::NoReading | Self::FromTrusted | Self::Unvalidated => None,
        }
    }

    /// Of two readings in one report, the check that its device's record learns from: the worse if either is
    /// spoken against, and otherwise the better.
    pub(super) fn and(self, other: Self) -> Self {
        let [own, theirs] = [self, other].map(|check| check.support().unwrap_or(0.5));
        let is_other = if own.min(theirs) < 0.5 { theirs < own } else { theirs > own };
        if is_other || self == Self::NoReading { other } else { self }
    }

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
