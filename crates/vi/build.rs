//! Links the system's OpenBLAS archive statically, so that the binary runs on nodes without it.

use std::env;
use std::path::PathBuf;
use std::process::{Command, exit};

const ARCHIVE: &str = "libopenblas.a";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=PKG_CONFIG_PATH");
    println!("cargo::rustc-check-cfg=cfg(openblas_pool, openblas_openmp)");
    if env::var_os("DOCS_RS").is_some() {
        return;
    }
    let Some(folder) = candidate_folders().into_iter().find(|path| path.join(ARCHIVE).is_file())
    else {
        eprintln!(
            "slqmc links OpenBLAS statically, and found no {ARCHIVE}. On Debian or Ubuntu, run\n    \
             sudo apt-get install libopenblas-dev gfortran pkg-config\n\
             Elsewhere, set PKG_CONFIG_PATH to the folder that holds the openblas.pc of a build \
             with a static library and LAPACK."
        );
        exit(1);
    };
    let archive = folder.join(ARCHIVE);
    println!("cargo::rerun-if-changed={}", archive.display());
    println!("cargo::rustc-link-search=native={}", folder.display());
    println!("cargo::rustc-link-lib=static:-bundle=openblas");
    println!("cargo::rustc-link-lib=gfortran");
    // Debian's openblas.pc does not tell its OpenMP variant's needs, but the archive does.
    let bytes = std::fs::read(archive).unwrap_or_default();
    let holds = |name: &[u8]| bytes.windows(name.len()).any(|window| window == name);
    if holds(b"GOMP_parallel") {
        println!("cargo::rustc-link-lib=gomp");
        println!("cargo::rustc-cfg=openblas_openmp");
    } else if holds(b"blas_thread_shutdown_") {
        println!("cargo::rustc-cfg=openblas_pool");
    }
}

/// The folder that pkg-config names, then those of Debian's three variants, then the usual ones.
fn candidate_folders() -> Vec<PathBuf> {
    let query = Command::new("pkg-config").args(["--variable=libdir", "openblas"]).output();
    let named = query.ok().filter(|output| output.status.success());
    let named = named.map(|output| PathBuf::from(String::from_utf8_lossy(&output.stdout).trim()));
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default();
    let debian = ["pthread", "openmp", "serial"]
        .map(|variant| format!("/usr/lib/{architecture}-linux-gnu/openblas-{variant}").into());
    let usual = ["/usr/local/lib", "/usr/lib64", "/usr/lib"].map(PathBuf::from);
    named.into_iter().chain(debian).chain(usual).collect()
}
