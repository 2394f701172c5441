//! When two names are the same. A hexadecimal address, such as a MAC or an EUI, is so in either letter case.

use std::borrow::Cow;

use super::DeviceKey;

/// LoRaWAN's shortest address has this many digits.
const MIN_DIGITS: usize = 8;

/// Whether the name is such an address, with a capital letter in it.
#[inline]
pub fn is_address_in_capitals(name: &str) -> bool {
    name.len() >= MIN_DIGITS && name.bytes().any(|byte| byte.is_ascii_uppercase()) && is_address(name)
}

pub(crate) fn is_address(name: &str) -> bool {
    let after = |prefix: &str| {
        name.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
    };
    let address = after("eui-").or_else(|| after("0x")).map_or(name, |(_, rest)| rest);
    address.bytes().all(|byte| byte.is_ascii_hexdigit() || b":-.".contains(&byte))
        && address.bytes().filter(u8::is_ascii_hexdigit).count() >= MIN_DIGITS
}

/// The spelling by which a name is compared.
#[inline]
pub fn plain(name: &str) -> Cow<'_, str> {
    if is_address_in_capitals(name) { name.to_ascii_lowercase().into() } else { name.into() }
}

/// The key that all spellings of a name share.
#[inline]
pub fn key(name: &str) -> DeviceKey {
    DeviceKey::of(&plain(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_address_loses_its_capitals() {
        for address in
            ["AA:BB:CC:00:00:01", "aa-Bb-cc-00-00-01", "AABB.CC00.0001", "EUI-70B3D57ED0000001", "0X26011BDA"]
        {
            assert_eq!(plain(address), address.to_lowercase());
            assert_eq!(key(address), DeviceKey::of(&address.to_lowercase()));
        }
        for name in
            ["Bus-00000017", "FACE", "AB:CD:EF", "eui-AB:CD", "AABBCC00000G", "ÅABBCC000001", "0ÅBBCC000001"]
        {
            assert_eq!(plain(name), name);
        }
    }
}
