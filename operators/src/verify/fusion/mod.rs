//! The `fusion` strategy.

pub(super) use super::lists::NonEmptyList as Fusion;
