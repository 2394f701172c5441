//! The `msr` strategy.

pub(super) use super::lists::NonEmptyList as Msr;
