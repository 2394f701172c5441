//! Which of a record's columns or keys holds what.

use super::Options;
use super::beside::Beside;
use super::given::{Given, Named};
use super::heading::Heading;
use super::mapping::{FILE_COLUMN, Mapping};
use super::names::{Field, Role, plain};
use crate::Name;

/// Longer than `dir_2`, and shorter than `wind_dir` or `heading`.
const MAX_LETTER_NAME_BYTES: usize = 6;

/// Where a value stands.
#[derive(Clone)]
pub(super) enum Source<'a> {
    Column(usize),
    /// Elsewhere, under this name.
    Apart(Name, Given<'a>),
}

/// The role of each value. One that is named twice has two.
#[derive(Default)]
pub(super) struct Roles<'a>(pub Vec<(Source<'a>, Role)>);

/// Where `column` stands among the names: spelt exactly, or else in any case and spacing.
fn find(names: &[&str], column: &str) -> Option<usize> {
    names.iter().position(|name| *name == column).or_else(|| {
        let wanted = Some(plain(column)).filter(|wanted| !wanted.is_empty())?;
        names.iter().position(|name| plain(name) == wanted)
    })
}

impl<'a> Roles<'a> {
    /// The roles of a table's columns.
    pub fn of_cells(names: &[&str], options: &'a Options, unmatched: impl FnMut(&Mapping)) -> Self {
        // In a table, `id` is the device sooner than any hint.
        let has_device = options.device.is_some() || names.iter().any(|name| plain(name) == "id");
        let known: &[Field] = if has_device { &[Field::Device] } else { &[] };
        let mut roles = Self::mapped(names, &options.map, |_| None, unmatched).and_by_name(
            names,
            options.judged(),
            known,
            |_, field| field != Field::Gateways,
        );
        // Loggers put a letter after each coordinate, whatever they call its column.
        if let (Some(lat), Some(lon)) = (roles.column(Field::Lat), roles.column(Field::Lon))
            && lat.abs_diff(lon) == 2
        {
            let letters = [lat + 1, lon + 1]
                .into_iter()
                .filter(|&index| names.get(index).is_some_and(|it| it.len() <= MAX_LETTER_NAME_BYTES));
            roles.0.extend(letters.map(|index| (Source::Column(index), Role::Beside(Beside::Hemisphere))));
        }
        roles
    }

    /// What `--map` says. A column that is not among the names may be `elsewhere`, or else is `unmatched`.
    pub fn mapped(
        names: &[&str],
        map: &'a [Mapping],
        elsewhere: impl Fn(&str) -> Option<Given<'a>>,
        mut unmatched: impl FnMut(&Mapping),
    ) -> Self {
        let mut roles = Self::default();
        for mapping in map {
            let source = |column: &str| {
                let file =
                    (column == FILE_COLUMN && !mapping.file.is_empty()).then_some(Given::Cell(&mapping.file));
                let apart = |given| Source::Apart(column.into(), given);
                file.map(apart)
                    .or_else(|| find(names, column).map(Source::Column))
                    .or_else(|| elsewhere(column).map(apart))
            };
            let is_joined = mapping.parts().nth(1).is_some() && !names.contains(&&*mapping.column);
            let joined = is_joined.then(|| mapping.parts().map(source).collect::<Option<Vec<_>>>()).flatten();
            match joined.or_else(|| Some(vec![source(&mapping.column)?])) {
                Some(sources) => roles.0.extend(sources.into_iter().map(|it| (it, mapping.role.clone()))),
                None => unmatched(mapping),
            }
        }
        roles
    }

