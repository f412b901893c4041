//! The running sums of every cell. No path is stored.

use std::io::{self, Read, Write};

use crate::exact_sum::ExactSum;
use crate::{Batch, BatchPlan};

/// The sums over one group's paths: a row for each window. Memory is taken on first use.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Cell {
    settled_paths: u64,
    settled: Vec<ExactSum>,
    // The last round is kept apart, so that a run with more paths can replace it.
    provisional_paths: u64,
    provisional: Vec<f64>,
}

impl Cell {
    /// Adds a batch's finite sums.
    #[inline(always)]
    pub fn add(&mut self, batch: Batch, rows: &[f64]) {
        if batch.provisional {
            self.provisional_paths = batch.paths as u64;
            self.provisional = rows.to_vec();
        } else {
            self.settled_paths += batch.paths as u64;
            add_terms(&mut self.settled, rows);
        }
    }

    /// The paths summed so far.
    pub fn paths(&self) -> u64 {
        self.settled_paths + self.provisional_paths
    }

    /// Adds this cell's sums to `totals`.
    pub(crate) fn add_to(&self, totals: &mut [f64]) {
        totals.iter_mut().zip(&self.settled).for_each(|(total, sum)| *total += sum.value());
        totals.iter_mut().zip(&self.provisional).for_each(|(total, sum)| *total += sum);
    }

    fn merge(&mut self, other: Self) {
        self.settled_paths += other.settled_paths;
        merge_sums(&mut self.settled, other.settled);
        if other.provisional_paths > 0 {
            self.provisional_paths = other.provisional_paths;
            self.provisional = other.provisional;
        }
    }

    fn read(input: &mut impl Read, plan: &BatchPlan) -> io::Result<Self> {
        let mut cell = Self {
            settled_paths: u64::from_le_bytes(read_array(input)?),
            provisional_paths: u64::from_le_bytes(read_array(input)?),
            ..Self::default()
        };
        if cell.settled_paths > plan.paths || cell.provisional_paths > plan.batch_paths as u64 {
            return Err(impossible());
        }
        cell.settled = read_sums(input, if cell.settled_paths > 0 { plan.cell_len() } else { 0 })?;
        for _ in 0..if cell.provisional_paths > 0 { plan.cell_len() } else { 0 } {
            let sum = Some(f64::from_le_bytes(read_array(input)?));
            cell.provisional.push(sum.filter(|sum| sum.is_finite()).ok_or_else(impossible)?);
        }
        cell.provisional.shrink_to_fit();
        Ok(cell)
    }
}

/// The sums that all cells share under common noise. Memory is taken on first use.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Pooled {
    settled: Vec<ExactSum>,
    provisional: Vec<ExactSum>,
}

impl Pooled {
    /// Adds a batch's finite sums.
    #[inline(always)]
    pub fn add(&mut self, batch: Batch, terms: &[f64]) {
        let sums = if batch.provisional { &mut self.provisional } else { &mut self.settled };
        add_terms(sums, terms);
    }

    /// Adds sums over other batches.
    pub fn merge(&mut self, other: Self) {
        merge_sums(&mut self.settled, other.settled);
        merge_sums(&mut self.provisional, other.provisional);
    }

    /// Adds these sums to `totals`.
    pub(crate) fn add_to(&self, totals: &mut [f64]) {
        for sums in [&self.settled, &self.provisional] {
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum.value());
        }
    }
}

/// The sums of all cells, by episode and then by group.
#[derive(Debug, Clone, PartialEq)]
pub struct Sums {
    /// The cells.
    pub cells: Vec<Cell>,
    /// What they share.
    pub pooled: Pooled,
}

impl Sums {
    /// Sums over no paths.
    pub fn empty(plan: &BatchPlan) -> Self {
        Self { cells: vec![Cell::default(); plan.cells()], pooled: Pooled::default() }
    }

    /// Adds sums over other batches of the same plan. The order of merging changes no bit.
    pub fn merge(&mut self, other: Self) {
        self.cells.iter_mut().zip(other.cells).for_each(|(cell, more)| cell.merge(more));
        self.pooled.merge(other.pooled);
    }

    pub(crate) fn drop_provisional(&mut self) {
        for cell in &mut self.cells {
            cell.provisional_paths = 0;
            cell.provisional = Vec::new();
        }
        self.pooled.provisional = Vec::new();
    }

    /// Writes the body of a statistics file.
    pub fn write(&self, output: &mut impl Write) -> io::Result<()> {
        let mut bytes = Vec::new();
        for cell in &self.cells {
            bytes.clear();
            bytes.extend(cell.settled_paths.to_le_bytes());
            bytes.extend(cell.provisional_paths.to_le_bytes());
            cell.settled.iter().for_each(|sum| bytes.extend_from_slice(&sum.to_bytes()));
            cell.provisional.iter().for_each(|sum| bytes.extend_from_slice(&sum.to_le_bytes()));
            output.write_all(&bytes)?;
        }
        let Pooled { settled, provisional } = &self.pooled;
        for sums in [settled, provisional].into_iter().flat_map(|sums| sums.chunks(1 << 12)) {
            bytes.clear();
            sums.iter().for_each(|sum| bytes.extend_from_slice(&sum.to_bytes()));
            output.write_all(&bytes)?;
        }
        Ok(())
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(input: &mut impl Read, plan: &BatchPlan) -> io::Result<Self> {
        let mut cells = Vec::new();
        for _ in 0..plan.cells() {
            cells.push(Cell::read(input, plan)?);
        }
        let mut read_pooled = |paths: fn(&Cell) -> u64| {
            let is_used = cells.iter().any(|cell| paths(cell) > 0);
            read_sums(input, if is_used { plan.pooled_len() } else { 0 })
        };
        let settled = read_pooled(|cell| cell.settled_paths)?;
        let provisional = read_pooled(|cell| cell.provisional_paths)?;
        Ok(Self { cells, pooled: Pooled { settled, provisional } })
    }
}

#[inline(always)]
fn add_terms(sums: &mut Vec<ExactSum>, terms: &[f64]) {
    sums.resize(terms.len(), ExactSum::default());
    for (sum, &term) in sums.iter_mut().zip(terms) {
        sum.add(term);
    }
}

fn merge_sums(sums: &mut Vec<ExactSum>, others: Vec<ExactSum>) {
    if sums.is_empty() {
        *sums = others;
    } else {
        sums.iter_mut().zip(others).for_each(|(sum, more)| sum.merge(more));
    }
}

/// The vector grows as bytes arrive, so a false header cannot cause a huge allocation.
fn read_sums(input: &mut impl Read, count: usize) -> io::Result<Vec<ExactSum>> {
    let mut sums = Vec::new();
    for _ in 0..count {
        let sum = ExactSum::from_bytes(&read_array(input)?);
        sums.push(sum.filter(|sum| sum.value().is_finite()).ok_or_else(impossible)?);
    }
    sums.shrink_to_fit();
    Ok(sums)
}

fn impossible() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "it holds impossible sums")
}

pub(crate) fn read_array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}
