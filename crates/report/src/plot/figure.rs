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
    pub(super) panels: Vec<Panel>,
}

/// One pair of axes. The vertical one is logarithmic.
pub struct Panel {
    /// The horizontal axis.
    pub x_label: String,
    /// The vertical axis.
    pub y_label: String,
    /// Whether the horizontal axis is logarithmic.
    pub log_x: bool,
    /// Whether the points are too many for each to have a marker.
    pub dense: bool,
    /// Reference slopes, from the gentlest.
    pub slopes: &'static [f64],
    /// One for each series.
    pub curves: Vec<Curve>,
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
    /// Whether it is a reset.
    pub marked: bool,
}

impl Point {
    /// A plain point.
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

    pub(super) fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flatten().filter(|point| !self.log_x || point.x > 0.0)
    }
}

impl Figure {
    /// Each panel has a curve for each of the series.
    pub fn new(name: &str, caption: String, series: Vec<String>, panels: Vec<Panel>) -> Self {
        Self { name: name.into(), caption, series, panels }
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
