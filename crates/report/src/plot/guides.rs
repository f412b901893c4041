//! Dashed lines of known slopes, on logarithmic axes.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::figure::{Curve, Panel};
use super::pens::{Area, Drawn, GUIDE, Pixel, UNIT, font, pen};

/// Each reference slope with its ends, in a fan beneath the data.
pub(super) fn guides(panel: &Panel) -> Vec<(f64, [(f64, f64); 2])> {
    let xs = || panel.points().map(|point| point.x);
    let (left, right) = (xs().fold(f64::INFINITY, f64::min), xs().fold(0.0, f64::max));
    let Some(&gentlest) = panel.slopes.first().filter(|_| right > 1.5 * left) else {
        return Vec::new();
    };
    // The fan opens from where the data are high. It and its labels keep clear of every curve.
    const FAN: f64 = 0.36;
    const LABELS: f64 = 0.3;
    let (from, end) = if gentlest < 0.0 { (left, right) } else { (right, left) };
    let to = from * (end / from).powf(FAN);
    let headroom = |(x, y): (f64, f64)| {
        let share = (x / from).ln() / (end / from).ln();
        (share <= FAN + LABELS).then(|| y / (end / from).powf(gentlest * share.min(FAN)))
    };
    let ys = || panel.points().map(|point| point.y);
    let height = ys().fold(0.0, f64::max) / ys().fold(f64::INFINITY, f64::min);
    let lowest = panel.curves.iter().flat_map(along).filter_map(headroom).fold(f64::MAX, f64::min);
    let top = lowest / height.powf(0.08).max(1.5);
    let guide = |&slope: &f64| (slope, [(from, top), (to, top * (to / from).powf(slope))]);
    panel.slopes.iter().map(guide).filter(|(_, ends)| ends[1].1.is_normal()).collect()
}

/// Many points along a curve's segments, which are straight on logarithmic axes.
fn along(curve: &Curve) -> impl Iterator<Item = (f64, f64)> {
    let next = curve.iter().skip(1).chain(curve.last());
    curve.iter().zip(next).flat_map(|(a, b)| {
        let shares = (0..16).map(|step| f64::from(step) / 16.0);
        shares.map(|share| (a.x * (b.x / a.x).powf(share), a.y * (b.y / a.y).powf(share)))
    })
}

/// Returns the height of its label, which stays below that of the guide `above`.
pub(super) fn draw_guide(
    root: &Area,
    slope: f64,
    [from, to]: [Pixel; 2],
    above: Option<i32>,
) -> Drawn<i32> {
    let dashes = DashedPathElement::new(vec![from, to], 5 * UNIT, 4 * UNIT, pen(GUIDE, 1.0));
    root.draw(&dashes)?;
    let (side, gap) = if to.0 > from.0 { (HPos::Left, 4 * UNIT) } else { (HPos::Right, -4 * UNIT) };
    let label = format!("{}{slope}", if above.is_none() { "slope " } else { "" }).replace('-', "−");
    let style = font(12).color(&GUIDE).pos(Pos::new(side, VPos::Center));
    let height = above.map_or(to.1, |above| to.1.max(above + 15 * UNIT));
    root.draw(&Text::new(label, (to.0 + gap, height), style)).map(|()| height)
}
