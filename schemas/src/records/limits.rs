//! The fixed limits on one input record. A record over any of them is rejected alone.

/// Bytes in one encoded record.
pub const MAX_RECORD_BYTES: usize = 128 * 1024;
/// Bytes in a JSON document whose records are nested in it. A plain list of records may be of any length.
pub(crate) const MAX_DOCUMENT_BYTES: usize = 64 << 20;
/// Bytes in an id, a device name, a gateway name or a reading's name.
pub const MAX_NAME_BYTES: usize = 256;
/// Entries in `neighbors`, and in `poll`.
pub const MAX_NEIGHBORS: usize = 1024;
/// Entries in `gateways`.
pub const MAX_GATEWAYS: usize = 256;
/// Entries in `readings`.
pub const MAX_READINGS: usize = 128;
/// Entries in a registration's `old_keys`. A forgery is tried against each.
pub(crate) const MAX_OLD_KEYS: usize = 3;
/// Bytes of a rejected record that are kept with its rejection.
pub const MAX_KEPT_ORIGINAL_BYTES: usize = 384 * 1024;
/// The first believable time, 2000-01-01: a clock that was never set reads earlier than this.
pub const EARLIEST_EPOCH_S: i64 = 946_684_800;
