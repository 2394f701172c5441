//! The fewest trusted participants that keep FIRST's error under a goal.
//!
//! A [`Likelihood`] says where people are. [`Coverage`] turns those of users and participants into
//! the chance that a report is validated, and searches for the smallest team that meets a goal.

mod coverage;
mod draw;
mod image;
mod likelihood;
mod map;
mod roads;
mod table;
mod traces;

use std::path::Path;

use geocert_schemas::input::InputError;

pub use self::coverage::{Coverage, Plan};
pub use self::draw::{draw_error_curve, draw_likelihood};
pub use self::likelihood::Likelihood;
pub use self::map::{MapOptions, read_map};
pub use self::roads::Roads;
pub use self::table::read_table;
pub use self::traces::{Traces, read_traces};

/// No plan can be made from this input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// A file cannot be read.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A file does not hold what it should.
    #[error("cannot use {file}: {problem}")]
    File {
        /// Its name.
        file: String,
        /// What is wrong with it.
        problem: String,
    },
    /// Weights make no distribution.
    #[error("{0}")]
    Weights(String),
    /// The two distributions name different sectors, so no report could be validated.
    #[error("users and participants share no sector: users are in `{user}`, participants in `{participant}`")]
    NoSharedSector {
        /// One of the users' sectors.
        user: String,
        /// One of the participants' sectors.
        participant: String,
    },
}

impl PlanError {
    fn file(path: &Path, problem: impl std::fmt::Display) -> Self {
        Self::File { file: path.display().to_string(), problem: problem.to_string() }
    }
}
