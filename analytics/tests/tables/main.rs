//! The tables through their public interface.

mod columns;
mod fixtures;
mod maintenance;
mod queries;
mod writing;
