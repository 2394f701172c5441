//! How rows become a Parquet file.

use arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

/// The version of the tables' layout, kept in each footer. Added columns do not change it.
const VERSION: (&str, &str) = ("geocert.version", "1");

/// GeoParquet 1.1. With no `crs`, coordinates are WGS 84 longitude and latitude.
const GEO: (&str, &str) = (
    "geo",
    r#"{"version":"1.1.0","primary_column":"geometry","columns":{"geometry":{"encoding":"WKB","geometry_types":["Point"]}}}"#,
);

/// Columns whose values seldom repeat, so that a dictionary would only cost time.
const UNIQUE: [&str; 10] =
    ["id", "time", "lat", "lon", "geohash", "geometry", "confidence", "trust", "original", "original_base64"];
/// Columns whose ranges let a query skip row groups.
const RANGED: [&str; 7] = ["time", "window_start", "lat", "lon", "verdict", "reason", "incident"];

/// Each row group has its own dictionary of cells, so fewer groups make `group by cell` faster.
const MAX_ROW_GROUP_ROWS: usize = 1 << 20;
const MAX_ROW_GROUP_BYTES: usize = 64 << 20;
const MAX_PAGE_ROWS: usize = 1 << 16;

/// A writer of one file in memory.
pub(crate) fn writer(schema: SchemaRef) -> Result<ArrowWriter<Vec<u8>>> {
    let footer = std::iter::once(VERSION).chain(schema.column_with_name("geometry").map(|_| GEO));
    let mut properties = WriterProperties::builder()
        .set_key_value_metadata(Some(
            footer.map(|(key, value)| KeyValue::new(key.into(), value.to_owned())).collect(),
        ))
        .set_compression(Compression::ZSTD(ZstdLevel::try_new(1)?))
        .set_max_row_group_row_count(Some(MAX_ROW_GROUP_ROWS))
        .set_max_row_group_bytes(Some(MAX_ROW_GROUP_BYTES))
        .set_data_page_row_count_limit(MAX_PAGE_ROWS)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_column_encoding("time".into(), Encoding::DELTA_BINARY_PACKED);
    for column in UNIQUE {
        properties = properties.set_column_dictionary_enabled(column.into(), false);
    }
    for column in RANGED {
        properties = properties.set_column_statistics_enabled(column.into(), EnabledStatistics::Chunk);
    }
    // The Parquet types say everything, and an embedded Arrow schema would hide `geo` from some readers.
    let options =
        ArrowWriterOptions::new().with_properties(properties.build()).with_skip_arrow_metadata(true);
    ArrowWriter::try_new_with_options(Vec::new(), schema, options)
}
