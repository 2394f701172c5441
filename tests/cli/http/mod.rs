//! `geocert serve` and `geocert demo`.

mod browser;
mod ingest;
mod limits;
mod page;
mod reading;
