//! Axes in which an ill-conditioned plant becomes a well-conditioned one.
//!
//! Where few inputs must hold many unstable modes, P spans many decades along no axis and the
//! closed loop is far from normal. Its Lyapunov operator is then singular to working precision. In
//! axes where P is about I, the loop is dissipative and no larger than its poles. The plant is
//! carried there in extended precision, and rounded only at the end.

use slqmc_model::Time;

use super::hamiltonian::noise_free_solution;
use super::root::Root;
use crate::error::Result;
use crate::linalg::similarity::Change;
use crate::linalg::{DoubleDouble, Matrix, is_definite, symmetric_part, with_unit_diagonal};
use crate::map::KnownMap;
use crate::observer::Progress;
use crate::quadratic::Blocks;
use crate::riccati::Riccati;
use crate::traits::Map;
use crate::units::Units;

/// The least eigenvalue that a well-conditioned P has, when its diagonal is 1.
const LEAST_EIGENVALUE: f64 = 1e-6;
const MOST_CHANGES: usize = 5;

/// The matrices (A, B) of the drift, or (C, D) of a noise.
type Motion = (DoubleDouble, DoubleDouble);

pub fn is_well_conditioned(p: &Matrix) -> bool {
    is_definite(&(with_unit_diagonal(p) - Matrix::from_diag_elem(p.nrows(), LEAST_EIGENVALUE)))
}

/// A problem in the new axes, and the changes that led there.
pub struct Axes {
    changes: Vec<Change>,
    map: KnownMap,
    units: Units,
    cost: Blocks,
}

impl Axes {
    /// `None` if the plant's matrices are unknown, or other axes are not needed or not found.
    pub fn of(riccati: &Riccati) -> Option<Self> {
        let (noises, drift) = (riccati.map.noises()?, riccati.map.drift()?);
        let time =
            [Time::Continuous, Time::Discrete].into_iter().find(|t| t.step() == drift.step)?;
        let (n, m) = drift.b.dim();
        let units = Units::unchanged(n, m);
        // The part γI of a noise acts as a negative discount, and can call for much more gain.
        let spread = noises.iter().map(|(c, _)| (c.diag().sum() / n as f64).powi(2)).sum();
        let guide = match is_definite(&riccati.cost.joined()) {
            true => riccati.cost.clone(),
            false => riccati.with_definite_cost().cost,
        };
        let a = DoubleDouble::new(&drift.a).plus_matrix(&Matrix::from_diag_elem(n, drift.step));
        let mut motion = (a, DoubleDouble::new(&drift.b));
        let mut changes: Vec<Change> = Vec::new();
        loop {
            let map = hastened(&motion, time, spread);
            let calm = Riccati::new(&map, &units, cost_in(&changes, &guide), None).ok()?;
            let p = noise_free_solution(&calm)?;
            let is_last = is_well_conditioned(&p);
            if is_last && changes.is_empty() || changes.len() == MOST_CHANGES {
                return None;
            }
            let change = Change::evening_out(&p)?;
            motion = moved(&change, &motion)?;
            changes.push(change);
            if is_last {
                break;
            }
        }
        let noises = noises.iter().map(|(c, d)| {
            let noise = (DoubleDouble::new(c), DoubleDouble::new(d));
            let (c, d) = changes.iter().try_fold(noise, |noise, change| moved(change, &noise))?;
            Some((c.high, d.high))
        });
        let map = KnownMap::of_matrices(
            motion.0.high,
            motion.1.high,
            time,
            noises.collect::<Option<_>>()?,
        );
        Some(Self { cost: cost_in(&changes, &riccati.cost), changes, map, units })
    }

    /// What `method` finds in these axes, taken back. `None` if the gain, once rounded in the
    /// plant's own axes, would lose half of its margin.
    pub fn solve(
        &self,
        start: Option<&Matrix>,
        progress: &mut Progress,
        method: impl FnOnce(&Riccati, Option<Matrix>, &mut Progress) -> Result<Root>,
    ) -> Result<Option<Root>> {
        let riccati = Riccati::new(&self.map, &self.units, self.cost.clone(), None)?;
        let start = start.map(|p| form_in(&self.changes, p));
        let identity = DoubleDouble::new(&Matrix::eye(riccati.states()));
        let Some(back) = self.rows_back(identity) else { return Ok(None) };
        let root = progress.in_axes(back.high, |progress| method(&riccati, start, progress))?;
        Ok(self.root_back(root))
    }

    fn root_back(&self, root: Root) -> Option<Root> {
        let half = self.rows_back(DoubleDouble::new(&root.p))?;
        let p = symmetric_part(self.rows_back(half.transposed())?.high);
        let gain = self.rows_back(DoubleDouble::new(&root.gain))?.high;
        let rounded = rows_in(&self.changes, DoubleDouble::new(&gain)).high;
        let holds = self.map.closed_loop(&rounded).is_stable(0.5 * root.margin);
        holds.then_some(Root { p, gain, ..root })
    }

    /// Rows that act on the new state, as rows that act on the old one.
    fn rows_back(&self, rows: DoubleDouble) -> Option<DoubleDouble> {
        let undo = |columns, change: &Change| change.transposed().of_columns(&columns);
        Some(self.changes.iter().rev().try_fold(rows.transposed(), undo)?.transposed())
    }
}

/// The plant without noise, but with the growth `spread`·|x|² that its noise adds.
fn hastened((a, b): &Motion, time: Time, spread: f64) -> KnownMap {
    let (added, factor) = match time {
        Time::Discrete => (0.0, (1.0 - spread.min(0.99)).sqrt().recip()),
        _ => (0.5 * spread, 1.0),
    };
    let a = &a.high * factor + Matrix::from_diag_elem(a.high.nrows(), added);
    KnownMap::of_matrices(a, &b.high * factor, time, Vec::new())
}

fn rows_in(changes: &[Change], rows: DoubleDouble) -> DoubleDouble {
    changes.iter().fold(rows, |rows, change| change.of_rows(&rows))
}

fn form_in(changes: &[Change], form: &Matrix) -> Matrix {
    let half = rows_in(changes, DoubleDouble::new(form));
    symmetric_part(rows_in(changes, half.transposed()).high)
}

fn cost_in(changes: &[Change], Blocks { m, n, h }: &Blocks) -> Blocks {
    Blocks { m: form_in(changes, m), n: rows_in(changes, DoubleDouble::new(n)).high, h: h.clone() }
}

/// The pair (a, b) of dx = ax + bu, after `change`.
fn moved(change: &Change, (a, b): &Motion) -> Option<Motion> {
    Some((change.of_map(a)?, change.of_columns(b)?))
}
