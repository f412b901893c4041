//! Keeps OpenBLAS from using threads of its own.
//!
//! Results would depend on their number. Each would also take a stack and a buffer before `main`,
//! which is more than a login node with many cores and a tight limit allows.

/// The address space that OpenBLAS maps for each thread that is inside it at one time. It is
/// barely touched, but counts against `ulimit -v`, and OpenBLAS retries for ever if it is refused.
pub const BLAS_BUFFER_BYTES: u64 = (128 << 20) + 4096;

/// Makes OpenBLAS map this many buffers now. It keeps them, so that later it cannot be refused.
pub fn map_blas_buffers(count: usize) {
    use std::ffi::{c_int, c_void};
    unsafe extern "C" {
        fn blas_memory_alloc(position: c_int) -> *mut c_void;
        fn blas_memory_free(buffer: *mut c_void);
    }
    // SAFETY: these are the calls with which each of its routines begins and ends.
    let buffers: Vec<_> = (0..count).map(|_| unsafe { blas_memory_alloc(0) }).collect();
    // SAFETY: each buffer came from OpenBLAS, and is given back once.
    buffers.into_iter().for_each(|buffer| unsafe { blas_memory_free(buffer) });
}

#[cfg(all(target_os = "linux", any(openblas_pool, openblas_openmp)))]
mod at_load {
    use std::ffi::c_int;

    unsafe extern "C" {
        static mut blas_num_threads: c_int;
        static mut blas_cpu_number: c_int;
        #[cfg(openblas_openmp)]
        static mut blas_server_avail: c_int;
    }

    /// OpenBLAS counts the cores only if its counts are still zero. Setting them, unlike setting
    /// `OPENBLAS_NUM_THREADS`, leaves alone any other copy in the process, such as NumPy's.
    extern "C" fn preset_one_thread() {
        // SAFETY: the loader runs this before any code that reads these integers.
        unsafe { (blas_num_threads, blas_cpu_number) = (1, 1) };
        // SAFETY: likewise. An OpenMP build would map a buffer for a team that it never gets.
        #[cfg(openblas_openmp)]
        unsafe {
            blas_server_avail = 1
        };
    }

    // SAFETY: the section holds pointers to such functions. OpenBLAS's own start has rank 101.
    #[unsafe(link_section = ".init_array.00100")]
    #[used]
    static BEFORE_OPENBLAS: extern "C" fn() = preset_one_thread;

    #[test]
    fn openblas_has_started_no_threads_of_its_own() {
        // SAFETY: nothing raises this count, which is the size of OpenBLAS's pool, after loading.
        assert_eq!(unsafe { blas_num_threads }, 1);
    }
}

/// Keeps this thread's calls to OpenBLAS on this thread.
#[cfg(not(openblas_openmp))]
pub fn use_one_thread() {
    unsafe extern "C" {
        fn openblas_set_num_threads(count: std::ffi::c_int);
    }
    static ONCE: std::sync::Once = std::sync::Once::new();
    // SAFETY: the call takes a plain integer, and comes before any other call of ours to OpenBLAS.
    ONCE.call_once(|| unsafe { openblas_set_num_threads(1) });
}

/// Keeps this thread's calls to OpenBLAS on this thread. OpenMP holds a count for each thread.
#[cfg(openblas_openmp)]
pub fn use_one_thread() {
    unsafe extern "C" {
        fn omp_set_num_threads(count: std::ffi::c_int);
    }
    // SAFETY: the call takes a plain integer, and changes this thread's setting alone.
    unsafe { omp_set_num_threads(1) };
}
