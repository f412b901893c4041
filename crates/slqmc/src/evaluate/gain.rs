//! The gain to evaluate, and its file.

use std::path::{Path, PathBuf};

use ndarray::{Array2, ArrayD, Axis, Ix2, concatenate};
use slqmc_io::arrays::{self, Content, Format, Request};
use slqmc_io::text::{Input, listed};
use slqmc_model::matrix::{check_shape, from_rows};

use crate::files::matrices::MAX_PROBLEM_VALUES;
use crate::files::tree::{Node, Value};
use crate::{Error, Invalid, Plant, Result, Solution};

const NAMES: [&str; 2] = ["K", "Kw"];

/// K for **u = Kx** and, in a game, perhaps Kw for the disturbance d = Kw·x.
#[derive(Debug, Clone, PartialEq)]
pub struct Gain {
    k: Array2<f64>,
    kw: Option<Array2<f64>>,
    file: Option<PathBuf>,
}

/// A file's entries by name, with the matrix of each that is a gain.
type Entries = Vec<(String, Option<Array2<f64>>)>;

impl Gain {
    /// The gain for u = Kx, not u = −Kx. A game's disturbance is then zero.
    pub fn new(k: Array2<f64>) -> Self {
        Self { k, kw: None, file: None }
    }

    /// Lets a game's disturbance be d = Kw·x.
    #[must_use]
    pub fn with_disturbance(self, kw: Array2<f64>) -> Self {
        Self { kw: Some(kw), ..self }
    }

    /// Reads `K`, and any `Kw`, from a JSON, TOML, `.mat` or `.npz` file, such as a saved solution.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let input = Input::open(path)?;
        let entries = match Format::of(&input.head) {
            Some(format) => array_entries(input, format, path),
            None => Node::read(input, path).and_then(text_entries),
        };
        let mut entries = entries.map_err(|error| error.in_file(path))?;
        let [k, kw] =
            NAMES.map(|wanted| entries.iter_mut().find(|(name, _)| name == wanted)?.1.take());
        let k = k.ok_or_else(|| {
            let names: Vec<String> = entries.into_iter().map(|(name, _)| name).collect();
            let fault = format!("has no gain named K; it holds {}", listed(&names));
            Error::bad_input(fault).in_file(path)
        })?;
        Ok(Self { k, kw, file: Some(path.to_owned()) })
    }

    /// K above Kw, which is zero unless given.
    pub(super) fn stacked(&self, plant: &Plant) -> Result<Array2<f64>> {
        let (n, disturbances) = (plant.states(), plant.disturbances());
        let fitted = |name, given: &Array2<f64>, rows, each: &str| -> Result<Array2<f64>> {
            // Files keep no difference between a row and a column.
            let is_turned = given.t().dim() == (rows, n) && (rows == 1 || n == 1);
            let matrix = if is_turned { given.t().to_owned() } else { given.clone() };
            let why = format!("{name} has a row for each {each}, a column for each state");
            let checked = check_shape(name, &matrix, (rows, n), &why).map_err(Error::from);
            checked.map(|()| matrix).map_err(|error| match &self.file {
                Some(file) => error.in_file(file),
                None => error,
            })
        };
        let k = fitted("K", &self.k, plant.inputs(), "input")?;
        let kw = match self.kw.as_ref().filter(|_| disturbances > 0) {
            Some(kw) => fitted("Kw", kw, disturbances, "disturbance")?,
            None => Array2::zeros((disturbances, n)),
        };
        Ok(concatenate![Axis(0), k, kw])
    }

    pub(super) fn has_disturbance(&self) -> bool {
        self.kw.is_some()
    }
}

impl From<&Solution> for Gain {
    fn from(solution: &Solution) -> Self {
        Self { k: solution.k.clone(), kw: solution.kw.clone(), file: None }
    }
}

fn not_a_matrix(name: &str) -> Invalid {
    Invalid::new(name, "is no matrix of finite numbers; give a list of rows, such as [[-1, -2]]")
}

fn text_entries(root: Node) -> Result<Entries> {
    #[derive(serde::Deserialize)]
    #[serde(untagged)]
    enum Written {
        Number(f64),
        Row(Vec<f64>),
        Rows(Vec<Vec<f64>>),
    }
    let Value::Table(entries) = root.value else {
        return Err(Error::bad_input("has no gain named K; write it as {\"K\": [[-1, -2]]}"));
    };
    let entry = |(name, node): (String, Node)| {
        if !NAMES.contains(&name.as_str()) || node.value == Value::Null {
            return Ok((name, None));
        }
        let matrix = match serde_json::from_value(node.to_json(&name)?) {
            Ok(Written::Number(number)) => from_rows(&name, &[vec![number]]),
            Ok(Written::Row(row)) => from_rows(&name, &[row]),
            Ok(Written::Rows(rows)) => from_rows(&name, &rows),
            Err(_) => Err(not_a_matrix(&name)),
        };
        let matrix = matrix.map_err(|invalid| Error::from(invalid).at_line(node.line))?;
        Ok((name, Some(matrix)))
    };
    entries.into_iter().map(entry).collect()
}

fn array_entries(input: Input, format: Format, path: &Path) -> Result<Entries> {
    let unreadable = |error: std::io::Error| Error::io("read", path, &error);
    let wanted = |name: &str| NAMES.contains(&name);
    let request = Request { wanted: &wanted, most_values: Some(MAX_PROBLEM_VALUES) };
    let entry = |(name, content): (String, Content)| {
        let matrix = match content {
            _ if !wanted(&name) => return Ok((name, None)),
            Content::Numbers(array) => as_matrix(array.load().map_err(unreadable)?),
            _ => None,
        };
        let matrix = matrix.ok_or_else(|| not_a_matrix(&name))?;
        Ok((name, Some(matrix)))
    };
    arrays::read(input, format, request).map_err(unreadable)?.into_iter().map(entry).collect()
}

fn as_matrix(mut array: ArrayD<f64>) -> Option<Array2<f64>> {
    while array.ndim() < 2 {
        array.insert_axis_inplace(Axis(0));
    }
    array.into_dimensionality::<Ix2>().ok()
}
