//! Steps through JSON that is plainly written. It gives up at an escape, an exponent, a `null` or an error.

use crate::limits::MAX_READINGS;
use crate::text::json_string::plain_length;
use crate::{Name, Reading, Readings};

const MAX_OBJECT_DEPTH: u8 = 16;
/// Up to fifteen digits and these powers are exact in an `f64`, so their quotient is correctly rounded.
const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Fills a slot that must be empty.
#[inline(always)]
pub(super) fn once<T>(slot: &mut Option<T>, value: Option<T>) -> Option<()> {
    slot.is_none().then_some(())?;
    *slot = Some(value?);
    Some(())
}

/// Its steps are inlined, so that `rest` stays in registers.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    /// The end of `text`.
    pub rest: &'a [u8],
}

/// Reads an object whose keys must all be among these, each once.
macro_rules! members {
    ($scanner:ident, $($key:literal => $slot:expr, $value:expr;)*) => {
        let mut has_more = $scanner.open(b'{', b'}')?;
        while has_more {
            $scanner.peek()?;
            $(if $scanner.eat_exactly(concat!("\"", $key, "\"")).is_some() {
                $scanner.eat(b':')?;
                once(&mut $slot, $value)?;
            } else)* {
                return None;
            }
            has_more = $scanner.go_on(b'}')?;
        }
    };
}
pub(super) use members;

impl<'a> Scanner<'a> {
    #[inline(always)]
    pub fn of(json: &'a [u8]) -> Option<Self> {
        Some(Self { text: str::from_utf8(json).ok()?, rest: json })
    }

