//! Tables with a row for each gateway that heard a message, as coverage mappers export them.

use std::collections::VecDeque;

use foldhash::HashMap;
use xxhash_rust::xxh3::Xxh3Default;

use crate::input::Options;
use crate::input::names::{Field, Role, plain};
use crate::input::number;
use crate::input::roles::Roles;
use crate::input::sink::Sink;
use crate::input::table::Cells;
use crate::limits::MAX_GATEWAYS;
use crate::text::{Record, Step};
use crate::{GatewayReception, Notification};

/// A message waits for more of its rows until this many others do, or so many bytes of them.
const MAX_WAITING: usize = 20_000;
const MAX_WAITING_BYTES: usize = 8 << 20;

const OWNERS: [&str; 4] = ["gateway", "gtw", "gw", "hotspot"];
/// Besides those that start with an owner's name.
const PER_RECEPTION: [&str; 7] = ["rssi", "snr", "lorasnr", "channelrssi", "signalrssi", "distance", "esp"];

pub(super) struct Receptions {
    /// The columns of the gateway and its signal, and of its latitude and longitude.
    columns: ([usize; 2], [Option<usize>; 2]),
    /// Those in which the rows of one message agree.
    shared: Vec<usize>,
    order: VecDeque<u128>,
    waiting: HashMap<u128, Message>,
    waiting_bytes: usize,
}

/// The row of its loudest gateway, with all the gateways.
struct Message {
    notification: Notification,
    line: u64,
    bytes: Vec<u8>,
}

impl Receptions {
    /// `None` unless the table has columns for a gateway and its signal that nothing else has taken.
    pub fn of(names: &[&str], roles: &Roles<'_>) -> Option<Self> {
        let free =
            || roles.columns().filter(|(_, role)| matches!(role, Role::Other(_))).map(|(index, _)| index);
        let owned = |index: usize| {
            OWNERS.iter().find_map(|owner| Some(plain(names[index]).strip_prefix(owner)?.to_owned()))
        };
        let find =
            |ends: &[&str]| free().find(|&index| owned(index).is_some_and(|end| ends.contains(&&*end)));
        let gateway = find(&["", "id", "eui", "addr"]).filter(|_| !roles.has(Field::Gateways))?;
        let signal = free().find(|&index| plain(names[index]) == "rssi").or_else(|| find(&["rssi"]))?;
        let place = [find(&["lat", "latitude"]), find(&["lon", "lng", "long", "longitude"])];
        // A column called `id` numbers the rows.
        let is_shared = |&index: &usize| {
            let name = plain(names[index]);
            let is_row_number = name == "id" && roles.column(Field::Id) == Some(index);
            !is_row_number
                && !(free().any(|it| it == index)
                    && (owned(index).is_some() || PER_RECEPTION.contains(&&*name)))
        };
        Some(Self {
            columns: ([gateway, signal], place),
            shared: (0..names.len()).filter(is_shared).collect(),
            order: VecDeque::new(),
            waiting: HashMap::default(),
            waiting_bytes: 0,
        })
    }

    pub fn tell_source(&self, names: &[&str], options: &Options) {
        options.source("gateways", &self.columns.0.map(|index| names[index]).join(", "));
    }

    /// Takes a row, and gives the sink the messages that have waited long enough.
    pub fn push(
        &mut self,
        mut notification: Notification,
        (record, cells): (&Record<'_>, &Cells<'_>),
        options: &Options,
        sink: &mut Sink<'_>,
    ) -> Step {
        let ([gateway, signal], place) = self.columns;
        let [lat, lon] = place.map(|column| number::small(&cells[column?]));
        let rssi = number::small(number::without_unit(&cells[signal])).map(|dbm| dbm as f32);
        let reception = GatewayReception { id: cells[gateway].as_ref().into(), rssi, lat, lon };
        notification.gateways.extend((!number::is_no_value(&reception.id)).then_some(reception));
        let mut hasher = Xxh3Default::new();
        self.shared
            .iter()
            .for_each(|&index| [cells[index].as_bytes(), b"\xff"].iter().for_each(|it| hasher.update(it)));
        let (key, mut row) =
            (hasher.digest128(), Message { notification, line: record.line, bytes: record.bytes.to_vec() });
        self.waiting_bytes += row.bytes.len();
        match self.waiting.get_mut(&key) {
            Some(known) => {
                let text = "rows that differ only in their gateway are one record, with the other values of the loudest";
                options.note(["receptions", ""], text);
                let loudness = |it: &Message| it.notification.gateways.first().map(order);
                if loudness(&row).is_some() && (loudness(known).is_none() || loudness(&row) < loudness(known))
                {
                    std::mem::swap(known, &mut row);
                }
                self.waiting_bytes -= row.bytes.len();
                let gateways = &mut known.notification.gateways;
                gateways.append(&mut row.notification.gateways);
                gateways.sort_by_key(order);
                gateways.dedup();
                // One over the limit is enough to have it rejected.
                gateways.truncate(MAX_GATEWAYS + 1);
            }
            None => {
                self.order.push_back(key);
                self.waiting.insert(key, row);
            }
        }
        while self.order.len() > MAX_WAITING || self.waiting_bytes > MAX_WAITING_BYTES {
            self.give_oldest(sink)?;
        }
        Ok(())
    }

    pub fn finish(mut self, sink: &mut Sink<'_>) -> Step {
        (0..self.order.len()).try_for_each(|_| self.give_oldest(sink))
    }

    fn give_oldest(&mut self, sink: &mut Sink<'_>) -> Step {
        let Some(message) = self.order.pop_front().and_then(|key| self.waiting.remove(&key)) else {
            return Ok(());
        };
        self.waiting_bytes -= message.bytes.len();
        sink.put(&Record::of(&message.bytes, message.line), Ok(message.notification))
    }
}

/// The loudest first.
fn order(reception: &GatewayReception) -> (i32, crate::Name) {
    (reception.rssi.map_or(i32::MAX, |dbm| (dbm * -100.0) as i32), reception.id.clone())
}
