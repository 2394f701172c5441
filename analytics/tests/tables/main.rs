//! The tables through their public interface.

use geocert_analytics::{Batch, RollingWriter, Tables};
use geocert_schemas::{Outcome, Settings, Timestamp};

#[test]
fn writing_twice_leaves_one_file_a_day() {
    let folder = tempfile::tempdir().unwrap();
    let tables = Tables::open(folder.path().to_str().unwrap()).unwrap();
    let row = |day: i64| Outcome { time: Timestamp::from_seconds(day * 86_400), ..Outcome::default() };
    let mut batch = Batch::new(&Settings::default());
    [1, 0, 1].into_iter().for_each(|day| batch.push(&row(day)));
    for known_files in [0, 1] {
        assert_eq!(batch.write(&tables, "k-1").unwrap(), 2);
        let mut writer = RollingWriter::new(&tables, &Settings::default()).unwrap();
        writer.push(&row(2)).unwrap();
        assert_eq!(writer.finish().unwrap().known_files, known_files);
    }
    for day in 1..=3 {
        assert_eq!(
            folder.path().join(format!("outcomes/date=1970-01-0{day}")).read_dir().unwrap().count(),
            1
        );
    }
}
