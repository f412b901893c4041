//! The legend under a figure.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::figure::{Figure, Panel, Style};
use super::pens::{Area, COLOURS, Drawn, GUIDE, UNIT, draw_marker, font, pen};
use crate::html::printable;

const LEGEND_ROW: i32 = 22 * UNIT;
const LONGEST_LABEL: usize = 110;

/// The series' names, in as many columns as fit.
pub(super) struct Legend {
    /// `None` stands for the cross.
    entries: Vec<(Option<usize>, String)>,
    has_lines: bool,
    columns: usize,
    column_width: i32,
    left: i32,
}

impl Legend {
    pub fn new(figure: &Figure, width: i32) -> Self {
        let is_drawn = |i: usize| figure.panels.iter().any(|panel| !panel.curves[i].is_empty());
        let named = figure.series.iter().enumerate();
        let named = named.filter(|(i, label)| !label.is_empty() && is_drawn(*i));
        let mut entries: Vec<_> = named.map(|(i, label)| (Some(i), shortened(label))).collect();
        if figure.panels.iter().flat_map(Panel::points).any(|point| point.marked) {
            entries.push((None, figure.cross.into()));
        }
        let longest = entries.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0);
        let column_width = (56 + longest as i32 * 15 / 2) * UNIT;
        let columns = ((width / column_width) as usize).min(entries.len()).max(1);
        let left = ((width - columns as i32 * column_width) / 2).max(0) + 12 * UNIT;
        let has_lines = figure.panels.iter().any(|panel| panel.style != Style::Scatter);
        Self { entries, has_lines, columns, column_width, left }
    }

    pub fn height(&self) -> i32 {
        self.entries.len().div_ceil(self.columns) as i32 * LEGEND_ROW + 8 * UNIT
    }

    pub fn draw(&self, area: &Area) -> Drawn {
        for (place, (series, label)) in self.entries.iter().enumerate() {
            let x = self.left + (place % self.columns) as i32 * self.column_width;
            let y = (place / self.columns) as i32 * LEGEND_ROW + LEGEND_ROW / 2;
            let middle = (x + 14 * UNIT, y);
            if let Some(series) = *series {
                let line = vec![(x, y), (x + 28 * UNIT, y)];
                if self.has_lines {
                    area.draw(&PathElement::new(line, pen(COLOURS[series], 1.75)))?;
                }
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
    let mut letters: Vec<char> = printable(label).chars().collect();
    if letters.len() > LONGEST_LABEL {
        letters.splice(LONGEST_LABEL / 2..letters.len() - LONGEST_LABEL / 2, ['…']);
    }
    letters.into_iter().collect()
}
