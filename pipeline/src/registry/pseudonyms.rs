//! The secret behind the pseudonyms.

use geocert_operators::identity::Pseudonyms;
use geocert_schemas::Settings;
use geocert_schemas::input::read_text;

use crate::backend::error::Error;

/// Anyone who knows a name and its pseudonym can try secrets at leisure.
const MIN_SECRET_BYTES: usize = 32;

/// `None` unless the settings ask for them.
pub(crate) fn load(settings: &Settings) -> Result<Option<Pseudonyms>, Error> {
    let Some(path) = &settings.output.pseudonym_key_file else { return Ok(None) };
    let refused =
        |cause: &dyn std::fmt::Display| Error::Refused(format!("output.pseudonym_key_file: {cause}"));
    let text = read_text(path).map_err(|cause| refused(&cause))?;
    if text.trim().len() < MIN_SECRET_BYTES {
        return Err(refused(&format_args!(
            "it needs {MIN_SECRET_BYTES} characters or more, as from `openssl rand -hex 32`"
        )));
    }
    Ok(Some(Pseudonyms::new(text.trim().as_bytes())))
}
