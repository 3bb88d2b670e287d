//! Draws a QR code as a PNG, which unlike an SVG holds no markup for an encoder to rewrite.

use axle_domain::ports::StoreError;
use base64::prelude::{BASE64_STANDARD, Engine};
use qrcode::{Color, QrCode};

/// The light modules around the code that scanners need.
const MARGIN: usize = 4;
/// A module is one byte of a one-bit image.
const PIXELS: usize = 8;

pub(crate) fn data_url(text: &str) -> Result<String, StoreError> {
    let code = QrCode::new(text).map_err(StoreError::new)?;
    let (inside, side) = (MARGIN..MARGIN + code.width(), code.width() + 2 * MARGIN);
    let is_dark = |x, y| {
        inside.contains(&x) && inside.contains(&y) && code[(x - MARGIN, y - MARGIN)] == Color::Dark
    };
    let row = |y: usize| (0..side).map(move |x| if is_dark(x, y / PIXELS) { 0 } else { u8::MAX });
    let image: Vec<u8> = (0..side * PIXELS).flat_map(row).collect();

    let (mut file, pixels) = (Vec::new(), (side * PIXELS) as u32);
    let mut encoder = png::Encoder::new(&mut file, pixels, pixels);
    encoder.set_depth(png::BitDepth::One);
    let mut writer = encoder.write_header().map_err(StoreError::new)?;
    writer.write_image_data(&image).and_then(|()| writer.finish()).map_err(StoreError::new)?;
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file)))
}
