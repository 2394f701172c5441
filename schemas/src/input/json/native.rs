//! The fast path: geocert's own JSON, plainly written, scanned straight into a notification.
//!
//! It gives up on anything unusual (an escape, a `null`, an unknown or repeated key, an error), and
//! the general reader then decides. Whatever it does accept, that reader reads the same.

use crate::input::{Options, time};
use crate::limits::MAX_READINGS;
use crate::{
    Attributes, GatewayReception, Name, Neighbor, Notification, PollReply, Reading, Readings, Timestamp,
};

const MAX_ATTRIBUTE_DEPTH: u8 = 16;
/// Up to fifteen digits and these powers are exact in an `f64`, so their quotient is correctly rounded.
const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

pub(in crate::input) fn scan(json: &[u8], options: &Options) -> Option<Notification> {
    if !options.map.is_empty() {
        return None;
    }
    let mut scanner = Scanner { text: str::from_utf8(json).ok()?, at: 0 };
    let notification = scanner.notification(options)?;
    scanner.peek().is_none().then_some(notification)
}

/// Fills a slot that must be empty.
fn once<T>(slot: &mut Option<T>, value: Option<T>) -> Option<()> {
    slot.replace(value?).is_none().then_some(())
}

/// How many bytes come before the first quote, backslash or control character, eight at a time.
#[inline(always)]
fn plain_length(text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    let (words, tail) = text.as_chunks::<8>();
    for (number, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        // A borrow can set false bits, but only above a true one.
        let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word & (ONES << 7);
        let found = below(word, b' ')
            | below(word ^ (ONES * u64::from(b'"')), 1)
            | below(word ^ (ONES * u64::from(b'\\')), 1);
        if found != 0 {
            return Some(8 * number + found.trailing_zeros() as usize / 8);
        }
    }
    Some(8 * words.len() + tail.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ')?)
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    fn notification(&mut self, options: &Options) -> Option<Notification> {
        let mut found = Notification::default();
        let (mut device, mut time, mut readings, mut gateways, mut poll) = (None, None, None, None, None);
        self.object(|this, key| match key {
            "id" => once(&mut found.id, this.name()),
            "device" => once(&mut device, this.name()),
            "time" => once(&mut time, this.time(options)),
            "lat" => once(&mut found.lat, this.number()),
            "lon" => once(&mut found.lon, this.number()),
            "accuracy_m" => once(&mut found.accuracy_m, this.short_number()),
            "readings" => once(&mut readings, this.readings()),
            "attributes" => once(&mut found.attributes, this.attributes()),
            "nonce" => once(&mut found.nonce, this.whole_number()),
            "neighbors" => once(&mut found.neighbors, this.list(Self::neighbor)),
            "gateways" => once(&mut gateways, this.list(Self::gateway)),
            "poll" => once(&mut poll, this.list(Self::poll_reply)),
            "poll_decided" => once(&mut found.poll_decided, this.flag()),
            _ => None,
        })?;
        (found.device, found.time) = (device?, time?);
        found.readings = readings.unwrap_or_default();
        (found.gateways, found.poll) = (gateways.unwrap_or_default(), poll.unwrap_or_default());
        Some(found)
    }

    /// Neighbours are most of a notification, so their usual spelling is tried first.
    fn usual_neighbor(&mut self) -> Option<Neighbor> {
        self.eat_exactly(b"{\"device\":\"")?;
        let device = Name::new(self.rest_of_string()?);
        self.eat_exactly(b",\"rssi\":")?;
        let (length, rssi) = match *self.rest().first_chunk()? {
            [b'-', tens @ b'1'..=b'9', units @ b'0'..=b'9', b'}'] => (4, (tens - b'0') * 10 + (units - b'0')),
            _ => (0, 0),
        };
        self.at += length;
        let rssi = if length > 0 {
            -f32::from(rssi)
        } else {
            self.short_number().filter(|_| self.eat(b'}').is_some())?
        };
        Some(Neighbor { device, rssi: Some(rssi), nonce: None })
    }

    fn neighbor(&mut self) -> Option<Neighbor> {
        let start = self.at;
        if let Some(neighbor) = self.usual_neighbor() {
            return Some(neighbor);
        }
        self.at = start;
        let (mut device, mut rssi, mut nonce) = (None, None, None);
        self.object(|this, key| match key {
            "device" => once(&mut device, this.name()),
            "rssi" => once(&mut rssi, this.short_number()),
            "nonce" => once(&mut nonce, this.whole_number()),
            _ => None,
        })?;
        Some(Neighbor { device: device?, rssi, nonce })
    }

    fn gateway(&mut self) -> Option<GatewayReception> {
        let (mut id, mut rssi, mut lat, mut lon) = (None, None, None, None);
        self.object(|this, key| match key {
            "id" => once(&mut id, this.name()),
            "rssi" => once(&mut rssi, this.short_number()),
            "lat" => once(&mut lat, this.number()),
            "lon" => once(&mut lon, this.number()),
            _ => None,
        })?;
        Some(GatewayReception { id: id?, rssi, lat, lon })
    }

    fn poll_reply(&mut self) -> Option<PollReply> {
        let (mut device, mut lat, mut lon) = (None, None, None);
        self.object(|this, key| match key {
            "device" => once(&mut device, this.name()),
            "lat" => once(&mut lat, this.number()),
            "lon" => once(&mut lon, this.number()),
            _ => None,
        })?;
        Some(PollReply { device: device?, lat: lat?, lon: lon? })
    }

    fn time(&mut self, options: &Options) -> Option<Timestamp> {
        if self.peek()? == b'"' {
            return self.string()?.parse().ok();
        }
        let start = self.at;
        self.whole_number()?;
        time::parse(&self.text[start..self.at], options).ok()
    }

    fn readings(&mut self) -> Option<Readings> {
        let mut readings = Readings::default();
        self.object(|this, name| {
            let reading = match this.peek()? {
                b'"' => Reading::Text(this.name()?),
                b't' | b'f' => Reading::Flag(this.flag()?),
                _ => Reading::Number(this.number()?),
            };
            readings.insert(name, reading);
            (readings.iter().len() <= MAX_READINGS).then_some(())
        })?;
        Some(readings)
    }

    fn attributes(&mut self) -> Option<Attributes> {
        self.peek().filter(|&byte| byte == b'{')?;
        let start = self.at;
        self.skip_value(MAX_ATTRIBUTE_DEPTH)?;
        super::attributes(&self.text[start..self.at])
    }

    fn skip_value(&mut self, depth_left: u8) -> Option<()> {
        match self.peek()? {
            b'{' => self.object(|this, _| this.skip_value(depth_left.checked_sub(1)?)),
            b'[' => self.list(|this| this.skip_value(depth_left.checked_sub(1)?)).map(drop),
            b'"' => self.string().map(drop),
            b't' | b'f' => self.flag().map(drop),
            _ => self.number().map(drop),
        }
    }

    fn object(&mut self, mut member: impl FnMut(&mut Self, &'a str) -> Option<()>) -> Option<()> {
        self.sequence(b'{', b'}', |this| {
            let key = this.string()?;
            this.eat(b':')?;
            member(this, key)
        })
    }

    fn list<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut entries = Vec::with_capacity(16);
        self.sequence(b'[', b']', |this| entry(this).map(|entry| entries.push(entry)))?;
        Some(entries)
    }

    fn sequence(&mut self, open: u8, close: u8, mut item: impl FnMut(&mut Self) -> Option<()>) -> Option<()> {
        self.eat(open)?;
        if self.eat(close).is_some() {
            return Some(());
        }
        loop {
            item(self)?;
            if self.eat(b',').is_none() {
                return self.eat(close);
            }
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// The next byte that is not a space.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\r' | b'\n' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    fn eat(&mut self, byte: u8) -> Option<()> {
        (self.peek()? == byte).then(|| self.at += 1)
    }

    fn string(&mut self) -> Option<&'a str> {
        self.eat(b'"')?;
        self.rest_of_string()
    }

    fn eat_exactly<const BYTES: usize>(&mut self, text: &[u8; BYTES]) -> Option<()> {
        (self.rest().first_chunk()? == text).then(|| self.at += BYTES)
    }

    #[inline(always)]
    fn rest_of_string(&mut self) -> Option<&'a str> {
        let length = plain_length(self.rest())?;
        let (string, end) = (self.text.get(self.at..self.at + length)?, self.rest()[length]);
        self.at += length + 1;
        (end == b'"').then_some(string)
    }

    fn name(&mut self) -> Option<Name> {
        self.string().map(Name::new)
    }

    fn flag(&mut self) -> Option<bool> {
        let flag = self.peek()? == b't';
        let word: &[u8] = if flag { b"true" } else { b"false" };
        self.rest().starts_with(word).then(|| self.at += word.len())?;
        Some(flag)
    }

    /// Appends a run of digits to `value`, which wraps if they are many, and counts them.
    fn digits(&mut self, value: &mut u64) -> usize {
        let start = self.at;
        while let Some(digit @ b'0'..=b'9') = self.text.as_bytes().get(self.at) {
            *value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            self.at += 1;
        }
        self.at - start
    }

    /// The digits before any point: at least one, and no zero before others.
    fn leading_digits(&mut self, value: &mut u64) -> Option<usize> {
        let starts_with_zero = self.rest().starts_with(b"0");
        Some(self.digits(value)).filter(|&count| count == 1 || (count > 1 && !starts_with_zero))
    }

    fn whole_number(&mut self) -> Option<u64> {
        self.peek()?;
        let (start, mut value) = (self.at, 0);
        if self.leading_digits(&mut value)? < 20 {
            Some(value)
        } else {
            self.text[start..self.at].parse().ok()
        }
    }

    /// A number with no exponent.
    fn number(&mut self) -> Option<f64> {
        let is_negative = self.peek()? == b'-';
        let (start, mut mantissa, mut decimals) = (self.at, 0, 0);
        self.at += usize::from(is_negative);
        let whole = self.leading_digits(&mut mantissa)?;
        if self.rest().starts_with(b".") {
            self.at += 1;
            decimals = Some(self.digits(&mut mantissa)).filter(|&count| count > 0)?;
        }
        if whole + decimals >= POWERS_OF_TEN.len() {
            return self.text[start..self.at].parse().ok().filter(|number: &f64| number.is_finite());
        }
        let size = mantissa as f64 / POWERS_OF_TEN[decimals];
        Some(if is_negative { -size } else { size })
    }

    fn short_number(&mut self) -> Option<f32> {
        self.number().map(|number| number as f32)
    }
}
