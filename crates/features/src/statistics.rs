//! The statistics of one experiment: its sums, and what they are sums of.

use ndarray::Array2;
use rayon::prelude::*;
use serde_json::Value;
use sha2::{Digest, Sha256};
use slqmc_model::Time;

use crate::transitions::Transitions;
use crate::{
    BatchPlan, Cell, Coverage, Equations, Evidence, Fluctuation, Regression, Scatter, Shard, Sums,
};

/// Every setting that decides the paths, but for their number. This crate only compares them.
pub type PathSettings = serde_json::Map<String, Value>;

/// Why two sets of statistics cannot be joined.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Mismatch {
    /// Settings differ. Each is described as `name (ours, not theirs)`.
    #[error("it differs in {}", .0.join(", "))]
    Settings(Vec<String>),
    /// Both hold this shard.
    #[error("shard {0} is given twice")]
    Doubled(Shard),
    /// These shards share batches.
    #[error("shard {0} overlaps shard {1}")]
    Overlapping(Shard, Shard),
}

/// Sums over some or all of an experiment's batches.
#[derive(Debug, Clone, PartialEq)]
pub struct Statistics {
    /// The sizes of the experiment.
    pub plan: BatchPlan,
    /// Its settings.
    pub source: PathSettings,
    /// The batches held.
    pub coverage: Coverage,
    /// Their sums.
    pub sums: Sums,
}

impl Statistics {
    /// A shard with no batch done yet.
    pub fn empty(plan: BatchPlan, source: PathSettings, shard: Shard) -> Self {
        Self { sums: Sums::empty(&plan), coverage: Coverage::of(shard, 0), plan, source }
    }

    /// Whether every batch of the whole experiment is held.
    pub fn is_complete(&self) -> bool {
        self.coverage.done() == self.plan.batches()
    }

    /// The paths done in all episodes together.
    pub fn total_paths(&self) -> u64 {
        let in_cells = self.sums.cells.iter().map(Cell::paths).fold(0, u64::saturating_add);
        in_cells.saturating_mul(self.plan.episodes_in_cell() as u64)
    }

    /// Refuses another experiment, naming each setting as `name (ours, not theirs)`.
    pub fn check_same_experiment(
        &self,
        plan: &BatchPlan,
        source: &PathSettings,
    ) -> Result<(), Mismatch> {
        let mut names: Vec<&String> = self.source.keys().collect();
        names.extend(source.keys().filter(|name| !self.source.contains_key(*name)));
        let mut differences: Vec<String> = names
            .into_iter()
            .filter_map(|name| difference(name, self.source.get(name), source.get(name)))
            .collect();
        if self.plan.time() != plan.time() {
            differences.push(format!("time ({}, not {})", self.plan.time(), plan.time()));
        }
        if self.plan.paths != plan.paths {
            differences.push(format!("paths ({}, not {})", self.plan.paths, plan.paths));
        }
        if differences.is_empty() && self.plan != *plan {
            differences.push("the layout of its sums".to_owned());
        }
        if differences.is_empty() { Ok(()) } else { Err(Mismatch::Settings(differences)) }
    }

    /// Adds other shards of the same experiment. On a mismatch nothing changes.
    pub fn merge(&mut self, other: Self) -> Result<(), Mismatch> {
        other.check_same_experiment(&self.plan, &self.source)?;
        for (shard, _) in other.coverage.parts() {
            match self.coverage.overlap(shard) {
                Some(held) if held == shard => return Err(Mismatch::Doubled(shard)),
                Some(held) => return Err(Mismatch::Overlapping(shard, held)),
                None => {}
            }
        }
        other.coverage.parts().for_each(|(shard, done)| self.coverage.set(shard, done));
        self.sums.merge(other.sums);
        Ok(())
    }

    /// Once complete, forgets the shards, so that the result is that of one straight run.
    pub fn consolidate(&mut self) {
        if self.is_complete() {
            self.coverage = Coverage::of(Shard::WHOLE, self.plan.batches());
        }
    }

    /// Raises the paths wanted to `paths`, keeping every batch that the larger run shares.
    pub fn extend_to(&mut self, paths: u64) {
        if paths <= self.plan.paths {
            return;
        }
        self.coverage.truncate(self.plan.settled_batches());
        self.sums.drop_provisional();
        self.plan.paths = paths;
    }

    /// The SHA-256 of the sums and their shape, in hexadecimal.
    pub fn digest(&self) -> String {
        let BatchPlan { states, inputs, episodes, windows, groups, .. } = self.plan;
        let mut hasher = Sha256::new();
        for size in [states, inputs, episodes, windows, groups] {
            hasher.update((size as u64).to_le_bytes());
        }
        self.sums.write(&mut hasher).expect("hashing cannot fail");
        format!("{:x}", hasher.finalize())
    }

