//! Erasing a device.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use geocert_analytics::{Day, TableName, Tables};
use geocert_schemas::{Fault, FaultKind, Origin, Outcome, Rejection, SourceReport};
use serde_json::{Value, json};

use crate::fixtures::{Folder, full_outcome, full_source, outcome, rows, session, write};

const DAY: &str = "outcomes/date=2024-02-16";

fn day() -> Day {
    "2024-02-16".parse().unwrap()
}

fn forget(tables: &Tables, table: TableName, device: &str) -> [usize; 2] {
    let found = tables.forget(table, day(), &[device.to_owned()]).unwrap();
    [found.rows, found.mentions]
}

/// A file with a row of `ann`, if its number is even, and one of `anna`.
fn add(tables: &Tables, number: usize) {
    let row =
        |device: &str| Outcome { id: number.to_string().into(), device: device.into(), ..full_outcome() };
    write(tables, &format!("k-{number}"), &[row("ann"), row("anna")][number % 2..]);
}

fn counts(tables: &Tables) -> Value {
    rows(&session(tables), "select device, count(*), count(distinct id) from outcomes group by 1")
}

#[test]
fn its_outcomes_go_and_every_other_row_and_clean_file_stays_as_it_was() {
    let folder = Folder::new();
    (0..40).for_each(|number| add(&folder.tables, number));
    write(&folder.tables, "only", &[outcome(json!({"device": "ann"}))]);
    write(&folder.tables, "friend", &[outcome(json!({"attributes": {"owner": "ann", "line": "anna"}}))]);
    let others =
        || rows(&session(&folder.tables), "select * from outcomes where device != 'ann' order by id");
    let before = others();
    assert_eq!(forget(&folder.tables, TableName::Outcomes, "ann"), [21, 1]);
    assert_eq!(rows(&session(&folder.tables), "select * from outcomes order by id"), before);
    assert_eq!(folder.names(DAY).iter().filter(|name| name.starts_with("k-")).count(), 20);
    assert_eq!(forget(&folder.tables, TableName::Outcomes, "ann"), [0, 1]);
    // A worker that was killed writes its last file again.
    add(&folder.tables, 0);
    assert_eq!(folder.tables.compact(TableName::Outcomes, day()).unwrap().files_after, 1);
    assert_eq!(rows(&session(&folder.tables), "select * from outcomes order by id"), before);
}

#[test]
fn an_address_goes_in_either_case() {
    let tables = Tables::in_memory();
    write(
        &tables,
        "a",
        &["AA:BB:CC:00:00:01", "aa:bb:cc:00:00:01", "Ann"].map(|it| outcome(json!({"device": it}))),
    );
    assert_eq!(
        ["aa:BB:cc:00:00:01", "ann"].map(|device| forget(&tables, TableName::Outcomes, device)[0]),
        [2, 0]
    );
}

#[test]
fn a_rejection_goes_wherever_it_holds_the_name() {
    let rejection = |detail: &str, source: &str, original: &[u8]| {
        Rejection::new(
            Fault::new(FaultKind::Malformed, detail),
            Origin::line(source, 1),
            full_outcome().time,
            original,
            1,
        )
    };
    let of = |name: &str| {
        [
            rejection(&format!("`{name}` must sign"), "f", b""),
            rejection("", &format!("rides/{name}.gpx"), b""),
            rejection("", &format!("mqtt:city/{name}"), b""),
            rejection("", "f", format!(r#"{{"device":"d","neighbors":[{{"device":"{name}"}}]"#).as_bytes()),
            rejection("", "f", &[b"\0\xff,", name.as_bytes()].concat()),
        ]
    };
    let tables = Tables::in_memory();
    write(&tables, "a", &[of("ann"), of("anna")].concat());
    write(&tables, "b", &[rejection("", "feed hsl", b"id=1234"), rejection("", "feed other", b"id=1234")]);
    assert_eq!(["ann", "hsl/1234"].map(|device| forget(&tables, TableName::Rejected, device)[0]), [5, 1]);
    assert_eq!(forget(&tables, TableName::Rejected, "anna")[0], 5);
    assert_eq!(rows(&session(&tables), "select source from rejected"), json!([["feed other"]]));
}

#[test]
fn an_incident_stays_and_loses_the_name() {
    let tables = Tables::in_memory();
    let other =
        SourceReport { incident: "other".into(), time: full_source().time, ..SourceReport::default() };
    write(&tables, "a", &[SourceReport { incident: "flood of s12".into(), ..full_source() }, other]);
    let all = || rows(&session(&tables), "select * from sources order by incident").to_string();
    let before = all();
    assert_eq!(forget(&tables, TableName::Sources, "s12"), [1, 0]);
    assert_eq!((all(), before.matches("s12").count()), (before.replace("s12", "(forgotten)"), 6));
}

#[test]
fn whatever_a_kill_leaves_the_next_run_finishes() {
    let folder = Folder::new();
    (0..3).for_each(|number| add(&folder.tables, 2 * number));
    let read_all = || -> Vec<_> {
        let paths = folder.names(DAY).into_iter().map(|name| folder.path(DAY).join(name));
        paths.map(|path| (std::fs::read(&path).unwrap(), path)).collect()
    };
    let old = read_all();
    forget(&folder.tables, TableName::Outcomes, "ann");
    let new = read_all();
    for (written, deleted) in [(1, 0), (2, 0), (3, 0), (3, 1), (3, 2)] {
        read_all().iter().for_each(|(_, path)| std::fs::remove_file(path).unwrap());
        let staged = [(".1-2-3.staged", &old[0].0[..]), (".1-2-4.staged#1", &old[0].0[..99])];
        let staged = staged.map(|(name, content)| (content.to_vec(), folder.path(DAY).join(name)));
        for (content, path) in new[..written].iter().chain(&old[deleted..]).chain(&staged) {
            std::fs::write(path, content).unwrap();
            std::fs::File::open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        }
        assert_eq!(forget(&folder.tables, TableName::Outcomes, "ann")[0], 3 - written);
        assert_eq!((counts(&folder.tables), folder.names(DAY).len()), (json!([["anna", 3, 3]]), 3));
    }
}

#[test]
fn beside_a_writer_compactions_and_a_rival_it_leaves_no_row_and_loses_none() {
    for _ in 0..3 {
        let (folder, is_done) = (Folder::new(), AtomicBool::new(false));
        (0..40).for_each(|number| add(&folder.tables, number));
        std::thread::scope(|scope| {
            scope.spawn(|| (20..40).for_each(|number| add(&folder.tables, 2 * number + 1)));
            scope.spawn(|| {
                while !is_done.load(Ordering::SeqCst) {
                    let _it_may_lose_a_race = folder.tables.compact(TableName::Outcomes, day());
                }
            });
            let rival = scope.spawn(|| folder.tables.forget(TableName::Outcomes, day(), &["ann".to_owned()]));
            let own = folder.tables.forget(TableName::Outcomes, day(), &["ann".to_owned()]);
            let rival = rival.join();
            is_done.store(true, Ordering::SeqCst);
            own.and(rival.unwrap()).unwrap();
        });
        assert_eq!(counts(&folder.tables), json!([["anna", 60, 60]]));
    }
}
