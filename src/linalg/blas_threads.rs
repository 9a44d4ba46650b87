//! Workers are the parallelism; threads inside BLAS would also change results with the core count.

use std::ffi::c_int;
use std::sync::Once;

unsafe extern "C" {
    fn openblas_set_num_threads(count: c_int);
}

/// Each thread that computes must call it, since an OpenBLAS built on OpenMP asks the calling thread for its count.
pub fn use_one_blas_thread() {
    static FOR_THE_PROCESS: Once = Once::new();
    // SAFETY: both calls take any positive count, and OpenMP fixes the signature of the one looked up.
    unsafe {
        FOR_THE_PROCESS.call_once(|| openblas_set_num_threads(1));
        let for_this_thread = libc::dlsym(libc::RTLD_DEFAULT, c"omp_set_num_threads".as_ptr());
        if !for_this_thread.is_null() {
            std::mem::transmute::<*mut libc::c_void, extern "C" fn(c_int)>(for_this_thread)(1);
        }
    }
}
