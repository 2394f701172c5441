//! Locating the source of harmful traffic from the times at which monitors saw it.
