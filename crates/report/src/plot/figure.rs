//! What a figure shows.

use super::pens::MOST_SERIES;

/// Panels that share one legend.
pub struct Figure {
    /// Names its file.
    pub name: String,
    /// What it shows, in sentences.
    pub caption: String,
    /// The legend's labels.
    pub series: Vec<String>,
    /// What a cross on a point stands for.
    pub cross: &'static str,
    pub(super) panels: Vec<Panel>,
}

/// One pair of axes.
#[derive(Clone)]
pub struct Panel {
    /// The horizontal axis.
    pub x_label: String,
    /// The vertical axis.
    pub y_label: String,
    /// Whether the horizontal axis is logarithmic.
    pub log_x: bool,
    /// Whether the vertical one is.
    pub log_y: bool,
    /// Where the vertical axis is cut off. Left out, it holds all points and bands.
    pub y_limits: Option<(f64, f64)>,
    /// How the curves are drawn.
    pub style: Style,
    /// Reference slopes, from the gentlest.
    pub slopes: &'static [f64],
    /// One for each series.
    pub curves: Vec<Curve>,
    /// Shading behind the curves. Where bands overlap it is darker.
    pub bands: Vec<Band>,
}

/// How a curve is drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// A line with a marker at each point.
    Markers,
    /// A line with a marker now and then.
    FewMarkers,
    /// The same as `Markers`, at whole numbers across.
    Steps,
    /// Markers alone, at whole numbers across.
    Scatter,
}

/// A shaded range, in the colour of a series.
#[derive(Clone)]
pub struct Band {
    /// The series' number.
    pub series: usize,
    /// Across, and the lower and upper edges there.
    pub edges: Vec<[f64; 3]>,
}

/// The points of one series, in order.
pub type Curve = Vec<Point>;

/// A point of a curve.
#[derive(Clone, Copy)]
pub struct Point {
    /// Across.
    pub x: f64,
    /// Up.
    pub y: f64,
    /// The ends of its range.
    pub bar: Option<(f64, f64)>,
    /// Whether it gets a cross.
    pub marked: bool,
}

impl Point {
    /// A plain point.
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, bar: None, marked: false }
    }
}

impl Panel {
    /// Logarithmic axes. It leaves out the points that they cannot show.
    pub fn new(x_label: &str, y_label: &str, mut curves: Vec<Curve>) -> Self {
        curves.iter_mut().for_each(|curve| curve.retain(|point| point.y >= 1e-200));
        Self { log_x: true, log_y: true, ..Self::linear(x_label, y_label, curves) }
    }

    /// Linear axes, likewise.
    pub fn linear(x_label: &str, y_label: &str, mut curves: Vec<Curve>) -> Self {
        let shown = |point: &Point| point.y.abs() < 1e200 && point.x.abs() < 1e200;
        curves.iter_mut().for_each(|curve| curve.retain(shown));
        let (x_label, y_label, bands) = (x_label.into(), y_label.into(), Vec::new());
        Self {
            x_label,
            y_label,
            log_x: false,
            log_y: false,
            y_limits: None,
            style: Style::Markers,
            slopes: &[],
            curves,
            bands,
        }
    }

    pub(super) fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flatten().filter(|point| !self.log_x || point.x > 0.0)
    }
}

impl Figure {
    /// Each panel has a curve for each of the series.
    pub fn new(name: &str, caption: String, series: Vec<String>, panels: Vec<Panel>) -> Self {
        Self { name: name.into(), caption, series, cross: "", panels }
    }

    /// Whether one of the [`pages`](Self::pages) has anything to draw.
    pub fn has_points(&self) -> bool {
        !self.panels.is_empty()
    }

    /// This figure in parts, each with a colour for every series, and with no empty panel.
    pub fn pages(&self) -> impl Iterator<Item = Self> {
        self.series.chunks(MOST_SERIES).enumerate().map(|(page, series)| {
            let part = |panel: &Panel| Panel {
                curves: panel.curves[page * MOST_SERIES..][..series.len()].to_vec(),
                ..panel.clone()
            };
            let panels = self.panels.iter().map(part).filter(|panel| panel.points().count() > 0);
            let name =
                if page == 0 { self.name.clone() } else { format!("{}-{}", self.name, page + 1) };
            let part = Self::new(&name, self.caption.clone(), series.to_vec(), panels.collect());
            Self { cross: self.cross, ..part }
        })
    }
}
