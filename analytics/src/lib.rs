//! Parquet tables of geocert and SQL over them.
