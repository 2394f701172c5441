//! Likelihood from a black-and-white map (FIRST's Algorithm 1).

use std::io::{BufRead, Bytes, Seek};

use super::Likelihood;
use super::likelihood::{Layout, MAX_SECTORS};

const MAX_PIXELS: u64 = 100_000_000;

/// Which pixels are black, row by row from the top.
pub(super) struct Bitmap {
    width: usize,
    height: usize,
    black: Vec<bool>,
}

impl Bitmap {
    fn sized(width: u32, height: u32) -> Result<Self, String> {
        if !(1..=MAX_PIXELS).contains(&(u64::from(width) * u64::from(height))) {
            return Err(format!("it has {width} by {height} pixels, but must have from 1 to {MAX_PIXELS}"));
        }
        Ok(Self { width: width as usize, height: height as usize, black: Vec::new() })
    }

    pub(super) fn from_png(file: impl BufRead + Seek) -> Result<Self, String> {
        let broken = |error: png::DecodingError| format!("the PNG is damaged: {error}");
        let mut decoder = png::Decoder::new(file);
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let (width, height) = decoder.read_header_info().map_err(broken)?.size();
        let mut bitmap = Self::sized(width, height)?;
        let mut reader = decoder.read_info().map_err(broken)?;
        let mut samples = vec![0; reader.output_buffer_size().ok_or("the PNG is too large")?];
        let frame = reader.next_frame(&mut samples).map_err(broken)?;
        if (frame.width, frame.height) != (width, height) {
            return Err("the PNG's first frame does not fill it".to_owned());
        }
        let pixels = samples.chunks_exact(frame.color_type.samples());
        bitmap.black = pixels.map(|pixel| is_black(pixel, 255)).collect();
        Ok(bitmap)
    }

    pub(super) fn from_netpbm(file: impl BufRead) -> Result<Self, String> {
        let mut file = Netpbm(file.bytes());
        let (_, kind) = (file.byte()?, file.byte()?);
        let mut bitmap = Self::sized(file.number()?, file.number()?)?;
        let white = if matches!(kind, b'1' | b'4') { 1 } else { file.number()? };
        if !(1..=65_535).contains(&white) {
            return Err(format!("its maximum value is {white}, but must be from 1 to 65535"));
        }
        let mut bits = 0;
        for column in (0..bitmap.width).cycle().take(bitmap.width * bitmap.height) {
            let mut sample = || file.sample(kind >= b'4', white);
            bitmap.black.push(match kind {
                b'1' => file.digit()? != 0,
                b'4' => {
                    bits = if column % 8 == 0 { file.byte()? } else { bits << 1 };
                    bits & 0x80 != 0
                }
                b'2' | b'5' => is_black(&[sample()?], white),
                _ => is_black(&[sample()?, sample()?, sample()?], white),
            });
        }
        Ok(bitmap)
    }

    /// Each sector's share of the black pixels. Sectors are `column:row` from the bottom left, as
    /// cells are from the origin.
    pub(super) fn likelihood(&self, grid: [u32; 2]) -> Result<Likelihood, String> {
        let columns = (grid[0] as usize).clamp(1, self.width);
        let rows = (grid[1] as usize).clamp(1, self.height);
        if columns * rows > MAX_SECTORS {
            return Err(format!("a grid of {columns} by {rows} has more than {MAX_SECTORS} sectors"));
        }
        if !self.black.contains(&true) {
            return Err("it has no black pixel; the popular places must be black on white".to_owned());
        }
        let mut counts = vec![0.0; columns * rows];
        for (y, line) in self.black.chunks_exact(self.width).enumerate() {
            let row = rows - 1 - y * rows / self.height;
            for (x, _) in line.iter().enumerate().filter(|(_, black)| **black) {
                counts[row * columns + x * columns / self.width] += 1.0;
            }
        }
        let places: Vec<_> =
            (0..counts.len()).map(|at| [(at % columns) as i32, (at / columns) as i32]).collect();
        let names = places.iter().map(|[column, row]| format!("{column}:{row}").into()).collect();
        let width_per_height = (self.width * rows) as f64 / (self.height * columns) as f64;
        Likelihood::of_distinct(names, counts, Some(Layout { places, width_per_height }))
            .map_err(|error| error.to_string())
    }
}

/// Whether a grey or colour pixel, with or without alpha, is darker than mid-grey on white paper.
fn is_black<S: Copy + Into<f64>>(pixel: &[S], white: u32) -> bool {
    let level = |channel: usize| pixel[channel].into() / f64::from(white);
    let light =
        if pixel.len() < 3 { level(0) } else { 0.299 * level(0) + 0.587 * level(1) + 0.114 * level(2) };
    let opacity = if pixel.len().is_multiple_of(2) { level(pixel.len() - 1) } else { 1.0 };
    (1.0 - light) * opacity > 0.5
}

