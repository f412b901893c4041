//! Every iterate, as CSV.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use slqmc::Iterate;
use slqmc_model::packing::pairs;

use crate::console::Outcome;
use crate::files::{unwritable, write_file};

/// The iterates so far, in a nameless file, since they may be millions.
#[derive(Clone)]
pub struct IterateLog(Arc<Mutex<Draft>>);

struct Draft {
    file: BufWriter<File>,
    started: bool,
    written: io::Result<()>,
}

impl IterateLog {
    pub fn new(path: &Path) -> Outcome<Self> {
        let file = BufWriter::new(tempfile::tempfile().map_err(|error| unwritable(path, &error))?);
        Ok(Self(Arc::new(Mutex::new(Draft { file, started: false, written: Ok(()) }))))
    }

    pub fn add(&self, iterate: &Iterate) {
        let mut draft = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if draft.written.is_ok() {
            draft.written = draft.write_row(iterate);
        }
    }

    /// Writes nothing if no iteration began.
    pub fn save(&self, path: &Path, force: bool) -> Outcome {
        let mut draft = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !draft.started {
            return Ok(());
        }
        write_file(path, force, |output| {
            std::mem::replace(&mut draft.written, Ok(()))?;
            draft.file.rewind()?;
            io::copy(draft.file.get_mut(), output).map(drop)
        })
    }
}

impl Draft {
    fn write_row(&mut self, iterate: &Iterate) -> io::Result<()> {
        let Iterate { iteration, p, step_size, residual, reset, .. } = *iterate;
        if !std::mem::replace(&mut self.started, true) {
            write!(self.file, "iteration,step_size,residual,reset")?;
            pairs(p.nrows()).try_for_each(|(i, j)| write!(self.file, ",P_{}_{}", i + 1, j + 1))?;
            writeln!(self.file)?;
        }
        write!(self.file, "{iteration},{step_size:?},{residual:?},{}", u8::from(reset))?;
        pairs(p.nrows()).try_for_each(|(i, j)| write!(self.file, ",{:?}", p[[i, j]]))?;
        writeln!(self.file)
    }
}
