//! Figures as plain data, and their drawing as SVG by plotters.

mod axis;
mod drawing;
mod figure;
mod guides;
mod legend;
mod pens;

pub use drawing::svg;
pub use figure::{Band, Curve, Figure, Panel, Point, Style};
pub use pens::MOST_SERIES;
