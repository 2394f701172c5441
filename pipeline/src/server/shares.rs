//! A stock of connections or bytes, of which one address may hold only a part.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError};

/// What counts as one client.
pub(crate) fn network(client: IpAddr) -> u128 {
    match client.to_canonical() {
        IpAddr::V4(address) => u128::from(address.to_bits()),
        // One subscriber has a whole /64.
        IpAddr::V6(address) => address.to_bits() >> 64 << 64,
    }
}

pub(crate) struct Shares(Arc<Mutex<Stock>>);

struct Stock {
    left: usize,
    most_each: usize,
    held: HashMap<u128, usize>,
}

/// What one connection or request holds, until it is dropped.
pub(crate) struct Holding {
    stock: Arc<Mutex<Stock>>,
    network: u128,
    amount: usize,
}

impl Shares {
    /// One client may hold `share` of the total, or `least_each` if that is more.
    pub(crate) fn new(total: usize, share: f64, least_each: usize) -> Self {
        let most_each = ((total as f64 * share) as usize).max(least_each);
        Self(Arc::new(Mutex::new(Stock { left: total, most_each, held: HashMap::new() })))
    }

    /// A holding of nothing as yet.
    pub(crate) fn open(&self, client: IpAddr) -> Holding {
        Holding { stock: Arc::clone(&self.0), network: network(client), amount: 0 }
    }
}

impl Holding {
    /// Takes more, unless the client's part or the whole is used up.
    pub(crate) fn take(&mut self, amount: usize) -> bool {
        let mut stock = self.stock.lock().unwrap_or_else(PoisonError::into_inner);
        let held = stock.held.get(&self.network).map_or(amount, |held| held + amount);
        let has_room = amount <= stock.left && held <= stock.most_each;
        if has_room {
            stock.held.insert(self.network, held);
            stock.left -= amount;
            self.amount += amount;
        }
        has_room
    }
}

impl Drop for Holding {
    fn drop(&mut self) {
        let mut stock = self.stock.lock().unwrap_or_else(PoisonError::into_inner);
        stock.left += self.amount;
        if let Some(held) = stock.held.remove(&self.network).filter(|&held| held > self.amount) {
            stock.held.insert(self.network, held - self.amount);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_client_leaves_room_for_others_and_gives_back_all_that_it_took() {
        let shares = Shares::new(100, 0.4, 1);
        let mut holdings = ["2001:db8::1", "2001:db8::2", "192.0.2.1", "192.0.2.2"]
            .map(|it| shares.open(it.parse().unwrap()));
        let taken = [(0, 30), (1, 11), (1, 10), (2, 40), (3, 21), (3, 20)]
            .map(|(who, amount)| holdings[who].take(amount));
        assert_eq!(taken, [true, false, true, true, false, true]);
        drop(holdings);
        let stock = shares.0.lock().unwrap();
        assert_eq!((stock.left, stock.held.len()), (100, 0));
    }
}
