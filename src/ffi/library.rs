//! The version, the limits and the choice of kernel.

use core::ffi::CStr;

use core::ffi::c_char;

use super::handle::guard;
use super::status::{RAPTOR_ERR_NULL_POINTER, RAPTOR_OK, raptor_status};
use crate::Kernel;

/// The least K, the number of source symbols, of a block that has repair symbols.
pub const RAPTOR_MIN_SOURCE_SYMBOLS: u32 = 4;
/// The largest K.
pub const RAPTOR_MAX_SOURCE_SYMBOLS: u32 = 8192;
/// The largest symbol size T, in bytes.
pub const RAPTOR_MAX_SYMBOL_SIZE: u32 = 65535;
/// The largest encoding symbol ID.
pub const RAPTOR_MAX_ESI: u32 = 65535;
/// The most surplus symbols that the corruption check can wait for.
pub const RAPTOR_MAX_SURPLUS: u32 = 256;

/// `RAPTOR_FEC_VERSION_NUMBER` of the library that is loaded.
#[unsafe(no_mangle)]
pub extern "C" fn raptor_fec_version() -> u32 {
    const fn number(digits: &str) -> u32 {
        match u32::from_str_radix(digits, 10) {
            Ok(number) => number,
            Err(_) => panic!("cargo's version has numbers"),
        }
    }
    const {
        number(env!("CARGO_PKG_VERSION_MAJOR")) * 10000
            + number(env!("CARGO_PKG_VERSION_MINOR")) * 100
            + number(env!("CARGO_PKG_VERSION_PATCH"))
    }
}

/// The XOR kernel in use, as static text: "avx512", "avx2", "neon" or "portable". It is the
/// fastest that the CPU has, unless `raptor_kernel_select` chose another. "avx512" also uses the
/// GFNI instructions where the CPU has them.
#[unsafe(no_mangle)]
pub extern "C" fn raptor_kernel_name() -> *const c_char {
    Kernel::current().c_name().as_ptr()
}

/// Makes the whole process use the named kernel. Besides tests and benchmarks, that is for CPUs
/// that slow their clock for AVX-512, where "avx2" may serve the rest of your program better. All
/// kernels give the same bytes, so this is safe at any time and from any thread.
///
/// Errors: `RAPTOR_ERR_KERNEL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_kernel_select(name: *const c_char) -> raptor_status {
    if name.is_null() {
        return RAPTOR_ERR_NULL_POINTER;
    }
    guard(|| {
        // SAFETY: `name` is not NULL, so by the API's contract it is a string.
        let name = unsafe { CStr::from_ptr(name) };
        Kernel::from_name(name.to_str().unwrap_or_default())?.select();
        Ok(RAPTOR_OK)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_header_s_numbers_are_the_crate_s() {
        assert_eq!(RAPTOR_MIN_SOURCE_SYMBOLS as usize, crate::MIN_SOURCE_SYMBOLS);
        assert_eq!(RAPTOR_MAX_SOURCE_SYMBOLS as usize, crate::MAX_SOURCE_SYMBOLS);
        assert_eq!(RAPTOR_MAX_SYMBOL_SIZE as usize, crate::MAX_SYMBOL_SIZE);
        assert_eq!(RAPTOR_MAX_ESI, crate::MAX_ESI);
        assert_eq!(RAPTOR_MAX_SURPLUS, crate::MAX_SURPLUS);
    }
}
