//! The running sums of every cell. No path is stored.

use std::io::{self, Read, Write};

use crate::exact_sum::ExactSum;
use crate::{Batch, Plan};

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
            self.settled.resize(rows.len(), ExactSum::default());
            for (sum, &term) in self.settled.iter_mut().zip(rows) {
                sum.add(term);
            }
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
        if self.settled.is_empty() {
            self.settled = other.settled;
        } else {
            self.settled.iter_mut().zip(other.settled).for_each(|(sum, more)| sum.merge(more));
        }
        if other.provisional_paths > 0 {
            self.provisional_paths = other.provisional_paths;
            self.provisional = other.provisional;
        }
    }

    fn read(input: &mut impl Read, plan: &Plan) -> io::Result<Self> {
        let mut cell = Self {
            settled_paths: u64::from_le_bytes(read_array(input)?),
            provisional_paths: u64::from_le_bytes(read_array(input)?),
            ..Self::default()
        };
        let impossible = || io::Error::new(io::ErrorKind::InvalidData, "it holds impossible sums");
        if cell.settled_paths > plan.paths || cell.provisional_paths > plan.batch_paths as u64 {
            return Err(impossible());
        }
        // The vectors grow as bytes arrive, so a false header cannot cause a huge allocation.
        for _ in 0..if cell.settled_paths > 0 { plan.cell_len() } else { 0 } {
            let sum = ExactSum::from_bytes(&read_array(input)?);
            cell.settled.push(sum.filter(|sum| sum.value().is_finite()).ok_or_else(impossible)?);
        }
        for _ in 0..if cell.provisional_paths > 0 { plan.cell_len() } else { 0 } {
            let sum = Some(f64::from_le_bytes(read_array(input)?));
            cell.provisional.push(sum.filter(|sum| sum.is_finite()).ok_or_else(impossible)?);
        }
        cell.settled.shrink_to_fit();
        cell.provisional.shrink_to_fit();
        Ok(cell)
    }
}

/// The sums of all cells, by episode and then by group.
#[derive(Debug, Clone, PartialEq)]
pub struct Sums {
    /// The cells.
    pub cells: Vec<Cell>,
}

impl Sums {
    /// Sums over no paths.
    pub fn empty(plan: &Plan) -> Self {
        Self { cells: vec![Cell::default(); plan.cells()] }
    }

    /// Adds sums over other batches of the same plan. The order of merging changes no bit.
    pub fn merge(&mut self, other: Self) {
        self.cells.iter_mut().zip(other.cells).for_each(|(cell, more)| cell.merge(more));
    }

    pub(crate) fn drop_provisional(&mut self) {
        for cell in &mut self.cells {
            cell.provisional_paths = 0;
            cell.provisional = Vec::new();
        }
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
        Ok(())
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(input: &mut impl Read, plan: &Plan) -> io::Result<Self> {
        let mut cells = Vec::new();
        for _ in 0..plan.cells() {
            cells.push(Cell::read(input, plan)?);
        }
        Ok(Self { cells })
    }
}

pub(crate) fn read_array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}
