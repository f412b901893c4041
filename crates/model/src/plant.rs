use std::borrow::Cow;

use ndarray::{Array2, Axis, concatenate};

use crate::Invalid;
use crate::limits::{MAX_DIMENSION, MAX_NOISES, check_count};
use crate::matrix::{check_finite, check_shape};
use crate::time::Time;

/// The term (Cx + Du) dw of one Brownian motion.
#[derive(Debug, Clone, PartialEq)]
pub struct Noise {
    c: Array2<f64>,
    d: Array2<f64>,
    dw: Array2<f64>,
}

impl Noise {
    /// How the noise scales with the state, n×n.
    pub fn c(&self) -> &Array2<f64> {
        &self.c
    }

    /// How the noise scales with the input, n×m.
    pub fn d(&self) -> &Array2<f64> {
        &self.d
    }

    /// How the noise scales with the disturbance, with no columns where there is none.
    pub fn dw(&self) -> &Array2<f64> {
        &self.dw
    }
}

/// The plant dx = (Ax + Bu) dt + Σⱼ (Cⱼx + Dⱼu) dwⱼ + G dv, with n states and m inputs.
///
/// It may instead move in steps: see [`Time`].
#[derive(Debug, Clone, PartialEq)]
pub struct Plant {
    a: Array2<f64>,
    b: Array2<f64>,
    noises: Vec<Noise>,
    g: Array2<f64>,
    bw: Array2<f64>,
    time: Time,
}

impl Plant {
    /// A plant with no noise. A is n×n and B is n×m.
    pub fn new(a: Array2<f64>, b: Array2<f64>) -> Result<Self, Invalid> {
        let (n, m) = (a.nrows(), b.ncols());
        check_count("plant.A", "states", n as u64, MAX_DIMENSION as u64)?;
        check_shape("plant.A", &a, (n, n), "A has a row and a column for each state")?;
        check_count("plant.B", "inputs", m as u64, MAX_DIMENSION as u64)?;
        if b.nrows() != n {
            let reason = format!(
                "is {}×{m} but must have {n} rows: a row for each state, a column for each input",
                b.nrows()
            );
            return Err(Invalid::new("plant.B", reason));
        }
        check_finite("plant.B", &b)?;
        let (g, bw) = (Array2::zeros((n, 0)), Array2::zeros((n, 0)));
        Ok(Self {
            a: row_major(a),
            b: row_major(b),
            noises: Vec::new(),
            g,
            bw,
            time: Time::default(),
        })
    }

    /// Adds a Brownian motion that enters as (Cx + Du) dw. C is n×n and D is n×m.
    pub fn with_noise(mut self, c: Array2<f64>, d: Array2<f64>) -> Result<Self, Invalid> {
        let (n, m) = self.b.dim();
        let count = self.noises.len() + 1;
        check_count("plant.C", "Brownian motions", count as u64, MAX_NOISES as u64)?;
        let why = |name: &str| {
            format!(
                "{name} is a noise matrix, not an output matrix: Brownian motion {count} enters \
                 as (Cx + Du) dw. Leave C and D out for a plant with no noise"
            )
        };
        check_shape("plant.C", &c, (n, n), &why("C"))?;
        check_shape("plant.D", &d, (n, m), &why("D"))?;
        self.noises.push(Noise {
            c: row_major(c),
            d: row_major(d),
            dw: Array2::zeros(self.bw.dim()),
        });
        Ok(self)
    }

    /// Sets the additive noise G dv. G has n rows, and a column for each Brownian motion.
    pub fn with_additive_noise(mut self, g: Array2<f64>) -> Result<Self, Invalid> {
        check_count("plant.G", "Brownian motions", g.ncols().max(1) as u64, MAX_NOISES as u64)?;
        let why = "G has a row for each state, a column for each Brownian motion";
        check_shape("plant.G", &g, (self.states(), g.ncols()), why)?;
        self.g = row_major(g);
        Ok(self)
    }

