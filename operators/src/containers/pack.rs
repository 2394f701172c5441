//! A quick encoding for records that wait, in a temporary file or in memory.
//!
//! It carries no version, so nothing that outlives the process may be written in it.
//!
//! With bincode in its place, `certify --strategy nls` takes 12% more CPU time on a simulated city, and
//! with postcard 20% more. `cargo bench -p geocert-operators --bench pack` compares the three.

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{
    Attributes, DeviceKey, Name, Position, Reading, Readings, Reason, Reasons, Timestamp, Verdict, Witnesses,
};

/// A value that can be written as bytes, and read back by the same build.
pub trait Pack: Sized {
    /// Appends it.
    fn pack(&self, bytes: &mut Vec<u8>);

    /// Reads it off the front. `None` means that the bytes are damaged.
    fn unpack(bytes: &mut &[u8]) -> Option<Self>;
}

/// The time, device and id with which every packed [`Event`](crate::Event) begins.
#[inline]
pub fn packed_names(mut event: &[u8]) -> Option<(Timestamp, &[u8], &[u8])> {
    Some((Timestamp::unpack(&mut event)?, take_run(&mut event)?, take_run(&mut event)?))
}

/// Packs a struct field by field. A field that is left out does not compile.
///
/// `field with module` uses the module's `pack` and `unpack`, as `#[serde(with)]` does.
macro_rules! pack_fields {
    (@call $function:ident) => { $crate::Pack::$function };
    (@call $function:ident $module:ident) => { $module::$function };
    ($type:ty { $($field:ident $(with $module:ident)?),* $(,)? }) => {
        impl $crate::Pack for $type {
            #[inline]
            fn pack(&self, bytes: &mut Vec<u8>) {
                $(pack_fields!(@call pack $($module)?)(&self.$field, bytes);)*
            }

            #[inline(always)]
            fn unpack(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: pack_fields!(@call unpack $($module)?)(bytes)?),* })
            }
        }
    };
}
pub(crate) use pack_fields;

/// Packs a type as another that it converts to and from.
macro_rules! pack_as {
    ($($type:ty as $other:ty: $to:expr, $from:expr;)*) => {$(
        impl Pack for $type {
            #[inline(always)]
            fn pack(&self, bytes: &mut Vec<u8>) {
                let to: fn(Self) -> $other = $to;
                to(*self).pack(bytes);
            }

            #[inline(always)]
            fn unpack(bytes: &mut &[u8]) -> Option<Self> {
                let from: fn($other) -> Option<Self> = $from;
                from(Pack::unpack(bytes)?)
            }
        }
    )*};
}
pub(crate) use pack_as;

macro_rules! pack_numbers {
    ($($type:ty),*) => {$(
        impl Pack for $type {
            #[inline(always)]
            fn pack(&self, bytes: &mut Vec<u8>) {
                bytes.extend_from_slice(&self.to_le_bytes());
            }

            #[inline(always)]
            fn unpack(bytes: &mut &[u8]) -> Option<Self> {
                let (number, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some(Self::from_le_bytes(*number))
            }
        }
    )*};
}

pack_numbers!(u8, u16, i32, u64, i64, f32, f64);

pack_as! {
    bool as u8: u8::from, |byte| Some(byte != 0);
    Timestamp as i64: Timestamp::micros, |micros| Some(Timestamp::from_micros(micros));
    DeviceKey as u64: |key| key.0, |key| Some(DeviceKey(key));
    Verdict as u8: |it| it as u8, |index| Verdict::ALL.get(usize::from(index)).copied();
    Reason as u8: |it| it as u8, |index| Reason::ALL.get(usize::from(index)).copied();
    StrategyName as u8: |it| it as u8, |index| StrategyName::ALL.get(usize::from(index)).copied();
}

pack_fields!(Position { lat, lon });
pack_fields!(Witnesses { supporting, opposing });

/// A length takes one byte, unless it is large.
impl Pack for usize {
    #[inline(always)]
    fn pack(&self, bytes: &mut Vec<u8>) {
        bytes.push((*self).min(u8::MAX.into()) as u8);
        if *self >= u8::MAX.into() {
            (*self as u64).pack(bytes);
        }
    }

    #[inline(always)]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        match u8::unpack(bytes)? {
            u8::MAX => u64::unpack(bytes)?.try_into().ok(),
            short => Some(short.into()),
        }
    }
}

