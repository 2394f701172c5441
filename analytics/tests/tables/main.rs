//! The tables through their public interface.

mod columns;
mod fixtures;
mod forgetting;
mod maintenance;
mod queries;
mod writing;