    /// Adds the best name for each field that has none, and then the rest by name.
    ///
    /// Less usual names serve only where a required field is otherwise missing, and not `known` from elsewhere.
    /// A column that `fits` its field goes before one that does not.
    pub fn and_by_name<'n>(
        mut self,
        names: &[&str],
        judged: impl IntoIterator<Item = &'n Name>,
        known: &[Field],
        fits: impl Fn(usize, Field) -> bool,
    ) -> Self {
        let plains: Vec<Name> = names.iter().map(|name| plain(name)).collect();
        let usual: Vec<_> = names.iter().zip(&plains).map(|(name, plain)| Field::of(name, plain)).collect();
        let mut is_free: Vec<bool> = names.iter().map(|name| !name.is_empty()).collect();
        self.columns().for_each(|(index, _)| is_free[index] = false);
        self.take_best(names, &usual, &mut is_free, &fits);
        let hint = |(plain, usual): (&Name, &Option<_>)| usual.is_none().then(|| Field::hinted(plain))?;
        let hints: Vec<_> = plains.iter().zip(&usual).map(hint).collect();
        let is_wanted = |index, field| !known.contains(&field) && !self.settles(field) && fits(index, field);
        let wanted: Vec<_> =
            hints.iter().enumerate().map(|(index, hint)| hint.filter(|it| is_wanted(index, it.0))).collect();
        self.take_best(names, &wanted, &mut is_free, &fits);
        let mut others: Vec<_> = (0..names.len()).filter(|&index| is_free[index]).collect();
        others.sort_by_key(|&index| names[index]);
        let judged: Vec<_> = judged.into_iter().map(|name| (name, plain(name))).collect();
        for (index, name) in others.into_iter().map(|index| (index, names[index])) {
            let judged = judged.iter().find(|(_, plain)| *plain == plains[index]);
            let role =
                Role::prefixed(name).or(judged.map(|it| Role::Reading(it.0.clone()))).unwrap_or_else(|| {
                    // A second name for a field, such as `user_id` beside `device`, is no measurement.
                    if usual[index].is_some() {
                        Role::Attribute(name.into())
                    } else {
                        Role::Other(name.into())
                    }
                });
            let clock = matches!(hints[index], Some((Field::Time, _))).then_some(Beside::Hour);
            let beside = Beside::named(&plains[index]).or(clock).map(Role::Beside);
            self.0.extend([role].into_iter().chain(beside).map(|role| (Source::Column(index), role)));
        }
        self
    }

    fn take_best(
        &mut self,
        names: &[&str],
        candidates: &[Option<(Field, usize)>],
        is_free: &mut [bool],
        fits: &impl Fn(usize, Field) -> bool,
    ) {
        let spelling = |name: &str| (name.len() > 5, name.chars().any(char::is_lowercase));
        let named = candidates.iter().flatten().fold(0_u32, |named, (field, _)| named | 1 << *field as u32);
        for field in Field::ALL.into_iter().filter(|field| named >> *field as u32 & 1 == 1) {
            let is_spare = field == Field::Position && self.settles(field);
            if self.has(field) || is_spare {
                continue;
            }
            // Beside `latitude`, it is `longitude` and not `LON`, which may be a lamp's switch.
            let twin =
                self.column(Field::Lat).filter(|_| field == Field::Lon).map(|lat| spelling(names[lat]));
            let order = |(index, candidate): (usize, &Option<(Field, usize)>)| {
                let (_, rank) = candidate.filter(|it| it.0 == field && is_free[index])?;
                let is_odd = twin.is_some_and(|twin| twin != spelling(names[index]));
                // By name too, so that the order of the columns decides nothing.
                Some((!fits(index, field), is_odd, rank, names[index], index))
            };
            if let Some((.., index)) = candidates.iter().enumerate().filter_map(order).min() {
                is_free[index] = false;
                self.0.push((Source::Column(index), Role::Field(field)));
            }
        }
    }

    pub fn has(&self, field: Field) -> bool {
        self.0.iter().any(|(_, role)| *role == Role::Field(field))
    }

    /// Whether it has the field, or what serves in its place.
    pub fn settles(&self, field: Field) -> bool {
        self.has(field)
            || match field {
                Field::Time => self.has(Field::Date),
                Field::Date => self.has(Field::Time),
                Field::Lat | Field::Lon => self.has(Field::Position),
                Field::Position => self.has(Field::Lat) && self.has(Field::Lon),
                _ => false,
            }
    }

    /// Whether the time is in a field, or in columns for the year, the month and the day.
    pub fn has_time(&self) -> bool {
        let has = |beside| self.0.iter().any(|(_, role)| *role == Role::Beside(beside));
        self.settles(Field::Time) || [Beside::Year, Beside::Month, Beside::Day].into_iter().all(has)
    }

    pub fn columns(&self) -> impl Iterator<Item = (usize, &Role)> {
        self.0
            .iter()
            .filter_map(|it| if let Source::Column(index) = it.0 { Some((index, &it.1)) } else { None })
    }

    pub fn column(&self, field: Field) -> Option<usize> {
        self.columns().find(|(_, role)| **role == Role::Field(field)).map(|(index, _)| index)
    }

    /// For each of [`Roles::values`], in their order.
    pub fn headings(&self, names: &[&str]) -> Vec<Heading> {
        self.values(names, |_| Given::Cell("")).iter().map(|value| Heading::of(value.name)).collect()
    }

    /// One record's values.
    pub fn values<'v>(&'v self, names: &[&'v str], given: impl Fn(usize) -> Given<'v>) -> Vec<Named<'v>> {
        let named = |(source, role): &'v (Source<'a>, Role)| match source {
            Source::Column(index) => Named::new(names[*index], role, given(*index)),
            Source::Apart(name, given) => Named::new(name, role, *given),
        };
        self.0.iter().map(named).collect()
    }
}
