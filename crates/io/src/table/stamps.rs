//! Date-time stamps, as seconds since the first of a file.

use jiff::civil::Date;

const DAY: i64 = 86_400;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// A day's number if the day is written before the month, and if after.
type Days = [Option<i64>; 2];

/// Why a cell gave no time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BadStamp {
    /// It is in no known form.
    NotAStamp,
    /// The time since the last stamp depends on whether the day or the month comes first.
    Ambiguous,
}

#[derive(Debug, Clone, Copy)]
struct Stamp {
    days: Days,
    dated: bool,
    /// Whole seconds from midnight, in UTC where an offset is given.
    seconds: i64,
    fraction: f64,
}

impl Stamp {
    fn since(&self, earlier: &Self, order: usize) -> Option<f64> {
        let days = self.days[order]? - earlier.days[order]?;
        let whole = days * DAY + self.seconds - earlier.seconds;
        Some(whole as f64 + (self.fraction - earlier.fraction))
    }
}

/// Reads the stamps of one column, and remembers the first.
#[derive(Debug, Clone, Default)]
pub struct StampReader {
    /// Which of `Days` holds, once that is known.
    order: Option<usize>,
    /// The first stamp and the latest.
    seen: Option<(Stamp, Stamp)>,
    /// The latest date, as written and as read. Few rows change it.
    date: Option<(String, Days)>,
}

impl StampReader {
    /// `day_first` is what the user said, if anything.
    pub fn new(day_first: Option<bool>) -> Self {
        Self { order: day_first.map(|first| usize::from(!first)), ..Self::default() }
    }

    /// Learns the order of day and month from a cell, if it shows that. False if it is no stamp.
    pub fn survey(&mut self, cell: &[u8]) -> bool {
        self.stamp(cell).is_some()
    }

    /// The seconds from the first stamp to the one in `cell`.
    pub fn seconds(&mut self, cell: &[u8]) -> Result<f64, BadStamp> {
        let mut stamp = self.stamp(cell).ok_or(BadStamp::NotAStamp)?;
        let (first, latest) = self.seen.unwrap_or((stamp, stamp));
        if !stamp.dated {
            // A bare time of day wraps at midnight.
            let wraps = |from: i64, to: i64| (DAY - 3600..DAY).contains(&from) && to < 3600;
            let (before, now) = (latest.seconds, stamp.seconds);
            let turn = i64::from(wraps(before, now)) - i64::from(wraps(now, before));
            stamp.days = latest.days.map(|day| Some(day? + turn));
        }
        let steps = [0, 1].map(|order| stamp.since(&latest, order));
        if self.order.is_none() && steps[0] != steps[1] {
            // Passing midnight moves the day on, not the month.
            let is_short = |step: &Option<f64>| step.is_some_and(|s| s.abs() < DAY as f64 / 2.0);
            self.order = Some(steps.iter().position(is_short).ok_or(BadStamp::Ambiguous)?);
        }
        self.seen = Some((first, stamp));
        stamp.since(&first, self.order.unwrap_or(0)).ok_or(BadStamp::NotAStamp)
    }

    /// The first stamp, in seconds since the calendar's start; since midnight if it has no date.
    pub fn origin(&self) -> Option<(i64, f64)> {
        let (first, _) = self.seen?;
        Some((first.days[self.order.unwrap_or(0)]? * DAY + first.seconds, first.fraction))
    }

