//! Figures as SVG, drawn by plotters.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Scale;

/// Okabe and Ito's colours for colour-blind readers, without the yellow, which is faint on white.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
];
pub(super) const MOST_SERIES: usize = COLOURS.len();
const GUIDE: RGBColor = RGBColor(0x66, 0x66, 0x66);

/// plotters rounds to whole units, so it draws this many to a pixel.
const UNIT: i32 = 8;
const PANEL: (i32, i32) = (450 * UNIT, 330 * UNIT);
const LEGEND_ROW: i32 = 22 * UNIT;
const LONGEST_LABEL: usize = 110;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

/// Panels that share one legend.
pub(super) struct Figure {
    pub name: String,
    pub caption: String,
    pub series: Vec<String>,
    panels: Vec<Panel>,
}

/// One pair of axes. The vertical one is logarithmic.
pub(super) struct Panel {
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    /// Whether the points are too many for each to have a marker.
    pub dense: bool,
    pub slopes: &'static [f64],
    /// One for each series.
    pub curves: Vec<Curve>,
}

pub(super) type Curve = Vec<Point>;

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    pub bar: Option<(f64, f64)>,
    /// Whether it is a reset.
    pub marked: bool,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, bar: None, marked: false }
    }
}

impl Panel {
    /// Leaves out the points that a logarithmic axis cannot show.
    pub fn new(x_label: &str, y_label: &str, mut curves: Vec<Curve>) -> Self {
        let shown = |point: &Point| (1e-200..1e200).contains(&point.y) && point.x.is_finite();
        curves.iter_mut().for_each(|curve| curve.retain(shown));
        let (x_label, y_label) = (x_label.into(), y_label.into());
        Self { x_label, y_label, log_x: true, dense: false, slopes: &[], curves }
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flatten().filter(|point| !self.log_x || point.x > 0.0)
    }
}

impl Figure {
    pub fn new(name: &str, caption: String, series: Vec<String>, panels: Vec<Panel>) -> Self {
        Self { name: name.into(), caption, series, panels }
    }

    pub fn has_points(&self) -> bool {
        !self.panels.is_empty()
    }

    /// This figure in parts, each with a colour for every series, and with no empty panel.
    pub fn pages(&self) -> impl Iterator<Item = Self> {
        self.series.chunks(MOST_SERIES).enumerate().map(|(page, series)| {
            let part = |panel: &Panel| Panel {
                curves: panel.curves[page * MOST_SERIES..][..series.len()].to_vec(),
                x_label: panel.x_label.clone(),
                y_label: panel.y_label.clone(),
                ..*panel
            };
            let panels = self.panels.iter().map(part).filter(|panel| panel.points().count() > 0);
            let name =
                if page == 0 { self.name.clone() } else { format!("{}-{}", self.name, page + 1) };
            Self::new(&name, self.caption.clone(), series.to_vec(), panels.collect())
        })
    }
}

pub(super) fn svg(figure: &Figure) -> String {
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

fn font(pixels: i32) -> TextStyle<'static> {
    // plotters divides every size by 1.24.
    ("sans-serif", 1.24 * f64::from(pixels * UNIT)).into_font().color(&BLACK)
}

fn pen(colour: RGBColor, pixels: f64) -> ShapeStyle {
    colour.stroke_width((pixels * f64::from(UNIT)) as u32)
}

fn draw_panel(root: &Area, area: &Area, panel: &Panel) -> Drawn {
    let x = Scale::around(panel.points().map(|point| point.x), panel.log_x);
    let guides = guides(panel);
    // A wide interval is cut off, so that it does not flatten the curves.
    let extent = |p: &Point| p.bar.map_or([p.y; 2], |(a, b)| [a.max(p.y / 4.0), b.min(p.y * 4.0)]);
    let guide_ends = guides.iter().flat_map(|(_, ends)| ends.map(|(_, y)| y));
    let y = Scale::around(panel.points().flat_map(extent).chain(guide_ends), true);
    let mut chart = ChartBuilder::on(area)
        .margin(12 * UNIT)
        .margin_right(20 * UNIT)
        .x_label_area_size(44 * UNIT)
        .y_label_area_size(74 * UNIT)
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
    let pixel = |x: f64, y: f64| chart.backend_coord(&(x, y.max(f64::MIN_POSITIVE)));
    let mut above = None;
    for (slope, ends) in guides {
        above = Some(draw_guide(root, slope, ends.map(|(x, y)| pixel(x, y)), above)?);
    }
    for (series, curve) in panel.curves.iter().enumerate() {
        let pixels: Vec<_> = curve.iter().map(|point| pixel(point.x, point.y)).collect();
        root.draw(&PathElement::new(pixels.clone(), pen(COLOURS[series], 1.75)))?;
        for (point, &at) in curve.iter().zip(&pixels) {
            if let Some((low, high)) = point.bar {
                let ends = [low, high].map(|end| (pixel(point.x, end), y.holds(end)));
                draw_bar(root, ends, COLOURS[series])?;
            }
            if point.marked {
                root.draw(&Cross::new(at, 3 * UNIT, pen(COLOURS[series], 1.25)))?;
            }
        }
        let markers = if panel.dense { spaced(&pixels, series) } else { pixels };
        markers.into_iter().try_for_each(|at| draw_marker(root, at, series))?;
    }
    Ok(())
}

