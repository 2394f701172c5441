//! Compaction and expiry.

use std::sync::atomic::{AtomicUsize, Ordering};

use geocert_analytics::{Day, Session, TableName, Tables};
use serde_json::{Value, json};

use crate::columns::write_foreign_file;
use crate::fixtures::{Folder, full_outcome, numbered, rows, session, write};

const DAY: &str = "outcomes/date=1970-01-01";

fn day() -> Day {
    "1970-01-01".parse().unwrap()
}

fn add(tables: &Tables, number: usize) {
    write(tables, &format!("k-{number}"), &[numbered(number, 0)]);
}

fn compact(tables: &Tables) -> [usize; 2] {
    let compacted = tables.compact(TableName::Outcomes, day()).unwrap();
    [compacted.files_before, compacted.files_after]
}

fn counts(session: &Session) -> Value {
    rows(session, "select count(*), count(distinct id) from outcomes")[0].clone()
}

#[test]
fn merging_changes_no_value() {
    let tables = Tables::in_memory();
    write(&tables, "a", &[geocert_schemas::Outcome { time: numbered(0, 0).time, ..full_outcome() }]);
    add(&tables, 1);
    let all = || rows(&session(&tables), "select * from outcomes order by id");
    let before = all();
    assert_eq!(compact(&tables), [2, 1]);
    assert_eq!(all(), before);
    assert_eq!(compact(&tables), [1, 1]);
}

#[test]
fn no_mix_of_leftover_and_rewritten_files_doubles_a_row() {
    let folder = Folder::new();
    let mut replaced = Vec::new();
    for numbers in [0..2, 2..3] {
        numbers.for_each(|number| add(&folder.tables, number));
        let paths = folder.names(DAY).into_iter().map(|name| folder.path(DAY).join(name));
        replaced.extend(paths.map(|path| (std::fs::read(&path).unwrap(), path)));
        compact(&folder.tables);
    }
    assert_eq!(replaced.len(), 4);
    let session = session(&folder.tables);
    for mix in 0..1usize << replaced.len() {
        let present = replaced.iter().enumerate().filter(|(index, _)| mix >> index & 1 == 1);
        present.for_each(|(_, (content, path))| std::fs::write(path, content).unwrap());
        assert_eq!(counts(&session), json!([3, 3]), "{mix:b}");
        assert_eq!(compact(&folder.tables), [1 + mix.count_ones() as usize, 1]);
        assert_eq!(folder.names(DAY), ["merged-0000000002.parquet"]);
    }
}

#[test]
fn rival_compactions_beside_a_writer_and_a_reader_keep_each_row_once() {
    const FILES: usize = 30;
    let (folder, written) = (Folder::new(), AtomicUsize::new(0));
    let session = session(&folder.tables);
    let is_running = || written.load(Ordering::SeqCst) < FILES;
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for number in 0..FILES {
                add(&folder.tables, number);
                written.fetch_add(1, Ordering::SeqCst);
                std::thread::sleep(std::time::Duration::from_millis(20));
            }
        });
        for _ in 0..2 {
            scope.spawn(|| {
                while is_running() {
                    // The loser of a race fails, and harms nothing.
                    let _ = folder.tables.compact(TableName::Outcomes, day());
                }
            });
        }
        while is_running() {
            let at_least = written.load(Ordering::SeqCst) as u64;
            match session.query("select count(*), count(distinct id) from outcomes").unwrap().into_table() {
                Ok(table) => {
                    assert_eq!(table.rows[0][0], table.rows[0][1]);
                    assert!(table.rows[0][0].as_u64().unwrap() >= at_least);
                }
                Err(error) => assert!(error.to_string().contains("run it again"), "{error}"),
            }
        }
    });
    assert_eq!(compact(&folder.tables)[1], 1);
    assert_eq!(counts(&session), json!([FILES, FILES]));
}

#[test]
fn a_file_with_other_columns_is_left_as_it_is() {
    let folder = Folder::new();
    (0..2).for_each(|number| add(&folder.tables, number));
    write_foreign_file(&folder, &format!("{DAY}/a.parquet"));
    compact(&folder.tables);
    assert_eq!(folder.names(DAY), ["a.parquet", "merged-0000000001.parquet"]);
}

#[test]
fn a_damaged_file_is_named_and_nothing_is_deleted() {
    let folder = Folder::new();
    (0..2).for_each(|number| add(&folder.tables, number));
    std::fs::write(folder.path(DAY).join("torn.parquet"), "PAR1 and no more").unwrap();
    let compaction = folder.tables.compact(TableName::Outcomes, day()).unwrap_err();
    let query = session(&folder.tables).query("select id from outcomes").unwrap().into_table().unwrap_err();
    for error in [compaction, query] {
        assert!(matches!(error, geocert_analytics::Error::Storage { .. }), "{error:?}");
        assert!(error.to_string().contains("torn.parquet"), "{error}");
    }
    assert_eq!(folder.names(DAY).len(), 3);
}

#[test]
fn expiry_takes_half_written_files_too() {
    let folder = Folder::new();
    write(&folder.tables, "a", &[numbered(0, 0), numbered(1, 1)]);
    std::fs::write(folder.path(DAY).join(".1-2-3.staged#1"), "PAR1").unwrap();
    assert_eq!(counts(&session(&folder.tables)), json!([2, 2]));
    assert_eq!(folder.tables.expire(TableName::Outcomes, day(), false).unwrap().files, 1);
    assert_eq!(folder.names("outcomes"), ["date=1970-01-02"]);
}
