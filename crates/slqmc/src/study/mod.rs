//! Convergence studies: a sweep of settings, replicated, with its tables, rates and plots.
//!
//! A [`Study`] is what is asked for. Its [`Plan`] has every setting checked and resolved, and runs
//! into a folder, which gets the tables, the plots and the report of its [`Summary`].
//!
//! ```
//! use slqmc::study::{RunOptions, Study};
//!
//! let text = "plant = { A = -1, B = 1, C = 0.3 }\ncost = { Q = 1, R = 1 }";
//! let study = Study::new(slqmc::Problem::from_toml(text)?).sweep("paths", [256, 4096])?;
//! let (folder, options) = (tempfile::tempdir()?, slqmc::Options::default());
//! let summary = study.plan(&options)?.run(folder.path(), &RunOptions::default(), &options)?;
//! assert_eq!(summary.settings.len(), 2);
//! assert!(folder.path().join("report.html").is_file());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod plan;
mod report;
mod run;
mod spec;
mod store;

pub use plan::Plan;
pub use report::{Errors, Estimate, Rate, Setting, Summary};
pub use run::{RunOptions, Workload};
pub use spec::Study;
