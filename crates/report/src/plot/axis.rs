//! An axis with ticks as journals set them: powers of ten, or plain numbers over a short range.

use std::ops::Range;

use plotters::coord::ranged1d::{
    BoldPoints, KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter,
};

const MOST_TICKS: f64 = 7.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    log: bool,
    /// The ends, as logarithms on a logarithmic axis.
    low: f64,
    high: f64,
    /// The least distance between ticks on a linear axis.
    least_step: f64,
}

impl Scale {
    /// An axis that holds all `values`, which are finite, and positive if it is logarithmic.
    pub fn around(values: impl Iterator<Item = f64>, log: bool) -> Self {
        let places = values.map(|value| if log { value.log10() } else { value });
        let ends = places.fold(None, |ends, place| {
            let (low, high) = ends.unwrap_or((place, place));
            Some((place.min(low), place.max(high)))
        });
        let (low, high) = ends.unwrap_or((0.0, 1.0));
        let margin = match log {
            true => f64::max(0.06 * (high - low), (0.8 - (high - low)) / 2.0),
            false if low == 0.0 && high == 0.0 => 1.0,
            // A constant gets room, and so does one that only round-off moves.
            false if high - low <= 1e-9 * high.abs() => 0.1 * high.abs(),
            false => 0.0,
        };
        Self { log, low: low - margin, high: high + margin, least_step: 0.0 }
    }

    /// With a little room at both ends.
    pub fn widened(self) -> Self {
        let margin = 0.04 * (self.high - self.low);
        Self { low: self.low - margin, high: self.high + margin, ..self }
    }

    /// With ticks at whole numbers only, and room for markers at the ends.
    pub fn of_whole_numbers(self) -> Self {
        Self { low: self.low.round() - 0.5, high: self.high.round() + 0.5, least_step: 1.0, ..self }
    }

    /// The characters in the longest tick.
    pub fn longest_tick(&self) -> usize {
        let ticks = self.key_points(BoldPoints(MOST_TICKS as usize)).into_iter();
        ticks.map(|tick| self.format_ext(&tick).chars().count()).max().unwrap_or(0)
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&self.place(value))
    }

    /// The value at this share of the way along.
    pub fn at(&self, share: f64) -> f64 {
        let place = self.low + share * (self.high - self.low);
        if self.log { 10f64.powf(place) } else { place }
    }

    fn place(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    fn is_short(&self) -> bool {
        self.high - self.low < 1.8
    }

    fn log_ticks(&self, digits: &[f64], stride: i32) -> Vec<f64> {
        let powers = (self.low.floor() as i32..=self.high as i32).filter(|p| p % stride == 0);
        powers.flat_map(|power| digits.iter().map(move |d| d * 10f64.powi(power))).collect()
    }

    fn linear_ticks(&self) -> Vec<f64> {
        let least = ((self.high - self.low) / MOST_TICKS).max(self.least_step);
        let unit = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|d| d * unit >= least).unwrap_or(10.0) * unit;
        (0..=MOST_TICKS as u32).map(|i| ((self.low / step).ceil() + f64::from(i)) * step).collect()
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        let share = ((self.place(*value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        start + (share * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let span = self.high - self.low;
        let mut ticks = match (self.log, hint.weight().allow_light_points()) {
            (false, _) => self.linear_ticks(),
            (true, true) if span < 5.0 => self.log_ticks(&[2., 3., 4., 5., 6., 7., 8., 9.], 1),
            (true, true) => self.log_ticks(&[1.0], (span / 24.0).ceil() as i32),
            (true, false) if self.is_short() => self.log_ticks(&[1.0, 2.0, 5.0], 1),
            (true, false) => self.log_ticks(&[1.0], (span / MOST_TICKS).ceil() as i32),
        };
        ticks.retain(|&tick| self.holds(tick));
        ticks
    }

    fn range(&self) -> Range<f64> {
        self.at(0.0)..self.at(1.0)
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        if *value < 0.0 {
            return format!("−{}", self.format_ext(&-value));
        }
        // Ticks that are close for their size need more digits to differ.
        let closeness = if self.log { 0.0 } else { (value / (self.high - self.low)).log10() };
        let text = format!("{:.*e}", 2 + closeness.max(0.0) as usize, value.abs());
        let Some((digits, power)) = text.split_once('e') else { return text };
        let rounded: f64 = text.parse().unwrap_or(*value);
        let is_plain = |value: f64| value == 0.0 || (1e-3..1e5).contains(&value);
        if !self.log && is_plain(rounded)
            || self.is_short() && [0.0, 1.0].map(|end| is_plain(self.at(end))) == [true; 2]
        {
            return rounded.to_string();
        }
        let raised = |c: char| c.to_digit(10).and_then(|d| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(d as usize));
        let power: String = power.chars().map(|c| raised(c).unwrap_or('⁻')).collect();
        match digits.trim_end_matches('0').trim_end_matches('.') {
            "1" => format!("10{power}"),
            digits => format!("{digits}×10{power}"),
        }
    }
}
