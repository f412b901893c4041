//! A plant and a cost from matrices as files give them.

use ndarray::{Array1, Array2, ArrayView1, Axis};
use slqmc_model::limits::{MAX_NOISES, check_count};
use slqmc_model::matrix::is_zero;

use super::cost_terms::{TERM_KEYS, with_term};
use crate::{Cost, Invalid, Plant, Time};

pub(crate) const PLANT_KEYS: &[&str] = &["A", "B", "C", "D", "G", "E", "Bw", "Dw", "time"];
pub(crate) const COST_KEYS: &[&str] =
    &["Q", "R", "S", "N", "gamma", "discount_rate", "discount_factor", "hold", "horizon"];

/// A value whose shape is yet to be checked.
#[derive(Debug, Clone)]
pub(crate) enum Given {
    /// A number or a flat list: a row or a column, whichever fits.
    Flat(Vec<f64>),
    Matrix(Array2<f64>),
    /// A matrix for each Brownian motion.
    List(Vec<Given>),
}

impl Given {
    /// Whether this is `[]` or `0`, which stand for a zero matrix of any shape.
    fn is_nothing(&self) -> bool {
        match self {
            Self::Flat(values) => matches!(values[..], [] | [0.0]),
            Self::Matrix(matrix) => matrix.is_empty(),
            Self::List(items) => items.is_empty(),
        }
    }

    pub fn entries(&self) -> usize {
        match self {
            Self::Flat(values) => values.len(),
            Self::Matrix(matrix) => matrix.len(),
            Self::List(_) => 0,
        }
    }

    /// The finite matrix, if it has this shape.
    pub fn shaped(&self, shape: (usize, usize)) -> Option<Array2<f64>> {
        let matrix = self.clone().into_matrix("", shape.0).ok()?;
        (matrix.dim() == shape && matrix.iter().all(|entry| entry.is_finite())).then_some(matrix)
    }

    /// A matrix that should have `rows` rows.
    fn into_matrix(self, key: &str, rows: usize) -> Result<Array2<f64>, Invalid> {
        match self {
            Self::Flat(values) => {
                let axis = Axis(usize::from(values.len() == rows));
                Ok(Array1::from(values).insert_axis(axis))
            }
            Self::Matrix(matrix) => Ok(matrix),
            Self::List(_) => {
                Err(Invalid::new(key, "is a list of matrices; give one matrix, as a list of rows"))
            }
        }
    }

    fn into_number(self, key: &str) -> Result<f64, Invalid> {
        match self {
            Self::Flat(values) if values.len() == 1 => Ok(values[0]),
            Self::Matrix(matrix) if matrix.len() == 1 => Ok(matrix[[0, 0]]),
            _ => Err(Invalid::new(key, "is a list; give one number")),
        }
    }

    fn into_square(self, key: &str) -> Result<Array2<f64>, Invalid> {
        if matches!(&self, Self::Flat(values) if values.len() > 1) {
            let reason = "is a vector; give a square matrix, such as [[1, 0], [0, 2]]";
            return Err(Invalid::new(key, reason));
        }
        self.into_matrix(key, 1)
    }

    /// One term for each Brownian motion, where a term should have `size` entries.
    fn into_terms(self, size: usize) -> Vec<Self> {
        match self {
            Self::List(items) => items,
            Self::Flat(values) if size == 1 => {
                values.iter().map(|&v| Self::Flat(vec![v])).collect()
            }
            one => vec![one],
        }
    }
}

