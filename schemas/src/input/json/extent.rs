//! Finding where a JSON value ends without parsing it, even if it is broken.

use crate::text::json_string::plain_length;

/// The search for one value's end, which can go on from one piece of text to the next.
#[derive(Default)]
pub(super) struct Extent {
    /// A byte that ends the value wherever it stands.
    line_end: Option<u8>,
    depth: u64,
    is_object: bool,
    in_string: bool,
    escaped: bool,
    /// The last byte outside strings that was not a space; zero at the start.
    last: u8,
}

impl Extent {
    pub fn new(line_end: Option<u8>) -> Self {
        Self { line_end, ..Self::default() }
    }

    /// The search for the end of an object, from just after one of its values.
    pub fn inside_object(line_end: Option<u8>) -> Self {
        Self { depth: 1, is_object: true, last: b']', ..Self::new(line_end) }
    }

    /// Whether the value ended with a bracket or a quote still open.
    pub fn is_open(&self) -> bool {
        self.depth > 0 || self.in_string
    }

    pub fn depth(&self) -> u64 {
        self.depth
    }

    pub fn find_end(&mut self, piece: &[u8]) -> Option<usize> {
        let mut next = 0;
        loop {
            if self.in_string && !self.escaped {
                next += plain_length(&piece[next..])?;
            }
            let (index, byte) = (next, *piece.get(next)?);
            next += 1;
            if Some(byte) == self.line_end {
                return Some(index);
            }
            if self.in_string {
                // No string goes on past its line, so a lost quote costs that line alone.
                self.in_string = byte != b'\n' && (self.escaped || byte != b'"');
                self.escaped = !self.escaped && byte == b'\\';
                continue;
            }
            let in_outer_object = self.depth == 1 && self.is_object;
            match byte {
                b'"' => self.in_string = true,
                // The object lacks its closing brace: here starts the next, or here ends their list.
                b'{' if in_outer_object && self.last != b':' => return Some(index),
                b']' if in_outer_object => return Some(index),
                b',' | b']' | b'}' if self.depth == 0 && self.last != 0 => return Some(index),
                b'{' | b'[' => {
                    self.is_object |= self.depth == 0 && byte == b'{';
                    self.depth += 1;
                }
                b'}' | b']' if self.depth > 1 => self.depth -= 1,
                b'}' | b']' => {
                    self.depth = 0;
                    return Some(index + 1);
                }
                _ if byte.is_ascii_whitespace() => continue,
                _ => {}
            }
            self.last = byte.max(1);
        }
    }
}
