//! From bytes to text, whatever it says: gzip, encodings and lines. Settings, input and graphs all
//! start here.

pub(crate) mod encoding;
mod error;
pub(crate) mod foreign;
pub(crate) mod json_string;
pub mod mention;
mod whole;
mod window;

pub use self::error::InputError;
pub(crate) use self::error::{Halt, Step};
pub use self::whole::read_text;
pub(crate) use self::window::{Record, Text};
