//! Neighbours and poll replies, put in the order of their keys.

use geocert_schemas::{DeviceKey, Neighbor, PollReply, Position, names};

use super::checks::{signal, usable};
use crate::Heard;

const SHORT_LIST: usize = 16;

pub(super) fn heard(list: &[Neighbor], sender: DeviceKey) -> Vec<Heard> {
    let entry =
        |neighbor: &Neighbor, device| Heard { device, rssi: signal(neighbor.rssi), nonce: neighbor.nonce };
    let key = |neighbor: &Neighbor| names::key(&neighbor.device);
    // A short list is put in order by counting, which takes no branch that depends on the hashes.
    let mut keys = [DeviceKey(u64::MAX); SHORT_LIST];
    if let Some(keys) = keys.get_mut(..list.len()) {
        keys.iter_mut().zip(list).for_each(|(slot, neighbor)| *slot = key(neighbor));
        let (mut order, mut taken) = ([0; SHORT_LIST], 0_u32);
        for (index, key) in keys.iter().enumerate() {
            let place = keys.iter().map(|other| usize::from(other < key)).sum::<usize>() % SHORT_LIST;
            (order[place], taken) = (index, taken | u32::from(*key != sender) << place);
        }
        if taken == (1 << list.len()) - 1 {
            return order[..list.len()].iter().map(|&index| entry(&list[index], keys[index])).collect();
        }
    }
    once_each(list.iter().map(|neighbor| entry(neighbor, key(neighbor))).collect(), sender, |heard| {
        heard.device
    })
}

pub(super) fn poll_replies(replies: &[PollReply], sender: DeviceKey) -> Vec<(DeviceKey, Position)> {
    let vote = |reply: &PollReply| {
        Some((names::key(&reply.device), usable(Position { lat: reply.lat, lon: reply.lon }).ok()?))
    };
    once_each(replies.iter().filter_map(vote).collect(), sender, |&(device, _)| device)
}

/// Sorts by device, keeping each one's first entry and dropping the sender's.
fn once_each<T>(mut entries: Vec<T>, sender: DeviceKey, device: impl Fn(&T) -> DeviceKey) -> Vec<T> {
    entries.retain(|entry| device(entry) != sender);
    entries.sort_by_key(&device);
    entries.dedup_by_key(|entry| device(entry));
    entries
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_of_any_length_is_put_in_the_order_of_its_keys() {
        for length in 0..2 * SHORT_LIST {
            let name = |number: usize| format!("n{number}");
            let neighbor =
                |number| Neighbor { device: name(number).into(), nonce: Some(number as u64), rssi: None };
            let list: Vec<_> = (0..length).map(neighbor).collect();
            let mut expected: Vec<_> = list.iter().map(|it| (DeviceKey::of(&it.device), it.nonce)).collect();
            expected.sort_unstable();
            let sorted = heard(&list, DeviceKey::of("d")).into_iter().map(|it| (it.device, it.nonce));
            assert_eq!(sorted.collect::<Vec<_>>(), expected);
        }
    }
}
