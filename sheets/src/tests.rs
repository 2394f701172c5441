//! Workbooks and Parquet files that are made here, read through the public functions.

use std::io::{Cursor, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryArray, Float32Array, Float64Array, Int64Array, RecordBatch, StringArray, StructArray,
    TimestampMillisecondArray,
};
use geocert_schemas::input::{DecimalMark, Options, read_notifications};
use parquet::arrow::ArrowWriter;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::with_sheets;

fn options() -> Options {
    with_sheets(Options { timezone: "Europe/Vienna".parse().ok(), ..Options::default() })
}

/// Each record's line, with its notification or the cause of its rejection.
fn read(file: &[u8], options: &Options) -> Result<Vec<(u64, Value)>, String> {
    let mut all = Vec::new();
    let read = read_notifications("book", file, options, &mut |entry| {
        all.push((entry.line, entry.parsed.map_or_else(|fault| json!(fault.detail), |it| json!(it))));
        ControlFlow::Continue(())
    });
    read.map(|()| all).map_err(|error| error.to_string())
}

fn expected() -> Value {
    json!({"device": "356000000000001", "time": "2026-03-02T09:00:00Z", "lat": 48.2, "lon": 16.37, "readings": {"db": 1.234}})
}

/// Sheets of rows. A cell is text, or after `=` a number, or after `@` a number that is shown as a time.
fn workbook(sheets: &[&[&[&str]]], compression: zip::CompressionMethod) -> Vec<u8> {
    let cell = |(name, cell): (String, &&str)| match cell.split_at_checked(1) {
        None => String::new(),
        Some(("=", number)) => format!("<c r='{name}'><v>{number}</v></c>"),
        Some(("@", number)) => format!("<c r='{name}' s='1'><v>{number}</v></c>"),
        _ => format!("<c r='{name}' t='inlineStr'><is><t>{cell}</t></is></c>"),
    };
    let row = |(number, cells): (usize, &&[&str])| {
        let cells: String = ('A'..).map(|column| format!("{column}{number}")).zip(*cells).map(cell).collect();
        format!("<row r='{number}'>{cells}</row>")
    };
    let each = |text: &dyn Fn(usize) -> String| (0..sheets.len()).map(text).collect::<String>();
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let links =
        each(&|n| format!("<Relationship Id='r{n}' Type='{kind}/worksheet' Target='worksheets/{n}.xml'/>"));
    let mut parts = vec![
        (
            "_rels/.rels".to_owned(),
            format!(
                "<Relationships><Relationship Id='r' Type='{kind}/officeDocument' Target='xl/workbook.xml'/></Relationships>"
            ),
        ),
        (
            "xl/workbook.xml".into(),
            format!(
                "<workbook xmlns:r='{kind}'><sheets>{}</sheets></workbook>",
                each(&|n| format!("<sheet name='S{n}' r:id='r{n}'/>"))
            ),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        (
            "xl/styles.xml".into(),
            "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/></cellXfs></styleSheet>".into(),
        ),
    ];
    for (n, rows) in sheets.iter().enumerate() {
        let rows: String = (1..).zip(*rows).map(row).collect();
        parts.push((
            format!("xl/worksheets/{n}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default().compression_method(compression))
            .unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn survey() -> Vec<u8> {
    let notes: &[&[&str]] = &[&["About this survey", "v2"]];
    let fixes: &[&[&str]] = &[
        &["[draft] Noise"],
        &[],
        &["IMEI", "Date", "Time", "Lat", "Lon", "db", "remark"],
        &["=356000000000001", "@46083", "@0.41666666666666669", "=48.2", "=16.37", "=1.234"],
        &[],
        &["=356000000000001", "", "@46083.416666666664", "=48.2", "=16.37", "=1.234"],
        &["=356000000000001", "", "noon", "=48.2", "=16.37"],
    ];
    workbook(&[notes, fixes], zip::CompressionMethod::Stored)
}

fn parquet_file(columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

fn fixes(place: Vec<(&'static str, ArrayRef)>) -> Vec<u8> {
    let time = TimestampMillisecondArray::from(vec![1_772_442_000_000]).with_timezone("Asia/Tokyo");
    let others: [(_, ArrayRef); 3] = [
        ("imei", Arc::new(Int64Array::from(vec![356_000_000_000_001]))),
        ("time", Arc::new(time)),
        ("db", Arc::new(Float64Array::from(vec![1.234]))),
    ];
    parquet_file(others.into_iter().chain(place).collect())
}

fn coordinates() -> Vec<(&'static str, ArrayRef)> {
    vec![
        ("lat", Arc::new(Float32Array::from(vec![48.2]))),
        ("lon", Arc::new(Float32Array::from(vec![16.37]))),
    ]
}

#[test]
fn a_workbook_is_read_by_its_cells_types_and_its_rows_numbers() {
    for decimal in [None, Some(DecimalMark::Comma)] {
        let records = read(&survey(), &Options { decimal, ..options() }).unwrap();
        assert_eq!(records, [(4, expected()), (6, expected()), (7, json!("`noon` is no date and time"))]);
    }
}

#[test]
fn parquet_is_read_flat_nested_or_with_a_geometry() {
    let point = [&[1, 1, 0, 0, 0][..], &16.37_f64.to_le_bytes(), &48.2_f64.to_le_bytes()].concat();
    for place in [
        coordinates(),
        vec![("location", Arc::new(StructArray::try_from(coordinates()).unwrap()))],
        vec![("geometry", Arc::new(BinaryArray::from(vec![&point[..]])))],
    ] {
        assert_eq!(read(&fixes(place), &options()).unwrap()[0].1, expected());
    }
}

#[test]
fn what_cannot_be_used_says_why() {
    let long = "x".repeat(2 << 20);
    for (file, words) in [
        (
            workbook(&[&[&["wer", "wann"], &["a", "b"]]], zip::CompressionMethod::Deflated),
            "sheet `S0`: no column is the device",
        ),
        (workbook(&[&[&[&long]]], zip::CompressionMethod::Deflated), "over the limit of 1 MiB"),
        (survey()[..900].to_vec(), "cut short"),
        (fixes(coordinates())[..200].to_vec(), "cut short"),
        (fixes(vec![]), "(its columns are imei, time, db)"),
        (parquet_file(vec![("device", Arc::new(StringArray::from(vec![long.as_str()])))]), "limit of 1 MiB"),
    ] {
        let message = read(&file, &options()).unwrap_err();
        assert!(message.contains(words), "{message}");
    }
    assert!(read(&survey(), &Options::default()).unwrap_err().contains("an Excel workbook"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damage_adds_no_records(place: prop::sample::Index, byte: u8) {
        for (mut file, records) in [(survey(), 3), (fixes(coordinates()), 1)] {
            *place.get_mut(&mut file) = byte;
            let usable = read(&file, &options()).unwrap_or_default().into_iter().filter(|(_, it)| it.is_object());
            prop_assert!(usable.count() <= records);
        }
    }
}
