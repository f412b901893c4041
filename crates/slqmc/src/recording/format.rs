//! What a recording's file calls its columns, and how it writes what could be ambiguous.

/// What a recording's file calls its columns or variables, and how it writes numbers and dates.
///
/// By default the names are `t`, `x1`…, `u1`… and `path`, and the rest is told from the file.
/// Where no column has a given name, a number counts columns from 1.
///
/// ```
/// let format = slqmc::RecordingFormat::default().states(["angle", "rate"]).inputs(["torque"]);
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RecordingFormat {
    pub(super) time: Option<String>,
    pub(super) states: Vec<String>,
    pub(super) inputs: Vec<String>,
    pub(super) path: Option<String>,
    pub(super) sample_time: Option<f64>,
    pub(super) sheet: Option<String>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) day_first: Option<bool>,
}

impl RecordingFormat {
    /// Names the time's column.
    #[must_use]
    pub fn time(self, name: impl Into<String>) -> Self {
        Self { time: Some(name.into()), ..self }
    }

    /// Names the states' columns, in the order of Q. In a `.npz` or `.mat` file one variable may
    /// hold them all.
    #[must_use]
    pub fn states(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { states: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Names the inputs' columns, in the order of R, and then a game's disturbances. In a `.npz` or `.mat` file one variable may
    /// hold them all.
    #[must_use]
    pub fn inputs(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { inputs: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Names the column that labels the trajectories.
    #[must_use]
    pub fn path(self, name: impl Into<String>) -> Self {
        Self { path: Some(name.into()), ..self }
    }

    /// Says whether `1,234` is a little over one, or over a thousand.
    #[must_use]
    pub fn decimal_comma(self, comma: bool) -> Self {
        Self { decimal_comma: Some(comma), ..self }
    }

    /// Says whether `01/02/2024` is in February, or in January.
    #[must_use]
    pub fn day_first(self, day_first: bool) -> Self {
        Self { day_first: Some(day_first), ..self }
    }

    /// Gives the time between samples, for a log that has no time.
    #[must_use]
    pub fn sample_time(self, step: f64) -> Self {
        Self { sample_time: Some(step), ..self }
    }

    /// Names the sheet of a workbook. By default it is the first that has the columns.
    #[must_use]
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// Every name that was given to a column.
    pub(super) fn given_names(&self) -> impl Iterator<Item = &String> {
        self.time.iter().chain(&self.states).chain(&self.inputs).chain(&self.path)
    }
}
