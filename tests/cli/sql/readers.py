"""Reads the tables in the current folder with DuckDB and pyarrow, and prints what they see."""

import json
import struct

import duckdb
import pyarrow.dataset
import pyarrow.parquet

# Everything needed is built in, so nothing may be downloaded.
database = duckdb.connect(config={"autoinstall_known_extensions": False})
by_day = database.sql("""
    select date::text, count(*), max(readings['noise_db']), min(attributes['line']), min(epoch(time))::bigint
    from 't/outcomes/*/*.parquet' group by date order by date
""").fetchall()

outcomes = pyarrow.dataset.dataset("t/outcomes", partitioning="hive")
row = outcomes.to_table().sort_by("time").slice(5).drop_columns(["time", "window_start"]).to_pylist()[0]
geo = json.loads(pyarrow.parquet.read_schema(outcomes.files[0]).metadata[b"geo"])

print(json.dumps({
    "duckdb": by_day,
    "duckdb_rejected": database.sql("select line from 't/rejected/*/*.parquet'").fetchall(),
    "pyarrow": [outcomes.count_rows(), row["date"], row["device"], dict(row["readings"])],
    "time_type": str(outcomes.schema.field("time").type),
    "point": struct.unpack("<BIdd", row[geo["primary_column"]]),
}))
