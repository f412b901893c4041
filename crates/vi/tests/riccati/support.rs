//! Problems, random draws, and exact data for the learner.

use std::ops::ControlFlow;

pub use ndarray::array;
use ndarray::{Array1, Array2, Axis, s};
use ndarray_linalg::{EigVals, QR};
use rand_distr::{Distribution, StandardNormal, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use slqmc_features::{Equations, Evidence, Regression, RowLayout, Scatter};
use slqmc_model::matrix::relative_error;
use slqmc_model::packing::{bar_factor, pairs};
use slqmc_model::{Cost, Plant};
pub use slqmc_vi::{Error, Method, Solver, unobserved};
use slqmc_vi::{Estimate, Iterate, Learned, Solution};

pub type Matrix = Array2<f64>;

pub fn eye(n: usize) -> Matrix {
    Matrix::eye(n)
}

pub fn diagonal(entries: &[f64]) -> Matrix {
    Matrix::from_diag(&ndarray::aview1(entries))
}

pub fn by(method: Method) -> Solver {
    Solver::default().method(method)
}

/// Checks the relative error in the Frobenius norm.
#[track_caller]
pub fn assert_close(found: &Matrix, truth: &Matrix, tolerance: f64) {
    let error = relative_error(found, truth);
    assert!(error <= tolerance, "off by {error:e}:\n{found}\nis not\n{truth}");
}

/// A plant and a cost, open to change.
#[derive(Clone)]
pub struct Case {
    pub a: Matrix,
    pub b: Matrix,
    pub noises: Vec<(Matrix, Matrix)>,
    pub q: Matrix,
    pub r: Matrix,
    pub s: Matrix,
}

/// What an observer saw of one iterate.
pub struct Seen {
    pub p: Matrix,
    pub step_size: f64,
    pub reset: bool,
}

impl Case {
    pub fn new(a: Matrix, b: Matrix, q: Matrix, r: Matrix) -> Self {
        Self { s: Matrix::zeros(b.dim()), a, b, noises: Vec::new(), q, r }
    }

    /// dx = (ax + bu) dt + (cx + du) dw, with weights q and r.
    pub fn scalar([a, b, c, d]: [f64; 4], q: f64, r: f64) -> Self {
        let [a, b, c, d, q, r] = [a, b, c, d, q, r].map(|entry| array![[entry]]);
        Self::new(a, b, q, r).noise(c, d)
    }

    /// The example of Wang and Zhang, arXiv:2203.06547, section 5.
    pub fn paper() -> Self {
        let (a, b) = (array![[0.0, -0.6], [0.6, -0.3]], array![[0.05], [0.01]]);
        Self::new(a, b, diagonal(&[0.05, 0.1]), eye(1))
            .noise(array![[-0.02, 0.03], [-0.05, 0.02]], array![[0.001], [0.03]])
    }

    pub fn noise(mut self, c: Matrix, d: Matrix) -> Self {
        self.noises.push((c, d));
        self
    }

    pub fn plant(&self) -> Plant {
        let plant = Plant::new(self.a.clone(), self.b.clone()).unwrap();
        self.noises.iter().cloned().fold(plant, |plant, (c, d)| plant.with_noise(c, d).unwrap())
    }

    pub fn cost(&self) -> Cost {
        let cost = Cost::new(self.q.clone(), self.r.clone()).unwrap();
        cost.with_cross_weight(self.s.clone()).unwrap()
    }

    pub fn solve_by(&self, solver: &Solver) -> Result<Solution, Error> {
        slqmc_vi::solve(&self.plant(), &self.cost(), solver, &mut unobserved)
    }

    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_by(&Solver::default())
    }

    /// The outcome, and the iterates that led to it.
    pub fn watch(&self, solver: &Solver) -> (Result<Solution, Error>, Vec<Seen>) {
        let mut seen = Vec::new();
        let mut record = |&Iterate { p, step_size, reset, auxiliary, .. }: &Iterate| {
            if !auxiliary {
                seen.push(Seen { p: p.clone(), step_size, reset });
            }
            ControlFlow::Continue(())
        };
        (slqmc_vi::solve(&self.plant(), &self.cost(), solver, &mut record), seen)
    }

    /// The same problem in y and v, where x = `t`·y and u = `e`·v.
    pub fn changed(&self, t: &Matrix, inverse: &Matrix, e: &Matrix) -> Self {
        let pair = |x: &Matrix, y: &Matrix| (inverse.dot(x).dot(t), inverse.dot(y).dot(e));
        let (a, b) = pair(&self.a, &self.b);
        let noises = self.noises.iter().map(|(c, d)| pair(c, d)).collect();
        let form = |left: &Matrix, x: &Matrix, right: &Matrix| left.t().dot(x).dot(right);
        let (q, r, s) = (form(t, &self.q, t), form(e, &self.r, e), form(t, &self.s, e));
        Self { a, b, noises, q, r, s }
    }

    /// The paper's M, N and H at P.
    pub fn blocks(&self, p: &Matrix) -> [Matrix; 3] {
        let drift = [self.a.t().dot(p) + p.dot(&self.a), self.b.t().dot(p), 0.0 * &self.r];
        self.noises.iter().fold(drift, |[m, n, h], (c, d)| {
            [m + c.t().dot(p).dot(c), n + d.t().dot(p).dot(c), h + d.t().dot(p).dot(d)]
        })
    }

    /// The decay rate of E|x|² under u = Kx, from all eigenvalues of the n²×n² moment equations.
    pub fn margin(&self, k: &Matrix) -> f64 {
        use ndarray::linalg::kron;
        let (a, identity) = (&self.a + self.b.dot(k), eye(self.a.nrows()));
        let closed = self.noises.iter().map(|(c, d)| c + d.dot(k));
        let drift = kron(&a, &identity) + kron(&identity, &a);
        let operator = closed.fold(drift, |sum, c| sum + kron(&c, &c));
        -operator.eigvals().unwrap().fold(f64::MIN, |most, value| value.re.max(most))
    }

    /// The paper's equations for windows that shrink to these points (x, u), by Itô's formula.
    pub fn data_at(&self, points: &Matrix) -> Data {
        let (n, m) = self.b.dim();
        let layout = RowLayout { states: n, inputs: m };
        let mut rows = Matrix::zeros((0, layout.width()));
        for point in points.rows() {
            let (x, u) = point.split_at(Axis(0), n);
            let drift = self.a.dot(&x) + self.b.dot(&u);
            let kicks: Vec<_> = self.noises.iter().map(|(c, d)| c.dot(&x) + d.dot(&u)).collect();
            let change = |(i, j): (usize, usize)| {
                let spread: f64 = kicks.iter().map(|kick| kick[i] * kick[j]).sum();
                bar_factor(i, j) * (drift[i] * x[j] + x[i] * drift[j] + spread)
            };
            let row: Array1<f64> = (pairs(n).map(change))
                .chain(pairs(n).map(|(i, j)| bar_factor(i, j) * x[i] * x[j]))
                .chain(x.iter().flat_map(|x| u.iter().map(move |u| x * u)))
                .chain(pairs(m).map(|(a, b)| bar_factor(a, b) * u[a] * u[b]))
                .collect();
            rows.push_row(row.view()).unwrap();
        }
        Data { equations: Equations { layout, rows, durations: None }, scatter: Scatter::None }
    }

    /// Exact data that meet the rank condition.
    pub fn data(&self) -> Data {
        let size = self.b.nrows() + self.b.ncols();
        self.data_at(&Random::new(1).normal(2 * size * (size + 1), size))
    }

    pub fn learn_by(&self, solver: &Solver) -> Result<Learned, Error> {
        self.data().learn(&self.cost(), solver)
    }
}

