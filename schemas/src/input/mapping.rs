//! What `--map` says.

use std::str::FromStr;

use super::names::{Field, Role};
use crate::Name;

/// The column that stands for the name of the file.
pub(super) const FILE_COLUMN: &str = "@file";

/// One `FIELD=COLUMN`. In JSON the column is a key, or a path of keys with dots between them.
/// `A+B` joins columns, and `COLUMN/1e7` scales a coordinate.
#[derive(Clone, Debug)]
pub struct Mapping {
    pub(super) role: Role,
    pub(super) column: String,
    pub(super) divisor: Option<f64>,
    /// The file that is being read.
    pub(super) file: Name,
}

impl Mapping {
    /// A field that two of these mappings both give.
    pub fn repeated_field(mappings: &[Self]) -> Option<&str> {
        let mut indexed = mappings.iter().enumerate();
        let (_, repeat) = indexed
            .find(|&(index, mapping)| mappings[..index].iter().any(|other| other.role == mapping.role))?;
        Some(repeat.role.name())
    }

    /// The columns that it joins, unless one column has its whole name.
    pub(super) fn parts(&self) -> impl Iterator<Item = &str> + Clone {
        let may_join = matches!(self.role, Role::Field(_));
        self.column.split(move |c| c == '+' && may_join).map(str::trim)
    }
}

impl FromStr for Mapping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (field, column) = (text.split_once('='))
            .filter(|(_, column)| !column.trim().is_empty())
            .ok_or("write it as FIELD=COLUMN, such as device=VehicleNumber")?;
        let role = Role::prefixed(field.trim()).or_else(|| Some(Role::Field(Field::named(field)?.0)));
        let role = role.ok_or_else(|| {
            let fields = Field::ALL.map(Field::name).join(", ");
            format!("`{field}` is no field; the fields are {fields}, readings.NAME and attributes.NAME")
        })?;
        let scaled = (column.rsplit_once('/'))
            .filter(|_| matches!(role, Role::Field(Field::Lat | Field::Lon | Field::Position)))
            .and_then(|(column, divisor)| Some((column, divisor.trim().parse::<f64>().ok()?)))
            .filter(|(_, divisor)| divisor.is_normal());
        let column = scaled.map_or(column, |(column, _)| column).trim().to_owned();
        Ok(Self { role, column, divisor: scaled.map(|(_, divisor)| divisor), file: Name::default() })
    }
}
