//! The published JSON Schemas are those of the Rust types. `GEOCERT_BLESS=1` rewrites them.

use std::path::Path;

#[test]
fn the_published_schemas_are_those_of_the_types() {
    for (name, schema) in geocert_schemas::json_schema::all() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("json/{name}.json"));
        let derived = serde_json::to_string_pretty(&schema).unwrap() + "\n";
        if std::env::var_os("GEOCERT_BLESS").is_some() {
            std::fs::write(&path, &derived).unwrap();
        }
        assert!(
            std::fs::read_to_string(&path).unwrap() == derived,
            "{name}.json is stale; run this test with GEOCERT_BLESS=1"
        );
    }
}
