//! `${NAME}` in a feed's URL and headers, and keeping what it stands for out of sight.

/// Shorter values are no secrets, and would be found in every other word.
const MIN_SECRET_BYTES: usize = 6;

/// The values that were taken from the environment.
#[derive(Default)]
pub(super) struct Secrets(Vec<String>);

impl Secrets {
    /// The text with each variable's value in its place.
    pub(super) fn fill(
        &mut self,
        text: &str,
        look_up: impl Fn(&str) -> Option<String>,
    ) -> Result<String, String> {
        let mut pieces = text.split("${");
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (name, rest) = piece.split_once('}').ok_or("a `${` is not closed by `}`")?;
            let value = look_up(name).unwrap_or_default();
            // One that was read from a file ends with its line.
            let value = value.trim();
            if value.is_empty() {
                return Err(format!("the environment variable {name} is not set"));
            }
            filled.extend([value, rest]);
            self.0.extend((value.len() >= MIN_SECRET_BYTES).then(|| value.to_owned()));
        }
        Ok(filled)
    }

    /// Servers quote the key that they refuse.
    pub(super) fn hide(&self, bytes: &[u8]) -> Vec<u8> {
        let mut hidden = bytes.to_vec();
        for secret in &self.0 {
            for (start, window) in bytes.windows(secret.len()).enumerate() {
                if window == secret.as_bytes() {
                    hidden[start..][..secret.len()].fill(b'*');
                }
            }
        }
        hidden
    }

    pub(super) fn hide_in_text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.hide(text.as_bytes())).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_put_in_once_and_hidden_afterwards() {
        let mut secrets = Secrets::default();
        let mut fill = |text| secrets.fill(text, |name| (name == "KEY").then(|| "s3${KEY}\n".to_owned()));
        assert_eq!(fill("$a=${KEY}&b=${KEY}").unwrap(), "$a=s3${KEY}&b=s3${KEY}");
        assert_eq!(fill("${OTHER}").unwrap_err(), "the environment variable OTHER is not set");
        assert!(fill("${KEY").unwrap_err().contains("not closed"));
        assert_eq!(secrets.hide_in_text("bad key: s3${KEY}."), "bad key: ********.");
    }
}
