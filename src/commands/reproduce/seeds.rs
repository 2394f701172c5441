//! Running an experiment under several seeds, and printing its mean and spread.

use std::io::{self, Write};

use geocert_schemas::report::{Format, Table, rounded};
use serde_json::Value;

use crate::flags::FormatFlag;

/// `--seeds` and `--format`.
#[derive(clap::Args, Debug)]
pub struct Seeds {
    /// How many seeds are run, from --seed on; each figure is their mean, with the lowest and the highest
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..=100))]
    seeds: u8,
    #[command(flatten)]
    format: FormatFlag,
}

/// An experiment's table under each seed. They have the same rows.
pub struct Runs(pub Vec<Table>);

impl Seeds {
    /// `run` is given the number of each seed, from 0.
    pub fn run<E>(&self, run: impl FnMut(u64) -> Result<Table, E>) -> Result<Runs, E> {
        (0..self.seeds.into()).map(run).collect::<Result<_, _>>().map(Runs)
    }

    /// Prints each experiment, with the spread of the columns in `figures`. For a program they go in one table, and
    /// with `has_names` its first column names the experiment.
    pub fn print(&self, experiments: &[(&str, &Runs)], figures: &[&str], has_names: bool) -> io::Result<()> {
        if self.format.format != Format::Table {
            return self.format.print(&stacked(experiments, figures, has_names));
        }
        for (number, (name, runs)) in experiments.iter().enumerate() {
            let gap = if number > 0 { "\n" } else { "" };
            write!(
                io::stdout(),
                "{gap}{}",
                if experiments.len() > 1 || has_names { format!("{name}\n") } else { String::new() }
            )?;
            self.format.print(&runs.in_words(figures))?;
        }
        Ok(())
    }
}

impl Runs {
    /// A cell's mean, lowest and highest. Text is the first seed's, and a count stays whole.
    fn cell(&self, row: usize, column: usize) -> [Value; 3] {
        let values: Vec<_> = self.0.iter().filter_map(|table| table.rows.get(row)?.get(column)).collect();
        let mut numbers: Vec<_> = values.iter().filter_map(|&value| Some((value.as_f64()?, value))).collect();
        numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (Some(&(_, low)), Some(&(_, high))) = (numbers.first(), numbers.last()) else {
            return [values[0].clone(), Value::Null, Value::Null];
        };
        let decimals = numbers
            .iter()
            .map(|(_, it)| it.to_string().split_once('.').map_or(0, |(_, rest)| rest.len()))
            .max();
        let mean = numbers.iter().map(|(number, _)| number).sum::<f64>() / numbers.len() as f64;
        [
            if low == high { low.clone() } else { rounded(mean, decimals.unwrap_or(0) as i32) },
            low.clone(),
            high.clone(),
        ]
    }

    fn cells(&self) -> impl Iterator<Item = impl Iterator<Item = (&String, [Value; 3])>> {
        let Table { columns, rows } = &self.0[0];
        (0..rows.len()).map(move |row| {
            columns.iter().enumerate().map(move |(column, name)| (name, self.cell(row, column)))
        })
    }

    fn in_words(&self, figures: &[&str]) -> Table {
        let words = |(name, [mean, low, high]): (&String, [Value; 3])| {
            if low != high && figures.contains(&name.as_str()) {
                format!("{mean} ({low} to {high})").into()
            } else {
                mean
            }
        };
        Table {
            columns: self.0[0].columns.clone(),
            rows: self.cells().map(|row| row.map(words).collect()).collect(),
        }
    }
}

/// The columns of all the experiments, and after them `_low` and `_high` for each figure.
fn stacked(experiments: &[(&str, &Runs)], figures: &[&str], has_names: bool) -> Table {
    let mut all = Table::new(has_names.then_some("experiment"));
    for column in experiments.iter().flat_map(|(_, runs)| &runs.0[0].columns) {
        if !all.columns.contains(column) {
            all.columns.push(column.clone());
        }
    }
    let ends = |name: &String| ["low", "high"].map(|end| format!("{name}_{end}"));
    let spreads: Vec<_> =
        all.columns.iter().filter(|name| figures.contains(&name.as_str())).flat_map(ends).collect();
    all.columns.extend(spreads);
    for (experiment, runs) in experiments {
        for row in runs.cells() {
            let mut cells = serde_json::Map::from_iter([("experiment".to_owned(), Value::from(*experiment))]);
            row.for_each(|(name, values)| {
                cells.extend([name.clone()].into_iter().chain(ends(name)).zip(values))
            });
            all.rows.push(all.columns.iter().map(|name| cells.remove(name).unwrap_or_default()).collect());
        }
    }
    all
}