#[inline(always)]
fn pack_text(text: &str, bytes: &mut Vec<u8>) {
    text.len().pack(bytes);
    bytes.extend_from_slice(text.as_bytes());
}

#[inline(always)]
pub(crate) fn take_run<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::unpack(bytes)?;
    bytes.split_off(..length)
}

impl Pack for Name {
    #[inline(always)]
    fn pack(&self, bytes: &mut Vec<u8>) {
        pack_text(self, bytes);
    }

    #[inline(always)]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        let length = usize::unpack(bytes)?;
        let block = bytes.first_chunk().filter(|_| length < size_of::<Block>());
        let text = bytes.split_off(..length)?;
        let Some(&block) = block else { return Self::from_utf8(text).ok() };
        let block = Block((u128::from_le_bytes(block) & ((1 << (8 * length)) - 1)).to_le_bytes());
        str::from_utf8(&block.0).ok()?.get(..length).map(Self::new)
    }
}

/// A short name, padded with zeros. UTF-8 is checked an aligned block at a time, or else byte by byte.
#[repr(align(8))]
struct Block([u8; 16]);

impl Pack for Attributes {
    fn pack(&self, bytes: &mut Vec<u8>) {
        pack_text(self.json(), bytes);
    }

    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        Self::parse(str::from_utf8(take_run(bytes)?).ok()?).ok()
    }
}

impl<T: Pack> Pack for Option<T> {
    #[inline(always)]
    fn pack(&self, bytes: &mut Vec<u8>) {
        self.is_some().pack(bytes);
        if let Some(value) = self {
            value.pack(bytes);
        }
    }

    #[inline(always)]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        if bool::unpack(bytes)? { T::unpack(bytes).map(Some) } else { Some(None) }
    }
}

impl<T: Pack> Pack for Box<T> {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        T::pack(self, bytes);
    }

    #[inline]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        T::unpack(bytes).map(Self::new)
    }
}

impl<A: Pack, B: Pack> Pack for (A, B) {
    fn pack(&self, bytes: &mut Vec<u8>) {
        self.0.pack(bytes);
        self.1.pack(bytes);
    }

    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::unpack(bytes)?, B::unpack(bytes)?))
    }
}

#[inline(always)]
fn pack_list<T: Pack>(list: &[T], bytes: &mut Vec<u8>) {
    list.len().pack(bytes);
    list.iter().for_each(|entry| entry.pack(bytes));
}

impl<T: Pack> Pack for Vec<T> {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        pack_list(self, bytes);
    }

    #[inline(always)]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        let length = usize::unpack(bytes).filter(|&length| length <= bytes.len())?;
        let mut list = Self::with_capacity(length);
        for _ in 0..length {
            list.push(T::unpack(bytes)?);
        }
        Some(list)
    }
}

impl Pack for Reasons {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        pack_list(self, bytes);
    }

    #[inline(always)]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        let mut reasons = Self::new();
        for _ in 0..usize::unpack(bytes)? {
            reasons.push(Reason::unpack(bytes)?);
        }
        Some(reasons)
    }
}