    /// What the learner sees of them.
    pub fn evidence(&self) -> Evidence<'_> {
        match self.transitions() {
            Some(transitions) => Evidence::Transitions(Box::new(transitions)),
            None => Evidence::Equations(self),
        }
    }

    /// `None` in the paper's design, and while there is no path.
    fn transitions(&self) -> Option<Transitions> {
        let mut pooled = vec![0.0; self.plan.pooled_len()];
        self.sums.pooled.add_to(&mut pooled);
        let groups = self.sums.cells.iter().map(|cell| {
            let mut sums = vec![0.0; self.plan.cell_len()];
            cell.add_to(&mut sums);
            (cell.paths(), sums)
        });
        Transitions::from_sums(&self.plan, &pooled, groups)
    }

    /// For each episode, the means of its rows one after the other; `None` if it has no path yet.
    /// Common noise keeps no rows.
    pub fn episode_means(&self) -> impl Iterator<Item = Option<Vec<f64>>> + '_ {
        let episodes = self.sums.cells.chunks(self.plan.groups);
        episodes.map(|cells| self.plan.common.is_none().then(|| self.mean(cells))?)
    }

    fn mean(&self, cells: &[Cell]) -> Option<Vec<f64>> {
        (paths_in(cells) > 0.0).then(|| {
            let mut means = vec![0.0; self.plan.cell_len()];
            fill_means(&mut means, cells);
            means
        })
    }

    /// The cells of each episode that has rows.
    fn begun_episodes(&self) -> Vec<&[Cell]> {
        let episodes = self.sums.cells.chunks(self.plan.groups);
        episodes.filter(|cells| self.plan.common.is_none() && paths_in(cells) > 0.0).collect()
    }

    /// Enough episodes for their sums to be worth a thread.
    fn episodes_in_task(&self) -> usize {
        (1_usize << 15).div_ceil(self.plan.groups * self.plan.cell_len())
    }
}

/// Turns zeros into the means over these cells.
fn fill_means(means: &mut [f64], cells: &[Cell]) {
    let paths = paths_in(cells);
    cells.iter().for_each(|cell| cell.add_to(means));
    means.iter_mut().for_each(|sum| *sum /= paths);
}

fn paths_in(cells: &[Cell]) -> f64 {
    cells.iter().map(Cell::paths).sum::<u64>() as f64
}

fn difference(name: &str, ours: Option<&Value>, theirs: Option<&Value>) -> Option<String> {
    let show = |value: Option<&Value>| value.map_or("unset".to_owned(), Value::to_string);
    (ours != theirs).then(|| match (show(ours), show(theirs)) {
        (ours, theirs) if ours.len().max(theirs.len()) > 40 => name.to_owned(),
        (ours, theirs) => format!("{name} ({ours}, not {theirs})"),
    })
}

impl Regression for Statistics {
    fn time(&self) -> Time {
        self.plan.time()
    }

    /// Episodes with no path yet give no rows.
    fn equations(&self) -> Equations {
        let layout = self.plan.layout();
        let (episodes, length) = (self.begun_episodes(), self.plan.cell_len());
        let mut values = vec![0.0; episodes.len() * length];
        let rows = values.par_chunks_mut(length).zip(episodes);
        rows.with_min_len(self.episodes_in_task())
            .for_each(|(means, cells)| fill_means(means, cells));
        let count = values.len() / layout.width();
        let rows = Array2::from_shape_vec((count, layout.width()), values).expect("whole rows");
        let durations = self.plan.additive.then(|| vec![self.plan.window_length; count]);
        Equations { layout, rows, durations }
    }

    /// With nᵧ of the N paths in each of G groups, Var(r̄) ≈ Σ nᵧ (rᵧ − r̄)² / (N (G − 1)).
    /// All groups share their durations, so those drop out of the differences.
    fn scatter(&self, weights: &[f64], _duration_weight: f64) -> Scatter {
        if !self.plan.random {
            return Scatter::None;
        }
        let windows = self.plan.windows;
        let residuals = |cell: &Cell| {
            let means = self.mean(std::slice::from_ref(cell))?;
            let dot = |row: &[f64]| row.iter().zip(weights).map(|(x, w)| x * w).sum::<f64>();
            Some((cell.paths() as f64, means.chunks(weights.len()).map(dot).collect::<Vec<_>>()))
        };
        let episodes = self.begun_episodes();
        let by_episode: Vec<Vec<_>> = (episodes.par_iter().with_min_len(self.episodes_in_task()))
            .map(|cells| cells.iter().filter_map(residuals).collect())
            .collect();
        let mut fluctuations = Vec::new();
        for (episode, (cells, groups)) in episodes.into_iter().zip(by_episode).enumerate() {
            if groups.len() < 2 {
                return Scatter::Ungrouped { block_rows: windows };
            }
            let total = paths_in(cells);
            let overall: Vec<f64> = (0..windows)
                .map(|window| {
                    groups.iter().map(|(paths, r)| paths * r[window]).sum::<f64>() / total
                })
                .collect();
            fluctuations.extend(groups.iter().map(|(paths, r)| {
                let scale = (paths / (total * (groups.len() - 1) as f64)).sqrt();
                let values = r.iter().zip(&overall).map(|(r, mean)| scale * (r - mean)).collect();
                Fluctuation { first_row: episode * windows, values }
            }));
        }
        Scatter::Groups(fluctuations)
    }
}
