//! Colours, fonts and markers.

use plotters::coord::Shift;
use plotters::prelude::*;

/// Okabe and Ito's colours for colour-blind readers, without the yellow, which is faint on white.
pub(super) const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
];
/// The series in one drawing: each has its own colour.
pub const MOST_SERIES: usize = COLOURS.len();
pub(super) const GUIDE: RGBColor = RGBColor(0x66, 0x66, 0x66);

/// plotters rounds to whole units, so it draws this many to a pixel.
pub(super) const UNIT: i32 = 8;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
pub(super) type Pixel = (i32, i32);

pub(super) fn font(pixels: i32) -> TextStyle<'static> {
    // plotters divides every size by 1.24.
    ("sans-serif", 1.24 * f64::from(pixels * UNIT)).into_font().color(&BLACK)
}

pub(super) fn pen(colour: RGBColor, pixels: f64) -> ShapeStyle {
    colour.stroke_width((pixels * f64::from(UNIT)) as u32)
}

/// Each series has its own shape, so that the plots can be read in grey.
pub(super) fn draw_marker(root: &Area, (x, y): Pixel, series: usize) -> Drawn {
    let (radius, colour) = (f64::from(5 * UNIT), COLOURS[series]);
    let style = if series < 4 { colour.filled() } else { pen(colour, 1.5) };
    // The corners, and the turn of the first from straight up.
    let (corners, turn) = match series % 4 {
        0 => return root.draw(&Circle::new((x, y), 4 * UNIT, style)),
        1 => (4, 0.125),
        2 => (3, 0.0),
        _ => (4, 0.0),
    };
    let corner = |i: i32| {
        let angle = std::f64::consts::TAU * (turn + f64::from(i) / f64::from(corners));
        (x + (radius * angle.sin()) as i32, y - (radius * angle.cos()) as i32)
    };
    let outline: Vec<_> = (0..=corners + 1).map(corner).collect();
    if style.filled {
        root.draw(&Polygon::new(outline, style))
    } else {
        root.draw(&PathElement::new(outline, style))
    }
}