impl Pack for Readings {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        self.iter().len().pack(bytes);
        for (name, value) in self.iter() {
            pack_text(name, bytes);
            match value {
                Reading::Number(number) => (0_u8, *number).pack(bytes),
                Reading::Flag(flag) => (1_u8, *flag).pack(bytes),
                Reading::Text(text) => {
                    bytes.push(2);
                    text.pack(bytes);
                }
            }
        }
    }

    #[inline(always)]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        let mut readings = Self::default();
        for _ in 0..usize::unpack(bytes)? {
            let name = Name::unpack(bytes)?;
            let value = match u8::unpack(bytes)? {
                0 => Reading::Number(Pack::unpack(bytes)?),
                1 => Reading::Flag(Pack::unpack(bytes)?),
                _ => Reading::Text(Pack::unpack(bytes)?),
            };
            readings.insert(name, value);
        }
        Some(readings)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::option::of;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::classify::Checked;
    use crate::ranging::Fix;
    use crate::trust::ReadingCheck;
    use crate::verify::Finding;
    use crate::verify::checked::Company;
    use crate::{Claim, Event, Heard, RareEvidence, Reception};

    prop_compose! {
        fn claim()(
            names in ["(?s).{0,20}", "[a-z]{0,17}|.{250,260}", ".{0,5}"], key: u64, micros: i64, number in -90.0..90.0_f64,
            heard in of(vec((any::<u64>(), of(-120.0..0.0_f32), of(any::<u64>())), 0..4)), count in 0..4_usize, flag: bool,
        ) -> Claim {
            let [device, id, text] = names.map(Name::from);
            let (position, sender) = (Position { lat: number, lon: -number }, DeviceKey(key));
            let readings = [("a", Reading::Number(number)), (&text, Reading::Text(id.clone())), ("c", Reading::Flag(flag))];
            let rare = RareEvidence {
                gateways: vec![Reception { gateway: sender, position, range_m: Some(number), rssi: None }; count],
                fix: Some(Fix { position, error_m: 3.0, claim_log_ratio: number }),
                poll: vec![(sender, position); 100 * count],
                poll_decided: Some(flag),
                ..RareEvidence::default()
            };
            let heard_as = |(key, rssi, nonce)| Heard { device: DeviceKey(key), rssi, nonce };
            Claim {
                time: Timestamp::from_micros(micros),
                readings: readings.into_iter().take(count).collect(),
                attributes: Attributes::parse(r#"{"a":[1.50]}"#).ok().filter(|_| flag),
                neighbors: heard.map(|list| list.into_iter().map(heard_as).collect()),
                rare: Some(Box::new(rare)).filter(|_| count > 1),
                nonce: flag.then_some(key),
                region: !key,
                owned: flag,
                device, id, sender, position,
                ..Claim::default()
            }
        }
    }

    fn assert_round_trip<E: Event + Pack + PartialEq + std::fmt::Debug>(event: &E, cut: prop::sample::Index) {
        let mut bytes = Vec::new();
        event.pack(&mut bytes);
        let (mut rest, (device, id)) = (&bytes[..], event.names());
        assert_eq!((E::unpack(&mut rest).as_ref(), rest.len()), (Some(event), 0));
        assert_eq!(packed_names(&bytes), Some((event.time(), device.as_bytes(), id.as_bytes())));
        assert_eq!(E::unpack(&mut &bytes[..cut.index(bytes.len())]), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_record_comes_back_whole_or_not_at_all(claim in claim(), choice in 0..1000_usize, cut: prop::sample::Index) {
            assert_round_trip(&claim, cut);
            let finding = Finding {
                verdict: Verdict::ALL[choice % 3],
                reasons: Reason::ALL.iter().copied().skip(choice % Reason::ALL.len()).collect(),
                confidence: Some(0.25),
                witnesses: Some(Witnesses { supporting: 300, opposing: 1 }),
                moved_to: Some(claim.position),
            };
            let checks = [
                ReadingCheck::NoReading,
                ReadingCheck::FromTrusted,
                ReadingCheck::Validated { agrees: claim.owned },
                ReadingCheck::Unvalidated,
                ReadingCheck::Weighed { support: 0.7 },
            ];
            assert_round_trip(&Checked::new(claim, StrategyName::ALL[choice % 6], finding, checks[choice % 5].into(), [Company::None, Company::Crowd, Company::Circling][choice % 3]), cut);
        }
    }
}