/// Each reference slope with its ends, in a fan beneath the data.
fn guides(panel: &Panel) -> Vec<(f64, [(f64, f64); 2])> {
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
fn draw_guide(root: &Area, slope: f64, [from, to]: [Pixel; 2], above: Option<i32>) -> Drawn<i32> {
    let dashes = DashedPathElement::new(vec![from, to], 5 * UNIT, 4 * UNIT, pen(GUIDE, 1.0));
    root.draw(&dashes)?;
    let (side, gap) = if to.0 > from.0 { (HPos::Left, 4 * UNIT) } else { (HPos::Right, -4 * UNIT) };
    let label = format!("{}{slope}", if above.is_none() { "slope " } else { "" }).replace('-', "−");
    let style = font(12).color(&GUIDE).pos(Pos::new(side, VPos::Center));
    let height = above.map_or(to.1, |above| to.1.max(above + 15 * UNIT));
    root.draw(&Text::new(label, (to.0 + gap, height), style)).map(|()| height)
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

/// Each series has its own shape, so that the plots can be read in grey.
fn draw_marker(root: &Area, (x, y): Pixel, series: usize) -> Drawn {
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

/// The series' names, in as many columns as fit.
struct Legend {
    /// `None` stands for the mark of a reset.
    entries: Vec<(Option<usize>, String)>,
    columns: usize,
    column_width: i32,
    left: i32,
}

impl Legend {
    fn new(figure: &Figure, width: i32) -> Self {
        let is_drawn = |i: usize| figure.panels.iter().any(|panel| !panel.curves[i].is_empty());
        let named = figure.series.iter().enumerate();
        let named = named.filter(|(i, label)| !label.is_empty() && is_drawn(*i));
        let mut entries: Vec<_> = named.map(|(i, label)| (Some(i), shortened(label))).collect();
        if figure.panels.iter().flat_map(Panel::points).any(|point| point.marked) {
            entries.push((None, "reset".into()));
        }
        let longest = entries.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0);
        let column_width = (56 + longest as i32 * 15 / 2) * UNIT;
        let columns = ((width / column_width) as usize).min(entries.len()).max(1);
        let left = ((width - columns as i32 * column_width) / 2).max(0) + 12 * UNIT;
        Self { entries, columns, column_width, left }
    }

    fn height(&self) -> i32 {
        self.entries.len().div_ceil(self.columns) as i32 * LEGEND_ROW + 8 * UNIT
    }

    fn draw(&self, area: &Area) -> Drawn {
        for (place, (series, label)) in self.entries.iter().enumerate() {
            let x = self.left + (place % self.columns) as i32 * self.column_width;
            let y = (place / self.columns) as i32 * LEGEND_ROW + LEGEND_ROW / 2;
            let middle = (x + 14 * UNIT, y);
            if let Some(series) = *series {
                let line = vec![(x, y), (x + 28 * UNIT, y)];
                area.draw(&PathElement::new(line, pen(COLOURS[series], 1.75)))?;
                draw_marker(area, middle, series)?;
            } else {
                area.draw(&Cross::new(middle, 3 * UNIT, pen(GUIDE, 1.25)))?;
            }
            let style = font(13).pos(Pos::new(HPos::Left, VPos::Center));
            area.draw(&Text::new(label.as_str(), (x + 34 * UNIT, y), style))?;
        }
        Ok(())
    }
}

/// Cut in the middle, since long labels tend to differ at their ends.
fn shortened(label: &str) -> String {
    let mut letters: Vec<char> = super::printable(label).chars().collect();
    if letters.len() > LONGEST_LABEL {
        letters.splice(LONGEST_LABEL / 2..letters.len() - LONGEST_LABEL / 2, ['…']);
    }
    letters.into_iter().collect()
}
