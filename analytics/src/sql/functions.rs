//! Geohash and distance functions. An argument that is null or not on the Earth gives null.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, StringArray};
use arrow::datatypes::DataType::{self, Float64, Int64, Utf8};
use arrow::datatypes::{Float64Type, Int64Type};
use datafusion::logical_expr::{ColumnarValue, ScalarUDF, Volatility, create_udf};
use geocert_schemas::{METRES_PER_DEGREE, Position};

pub(super) fn all() -> [ScalarUDF; 4] {
    [
        function("geohash_encode", &[Float64, Float64, Int64], Utf8, |arguments| {
            let each = positions(arguments).zip(arguments[2].as_primitive::<Int64Type>());
            Arc::new(each.map(|(at, chars)| encode(at?, chars?)).collect::<StringArray>())
        }),
        function("geohash_lat", &[Utf8], Float64, |arguments| centres(&arguments[0], |centre| centre.y)),
        function("geohash_lon", &[Utf8], Float64, |arguments| centres(&arguments[0], |centre| centre.x)),
        function("distance_m", &[Float64, Float64, Float64, Float64], Float64, |arguments| {
            let pairs = positions(arguments).zip(positions(&arguments[2..]));
            Arc::new(pairs.map(|(a, b)| Some(great_circle_m(a?, b?))).collect::<Float64Array>())
        }),
    ]
}

fn function(name: &str, takes: &[DataType], gives: DataType, body: fn(&[ArrayRef]) -> ArrayRef) -> ScalarUDF {
    let call = move |values: &[ColumnarValue]| Ok(body(&ColumnarValue::values_to_arrays(values)?).into());
    create_udf(name, takes.to_vec(), gives, Volatility::Immutable, Arc::new(call))
}

/// The positions in the first two arguments, latitude first.
fn positions(arguments: &[ArrayRef]) -> impl Iterator<Item = Option<Position>> {
    let [lats, lons] = [0, 1].map(|index| arguments[index].as_primitive::<Float64Type>());
    lats.iter()
        .zip(lons)
        .map(|(lat, lon)| Some(Position { lat: lat?, lon: lon? }).filter(|at| at.is_on_earth()))
}

fn encode(at: Position, chars: i64) -> Option<String> {
    // As in an outcome's `geohash`: the crate would send the North Pole round to the south.
    geohash::encode(geohash::Coord { x: at.lon, y: at.lat.min(90.0 - 1e-9) }, chars.try_into().ok()?).ok()
}

fn centres(hashes: &ArrayRef, coordinate: fn(geohash::Coord) -> f64) -> ArrayRef {
    let centre = |hash: &str| Some(coordinate(geohash::decode(hash).ok()?.0));
    let hashes = hashes.as_string::<i32>().iter();
    Arc::new(hashes.map(|hash| centre(hash.filter(|hash| !hash.is_empty())?)).collect::<Float64Array>())
}

/// The haversine formula: unlike the pipeline's flat arithmetic, it also holds between cities.
fn great_circle_m(a: Position, b: Position) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let cosines = a.lat.to_radians().cos() * b.lat.to_radians().cos();
    let chord = (haversine(b.lat - a.lat) + cosines * haversine(b.lon - a.lon)).sqrt();
    (2.0 * chord.min(1.0).asin()).to_degrees() * METRES_PER_DEGREE
}
