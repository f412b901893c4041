//! Figures as SVG, drawn by plotters.

use plotters::prelude::*;

use super::axis::Scale;
use super::figure::{Figure, Panel, Point, Style};
use super::guides::{draw_guide, guides};
use super::legend::Legend;
use super::pens::{Area, COLOURS, Drawn, Pixel, UNIT, draw_marker, font, pen};

const PANEL: (i32, i32) = (450 * UNIT, 330 * UNIT);

/// The text of an SVG file, for one of [`Figure::pages`].
pub fn svg(figure: &Figure) -> String {
    let columns = figure.panels.len().min(2);
    let rows = figure.panels.len().div_ceil(columns);
    let width = if columns == 1 { PANEL.0 * 3 / 2 } else { PANEL.0 * 2 };
    let legend = Legend::new(figure, width);
    let (plots, height) = (rows as i32 * PANEL.1, rows as i32 * PANEL.1 + legend.height());
    let mut svg = String::new();
    let mut draw = || {
        let size = (width as u32, height as u32);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (above, below) = root.split_vertically(plots);
        for (area, panel) in above.split_evenly((rows, columns)).iter().zip(&figure.panels) {
            draw_panel(&root, area, panel)?;
        }
        legend.draw(&below)?;
        root.present()
    };
    draw().expect("drawing into a string cannot fail");
    let size = |unit| format!("width=\"{}\" height=\"{}\"", width / unit, height / unit);
    svg.replacen(&size(1), &format!("{} stroke-linejoin=\"round\"", size(UNIT)), 1)
}

fn draw_panel(root: &Area, area: &Area, panel: &Panel) -> Drawn {
    let guides = guides(panel);
    let (x, y) =
        (x_scale(panel), y_scale(panel, guides.iter().flat_map(|(_, ends)| ends.map(|(_, y)| y))));
    let mut chart = ChartBuilder::on(area)
        .margin(12 * UNIT)
        // Half of a tick may stand beyond the axis's end.
        .margin_right((5 * x.longest_tick() as i32).max(20) * UNIT)
        .x_label_area_size(44 * UNIT)
        .y_label_area_size((32 + 9 * y.longest_tick() as i32).max(74) * UNIT)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .x_desc(&panel.x_label)
        .y_desc(&panel.y_label)
        .label_style(font(13))
        .axis_desc_style(font(14))
        .axis_style(pen(BLACK, 1.0))
        .bold_line_style(pen(RGBColor(0xd8, 0xd8, 0xd8), 0.75))
        .light_line_style(pen(RGBColor(0xee, 0xee, 0xee), 0.5))
        .set_all_tick_mark_size(4 * UNIT)
        .draw()?;
    let least = if panel.log_y { f64::MIN_POSITIVE } else { f64::MIN };
    let pixel = |x: f64, y: f64| chart.backend_coord(&(x, y.max(least)));
    for band in &panel.bands {
        let lower = band.edges.iter().map(|&[x, low, _]| pixel(x, low));
        let upper = band.edges.iter().rev().map(|&[x, _, high]| pixel(x, high));
        let shade = COLOURS[band.series].mix(0.17).filled();
        root.draw(&Polygon::new(lower.chain(upper).collect::<Vec<_>>(), shade))?;
    }
    let mut above = None;
    for (slope, ends) in guides {
        above = Some(draw_guide(root, slope, ends.map(|(x, y)| pixel(x, y)), above)?);
    }
    for (series, curve) in panel.curves.iter().enumerate() {
        let pixels: Vec<_> = curve.iter().map(|point| pixel(point.x, point.y)).collect();
        let placed: Vec<_> =
            curve.iter().zip(&pixels).map(|(point, &at)| (at, y.holds(point.y))).collect();
        // A line ends where it leaves the axes, and begins again where it returns.
        for stretch in placed.chunk_by(|a, b| a.1 || b.1).filter(|_| panel.style != Style::Scatter)
        {
            let line: Vec<_> = stretch.iter().map(|&(at, _)| at).collect();
            root.draw(&PathElement::new(line, pen(COLOURS[series], 1.75)))?;
        }
        for (point, &at) in curve.iter().zip(&pixels) {
            if let Some((low, high)) = point.bar {
                let ends = [low, high].map(|end| (pixel(point.x, end), y.holds(end)));
                draw_bar(root, ends, COLOURS[series])?;
            }
            if point.marked {
                root.draw(&Cross::new(at, 3 * UNIT, pen(COLOURS[series], 1.25)))?;
            }
        }
        let shown: Vec<_> =
            placed.iter().filter_map(|&(at, is_held)| is_held.then_some(at)).collect();
        let markers = if panel.style == Style::FewMarkers { spaced(&shown, series) } else { shown };
        markers.into_iter().try_for_each(|at| draw_marker(root, at, series))?;
    }
    Ok(())
}

fn x_scale(panel: &Panel) -> Scale {
    let scale = Scale::around(panel.points().map(|point| point.x), panel.log_x);
    if matches!(panel.style, Style::Steps | Style::Scatter) {
        scale.of_whole_numbers()
    } else {
        scale
    }
}

fn y_scale(panel: &Panel, guide_ends: impl Iterator<Item = f64>) -> Scale {
    // On a logarithmic axis a wide interval is cut off, so that it does not flatten the curves.
    let extent = |p: &Point| match p.bar {
        Some((low, high)) if panel.log_y => [low.max(p.y / 4.0), high.min(p.y * 4.0)],
        bar => bar.map_or([p.y; 2], Into::into),
    };
    let edges =
        panel.bands.iter().flat_map(|band| &band.edges).flat_map(|&[_, low, high]| [low, high]);
    let values: Vec<_> = match panel.y_limits {
        Some((low, high)) => vec![low, high],
        None => panel.points().flat_map(extent).chain(guide_ends).chain(edges).collect(),
    };
    let scale = Scale::around(values.into_iter().filter(|value| value.abs() < 1e200), panel.log_y);
    if panel.log_y { scale } else { scale.widened() }
}

/// An end that lies beyond the axis gets no cap.
fn draw_bar(root: &Area, ends: [(Pixel, bool); 2], colour: RGBColor) -> Drawn {
    let cap = |((x, y), is_shown): (Pixel, bool)| {
        let reach = if is_shown { 3 * UNIT } else { 0 };
        [(x, y), (x - reach, y), (x + reach, y), (x, y)]
    };
    root.draw(&PathElement::new(ends.map(cap).concat(), pen(colour, 1.0)))
}

/// A few of a curve's points, staggered by series so that curves which coincide all show.
fn spaced(pixels: &[Pixel], series: usize) -> Vec<Pixel> {
    const GAP: i32 = 77 * UNIT;
    let offset = pixels.first().map_or(0, |first| first.0) + 33 * UNIT * series as i32;
    let stretch = |pixel: Pixel| (pixel.0 - offset).div_euclid(GAP);
    let entries = pixels.windows(2).filter(|pair| stretch(pair[0]) != stretch(pair[1]));
    entries.map(|pair| pair[1]).chain(pixels.last().copied()).collect()
}
