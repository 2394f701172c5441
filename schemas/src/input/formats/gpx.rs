//! GPX: each point is a notification from the device that its track is named after.

use std::path::Path;

use super::format::Format;
use super::xml::{self, Found};
use crate::input::mapping::FILE_COLUMN;
use crate::input::names::{Field, Role};
use crate::input::sink::Sink;
use crate::input::{Options, fields, sender};
use crate::records::missing;
use crate::text::encoding::decode;
use crate::text::{Step, Text};
use crate::{Fault, Name, Notification};

pub(super) const FORMAT: Format = Format::new("GPX", |text, _| xml::has_tag(text, &[b"gpx"]), read);

const MAX_NAME_ELEMENT_BYTES: usize = 1024;
const POINTS: &[&[u8]] = &[b"trkpt", b"rtept", b"wpt"];

fn read(text: &mut Text<'_>, given: &Options, sink: &mut Sink<'_>) -> Step {
    let file = Path::new(sink.name).file_name().unwrap_or_default().to_string_lossy();
    let file = Name::from(file.split('.').find(|part| !part.is_empty()).unwrap_or("gpx"));
    let device = |track: Option<Name>| given.device.clone().or(track).or_else(|| Some(file.clone()));
    let is_named_by_user =
        given.device.is_some() || given.map.iter().any(|it| it.role == Role::Field(Field::Device));
    let (mut options, mut awaits_name) = (Options { device: device(None), ..given.in_utc() }, false);
    xml::each_element(text, (b"gpx", POINTS), sink, |found, sink| {
        match found {
            Found::Record(record) => {
                awaits_name = false;
                let parsed = record.text().and_then(|xml| point(&xml, &options));
                if let (Ok(Notification { device, .. }), false) = (&parsed, is_named_by_user) {
                    options.source("device", "the track's name, or else the file's");
                    sender::compare(device, (FILE_COLUMN, sink.name), FILE_COLUMN, &options);
                }
                sink.put(record, parsed)?;
            }
            Found::Tag(b"trk" | b"rte", _) => (awaits_name, options.device) = (true, device(None)),
            Found::Tag(b"name", xml) if awaits_name => {
                (awaits_name, options.device) = (false, device(track_name(xml)))
            }
            Found::Tag(..) => {}
        }
        Ok(())
    })
}

fn track_name(xml: &[u8]) -> Option<Name> {
    let xml = &xml[..xml.len().min(MAX_NAME_ELEMENT_BYTES)];
    let (element, mut name) = (decode(&xml[..xml::element_end(xml, b"name", POINTS)?]).ok()?, None);
    xml::each_leaf(&element, |_, text| name = Some(text.into())).ok()?;
    name
}

fn point(xml: &str, options: &Options) -> Result<Notification, Fault> {
    let mut leaves = Vec::new();
    xml::each_leaf(xml, |path, text| leaves.extend(path.last().map(|name| (name.clone(), text.to_owned()))))?;
    if leaves.iter().all(|(name, _)| name != "time") {
        return Err(missing("the point has no `time`"));
    }
    fields::of_pairs(&leaves, options)
}
