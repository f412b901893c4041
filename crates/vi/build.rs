//! Links the system's OpenBLAS archive statically, so that the binary runs on nodes without it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-link-lib=static:-bundle=openblas");
    println!("cargo::rustc-link-lib=gfortran");
}