#[derive(Clone)]
pub struct Data {
    pub equations: Equations,
    pub scatter: Scatter,
}

impl Data {
    pub fn learn(&self, cost: &Cost, solver: &Solver) -> Result<Learned, Error> {
        Estimate::new(Evidence::Equations(self))?.learn(cost, solver, &mut unobserved)
    }
}

impl Regression for Data {
    fn equations(&self) -> Equations {
        self.equations.clone()
    }

    fn scatter(&self, _: &[f64], _: f64) -> Scatter {
        self.scatter.clone()
    }
}

/// A problem that was built around its stabilising solution.
pub struct Planted {
    pub case: Case,
    pub p: Matrix,
    pub k: Matrix,
}

impl Planted {
    /// Replaces the cost by the one for which P is a root, with gain K and R + ΣD'PD = `weight`·I.
    pub fn new(mut case: Case, p: Matrix, k: Matrix, weight: f64) -> Self {
        let [m, n, h] = case.blocks(&p);
        case.q = weight * k.t().dot(&k) - m;
        case.r = weight * eye(k.nrows()) - h;
        case.s = -(weight * &k + n).reversed_axes();
        Self { case, p, k }
    }

    /// Both modes of its open loop grow. Its cost is definite.
    pub fn unstable() -> Self {
        let (a, b) = (array![[0.25, 1.0], [-0.5, 0.25]], array![[0.0], [1.0]]);
        let case = Case::new(a, b, eye(2), eye(1))
            .noise(array![[0.125, 0.0], [0.125, 0.25]], array![[0.0], [0.125]]);
        let planted = Self::new(case, array![[4.0, 2.0], [2.0, 3.0]], array![[-2.0, -3.0]], 1.0);
        assert!(planted.case.margin(&planted.k) > 0.0);
        planted
    }
}

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn normal(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_shape_simple_fn((rows, columns), || StandardNormal.sample(&mut self.0))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * Distribution::<f64>::sample(&StandardUniform, &mut self.0)
    }

    /// From 1 to `most`.
    pub fn count(&mut self, most: usize) -> usize {
        1 + self.between(0.0, most as f64) as usize
    }

    /// The problem in random orthogonal axes.
    pub fn rotated(&mut self, case: &Case) -> Case {
        let (n, m) = case.b.dim();
        let axes = self.normal(n, n).qr().unwrap().0;
        case.changed(&axes, &axes.t().to_owned(), &eye(m))
    }

    /// A plant with a definite cost, and a gain that stabilises it by construction.
    pub fn stabilisable(&mut self, n: usize, m: usize, noises: usize) -> (Case, Matrix) {
        let unit = (n as f64).sqrt().recip();
        let (b, k, turn) = (self.normal(n, m), self.normal(m, n) * unit, self.normal(n, n) * unit);
        let root = self.normal(n, n) * unit;
        let a = &turn - &turn.t() - eye(n) * 0.25 - b.dot(&k);
        let mut case = Case::new(a, b, root.t().dot(&root) + eye(n) * 0.01, eye(m));
        for _ in 0..noises {
            // Under K, E|x|² then decays at exactly the rate 1/2.
            let (closed, d) = (self.normal(n, n) * 0.4 * unit, self.normal(n, m) * 0.2 * unit);
            case.a -= &(closed.t().dot(&closed) * 0.5);
            case = case.noise(closed - d.dot(&k), d);
        }
        (case, k)
    }

    /// Up to six states, three inputs and three noises.
    pub fn small(&mut self) -> (Case, Matrix) {
        let (n, m, noises) = (self.count(6), self.count(3), self.count(4) - 1);
        self.stabilisable(n, m, noises)
    }

    /// P is indefinite, and so as a rule is Q, and often R.
    pub fn plant_solution(&mut self, (case, k): (Case, Matrix)) -> Planted {
        let half = self.normal(k.ncols(), k.ncols());
        Planted::new(case, &half + &half.t(), k, 0.125)
    }

    /// A stabilisable plant, but for leading states that follow `block` and that no input reaches.
    pub fn with_unreached(&mut self, n: usize, block: &Matrix) -> Case {
        let (mut case, size) = (self.stabilisable(n, 2, 1).0, block.nrows());
        let (c, d) = &mut case.noises[0];
        for matrix in [&mut case.a, &mut case.b, c, d] {
            matrix.slice_mut(s![..size, ..]).fill(0.0);
        }
        case.a.slice_mut(s![..size, ..size]).assign(block);
        case
    }

    /// A plant whose leading states follow `block`, and act on neither the others nor the cost.
    pub fn with_unseen(&mut self, n: usize, block: &Matrix) -> Case {
        let (mut case, size) = (self.stabilisable(n, 3, 1).0, block.nrows());
        for matrix in [&mut case.a, &mut case.q, &mut case.noises[0].0] {
            matrix.slice_mut(s![.., ..size]).fill(0.0);
        }
        case.q.slice_mut(s![..size, ..]).fill(0.0);
        case.a.slice_mut(s![..size, ..size]).assign(block);
        case
    }
}
