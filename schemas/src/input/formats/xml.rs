//! Records that are elements of XML. They are cut out by their tags and parsed one by one, so a broken one
//! costs no other.

use memchr::memmem;
use quick_xml::events::Event;

use crate::Fault;
use crate::input::sink::Sink;
use crate::records::malformed;
use crate::text::foreign::tag_name;
use crate::text::{Record, Step, Text};

/// Elements within one record.
const MAX_DEPTH: usize = 32;

pub(super) enum Found<'a> {
    Record(&'a Record<'a>),
    /// The name of any other opening tag, and the text from there on.
    Tag(&'a [u8], &'a [u8]),
}

/// Shows `each` the elements that are called `records`, and the tags between them, to the end of `root`.
pub(super) fn each_element(
    text: &mut Text<'_>,
    (root, records): (&[u8], &[&[u8]]),
    sink: &mut Sink<'_>,
    mut each: impl FnMut(Found<'_>, &mut Sink<'_>) -> Step,
) -> Step {
    // A file that breaks off is reported once: by the record in which it does, or else at its end.
    let mut owes_no_end = false;
    while text.skip_to(|byte| byte == b'<').is_some() {
        let head = text.head();
        let name = tag_name(head);
        if records.contains(&name) {
            let end = element_end(head, name, records);
            owes_no_end = end.is_none();
            let end = end.unwrap_or(head.len());
            text.take(
                |piece| (end < piece.len() || !owes_no_end).then_some(end),
                |record| each(Found::Record(record), sink),
            )?;
            continue;
        }
        each(Found::Tag(name, head), sink)?;
        owes_no_end =
            name != root && (owes_no_end || (head.starts_with(b"</") && tag_name(&head[1..]) == root));
        let skipped = [(&b"<!--"[..], &b"-->"[..]), (b"<![CDATA[", b"]]>")]
            .iter()
            .find(|(open, _)| head.starts_with(open))
            .map(|(_, close)| memmem::find(head, close).unwrap_or(head.len()));
        text.advance(skipped.unwrap_or(1));
    }
    if owes_no_end {
        return Ok(());
    }
    let (gap, root) = (text.gap(), String::from_utf8_lossy(root));
    sink.put(
        &gap,
        gap.checked().and(Err(malformed(format_args!("the file breaks off here, with no `</{root:.60}>`")))),
    )
}

/// Whether the text is XML, and has one of these tags near its start.
pub(super) fn has_tag(text: &Text<'_>, names: &[&[u8]]) -> bool {
    let mut lines = text.head_lines().map(<[u8]>::trim_ascii_start).filter(|line| !line.starts_with(b"```"));
    lines.next().is_some_and(|line| line.starts_with(b"<"))
        && tags(text.head()).any(|(_, name)| names.contains(&name))
}

fn tags(xml: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    memchr::memchr_iter(b'<', xml).map(|start| (start, tag_name(&xml[start..])))
}

/// After the element's closing tag, or if that is lost, before the next of the `records`.
pub(super) fn element_end(xml: &[u8], name: &[u8], records: &[&[u8]]) -> Option<usize> {
    let first_tag = xml[1..].iter().position(|byte| b"<>".contains(byte))? + 2;
    if xml[..first_tag].ends_with(b"/>") {
        return Some(first_tag);
    }
    tags(xml).skip(1).find_map(|(start, other)| match xml[start + 1..].starts_with(b"/") {
        true if tag_name(&xml[start + 1..]) == name => Some(start + memchr::memchr(b'>', &xml[start..])? + 1),
        _ => records.contains(&other).then_some(start),
    })
}

/// Gives `each` the outer element's attributes and the text of each element that has some, with the names of
/// the elements down to it.
pub(super) fn each_leaf(xml: &str, mut each: impl FnMut(&[String], &str)) -> Result<(), Fault> {
    let mut reader = quick_xml::Reader::from_str(xml);
    let (mut path, mut text) = (Vec::new(), String::new());
    let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let unescaped =
        |text: &str| quick_xml::escape::unescape(text.trim()).map(String::from).map_err(malformed);
    loop {
        let event = reader.read_event().map_err(malformed)?;
        if let (Event::Start(tag) | Event::Empty(tag), true) = (&event, path.is_empty()) {
            for attribute in tag.attributes() {
                let attribute = attribute.map_err(malformed)?;
                if attribute.key.as_namespace_binding().is_none() {
                    each(&[lossy(attribute.key.as_ref())], &unescaped(&lossy(&attribute.value))?);
                }
            }
        }
        match event {
            Event::Start(_) if path.len() == MAX_DEPTH => {
                return Err(malformed(format_args!(
                    "its elements are nested deeper than the limit of {MAX_DEPTH}"
                )));
            }
            Event::Start(tag) => {
                path.push(format!("{:.256}", lossy(tag.local_name().as_ref())));
                text.clear();
            }
            Event::Text(part) => text += &lossy(&part),
            Event::CData(part) => text += &lossy(&part),
            Event::GeneralRef(name) => text += &unescaped(&format!("&{};", lossy(&name)))?,
            Event::End(_) => {
                if !text.trim().is_empty() {
                    each(&path, text.trim());
                }
                path.pop();
                text.clear();
            }
            Event::Eof => {
                return path
                    .first()
                    .map_or(Ok(()), |name| Err(malformed(format_args!("`{name}` is never closed"))));
            }
            _ => {}
        }
    }
}
