//! Tables with a notification in each row.

use super::format::Format;
use super::receptions::Receptions;
use crate::input::given::Given;
use crate::input::mapping::{FILE_COLUMN, Mapping};
use crate::input::names::{self, Field, Role};
use crate::input::roles::{Roles, Source};
use crate::input::sink::Sink;
use crate::input::table::Table;
use crate::input::{DateOrder, Options, fields, time};
use crate::text::{Halt, Step, Text};

pub(super) const FORMAT: Format = Format::new("table", |text, options| table(text, options).is_some(), read);

fn table(text: &Text<'_>, options: &Options) -> Option<Table> {
    let fields = |names: &[&str]| {
        Roles::of_cells(names, options, |_| {})
            .columns()
            .filter(|(_, role)| matches!(role, Role::Field(_)))
            .count()
    };
    Table::with_header(text, 2, fields).or_else(|| {
        let mut columns =
            options.map.iter().flat_map(Mapping::parts).filter(|it| *it != FILE_COLUMN).peekable();
        let is_by_number = columns.peek().is_some() && columns.all(|column| column.parse::<u16>().is_ok());
        numbered(text).filter(|_| is_by_number)
    })
}

/// A table with no header, whose columns are called 1, 2 and so on.
fn numbered(text: &Text<'_>) -> Option<Table> {
    let mut table = Table::without_header(text)?;
    table.names = (1..=table.names.len()).map(|number| number.to_string()).collect();
    Some(table)
}

pub(super) fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let table = table(text, options).or_else(|| Table::with_likely_header(text));
    let table = table.ok_or_else(|| Halt::Unusable("it has no header".to_owned()))?;
    read_rows(&table, text, options, sink)
}

pub(super) fn read_rows(table: &Table, text: &mut Text<'_>, given: &Options, sink: &mut Sink<'_>) -> Step {
    let names: Vec<_> = table.names.iter().map(String::as_str).collect();
    let (roles, mut receptions) = roles(&names, given, sink)
        .map_err(|cause| Halt::Unusable(format!("{cause} (its columns are {:.400})", names.join(", "))))?;
    let is_time = |role: &Role| matches!(role, Role::Field(Field::Time | Field::Date));
    let times: Vec<_> = roles.columns().filter(|(_, role)| is_time(role)).map(|(index, _)| index).collect();
    let date_order = given.date_order.or_else(|| evident_date_order(table, text, &times));
    let options = Options { date_order, ..given.clone() };
    let nameless: Vec<_> =
        (0..names.len()).filter(|&index| roles.columns().all(|(column, _)| column != index)).collect();
    let headings = roles.headings(&names);
    table.each_row(text, |record, cells| {
        let cells = match cells {
            Ok(cells) => cells,
            Err(fault) => return sink.put(record, Err(fault)),
        };
        for index in nameless.iter().filter(|&&index| !cells[index].is_empty()) {
            options.skipped(&format!("column {}, which has no name", index + 1));
        }
        let mut values = roles.values(&names, |index| Given::Cell(&cells[index]));
        values.iter_mut().zip(&headings).for_each(|(value, heading)| value.heading = Some(heading));
        match (fields::notification(&values, receptions.is_some(), &options), &mut receptions) {
            (Ok(notification), Some(receptions)) => {
                receptions.tell_source(&names, &options);
                receptions.push(notification, (record, cells), &options, sink)
            }
            (parsed, _) => sink.put(record, parsed),
        }
    })?;
    receptions.map_or(Ok(()), |receptions| receptions.finish(sink))
}

fn roles<'a>(
    names: &[&str],
    options: &'a Options,
    sink: &Sink<'_>,
) -> Result<(Roles<'a>, Option<Receptions>), String> {
    let mut roles = Roles::of_cells(names, options, |Mapping { column, .. }| {
        sink.note(column, format_args!("it has no column `{column}`, which --map names"));
    });
    if !roles.has(Field::Device) && options.device.is_none() {
        let is_id = |(source, role): &&mut (Source<'_>, Role)| {
            *role == Role::Field(Field::Id)
                && matches!(source, Source::Column(index) if names::plain(names[*index]) == "id")
        };
        let id = roles.0.iter_mut().find(is_id);
        id.ok_or("no column is the device; give --map device=COLUMN or --default-device NAME")?.1 =
            Role::Field(Field::Device);
        sink.note("id", "`id` is taken for the device; --map device=COLUMN names another column");
    }
    if !roles.has_time() {
        return Err("no column is the time; give --map time=COLUMN".to_owned());
    }
    let receptions = Receptions::of(names, &roles);
    if !(roles.settles(Field::Position) || roles.has(Field::Gateways) || receptions.is_some()) {
        return Err("no columns are the position; give --map lat=COLUMN --map lon=COLUMN".to_owned());
    }
    let repeated = roles
        .columns()
        .map(|(index, _)| names[index])
        .find(|name| names.iter().filter(|it| *it == name).count() > 1);
    repeated.map_or(Ok((roles, receptions)), |name| Err(format!("two columns are called `{name}`")))
}

/// The order of day and month, if the first rows show one and none shows the other.
fn evident_date_order(table: &Table, text: &Text<'_>, columns: &[usize]) -> Option<DateOrder> {
    let mut orders = Vec::new();
    let sample = table.each_row(&mut text.sample(), |_, cells| {
        let cells = cells.iter().flat_map(|cells| columns.iter().map(|&index| &cells[index]));
        orders.extend(cells.filter_map(|cell| time::evident_order(cell)));
        Ok(())
    });
    orders.dedup();
    orders.pop().filter(|_| sample.is_ok() && orders.is_empty())
}
