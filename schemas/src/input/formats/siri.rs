//! SIRI-VM as XML, bare or in SOAP.

use serde_json::{Map, Value};

use super::format::Format;
use super::xml::{self, Found};
use crate::Fault;
use crate::input::sink::Sink;
use crate::input::{Options, shapes};
use crate::records::missing;
use crate::text::{Step, Text, foreign};

pub(super) const FORMAT: Format = Format::new("SIRI-VM", detect, read).in_messages_too();

const ACTIVITY: &[u8] = b"VehicleActivity";

fn detect(text: &Text<'_>, _: &Options) -> bool {
    xml::has_tag(text, &[b"VehicleMonitoringDelivery", ACTIVITY])
}

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let root = foreign::outer_element(text.head()).unwrap_or(b"Siri").to_vec();
    xml::each_element(text, (&root, &[ACTIVITY]), sink, |found, sink| match found {
        Found::Record(record) => match record.text().and_then(|xml| as_json(&xml)) {
            Ok(activity) => shapes::read_shape(record, &activity, &Default::default(), options, sink)
                .unwrap_or_else(|| sink.put(record, Err(missing("it has no `MonitoredVehicleJourney`")))),
            Err(fault) => sink.put(record, Err(fault)),
        },
        Found::Tag(b"VehicleActivityCancellation", _) => {
            options.skipped("cancellations");
            Ok(())
        }
        Found::Tag(..) => Ok(()),
    })
}

/// The texts in an element, as nested objects. Of elements with one name, the first counts.
fn as_json(xml: &str) -> Result<Value, Fault> {
    let mut root = Map::new();
    xml::each_leaf(xml, |path, text| {
        let [_, within @ .., name] = path else { return };
        let parent = within.iter().try_fold(&mut root, |object, name| {
            object.entry(name).or_insert_with(|| Map::new().into()).as_object_mut()
        });
        parent.into_iter().for_each(|parent| _ = parent.entry(name).or_insert_with(|| text.into()));
    })?;
    Ok(root.into())
}