    fn stamp(&mut self, cell: &[u8]) -> Option<Stamp> {
        // Some systems put a narrow no-break space before AM and PM.
        let text = crate::text::decode(cell);
        // A duration, as MATLAB writes a timetable's.
        if let Some(count) = text.strip_suffix(" sec") {
            let fraction = count.parse().ok().filter(|count: &f64| count.is_finite())?;
            return Some(Stamp { days: [Some(0); 2], dated: true, seconds: 0, fraction });
        }
        let hours = |colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let (date, time) = text.split_at(text.find(':').map_or(text.len(), hours));
        let (seconds, fraction) = if time.is_empty() { (0, 0.0) } else { time_of_day(time)? };
        let days = match &self.date {
            _ if date.is_empty() => [(!time.is_empty()).then_some(0); 2],
            Some((written, days)) if written == date => *days,
            _ => self.date.insert((date.to_owned(), days(date)?)).1,
        };
        let possible = days.iter().position(Option::is_some)?;
        if days.contains(&None) {
            self.order.get_or_insert(possible);
        }
        Some(Stamp { days, dated: !date.is_empty(), seconds, fraction })
    }
}

fn days(date: &str) -> Option<Days> {
    let date = date.trim_end().trim_end_matches('T').to_lowercase();
    let words: Vec<&str> =
        date.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let named = |word: &str| MONTHS.iter().position(|month| word.starts_with(month));
    let day = |year: &str, month: &str, day: &str| {
        let month = named(month).map(|index| index as i8 + 1).or(month.parse().ok())?;
        let year = year.parse::<i16>().ok()? + if year.len() == 2 { 2000 } else { 0 };
        let date = Date::new(year, month, day.parse().ok()?).ok()?;
        Some(date.duration_since(Date::ZERO).as_secs() / DAY)
    };
    Some(match words[..] {
        // A duration, as pandas and Python write it.
        [count, "days" | "day"] if !date.starts_with('-') => {
            [count.parse::<i32>().ok().map(i64::from); 2]
        }
        [year, month, of_month] if year.len() == 4 && named(year).is_none() => {
            [day(year, month, of_month); 2]
        }
        [_, _, year] if ![2, 4].contains(&year.len()) => return None,
        [month, of_month, year] if named(month).is_some() => [day(year, month, of_month); 2],
        [of_month, month, year] if named(month).is_some() || date.contains('.') => {
            [day(year, month, of_month); 2]
        }
        [first, second, year] => [day(year, second, first), day(year, first, second)],
        _ => return None,
    })
}

/// `h:mm`, `h:mm:ss.f` or a spreadsheet's `mm:ss.f`, then AM or PM, and a zone.
fn time_of_day(text: &str) -> Option<(i64, f64)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (clock, suffix) = text.split_at(end);
    let (whole, digits) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let mut fields = whole.split(':').map(|field| field.parse::<u32>().ok().map(i64::from));
    let (mut hours, minutes, seconds) = match [(); 4].map(|()| fields.next()) {
        [Some(h), Some(m), Some(s), None] => (h?, m?, s?),
        [Some(h), Some(m), None, _] if digits.is_empty() => (h?, m?, 0),
        [Some(m), Some(s), None, _] => (0, m?, s?),
        _ => return None,
    };
    let scale = 10_f64.powi(digits.len() as i32);
    let fraction = if digits.is_empty() { 0.0 } else { digits.parse::<u64>().ok()? as f64 / scale };

    let mut zone = suffix.trim();
    for (half, afternoon) in [("am", 0), ("pm", 12)] {
        if zone.get(..2).is_some_and(|start| start.eq_ignore_ascii_case(half)) {
            (hours, zone) = (hours % 12 + afternoon, zone[2..].trim_start());
        }
    }
    let offset = offset(zone.trim_start_matches(|c: char| c.is_ascii_uppercase()))?;
    (minutes < 60 && seconds <= 60)
        .then(|| (3600 * hours + 60 * minutes + seconds - offset, fraction))
}

/// The seconds in `+hh:mm`, `-hhmm`, `+hh` or nothing.
fn offset(text: &str) -> Option<i64> {
    let Some(digits) = text.strip_prefix(['+', '-']) else { return text.is_empty().then_some(0) };
    let digits = digits.replace(':', "");
    let number = i64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { 60 * number } else { number / 100 * 60 + number % 100 };
    Some(if text.starts_with('-') { -60 } else { 60 } * minutes)
}
