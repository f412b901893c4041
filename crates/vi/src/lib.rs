//! Θ and the Riccati iterations, on BLAS-backed matrices.