struct Netpbm<R>(Bytes<R>);

impl<R: BufRead> Netpbm<R> {
    fn byte(&mut self) -> Result<u8, String> {
        self.0.next().ok_or("the image is cut short")?.map_err(|error| error.to_string())
    }

    fn skip_comment(&mut self) -> Result<(), String> {
        while !matches!(self.byte()?, b'\n' | b'\r') {}
        Ok(())
    }

    /// The next digit, after any white space and comments.
    fn digit(&mut self) -> Result<u32, String> {
        loop {
            match self.byte()? {
                digit @ b'0'..=b'9' => return Ok(u32::from(digit - b'0')),
                b'#' => self.skip_comment()?,
                space if space.is_ascii_whitespace() => {}
                other => return Err(format!("it has `{}` where a number belongs", other.escape_ascii())),
            }
        }
    }

    /// The next number. The one byte that ends it is consumed, as raw pixels follow that byte.
    fn number(&mut self) -> Result<u32, String> {
        let mut number = self.digit()?;
        loop {
            match self.0.next().transpose().map_err(|error| error.to_string())? {
                Some(digit @ b'0'..=b'9') => {
                    number = number.saturating_mul(10).saturating_add(u32::from(digit - b'0'));
                }
                Some(b'#') => return self.skip_comment().map(|()| number),
                _ => return Ok(number),
            }
        }
    }

    fn sample(&mut self, is_raw: bool, white: u32) -> Result<u32, String> {
        Ok(match (is_raw, white) {
            (false, _) => self.number()?,
            (true, ..256) => self.byte()?.into(),
            (true, _) => u16::from_be_bytes([self.byte()?, self.byte()?]).into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const PIXELS: [bool; 6] = [true, true, false, false, true, false];

    fn png(colour: png::ColorType, depth: png::BitDepth, data: &[u8]) -> Vec<bool> {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, 3, 2);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        if colour == png::ColorType::Indexed {
            encoder.set_palette(&[255, 255, 255, 0, 0, 90][..]);
        }
        encoder.write_header().unwrap().write_image_data(data).unwrap();
        Bitmap::from_png(Cursor::new(file)).unwrap().black
    }

    #[test]
    fn every_encoding_gives_the_same_pixels() {
        for file in [
            &b"P1 # a comment\n3 2\n110010"[..],
            b"P2\r\n3 2\r\n15\r\n0 7 8 15 0 15",
            b"P3 3 2 1 0 0 0 0 0 1 1 1 0 1 1 1 0 0 0 1 1 1",
            b"P4 3 2\n\xc0\x5f",
            b"P5 3 2 255\n\x0a\x20\xff\xff\x00\x80",
            b"P5 3 2 65535\n\x00\xff\x00\x00\xff\x00\xff\xff\x00\x00\xff\xff",
        ] {
            assert_eq!(Bitmap::from_netpbm(file).unwrap().black, PIXELS, "{}", file.escape_ascii());
        }
        assert_eq!(png(png::ColorType::Grayscale, png::BitDepth::One, &[0x20, 0xa0]), PIXELS);
        assert_eq!(png(png::ColorType::Indexed, png::BitDepth::Eight, &[1, 1, 0, 0, 1, 0]), PIXELS);
        let on_clear_film = PIXELS.map(|black| [0, 0, 0, 255 * u8::from(black)]);
        assert_eq!(png(png::ColorType::Rgba, png::BitDepth::Eight, on_clear_film.as_flattened()), PIXELS);
    }

    #[test]
    fn a_sector_gets_its_share_of_the_black_pixels() {
        let bitmap = Bitmap::from_netpbm(&b"P1 4 2 1110 0001"[..]).unwrap();
        let likelihood = bitmap.likelihood([2, 20]).unwrap();
        let sectors: Vec<_> = likelihood.sectors().collect();
        assert_eq!(sectors, [("0:0", 0.0), ("1:0", 0.25), ("0:1", 0.5), ("1:1", 0.25)]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_damaged_image_is_refused_or_whole(file in "P[1-6]( [0-9]{1,2}| 99999999999|#x\n){0,4}[ -~]{0,60}") {
            if let Ok(bitmap) = Bitmap::from_netpbm(file.as_bytes()) {
                prop_assert_eq!(bitmap.black.len(), bitmap.width * bitmap.height);
            }
        }
    }
}
