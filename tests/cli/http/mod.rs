//! `geocert serve` and `geocert demo`.

mod browser;
mod console;
mod frames;
mod ingest;
mod limits;
mod page;
mod reading;
