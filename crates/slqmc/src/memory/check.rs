//! Holds a need against the process's limit, its cgroup and the machine.

use slqmc_io::memory::{Bound, Room, address_space_left, room};

use crate::error::{Cause, Error, ErrorKind, Result};

/// For less than this, only the process's own limit is asked: the others take longer to read than
/// a small problem takes to solve.
const SLIGHT: f64 = 3e7;

fn room_for(bytes: f64) -> Option<Room> {
    (bytes > SLIGHT || address_space_left().is_some()).then(room)?
}

/// Refuses `work`, such as "the simulation", if its further `bytes` cannot be had.
pub(crate) fn check(work: &str, bytes: f64) -> Result<()> {
    let Some(room) = room_for(bytes).filter(|room| bytes > room.bytes as f64) else {
        return Ok(());
    };
    let (bound, remedy) = match room.bound {
        Bound::AddressSpace => ("the process's limit (ulimit -v or -d) leaves", "raise that limit"),
        Bound::Cgroup => ("the job's or container's limit (its cgroup) leaves", "ask for more"),
        Bound::Machine => ("the machine has only", "free some, or use a larger machine"),
    };
    let (needed, left) = (size(bytes), size(room.bytes as f64));
    let message = format!("{work} needs about {needed} of memory, but {bound} {left}; {remedy}");
    Err(Error::new(ErrorKind::Machine, message).caused_by(Cause::Memory))
}

/// How many of `wanted` copies of `bytes` fit. It is never less than one.
pub(crate) fn copies_that_fit(wanted: usize, bytes: f64) -> usize {
    let fit = |room: Room| ((room.bytes as f64 / bytes) as usize).min(wanted);
    room_for(wanted as f64 * bytes).map_or(wanted, fit).max(1)
}

fn size(bytes: f64) -> String {
    match bytes < 1e9 {
        true => format!("{:.0} MB", bytes / 1e6),
        false => format!("{:.1} GB", bytes / 1e9),
    }
}
