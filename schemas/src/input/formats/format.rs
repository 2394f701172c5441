//! What a kind of file must provide.

use crate::input::Options;
use crate::input::sink::Sink;
use crate::text::{Step, Text};

type Detect = fn(&Text<'_>, &Options) -> bool;
type Read = fn(&mut Text<'_>, &Options, &mut Sink<'_>) -> Step;

pub(super) struct Format {
    pub name: &'static str,
    /// Whether a file that starts like this is in the format.
    pub detect: Detect,
    pub read: Read,
    /// Then no blank lines are skipped before it.
    pub is_binary: bool,
    pub is_for_messages: bool,
}

impl Format {
    /// Text that comes in files.
    pub const fn new(name: &'static str, detect: Detect, read: Read) -> Self {
        Self { name, detect, read, is_binary: false, is_for_messages: false }
    }

    pub const fn binary(self) -> Self {
        Self { is_binary: true, ..self }
    }

    pub const fn in_messages_too(self) -> Self {
        Self { is_for_messages: true, ..self }
    }
}