/// The matrices of one file, by their names.
#[derive(Debug, Default)]
pub(crate) struct Matrices(pub Vec<(&'static str, Given)>);

impl Matrices {
    pub fn has_any(&self, keys: &[&str]) -> bool {
        self.0.iter().any(|(key, _)| keys.contains(key))
    }

    pub fn get(&self, name: &str) -> Option<&Given> {
        self.0.iter().find(|(key, _)| *key == name).map(|(_, given)| given)
    }

    pub fn take(&mut self, name: &str) -> Option<Given> {
        let place = self.0.iter().position(|(key, _)| *key == name)?;
        Some(self.0.remove(place).1)
    }

    fn required(&mut self, table: &str, name: &str, both: &str) -> Result<Given, Invalid> {
        let reason = format!("is missing; a {table} needs {both}");
        self.take(name).ok_or_else(|| Invalid::new(format!("{table}.{name}"), reason))
    }

    fn optional(&mut self, name: &str) -> Option<Given> {
        self.take(name).filter(|given| !given.is_nothing())
    }

    pub fn plant(&mut self, time: Time) -> Result<Option<Plant>, Invalid> {
        if !self.has_any(PLANT_KEYS) {
            return Ok(None);
        }
        let a = self.required("plant", "A", "A and B")?.into_square("plant.A")?;
        let n = a.nrows();
        let b = self.required("plant", "B", "A and B")?.into_matrix("plant.B", n)?;
        let m = b.ncols();
        let mut plant = Plant::new(a, b)?.with_time(time);
        let bw = self.take("Bw").map(|bw| bw.into_matrix("plant.Bw", n)).transpose()?;
        let q = bw.as_ref().map_or(0, Array2::ncols);

        let mut terms = |name, size| self.optional(name).map_or(vec![], |c| c.into_terms(size));
        let (c, d, dw) = (terms("C", n * n), terms("D", n * m), terms("Dw", n * q));
        if bw.is_none() && !dw.is_empty() {
            return Err(Invalid::new("plant.Dw", "needs Bw, which may be a matrix of zeros"));
        }
        if c.len() != d.len() && !c.is_empty() && !d.is_empty() {
            let reason = format!(
                "C and D list {} and {} matrices; give one of each for every Brownian motion, \
                 with 0 for a zero matrix",
                c.len(),
                d.len()
            );
            return Err(Invalid::new("plant.D", reason));
        }
        let count = if c.is_empty() && d.is_empty() { dw.len() } else { c.len().max(d.len()) };
        check_count("plant.C", "Brownian motions", count.max(1) as u64, MAX_NOISES as u64)?;
        check_noise_size(count.max(dw.len()), n, m + q)?;
        let term = |given: Option<Given>, key, columns| match given {
            // A flat list that cannot be the column that is wanted stays the row that it is.
            Some(given) if !given.is_nothing() => {
                given.into_matrix(key, if columns == 1 { n } else { 1 })
            }
            _ => Ok(Array2::zeros((n, columns))),
        };
        let (mut c, mut d) = (c.into_iter(), d.into_iter());
        for _ in 0..count {
            plant =
                plant.with_noise(term(c.next(), "plant.C", n)?, term(d.next(), "plant.D", m)?)?;
        }
        if let Some(bw) = bw {
            let dw = dw.into_iter().map(|given| term(Some(given), "plant.Dw", q));
            plant = plant.with_disturbance(bw, dw.collect::<Result<_, _>>()?)?;
        }
        if let Some(g) = self.optional("G") {
            plant = plant.with_additive_noise(g.into_matrix("plant.G", n)?)?;
        }
        // MATLAB's models have E = [] for the identity.
        if let Some(e) = self.take("E").filter(|e| matches!(e, Given::List(_)) || e.entries() > 0) {
            plant = plant.with_mass_matrix(e.into_square("plant.E")?)?;
        }
        Ok(Some(plant))
    }

    pub fn cost(&mut self) -> Result<Option<Cost>, Invalid> {
        if !self.has_any(COST_KEYS) {
            return Ok(None);
        }
        let q = self.required("cost", "Q", "Q and R")?.into_square("cost.Q")?;
        let r = self.required("cost", "R", "Q and R")?.into_square("cost.R")?;
        let n = q.nrows();
        let mut cost = Cost::new(q, r)?;
        for name in TERM_KEYS {
            if let Some(given) = self.take(name) {
                cost = with_term(cost, name, given.into_number(&format!("cost.{name}"))?)?;
            }
        }
        let (key, cross) = match (self.optional("S"), self.optional("N")) {
            (None, None) => return Ok(Some(cost)),
            (Some(s), None) => ("cost.S", s),
            (None, Some(n)) => ("cost.N", n),
            _ => {
                return Err(Invalid::new("cost.N", "is another name for S; give only one of them"));
            }
        };
        let crossed = cost.with_cross_weight(cross.into_matrix(key, n)?);
        crossed.map(Some).map_err(|invalid| Invalid::new(key, invalid.reason))
    }
}

/// The most numbers in the matrices of one problem.
pub(crate) const MAX_PROBLEM_VALUES: u64 = 1 << 27;

/// A short file can ask for many zero matrices.
fn check_noise_size(count: usize, n: usize, m: usize) -> Result<(), Invalid> {
    let values = count as u64 * (n * (n + m)) as u64;
    check_count("plant.C", "entries of C and D", values.max(1), MAX_PROBLEM_VALUES)
}

/// Whether C and D look like the output matrices of a y that picks some states.
pub(crate) fn has_output_matrices(plant: &Plant) -> bool {
    let [noise] = plant.noises() else { return false };
    let picks =
        |row: ArrayView1<f64>| row.iter().all(|&c| c == 0.0 || c == 1.0) && row.sum() <= 1.0;
    is_zero(noise.d()) && !is_zero(noise.c()) && noise.c().rows().into_iter().all(picks)
}
