//! From moments of the probe v to those of the input u = Fx + v, once for each window.

use ndarray::Array2;
use slqmc_model::packing::pairs;

/// F, with room to work in.
pub(crate) struct Feedback {
    states: usize,
    /// F by rows.
    gains: Vec<f64>,
    /// xx' in full.
    square: Vec<f64>,
    /// F xx' by rows.
    image: Vec<f64>,
}

impl Feedback {
    pub(crate) fn new(gains: &Array2<f64>) -> Self {
        let states = gains.ncols();
        let (square, image) = (vec![0.0; states * states], vec![0.0; gains.len()]);
        Self { states, gains: gains.iter().copied().collect(), square, image }
    }

    /// Turns xv' and the packed vv' into xu' = xx'F' + xv' and uu' = F xu' + vx'F' + vv'.
    #[inline(always)]
    pub(crate) fn include(&mut self, mut xx: &[f64], xv: &mut [f64], vv: &mut [f64]) {
        let (n, m) = (self.states, self.gains.len() / self.states);
        for i in 0..n {
            let (row, rest) = xx.split_at(n - i);
            self.square[i * n + i..][..n - i].copy_from_slice(row);
            for (below, &entry) in self.square[i * n + i..].iter_mut().step_by(n).zip(row) {
                *below = entry;
            }
            xx = rest;
        }
        self.image.fill(0.0);
        for (image, gains) in self.image.chunks_exact_mut(n).zip(self.gains.chunks_exact(n)) {
            for (gain, row) in gains.iter().zip(self.square.chunks_exact(n)) {
                for (sum, entry) in image.iter_mut().zip(row) {
                    *sum += gain * entry;
                }
            }
        }
        for (sum, (a, b)) in vv.iter_mut().zip(pairs(m)) {
            for (i, xv) in xv.chunks_exact(m).enumerate() {
                *sum += self.gains[a * n + i] * (self.image[b * n + i] + xv[b])
                    + xv[a] * self.gains[b * n + i];
            }
        }
        for (i, xv) in xv.chunks_exact_mut(m).enumerate() {
            for (a, entry) in xv.iter_mut().enumerate() {
                *entry += self.image[a * n + i];
            }
        }
    }
}
