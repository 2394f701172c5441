//! The fast path: geocert's own JSON, plainly written, scanned straight into a notification.
//!
//! It gives up on anything unusual (an escape, a `null`, an unknown or repeated key, an error), and
//! the general reader then decides. Whatever it does accept, that reader reads the same.

use super::scanner::{Scanner, members, once};
use crate::input::{Options, time};
use crate::{GatewayReception, Name, Neighbor, Notification, PollReply, Timestamp};

pub(in crate::input) fn scan(json: &[u8], options: &Options) -> Option<Notification> {
    if !options.map.is_empty() || options.keeps_sources() {
        return None;
    }
    Scanner::of(json)?.notification(options)
}

impl<'a> Scanner<'a> {
    #[inline(always)]
    fn notification(&mut self, options: &Options) -> Option<Notification> {
        let (mut id, mut device, mut time, mut lat, mut lon, mut accuracy_m) = Default::default();
        let (mut readings, mut attributes, mut nonce, mut neighbors) = Default::default();
        let (mut gateways, mut poll, mut poll_decided) = Default::default();
        members! { self,
            "id" => id, self.name();
            "device" => device, self.name();
            "time" => time, self.time(options);
            "lat" => lat, self.number();
            "lon" => lon, self.number();
            "readings" => readings, self.readings();
            "neighbors" => neighbors, self.neighbors();
            "accuracy_m" => accuracy_m, self.short_number();
            "nonce" => nonce, self.whole_number();
            "attributes" => attributes, super::attributes(self.aside(Self::object)?);
            "gateways" => gateways, self.aside(|this| this.list(Self::gateway));
            "poll" => poll, self.aside(|this| this.list(Self::poll_reply));
            "poll_decided" => poll_decided, self.flag();
        }
        self.peek().is_none().then_some(())?;
        Some(Notification {
            id,
            device: device.filter(|name: &Name| !name.is_empty())?,
            time: time?,
            lat,
            lon,
            accuracy_m,
            readings: readings.unwrap_or_default(),
            attributes,
            nonce,
            neighbors,
            gateways: gateways.unwrap_or_default(),
            poll: poll.unwrap_or_default(),
            poll_decided,
            signed: None,
        })
    }

    /// Neighbours are most of a notification, so their usual spelling is tried first.
    #[inline(always)]
    fn neighbors(&mut self) -> Option<Vec<Neighbor>> {
        let mut neighbors = Vec::with_capacity(16);
        let mut has_more = self.open(b'[', b']')?;
        while has_more {
            let start = self.rest;
            neighbors.push(match self.usual_neighbor() {
                Some((device, rssi)) => Neighbor { device: Name::new(device), rssi: Some(rssi), nonce: None },
                None => {
                    self.rest = start;
                    self.aside(Self::any_neighbor)?
                }
            });
            has_more = self.go_on(b']')?;
        }
        Some(neighbors)
    }

    #[inline(always)]
    fn usual_neighbor(&mut self) -> Option<(&'a str, f32)> {
        self.eat_exactly("{\"device\":\"")?;
        let device = self.rest_of_string()?;
        self.eat_exactly(",\"rssi\":")?;
        let rssi = match *self.rest {
            [b'-', tens @ b'1'..=b'9', units @ b'0'..=b'9', b'}', ref rest @ ..]
            | [b'-', tens @ b'1'..=b'9', units @ b'0'..=b'9', b'.', b'0', b'}', ref rest @ ..] => {
                self.rest = rest;
                -f32::from((tens - b'0') * 10 + (units - b'0'))
            }
            _ => self.short_number().filter(|_| self.eat(b'}').is_some())?,
        };
        Some((device, rssi))
    }

    fn any_neighbor(&mut self) -> Option<Neighbor> {
        let (mut device, mut rssi, mut nonce) = (None, None, None);
        members! { self,
            "device" => device, self.name();
            "rssi" => rssi, self.short_number();
            "nonce" => nonce, self.whole_number();
        }
        Some(Neighbor { device: device?, rssi, nonce })
    }

    fn gateway(&mut self) -> Option<GatewayReception> {
        let (mut id, mut rssi, mut lat, mut lon) = (None, None, None, None);
        members! { self,
            "id" => id, self.name();
            "rssi" => rssi, self.short_number();
            "lat" => lat, self.number();
            "lon" => lon, self.number();
        }
        Some(GatewayReception { id: id?, rssi, lat, lon })
    }

    fn poll_reply(&mut self) -> Option<PollReply> {
        let (mut device, mut lat, mut lon) = (None, None, None);
        members! { self,
            "device" => device, self.name();
            "lat" => lat, self.number();
            "lon" => lon, self.number();
        }
        Some(PollReply { device: device?, lat: lat?, lon: lon? })
    }

    #[inline(always)]
    fn time(&mut self, options: &Options) -> Option<Timestamp> {
        if self.peek()? == b'"' {
            return self.string()?.parse().ok();
        }
        let start = self.rest;
        self.whole_number()?;
        time::parse(self.since(start)?, options).ok()
    }
}
