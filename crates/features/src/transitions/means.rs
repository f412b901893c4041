//! The means of common noise, as the learner takes them.

use ndarray::{Array1, Array2, ArrayView2, aview1, s};
use slqmc_model::packing::from_vecs;

use crate::BatchPlan;
use crate::common_noise::Layout;

/// All that common noise tells of a plant, in units of its starts.
#[derive(Debug, Clone, PartialEq)]
pub struct Transitions {
    /// The size of each state, and then of each input.
    pub scales: Vec<f64>,
    /// The duration of the window.
    pub window_length: f64,
    /// In discrete time the window is one step, and the average is over its start alone.
    pub time: slqmc_model::Time,
    /// The means at the window's end.
    pub end: ChangeMoments,
    /// Their averages over the window.
    pub average: ChangeMoments,
    /// The independent groups that have paths; `None` if nothing was random.
    pub groups: Option<Vec<GroupMoments>>,
}

/// Means over paths, of the n×(n + m) change V, its sketches y, and the offset b.
#[derive(Debug, Clone, PartialEq)]
pub struct ChangeMoments {
    /// E V.
    pub mean: Array2<f64>,
    /// E yₛV in row s, with V row by row.
    pub sketched: Array2<f64>,
    /// E V∘V.
    pub squares: Array2<f64>,
    /// E (1, y)(1, y)'.
    pub core: Array2<f64>,
    /// E bb', where there is additive noise.
    pub offset: Option<Array2<f64>>,
}

/// One group's own means. Each pair is at the window's end, and then on average over it.
#[derive(Debug, Clone, PartialEq)]
pub struct GroupMoments {
    /// The paths in each episode.
    pub paths: u64,
    /// E V at the end.
    pub mean: Array2<f64>,
    /// E (1, y)(1, y)'.
    pub cores: [Array2<f64>; 2],
    /// E bb', where there is additive noise.
    pub offsets: Option<[Array2<f64>; 2]>,
}

impl Transitions {
    /// From the pooled sums, and each group's paths and sums, as an [`Accumulator`] gave them.
    /// `None` if there are no paths, or the plan is not one of common noise.
    ///
    /// [`Accumulator`]: super::Accumulator
    pub fn from_sums<S: AsRef<[f64]>>(
        plan: &BatchPlan,
        pooled: &[f64],
        groups: impl IntoIterator<Item = (u64, S)>,
    ) -> Option<Self> {
        let (layout, scales) = (plan.common_layout()?, plan.common.as_ref()?.scales.clone());
        let durations = [1.0, plan.window_length];
        let (mut paths, mut totals) = (0, Array1::zeros(layout.group_len()));
        let mut moments = Vec::new();
        for (count, sums) in groups.into_iter().filter(|(count, _)| *count > 0) {
            paths += count;
            totals += &aview1(sums.as_ref());
            moments.push(GroupMoments::from_sums(layout, durations, count, sums.as_ref()));
        }
        if paths == 0 {
            return None;
        }
        let all = GroupMoments::from_sums(layout, durations, paths, totals.as_slice()?);
        let [end, average] = [0, 1].map(|which| {
            let sums = &pooled[which * pooled.len() / 2..][..pooled.len() / 2];
            let sums = ArrayView2::from_shape((layout.entries(), layout.entry_len()), sums);
            let (sums, count) = (sums.expect("whole entries"), paths as f64 * durations[which]);
            let (n, k) = (layout.states, layout.starts);
            let matrix =
                |sum| Array2::from_shape_fn((n, k), |(i, j)| sums[[j * n + i, sum]] / count);
            let mut sketched = Array2::zeros((layout.sketches, layout.entries()));
            for (entry, sums) in sums.rows().into_iter().enumerate() {
                let mut means = sketched.column_mut(entry % n * k + entry / n);
                means.zip_mut_with(&sums.slice(s![1..=layout.sketches]), |mean, sum| {
                    *mean = sum / count
                });
            }
            ChangeMoments {
                mean: matrix(0),
                sketched,
                squares: matrix(layout.core_side()),
                core: all.cores[which].clone(),
                offset: all.offsets.as_ref().map(|offsets| offsets[which].clone()),
            }
        });
        let groups = plan.random.then_some(moments);
        Some(Self {
            scales,
            window_length: plan.window_length,
            time: plan.time(),
            end,
            average,
            groups,
        })
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.end.mean.nrows()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.scales.len() - self.states()
    }
}

impl GroupMoments {
    fn from_sums(layout: Layout, durations: [f64; 2], paths: u64, sums: &[f64]) -> Self {
        let (n, side, count) = (layout.states, layout.core_side(), paths as f64);
        let (cores, rest) = sums.split_at(2 * layout.core_len());
        let (changes, offsets) = rest.split_at(layout.entries());
        let core = |which: usize| {
            let sum = |(i, j)| cores[(which * side + i) * side + j] / (count * durations[which]);
            let mut core = Array2::from_shape_fn((side, side), sum);
            // The start is never observed, and counts towards the constant alone.
            core[[0, 0]] = 1.0;
            core
        };
        let offset = |which: usize| {
            from_vecs(n, &aview1(&offsets[which * layout.offset_len()..]))
                / (count * durations[which])
        };
        Self {
            paths,
            mean: Array2::from_shape_fn((n, layout.starts), |(i, j)| changes[j * n + i] / count),
            cores: [0, 1].map(core),
            offsets: layout.additive.then(|| [0, 1].map(offset)),
        }
    }
}
