//! Signals that ask for a clean stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGABRT, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

use crate::console::{Failure, Outcome};

/// A flag that SIGTERM, SIGINT and SIGUSR1 set from now on, in place of ending the process.
pub fn stop_on_signals() -> Outcome<Arc<AtomicBool>> {
    let flag = Arc::<AtomicBool>::default();
    for signal in [SIGTERM, SIGINT, SIGUSR1] {
        signal_hook::flag::register(signal, Arc::clone(&flag))
            .map_err(|error| Failure::machine(format!("cannot catch signal {signal}: {error}")))?;
    }
    Ok(flag)
}

/// Makes a write past `ulimit -f` fail like one to a full disk, with a message.
pub fn survive_file_size_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

/// Makes an allocation that `ulimit -v` refuses, although the work was reckoned to fit, end in
/// exit code 1. Rust has by then printed its size, and would abort.
pub fn survive_memory_limit() {
    let _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, 1, Arc::new(true.into()));
}