    /// Takes a step that is not inlined on a copy, which alone then has to be in memory.
    #[inline(always)]
    pub fn aside<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let mut copy = *self;
        let value = step(&mut copy);
        self.rest = copy.rest;
        value
    }

    #[inline(always)]
    pub fn readings(&mut self) -> Option<Readings> {
        let mut readings = Readings::default();
        let mut has_more = self.open(b'{', b'}')?;
        while has_more {
            let name = self.string()?;
            self.eat(b':')?;
            let reading = match self.peek()? {
                b'"' => Reading::Text(self.name()?),
                b't' | b'f' => Reading::Flag(self.flag()?),
                _ => Reading::Number(self.number()?),
            };
            readings.insert(name, reading);
            has_more = self.go_on(b'}').filter(|_| readings.iter().len() <= MAX_READINGS)?;
        }
        Some(readings)
    }

    /// The text of an object.
    pub fn object(&mut self) -> Option<&'a str> {
        self.peek().filter(|&byte| byte == b'{')?;
        let start = self.rest;
        self.skip_value(MAX_OBJECT_DEPTH)?;
        self.since(start)
    }

    fn skip_value(&mut self, depth_left: u8) -> Option<()> {
        let close = match self.peek()? {
            b'{' => b'}',
            b'[' => b']',
            b'"' => return self.string().map(drop),
            b't' | b'f' => return self.flag().map(drop),
            _ => return self.number().map(drop),
        };
        let mut has_more = self.open(self.rest[0], close)?;
        while has_more {
            if close == b'}' {
                self.string()?;
                self.eat(b':')?;
            }
            self.skip_value(depth_left.checked_sub(1)?)?;
            has_more = self.go_on(close)?;
        }
        Some(())
    }

    pub fn list<T, List: Default + Extend<T>>(
        &mut self,
        entry: impl Fn(&mut Self) -> Option<T>,
    ) -> Option<List> {
        let mut entries = List::default();
        let mut has_more = self.open(b'[', b']')?;
        while has_more {
            entries.extend([entry(self)?]);
            has_more = self.go_on(b']')?;
        }
        Some(entries)
    }

    /// Enters an object or a list. Says whether it holds anything.
    #[inline(always)]
    pub fn open(&mut self, open: u8, close: u8) -> Option<bool> {
        self.eat(open)?;
        Some(self.eat(close).is_none())
    }

    /// Passes what follows an entry. Says whether another comes.
    #[inline(always)]
    pub fn go_on(&mut self, close: u8) -> Option<bool> {
        if self.eat(b',').is_some() { Some(true) } else { self.eat(close).map(|()| false) }
    }

    /// The text that was passed since `start` was the rest.
    #[inline(always)]
    pub fn since(&self, start: &[u8]) -> Option<&'a str> {
        // Unlike `get` with a range, these two are inlined.
        let (_, from_start) = self.text.split_at_checked(self.text.len() - start.len())?;
        Some(from_start.split_at_checked(start.len() - self.rest.len())?.0)
    }

    /// The next byte that is not a space.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.rest {
                [byte @ b'!'..=u8::MAX, ..] => return Some(byte),
                [b' ' | b'\t' | b'\r' | b'\n', ref rest @ ..] => self.rest = rest,
                _ => return self.rest.first().copied(),
            }
        }
    }

    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> Option<()> {
        if self.rest.first() != Some(&byte) {
            self.peek().filter(|&next| next == byte)?;
        }
        self.rest.split_off_first().map(drop)
    }

    #[inline(always)]
    pub fn eat_exactly(&mut self, text: &str) -> Option<()> {
        self.rest = self.rest.strip_prefix(text.as_bytes())?;
        Some(())
    }

    #[inline(always)]
    pub fn string(&mut self) -> Option<&'a str> {
        self.eat(b'"')?;
        self.rest_of_string()
    }

    #[inline(always)]
    pub fn rest_of_string(&mut self) -> Option<&'a str> {
        let start = self.rest;
        self.rest = start.get(plain_length(start)?..)?;
        let string = self.since(start)?;
        self.eat_exactly("\"").map(|()| string)
    }

    #[inline(always)]
    pub fn name(&mut self) -> Option<Name> {
        self.string().map(Name::new)
    }

    #[inline(always)]
    pub fn flag(&mut self) -> Option<bool> {
        let flag = self.peek()? == b't';
        self.eat_exactly(if flag { "true" } else { "false" }).map(|()| flag)
    }

    /// Appends a run of digits to `value`, which wraps if they are many, and counts them.
    #[inline(always)]
    fn digits(&mut self, value: &mut u64) -> usize {
        let start = self.rest.len();
        while let [digit @ b'0'..=b'9', rest @ ..] = self.rest {
            (*value, self.rest) = (value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0')), rest);
        }
        start - self.rest.len()
    }

    /// The digits before any point: at least one, and no zero before others.
    #[inline(always)]
    fn leading_digits(&mut self, value: &mut u64) -> Option<usize> {
        let starts_with_zero = self.rest.starts_with(b"0");
        Some(self.digits(value)).filter(|&count| count == 1 || (count > 1 && !starts_with_zero))
    }

    #[inline(always)]
    pub fn whole_number(&mut self) -> Option<u64> {
        self.peek()?;
        let (start, mut value) = (self.rest, 0);
        if self.leading_digits(&mut value)? < 20 { Some(value) } else { self.since(start)?.parse().ok() }
    }

    /// A number with no exponent.
    #[inline(always)]
    pub fn number(&mut self) -> Option<f64> {
        self.peek()?;
        let (start, mut mantissa, mut decimals) = (self.rest, 0, 0);
        let is_negative = self.eat_exactly("-").is_some();
        let whole = self.leading_digits(&mut mantissa)?;
        if self.eat_exactly(".").is_some() {
            decimals = Some(self.digits(&mut mantissa)).filter(|&count| count > 0)?;
        }
        if whole + decimals >= POWERS_OF_TEN.len() {
            return self.since(start)?.parse().ok().filter(|number: &f64| number.is_finite());
        }
        let size = mantissa.cast_signed() as f64 / POWERS_OF_TEN[decimals];
        Some(if is_negative { -size } else { size })
    }

    #[inline(always)]
    pub fn short_number(&mut self) -> Option<f32> {
        self.number().map(|number| number as f32)
    }
}
