//! The native half of the Python package: conversions around the library's calls, and no logic.
#![cfg(feature = "extension")]

mod calls;
mod convert;
mod evaluate;
mod recordings;
mod runner;
mod simulator;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::calls::{
        learn, learn_from_statistics, merge, read_statistics, simulate, solve, study,
    };
    #[pymodule_export]
    use crate::convert::{Problem, Statistics};
    #[pymodule_export]
    use crate::evaluate::evaluate;
    #[pymodule_export]
    use crate::recordings::{learn_from_data, learn_from_files};
    #[pymodule_export]
    use crate::runner::Runner;
    #[pymodule_export]
    use crate::simulator::learn_from_simulator;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
