//! Plots as SVG, and self-contained HTML pages, from plain data. Text always stays text.

mod html;
mod page;
mod plot;

pub use html::{Html, printable};
pub use page::Page;
pub use plot::{Band, Curve, Figure, MOST_SERIES, Panel, Point, Style, svg};
