//! Cutting text into statements.

use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer};

/// SQL that arrives a line at a time. A semicolon ends a statement, except in quotes or a comment.
#[derive(Debug, Default)]
pub struct Script {
    unfinished: String,
}

impl Script {
    /// Adds text, and returns the statements that it completes.
    pub fn push_line(&mut self, line: &str) -> Vec<String> {
        self.unfinished.push_str(line);
        self.unfinished.push('\n');
        if !line.contains(';') {
            return Vec::new();
        }
        let (mut statements, mut start) = (Vec::new(), 0);
        for semicolon in tokens(&self.unfinished).0.iter().filter(|token| token.token == Token::SemiColon) {
            let end = byte_offset(&self.unfinished, semicolon.span.start);
            statements.push(self.unfinished[start..end].trim().to_owned());
            start = end + 1;
        }
        self.unfinished.drain(..start);
        statements.retain(|statement| !is_blank(statement));
        statements
    }

    /// Whether a statement has begun and not ended.
    pub fn is_in_statement(&self) -> bool {
        !is_blank(&self.unfinished)
    }

    /// Takes the last statement, which needs no semicolon.
    pub fn finish(&mut self) -> Option<String> {
        Some(std::mem::take(&mut self.unfinished).trim().to_owned()).filter(|rest| !is_blank(rest))
    }
}

/// The tokens up to any open quote or comment, and whether that is all of the text.
fn tokens(text: &str) -> (Vec<TokenWithSpan>, bool) {
    let mut tokens = Vec::new();
    let is_whole = Tokenizer::new(&GenericDialect, text).tokenize_with_location_into_buf(&mut tokens).is_ok();
    (tokens, is_whole)
}

fn is_blank(text: &str) -> bool {
    let (tokens, is_whole) = tokens(text);
    is_whole && tokens.iter().all(|token| matches!(token.token, Token::Whitespace(_)))
}

/// Lines and columns count characters, from 1.
fn byte_offset(text: &str, at: Location) -> usize {
    let line: usize = text.split_inclusive('\n').take(at.line as usize - 1).map(str::len).sum();
    line + text[line..].chars().take(at.column as usize - 1).map(char::len_utf8).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn statements(text: &str) -> Vec<String> {
        let mut script = Script::default();
        let mut statements: Vec<_> = text.lines().flat_map(|line| script.push_line(line)).collect();
        statements.extend(script.finish());
        statements
    }

    #[test]
    fn only_a_bare_semicolon_ends_a_statement() {
        assert_eq!(
            statements("select 'é;\n''';; select \"a;\" -- b;\n/* ; */ from t; -- done\n;select 3"),
            ["select 'é;\n'''", "select \"a;\" -- b;\n/* ; */ from t", "select 3"]
        );
        assert_eq!(statements("select 1; 'open;"), ["select 1", "'open;"]);
    }

    #[test]
    fn any_text_is_cut_without_losing_a_word() {
        let pieces = ["'", "\"", ";", "\n", "\r", "é", "w", "$$", "/*", "*/", "/*!", "\\"];
        for mut number in 0..pieces.len().pow(4) {
            let mut text = String::from("w");
            for _ in 0..4 {
                text.push_str(pieces[number % pieces.len()]);
                number /= pieces.len();
            }
            text.push(';');
            let cut = statements(&text).concat();
            assert!(text.contains("/*") || cut.matches('w').count() == text.matches('w').count(), "{text:?}");
        }
    }
}