    /// The plant E dx = (Ax + Bu) dt + …, for a nonsingular mass matrix E.
    ///
    /// Every matrix given so far is multiplied by E⁻¹, so call this last.
    pub fn with_mass_matrix(mut self, e: Array2<f64>) -> Result<Self, Invalid> {
        check_shape("plant.E", &e, self.a.dim(), "it is a mass matrix, of the shape of A")?;
        let Self { a, b, noises, g, bw, .. } = &mut self;
        let noises = noises.iter_mut().flat_map(|Noise { c, d, dw }| [c, d, dw]);
        crate::mass::divide(e, [a, b, g, bw].into_iter().chain(noises).collect())?;
        Ok(self)
    }

    /// Sets the kind of time.
    #[must_use]
    pub fn with_time(self, time: Time) -> Self {
        Self { time, ..self }
    }

    /// Sets a disturbance d, which adds Bw·d to the drift and Dwⱼ·d to noise j.
    ///
    /// `dw` has a matrix for each noise added so far, or none if the disturbance scales no noise.
    pub fn with_disturbance(
        mut self,
        bw: Array2<f64>,
        dw: Vec<Array2<f64>>,
    ) -> Result<Self, Invalid> {
        check_count("plant.Bw", "disturbances", bw.ncols() as u64, MAX_DIMENSION as u64)?;
        let shape = (self.states(), bw.ncols());
        let why = "it has a row for each state, a column for each disturbance";
        check_shape("plant.Bw", &bw, shape, why)?;
        if !dw.is_empty() && dw.len() != self.noises.len() {
            let reason = format!(
                "lists {} matrices for {} noises; give one for each, with 0 for a zero matrix",
                dw.len(),
                self.noises.len()
            );
            return Err(Invalid::new("plant.Dw", reason));
        }
        let mut terms = dw.into_iter();
        for noise in &mut self.noises {
            noise.dw = terms.next().map_or_else(|| Array2::zeros(shape), row_major);
            check_shape("plant.Dw", &noise.dw, shape, why)?;
        }
        self.bw = row_major(bw);
        Ok(self)
    }

    /// The kind of time.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The number of disturbances.
    pub fn disturbances(&self) -> usize {
        self.bw.ncols()
    }

    /// The drift's disturbance matrix, with no columns where there is none.
    pub fn bw(&self) -> &Array2<f64> {
        &self.bw
    }

    /// The number of states, n.
    pub fn states(&self) -> usize {
        self.b.nrows()
    }

    /// The number of inputs, m.
    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    /// The drift's state matrix.
    pub fn a(&self) -> &Array2<f64> {
        &self.a
    }

    /// The drift's input matrix.
    pub fn b(&self) -> &Array2<f64> {
        &self.b
    }

    /// The noises that scale with state and input.
    pub fn noises(&self) -> &[Noise] {
        &self.noises
    }

    /// The additive noise, with no columns where there is none.
    pub fn g(&self) -> &Array2<f64> {
        &self.g
    }
}

/// The plant whose inputs are (u, d), as a game and its experiment drive it.
pub fn with_disturbances_as_inputs(plant: &Plant) -> Cow<'_, Plant> {
    if plant.disturbances() == 0 {
        return Cow::Borrowed(plant);
    }
    let none = || Array2::zeros((plant.states(), 0));
    let joined = |u: &Array2<f64>, d: &Array2<f64>| row_major(concatenate![Axis(1), *u, *d]);
    let noise = |Noise { c, d, dw }: &Noise| Noise { c: c.clone(), d: joined(d, dw), dw: none() };
    Cow::Owned(Plant {
        a: plant.a.clone(),
        b: joined(&plant.b, &plant.bw),
        noises: plant.noises.iter().map(noise).collect(),
        g: plant.g.clone(),
        bw: none(),
        time: plant.time,
    })
}

/// One memory order for all, so that the caller's order changes no bit of a result.
pub(crate) fn row_major(matrix: Array2<f64>) -> Array2<f64> {
    if matrix.is_standard_layout() { matrix } else { matrix.as_standard_layout().into_owned() }
}
