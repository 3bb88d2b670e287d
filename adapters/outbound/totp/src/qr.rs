//! Draws a QR code as a PNG. An SVG would contain markup, which the output encoder would escape.

use axle_domain::ports::StoreError;
use base64::prelude::{BASE64_STANDARD, Engine};
use qrcode::{Color, QrCode};

/// The width, in modules, of the light border (the quiet zone) that scanners need.
const MARGIN: usize = 4;
/// The width of a module in pixels. At one bit per pixel, each row of a module is exactly one byte.
const PIXELS_PER_MODULE: usize = 8;

pub(crate) fn data_url(text: &str) -> Result<String, StoreError> {
    let code = QrCode::new(text).map_err(StoreError::new)?;
    let inside = MARGIN..MARGIN + code.width();
    let side = code.width() + 2 * MARGIN;
    let is_dark = |x, y| {
        inside.contains(&x) && inside.contains(&y) && code[(x - MARGIN, y - MARGIN)] == Color::Dark
    };
    let row = |y: usize| {
        (0..side).map(move |x| if is_dark(x, y / PIXELS_PER_MODULE) { 0 } else { u8::MAX })
    };
    let image: Vec<u8> = (0..side * PIXELS_PER_MODULE).flat_map(row).collect();

    let mut file = Vec::new();
    let pixels = (side * PIXELS_PER_MODULE) as u32;
    let mut encoder = png::Encoder::new(&mut file, pixels, pixels);
    encoder.set_depth(png::BitDepth::One);
    let mut writer = encoder.write_header().map_err(StoreError::new)?;
    writer.write_image_data(&image).map_err(StoreError::new)?;
    writer.finish().map_err(StoreError::new)?;
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file)))
}
