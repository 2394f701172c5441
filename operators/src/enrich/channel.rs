//! The two kinds of input.

/// Who could have written an input.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Channel {
    /// Any device.
    Raw,
    /// Only gateways and trusted participants, or the operator's own files.
    Trusted,
}
