//! The Graph Modelling Language.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::build::delay_ms;
use super::{Graph, GraphBuilder, GraphError};

/// The plain values in a `node` or `edge` list.
type Values<'a> = Vec<(&'a str, &'a str)>;

/// Nodes are named by their labels if each has its own, and otherwise by their ids.
pub(super) fn parse(text: &str) -> Result<Graph, GraphError> {
    let (mut nodes, mut edges) = (Vec::new(), Vec::new());
    each_item(text, |kind, values| {
        let value =
            |key: &str| values.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|pair| pair.1);
        let required =
            |key| value(key).ok_or_else(|| GraphError::invalid(format_args!("this {kind} has no `{key}`")));
        if kind.eq_ignore_ascii_case("node") {
            nodes.push((required("id")?, value("label").filter(|label| !label.is_empty())));
        } else if kind.eq_ignore_ascii_case("edge") {
            let delay_ms = delay_ms(value("delay_ms").unwrap_or_default())?;
            edges.push((required("source")?, required("target")?, delay_ms));
        }
        Ok(())
    })?;
    let labels: HashSet<Cow<'_, str>> = nodes.iter().filter_map(|&(_, label)| label.map(unescaped)).collect();
    let (mut builder, mut names) = (GraphBuilder::default(), HashMap::default());
    for &(id, label) in &nodes {
        let name = unescaped(label.filter(|_| labels.len() == nodes.len()).unwrap_or(id));
        builder.node(&name)?;
        if names.insert(id, name).is_some() {
            return Err(GraphError::invalid(format_args!("two nodes have the id `{id:.80}`")));
        }
    }
    let name = |id| {
        names
            .get(id)
            .ok_or_else(|| GraphError::invalid(format_args!("an edge names `{id:.80}`, which is no node")))
    };
    edges.into_iter().try_for_each(|(source, target, delay_ms)| {
        builder.timed_link(name(source)?, name(target)?, delay_ms)
    })?;
    Ok(builder
        .build()?
        .with_other_names(names.iter().map(|(id, name)| (name.as_ref().into(), unescaped(id).into()))))
}

fn unescaped(text: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(text).unwrap_or(text.into())
}

/// Hands over the key and values of each list that stands directly inside a top-level one.
fn each_item<'a>(
    text: &'a str,
    mut take: impl FnMut(&'a str, &Values<'a>) -> Result<(), GraphError>,
) -> Result<(), GraphError> {
    let mut tokens = Tokens(text);
    let (mut depth, mut kind, mut values) = (0_usize, "", Values::new());
    while let Some(token) = tokens.next() {
        let step = match token {
            Token::Close if depth > 0 => {
                depth -= 1;
                if depth == 1 { take(kind, &std::mem::take(&mut values)) } else { Ok(()) }
            }
            Token::Text(key) => match tokens.next() {
                Some(Token::Open) => {
                    depth += 1;
                    kind = if depth == 2 { key } else { kind };
                    Ok(())
                }
                Some(Token::Text(value)) => {
                    values.extend((depth == 2).then_some((key, value)));
                    Ok(())
                }
                _ => Err(GraphError::invalid(format_args!("`{key:.80}` has no value"))),
            },
            _ => Err(GraphError::invalid("a bracket stands where a key belongs")),
        };
        let line = || text[..text.len() - tokens.0.len()].matches('\n').count() + 1;
        step.map_err(|error| error.at(format_args!("line {}", line())))?;
    }
    if depth > 0 { Err(GraphError::invalid("the file ends inside a list; is it cut short?")) } else { Ok(()) }
}

enum Token<'a> {
    Open,
    Close,
    Text(&'a str),
}

/// The text that is still to be read.
struct Tokens<'a>(&'a str);

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let mut text = self.0.trim_start();
        while text.starts_with('#') {
            text = text.split_once(['\n', '\r'])?.1.trim_start();
        }
        let (token, rest) = match text.chars().next()? {
            '[' => (Token::Open, &text[1..]),
            ']' => (Token::Close, &text[1..]),
            '"' => text[1..]
                .split_once('"')
                .map_or((Token::Text(text), ""), |(word, rest)| (Token::Text(word), rest)),
            _ => {
                let end = text.find(|c: char| c.is_whitespace() || c == '[' || c == ']');
                let (word, rest) = text.split_at(end.unwrap_or(text.len()));
                (Token::Text(word), rest)
            }
        };
        self.0 = rest;
        Some(token)
    }
}
