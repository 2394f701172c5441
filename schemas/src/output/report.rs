//! Small tables of results, written for a person, a spreadsheet or a program.

use std::borrow::Cow;
use std::io::{self, Write};

use serde_json::Value;

/// How a table is written.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Format {
    /// Aligned columns.
    #[default]
    Table,
    /// CSV with a header row.
    Csv,
    /// One JSON array of objects.
    Json,
}

/// Named columns and their rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// The columns' names.
    pub columns: Vec<String>,
    /// One value a column in each row; `null` is an empty cell.
    pub rows: Vec<Vec<Value>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row.
    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.rows.push(row.into_iter().collect());
    }

    /// The rows as JSON objects.
    pub fn objects(&self) -> impl Iterator<Item = Value> + '_ {
        self.rows.iter().map(|row| self.columns.iter().cloned().zip(row.iter().cloned()).collect())
    }

    /// Writes the whole table.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Table => self.write_aligned(out),
            Format::Csv => {
                write_csv_row(&self.header(), out)?;
                self.rows.iter().try_for_each(|row| write_csv_row(row, out))
            }
            Format::Json => writeln!(out, "{}", self.objects().collect::<Value>()),
        }
    }

    fn header(&self) -> Vec<Value> {
        self.columns.iter().map(|name| name.as_str().into()).collect()
    }

    fn write_aligned(&self, out: &mut dyn Write) -> io::Result<()> {
        let header = self.header();
        let lines: Vec<Vec<String>> = (std::iter::once(&header).chain(&self.rows))
            .map(|row| row.iter().map(|value| printable(&text_of(value)).into_owned()).collect())
            .collect();
        let layout: Vec<(usize, bool)> = (0..header.len())
            .map(|column| {
                let width =
                    lines.iter().filter_map(|line| line.get(column)).map(|cell| cell.chars().count()).max();
                (
                    width.unwrap_or(0),
                    self.rows.iter().any(|row| row.get(column).is_some_and(Value::is_number)),
                )
            })
            .collect();
        for line in &lines {
            let cells = line.iter().zip(&layout).map(|(cell, &(width, is_numeric))| {
                let padding = " ".repeat(width - cell.chars().count());
                if is_numeric { padding + cell } else { format!("{cell}{padding}") }
            });
            writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// A number rounded for display; `null` if it is not finite.
pub fn rounded(number: f64, decimals: i32) -> Value {
    let scale = 10f64.powi(decimals);
    if decimals == 0 && number.is_finite() {
        (number.round() as i64).into()
    } else {
        ((number * scale).round() / scale).into()
    }
}

/// Text with its control characters escaped, so that it cannot drive a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// Writes one CSV row. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn write_csv_row(row: &[Value], out: &mut dyn Write) -> io::Result<()> {
    let cells = row.iter().map(|value| {
        let text = match value {
            Value::String(text) if is_formula(text) => format!("'{text}").into(),
            value => text_of(value),
        };
        // Spreadsheets in many countries split at semicolons, and some at tabs. A blank line would be no row.
        let needs_quotes =
            text.contains([',', ';', '\t', '"', '\n', '\r']) || (row.len() == 1 && text.is_empty());
        if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")).into() } else { text }
    });
    writeln!(out, "{}", cells.collect::<Vec<Cow<'_, str>>>().join(","))
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

fn text_of(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => text.into(),
        other => other.to_string().into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(format: Format) -> String {
        let mut table = Table::new(["device", "trust"]);
        table.push(["=cmd()".into(), (-0.5).into()]);
        table.push(["a,\u{1b}[2J".into(), Value::Null]);
        let mut out = Vec::new();
        table.write(format, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn a_cell_is_quoted_wherever_a_spreadsheet_could_split_it() {
        let row = |cells: &[Value]| {
            let mut out = Vec::new();
            write_csv_row(cells, &mut out).unwrap();
            String::from_utf8(out).unwrap()
        };
        let cells = ["a;=1+1".into(), "a\t=1".into(), ["b;=2"].as_slice().into(), "plain".into()];
        assert_eq!(row(&cells), "\"a;=1+1\",\"a\t=1\",\"[\"\"b;=2\"\"]\",plain\n");
        assert_eq!(row(&[Value::Null]), "\"\"\n");
    }

    #[test]
    fn device_text_stays_text_in_every_format() {
        assert_eq!(written(Format::Csv), "device,trust\n'=cmd(),-0.5\n\"a,\u{1b}[2J\",\n");
        assert_eq!(written(Format::Table), "device       trust\n=cmd()        -0.5\na,\\u{1b}[2J\n");
        assert_eq!(
            written(Format::Json),
            "[{\"device\":\"=cmd()\",\"trust\":-0.5},{\"device\":\"a,\\u001b[2J\",\"trust\":null}]\n"
        );
    }
}
