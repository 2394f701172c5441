//! The names of formats, for telling users what a file is where it cannot be read.

use memchr::memmem;

/// Enough for a format's own name to show.
const SEARCHED_BYTES: usize = 4096;

const SIGNATURES: [(&[u8], &str); 20] = [
    (b"BZh", "bzip2"),
    (b"\xfd7zXZ", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\x04\x22\x4d\x18", "LZ4"),
    (b"\x1f\x8b", "gzip within gzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"Rar!", "a RAR archive"),
    (super::encoding::PARQUET_SIGNATURE, "Parquet"),
    (b"ARROW1", "an Arrow (Feather) file"),
    (b"Obj\x01", "Avro"),
    (b"\xd0\xcf\x11\xe0", "an Excel 97 workbook (.xls), or one with a password"),
    (b"SQLite format 3", "an SQLite database or a GeoPackage"),
    (b"\0\0\x27\x0a", "a Shapefile"),
    (b"fgb\x03", "FlatGeobuf"),
    (b"\x89HDF", "HDF5 or NetCDF"),
    (b"CDF\x01", "NetCDF"),
    (b"%PDF", "a PDF"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8\xff", "a picture"),
    (b"\xb5\x62", "u-blox's UBX"),
];

/// By the name of the outer element.
const XML: [(&str, &str); 9] = [
    ("kml", "KML"),
    ("gpx", "GPX"),
    ("trainingcenterdatabase", "Garmin's TCX"),
    ("osm", "OpenStreetMap XML"),
    ("html", "a web page (HTML)"),
    ("gexf", "GEXF"),
    ("graphml", "GraphML"),
    ("siri", "SIRI without vehicle monitoring"),
    ("fcd-export", "SUMO's floating car data"),
];

/// By how one of the first lines starts.
const LINES: [(&str, &str); 11] = [
    ("graph [", "GML"),
    ("Creator \"", "GML"),
    ("[JUNCTIONS]", "an EPANET or SWMM network"),
    ("[TITLE]", "an EPANET or SWMM network"),
    ("*Vertices", "a Pajek network"),
    ("digraph ", "Graphviz DOT"),
    ("%%MatrixMarket", "a Matrix Market file"),
    ("!AIVD", "raw AIS sentences"),
    ("HFDTE", "an IGC flight log"),
    ("$node_(", "an ns-2 movement file"),
    ("gtfs_realtime_version:", "GTFS Realtime in Protobuf's text form"),
];

/// What a file that starts like this is, if it is anything well known but JSON or a table.
pub(crate) fn name(head: &[u8]) -> Option<&'static str> {
    let head = &head[..head.len().min(SEARCHED_BYTES)];
    let holds = |text: &[u8]| memmem::find(head, text).is_some();
    if let Some((_, name)) = SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature)) {
        return Some(name);
    }
    if head.starts_with(super::encoding::ZIP_SIGNATURE) {
        return Some(zipped(|part| holds(part.as_bytes())));
    }
    if let Some(root) = outer_element(head) {
        let known = XML.iter().find(|(name, _)| root.eq_ignore_ascii_case(name.as_bytes()));
        return Some(known.map_or("XML", |(_, name)| name));
    }
    let lines = || head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_start);
    match LINES.iter().find(|(start, _)| lines().any(|line| line.starts_with(start.as_bytes()))) {
        Some((_, name)) => Some(name),
        None if head.get(8..12) == Some(b".FIT") => Some("Garmin's FIT"),
        None if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0) => {
            Some("a tar archive")
        }
        None if holds(b"\x0a\x09OSMHeader") => Some("an OpenStreetMap extract"),
        None => None,
    }
}

/// What a zip archive is, by whether the name of any file in it `holds` some text.
pub(crate) fn zipped(holds: impl Fn(&str) -> bool) -> &'static str {
    let kinds = [
        ("xl/workbook.bin", "a binary Excel workbook (.xlsb)"),
        ("xl/", "an Excel workbook"),
        ("[Content_Types].xml", "an Excel workbook or another Office file"),
        ("META-INF/manifest.xml", "an OpenDocument file"),
        ("opendocument", "an OpenDocument file"),
        (".kml", "KMZ, which is zipped KML"),
        (".shp", "a zipped Shapefile"),
        ("stop_times.txt", "a GTFS timetable, which holds no vehicle positions"),
    ];
    kinds.into_iter().find(|(part, _)| holds(part)).map_or("a zip archive", |(_, name)| name)
}

/// Its name without any prefix, if the text is XML.
pub(crate) fn outer_element(head: &[u8]) -> Option<&[u8]> {
    let mut rest = head.trim_ascii_start();
    while matches!(rest, [b'<', b'?' | b'!', ..]) {
        let end: &[u8] = if rest.starts_with(b"<!--") { b"-->" } else { b">" };
        rest = rest[memmem::find(rest, end)? + end.len()..].trim_ascii_start();
    }
    rest.starts_with(b"<").then(|| tag_name(rest))
}

/// The name, without its prefix, of the opening tag with which `xml` starts.
pub(crate) fn tag_name(xml: &[u8]) -> &[u8] {
    let name =
        xml[1..].split(|byte| byte.is_ascii_whitespace() || b"<>/".contains(byte)).next().unwrap_or_default();
    name.rsplit(|&byte| byte == b':').next().unwrap_or_default()
}
