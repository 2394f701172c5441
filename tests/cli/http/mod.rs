//! `geocert serve` and `geocert demo`.

mod browser;
mod ingest;
mod page;
mod reading;
