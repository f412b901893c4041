//! The residual along the iteration.

use std::sync::{Arc, Mutex, PoisonError};

use slqmc_report::{Figure, Page, Panel, Point, Style};

use super::tables::add_figure;
use crate::Iterate;

/// Beyond this many points, the axis is logarithmic and the points lose their markers.
const FEW: usize = 30;

/// The iterates of the latest solve, at even steps of log k, since they may be millions.
#[derive(Debug, Clone, Default)]
pub(super) struct Trace(Arc<Mutex<Vec<(u64, f64, bool)>>>);

impl Trace {
    pub fn add(&self, iterate: &Iterate) {
        const SPACING: f64 = 1.03;
        let mut steps = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut reset = iterate.reset;
        match steps[..] {
            [.., (last, ..)] if last > iterate.iteration => steps.clear(),
            [.., (before, ..), (last, _, was_reset)] if (last as f64) < SPACING * before as f64 => {
                reset |= was_reset;
                steps.pop();
            }
            _ => {}
        }
        steps.push((iterate.iteration, iterate.residual, reset));
    }

    pub fn add_to(&self, page: &mut Page) {
        let steps = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_long = steps.len() > FEW;
        let point = |&(k, residual, marked): &(u64, f64, bool)| Point {
            marked,
            ..Point::at((k + u64::from(is_long)) as f64, residual)
        };
        let x_label = if is_long { "iteration k + 1" } else { "iteration k" };
        let mut panel =
            Panel::new(x_label, "norm of the residual", vec![steps.iter().map(point).collect()]);
        (panel.log_x, panel.style) =
            (is_long, if is_long { Style::FewMarkers } else { Style::Steps });
        let is_drawn = panel.curves[0].len() > 1;
        let caption = "The residual of the Riccati equation at each iterate.".to_owned();
        let mut figure = Figure::new("iteration", caption, vec![String::new()], vec![panel]);
        figure.cross = "reset";
        match steps.last() {
            None => {}
            Some(_) if is_drawn => {
                page.heading("The iteration");
                add_figure(page, &figure);
            }
            Some((k, residual, _)) => {
                page.heading("The iteration");
                page.paragraph(format!(
                    "It ended at iterate {k}, with a residual of {residual:.1e}."
                ));
            }
        }
    }
}
