//! Which axes of an array count trajectories, samples and signals.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use ndarray::{ArrayRef, ArrayViewMut3, Dimension};
use slqmc_io::arrays::Array;

/// The roles of axes, as indices of [trajectories, samples, signals].
const PATHS: usize = 0;
const SAMPLES: usize = 1;
const SIGNALS: usize = 2;

/// NumPy's usual order and MATLAB's, which settle a tie between axes of one length.
const USUAL_ORDERS: [[usize; 3]; 2] = [[PATHS, SAMPLES, SIGNALS], [SAMPLES, SIGNALS, PATHS]];
const OTHER_ORDERS: [[usize; 3]; 4] = [
    [PATHS, SIGNALS, SAMPLES],
    [SAMPLES, PATHS, SIGNALS],
    [SIGNALS, PATHS, SAMPLES],
    [SIGNALS, SAMPLES, PATHS],
];

enum Values<'a> {
    Memory(Cow<'a, [f64]>),
    Stored(Array),
}

/// A named array.
pub(super) struct Variable<'a> {
    pub name: String,
    pub shape: Vec<usize>,
    column_major: bool,
    values: Values<'a>,
}

/// How an array holds [trajectories, samples, signals].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Placement {
    pub sizes: [usize; 3],
    strides: [usize; 3],
    /// Whether the trajectories' axis comes before the samples', where there are both.
    pub paths_first: Option<bool>,
}

impl<'a> Variable<'a> {
    pub fn in_memory(name: &str, array: &'a ArrayRef<f64, impl Dimension>) -> Self {
        let (values, column_major) = match (array.as_slice(), array.t().to_slice()) {
            (Some(values), _) => (values.into(), false),
            (_, Some(values)) => (values.into(), true),
            _ => (array.iter().copied().collect(), false),
        };
        let (name, shape) = (name.to_owned(), array.shape().to_vec());
        Self { name, shape, column_major, values: Values::Memory(values) }
    }

    pub fn stored(name: String, array: Array) -> Self {
        let (shape, column_major) = (array.shape.clone(), array.column_major);
        Self { name, shape, column_major, values: Values::Stored(array) }
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The length and stride of each axis but those of length 1.
    pub fn axes(&self) -> Vec<(usize, usize)> {
        let stride = |axis: usize| match self.column_major {
            true => self.shape[..axis].iter().product(),
            false => self.shape[axis + 1..].iter().product(),
        };
        let long = (0..self.shape.len()).filter(|&axis| self.shape[axis] != 1);
        long.map(|axis| (self.shape[axis], stride(axis))).collect()
    }

    /// The one way to see this array as `sizes`, with the order `paths_first` if that is known.
    pub fn place(&self, sizes: [usize; 3], paths_first: Option<bool>) -> Option<Placement> {
        let axes = self.axes();
        let fit = |order: &[usize; 3]| {
            let roles: Vec<usize> = order.iter().copied().filter(|&r| sizes[r] != 1).collect();
            let mut strides = [0; 3];
            roles.iter().zip(&axes).for_each(|(&role, axis)| strides[role] = axis.1);
            let at = |role| roles.iter().position(|&other| other == role);
            let first = at(PATHS).zip(at(SAMPLES)).map(|(paths, samples)| paths < samples);
            let fits = roles.iter().map(|&role| sizes[role]).eq(axes.iter().map(|axis| axis.0))
                && first.zip(paths_first).is_none_or(|(own, wanted)| own == wanted);
            fits.then_some(Placement { sizes, strides, paths_first: first })
        };
        USUAL_ORDERS.iter().find_map(fit).or_else(|| {
            let mut others = OTHER_ORDERS.iter().filter_map(fit);
            others.next().filter(|first| others.all(|other| other == *first))
        })
    }

    #[inline]
    pub fn at(&mut self, position: usize) -> io::Result<f64> {
        match &mut self.values {
            Values::Memory(values) => Ok(values[position]),
            Values::Stored(array) => array.at(position),
        }
    }

    /// Copies some samples of some trajectories, visiting them in the order of storage.
    ///
    /// A sample beyond the last repeats the last.
    pub fn copy(
        &mut self,
        placement: Placement,
        paths: Range<usize>,
        samples: Range<usize>,
        mut out: ArrayViewMut3<'_, f64>,
    ) -> io::Result<()> {
        let Placement { sizes, strides, .. } = placement;
        let ranges = [paths, samples, 0..sizes[SIGNALS]];
        let mut order = [PATHS, SAMPLES, SIGNALS];
        order.sort_by_key(|&role| (ranges[role].len() > 1, usize::MAX - strides[role]));
        let offset =
            |role: usize, i: usize| (ranges[role].start + i).min(sizes[role] - 1) * strides[role];
        let mut out = out.view_mut().permuted_axes(order);
        for (i, mut plane) in out.outer_iter_mut().enumerate() {
            for (j, mut line) in plane.outer_iter_mut().enumerate() {
                let start = offset(order[0], i) + offset(order[1], j);
                for (k, value) in line.iter_mut().enumerate() {
                    *value = self.at(start + offset(order[2], k))?;
                }
            }
        }
        Ok(())
    }
}
