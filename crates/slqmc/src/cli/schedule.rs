//! The gains up to a finite horizon, as CSV.

use std::io::{self, Write};

use slqmc::Schedule;

/// A row for each time, with the gains row by row.
pub fn write(schedule: &Schedule, out: &mut impl Write) -> io::Result<()> {
    let gains = [("K", &schedule.k), ("Kw", &schedule.kw)];
    write!(out, "time")?;
    for (name, all) in gains {
        for ((i, j), _) in all.iter().take(1).flat_map(|gain| gain.indexed_iter()) {
            write!(out, ",{name}_{}_{}", i + 1, j + 1)?;
        }
    }
    writeln!(out)?;
    for (row, time) in schedule.time.iter().enumerate() {
        write!(out, "{time:?}")?;
        for entry in gains.iter().filter_map(|(_, all)| all.get(row)).flatten() {
            write!(out, ",{entry:?}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
