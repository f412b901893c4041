//! The tiles of one or more stages, listed in the order in which they run.

use std::ops::Range;

use super::tiling::Tiling;
use crate::kernel::forcing::Shares;
use crate::kernel::tiles::{Finish, TILE_ROWS};
use crate::scheme::Patch;

/// A patch, and what to do with it.
pub(in crate::kernel) struct Operation<'a> {
    pub patch: &'a Patch,
    pub tiling: Tiling,
    /// With [`Finish::Add`], the patch's columns are the channels from this one on. Otherwise they
    /// are the entries of z, and this channel gives ξ.
    pub channel: usize,
    pub finish: Finish,
}

#[derive(Default)]
pub(in crate::kernel) struct Program {
    pub(super) tiles: Vec<Tile>,
    /// The columns of each term of each tile, in turn.
    pub(super) columns: Vec<u32>,
    /// For each of those, an entry for each row of its tile.
    pub(super) entries: Vec<f64>,
    /// The moves that follow each tile, in turn: a row set aside, and the state that it becomes.
    pub(super) moves: Vec<(u32, u32)>,
}

pub(super) struct Tile {
    pub height: u8,
    pub finish: Finish,
    pub term_count: u8,
    pub terms: [Term; 3],
    pub channel: u32,
    pub moves: u32,
    pub targets: [Target; TILE_ROWS],
}

#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    pub columns: u32,
    /// Where its rows stand in a `Forcing`, or [`Term::UNFORCED`].
    pub forcing: u32,
}

impl Term {
    pub(super) const UNFORCED: u32 = u32::MAX;
}

/// Where a new row goes: over its state in the panel, or aside.
#[derive(Clone, Copy, Default)]
pub(super) struct Target {
    pub row: u16,
    pub aside: bool,
}

impl Program {
    /// Appends an operation that leaves the panel as it is, and puts each new row aside under the
    /// number of its state.
    pub(in crate::kernel) fn push_aside(
        &mut self,
        operation: &Operation,
        states: usize,
        shares: &mut Shares,
    ) {
        for rows in &operation.tiling.tiles {
            self.push_tile(operation, rows.clone(), states, shares);
        }
    }

    /// Appends the operations of one stage, which then updates the panel in place. A row stands
    /// aside only for as long as other tiles need the old one.
    pub(in crate::kernel) fn push_in_place(
        &mut self,
        operations: &[Operation],
        states: usize,
        shares: &mut Shares,
    ) {
        let (first_tile, first_column) = (self.tiles.len(), self.columns.len());
        operations.iter().for_each(|operation| self.push_aside(operation, states, shares));
        let tiles = &mut self.tiles[first_tile..];

        let mut last_reader = vec![0; states];
        let mut columns = self.columns[first_column..].iter();
        for (place, tile) in tiles.iter().enumerate().filter(|(_, t)| t.finish != Finish::Add) {
            let count = tile.terms.iter().map(|term| term.columns as usize).sum();
            columns.by_ref().take(count).for_each(|&state| last_reader[state as usize] = place);
        }

        // For each state that stands aside, its row there; for each tile, the states due after it.
        let mut aside: Vec<Option<u16>> = vec![None; states];
        let mut due = vec![Vec::new(); tiles.len()];
        let mut free: Vec<u16> = (0..states as u16).rev().collect();
        for (place, tile) in tiles.iter_mut().enumerate() {
            for target in &mut tile.targets[..usize::from(tile.height)] {
                let state = usize::from(target.row);
                if aside[state].is_none() && last_reader[state] > place {
                    aside[state] = free.pop();
                    due[last_reader[state]].push(state);
                }
                let row = aside[state].unwrap_or(target.row);
                *target = Target { row, aside: aside[state].is_some() };
            }
            for &state in &due[place] {
                let row = aside[state].take().expect("it was set aside");
                self.moves.push((u32::from(row), state as u32));
                free.push(row);
                tile.moves += 1;
            }
        }
    }

    fn push_tile(
        &mut self,
        &Operation { patch, channel, finish, .. }: &Operation,
        rows: Range<usize>,
        states: usize,
        shares: &mut Shares,
    ) {
        let (read, first_column) = match finish {
            Finish::Add => (patch.columns.len(), channel),
            _ => (patch.columns_below(states), 0),
        };
        let mut terms = Vec::new();
        for (index, term) in patch.terms.iter().enumerate() {
            let is_used = |column: &usize| rows.clone().any(|row| term[[row, *column]] != 0.0);
            let mut packed = Term { columns: 0, forcing: Term::UNFORCED };
            for column in (0..read).filter(is_used) {
                self.columns.push((first_column + patch.columns[column]) as u32);
                self.entries.extend(rows.clone().map(|row| term[[row, column]]));
                packed.columns += 1;
            }
            if (read..patch.columns.len()).any(|column| is_used(&column)) {
                packed.forcing = shares.len() as u32;
                rows.clone().for_each(|row| shares.push(patch, index, row, states));
            }
            // Horner's rule starts at the first term that is not zero.
            let is_zero = packed.columns == 0 && packed.forcing == Term::UNFORCED;
            if !(is_zero && terms.is_empty() && index + 1 < patch.terms.len()) {
                terms.push(packed);
            }
        }
        let states = &patch.rows[rows];
        let target = |&state: &usize| Target { row: state as u16, aside: true };
        self.tiles.push(Tile {
            height: states.len() as u8,
            finish,
            term_count: terms.len() as u8,
            terms: std::array::from_fn(|k| terms.get(k).copied().unwrap_or_default()),
            channel: channel as u32,
            moves: 0,
            targets: std::array::from_fn(|k| states.get(k).map(target).unwrap_or_default()),
        });
    }
}
