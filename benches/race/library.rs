//! libraptor.so, reached as any program that uses dlopen would reach it.

use std::ffi::{CStr, c_char, c_void};
use std::ops::Range;
use std::ptr;
use std::sync::LazyLock;

type Handle = *mut c_void;

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Oti {
    pub transfer_length: u64,
    pub symbol_size: u16,
    pub source_blocks: u16,
    pub sub_blocks: u8,
    pub alignment: u8,
}

macro_rules! exports {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        pub struct Library {
            file: libloading::Library,
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        fn load(variable: &str) -> Library {
            let path = std::env::var_os(variable).expect("run this through scripts/bench");
            // SAFETY: the signatures are raptor.h's, and the library is never unloaded.
            unsafe {
                let file = libloading::Library::new(path).unwrap();
                Library {
                    $($name: *file.get(concat!("raptor_", stringify!($name)).as_bytes()).unwrap(),)*
                    file,
                }
            }
        }
    };
}

pub static CURRENT: LazyLock<Library> = LazyLock::new(|| load("RAPTOR_LIBRARY"));
/// The first release, built from the history.
pub static RELEASED: LazyLock<Library> = LazyLock::new(|| load("RAPTOR_RELEASED_LIBRARY"));

exports! {
    kernel_name() -> *const c_char;
    kernel_select(*const c_char) -> i32;
    encoder_new(*const u8, usize, usize, *mut Handle) -> i32;
    encoder_reset(Handle, *const u8, usize, usize, u32) -> i32;
    encoder_get_symbol(Handle, u32, *mut u8, usize) -> i32;
    encoder_free(Handle);
    decoder_new(usize, usize, *mut Handle) -> i32;
    decoder_reset(Handle, usize, usize, u32) -> i32;
    decoder_set_buffer(Handle, *mut u8, usize) -> i32;
    decoder_add_symbol(Handle, u32, *const u8, usize) -> i32;
    decoder_try_decode(Handle, *mut u8, usize) -> i32;
    decoder_free(Handle);
    object_encoder_new(*const Oti, *const u8, usize, *mut Handle) -> i32;
    object_encoder_get_packet(Handle, u32, u32, u32, *mut u8, usize, *mut usize) -> i32;
    object_encoder_release_block(Handle, u32) -> i32;
    object_encoder_free(Handle);
    object_decoder_new(*const Oti, *mut Handle) -> i32;
    object_decoder_set_buffer(Handle, *mut u8, usize) -> i32;
    object_decoder_add_packet(Handle, *const u8, usize) -> i32;
    object_decoder_read_block(Handle, u32, *mut u8, usize) -> i32;
    object_decoder_release_block(Handle, u32) -> i32;
    object_decoder_free(Handle);
}

/// Calls an export that returns a status, and insists that it is not an error.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr),*)) => {{
        // SAFETY: the wrappers below pass live handles, and slices with their own lengths.
        let status = unsafe { ($library.$name)($($argument),*) };
        assert!(status >= 0, "{} gave {status}", stringify!($name));
        status
    }};
}

pub fn kernel_name() -> &'static CStr {
    // SAFETY: it returns a static string.
    unsafe { CStr::from_ptr((CURRENT.kernel_name)()) }
}

pub fn select_kernel(name: &CStr) -> bool {
    // SAFETY: `name` is a string.
    unsafe { (CURRENT.kernel_select)(name.as_ptr()) == 0 }
}

struct Owned(Handle, unsafe extern "C" fn(Handle), &'static Library);

impl Owned {
    fn new(
        library: &'static Library,
        free: unsafe extern "C" fn(Handle),
        create: impl FnOnce(*mut Handle) -> i32,
    ) -> Self {
        let mut handle = ptr::null_mut();
        create(&mut handle);
        Self(handle, free, library)
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and this is its own kind's `_free`.
        unsafe { self.1(self.0) }
    }
}

pub struct Encoder(Owned);

impl Encoder {
    pub fn new(c: &'static Library, block: &[u8], t: usize) -> Self {
        Self(Owned::new(c, c.encoder_free, |out| {
            call!(c, encoder_new(block.as_ptr(), block.len(), t, out))
        }))
    }

    pub fn reset(&mut self, block: &[u8], t: usize) {
        call!(self.0.2, encoder_reset(self.0.0, block.as_ptr(), block.len(), t, 0));
    }

    pub fn get_symbol(&self, esi: usize, out: &mut [u8]) {
        call!(self.0.2, encoder_get_symbol(self.0.0, esi as u32, out.as_mut_ptr(), out.len()));
    }
}

pub struct Decoder(Owned);

impl Decoder {
    pub fn new(c: &'static Library, len: usize, t: usize) -> Self {
        Self(Owned::new(c, c.decoder_free, |out| call!(c, decoder_new(len, t, out))))
    }

    pub fn reset(&mut self, len: usize, t: usize) {
        call!(self.0.2, decoder_reset(self.0.0, len, t, 0));
    }

    /// # Safety
    /// `buffer` must outlive the decoder, or its next reset.
    pub unsafe fn set_buffer(&mut self, buffer: &mut [u8]) {
        call!(self.0.2, decoder_set_buffer(self.0.0, buffer.as_mut_ptr(), buffer.len()));
    }

    pub fn add_symbol(&mut self, esi: usize, data: &[u8]) {
        call!(self.0.2, decoder_add_symbol(self.0.0, esi as u32, data.as_ptr(), data.len()));
    }

    pub fn try_decode(&mut self, out: &mut [u8]) -> bool {
        call!(self.0.2, decoder_try_decode(self.0.0, out.as_mut_ptr(), out.len())) == 0
    }
}

pub struct ObjectEncoder<'a>(Owned, std::marker::PhantomData<&'a [u8]>);

impl<'a> ObjectEncoder<'a> {
    pub fn new(c: &'static Library, oti: &Oti, object: &'a [u8]) -> Self {
        let create = |out| call!(c, object_encoder_new(oti, object.as_ptr(), object.len(), out));
        Self(Owned::new(c, c.object_encoder_free, create), std::marker::PhantomData)
    }

    pub fn get_packet(&self, sbn: usize, esis: Range<usize>, out: &mut [u8]) -> usize {
        let (sbn, esi, count, mut written) = (sbn as u32, esis.start as u32, esis.len() as u32, 0);
        let (start, len) = (out.as_mut_ptr(), out.len());
        call!(
            self.0.2,
            object_encoder_get_packet(self.0.0, sbn, esi, count, start, len, &mut written)
        );
        written
    }

    /// Sends one lap of the schedule, which the first release does not have.
    pub fn send_lap(&mut self, g: usize, percent: f64, out: &mut [u8]) {
        let (Owned(handle, _, library), mut written) = (&self.0, 0);
        // SAFETY: the signatures are raptor.h's, the handle is live, and `out` has its length.
        unsafe {
            let set: libloading::Symbol<unsafe extern "C" fn(Handle, u32, f64) -> i32> =
                library.file.get(b"raptor_object_encoder_set_repair_percent").unwrap();
            let next: libloading::Symbol<
                unsafe extern "C" fn(Handle, *mut u8, usize, *mut usize) -> i32,
            > = library.file.get(b"raptor_object_encoder_next_packet").unwrap();
            let mut status = set(*handle, g as u32, percent);
            while status == 0 {
                status = next(*handle, out.as_mut_ptr(), out.len(), &mut written);
            }
            assert!(status > 0);
        }
    }

    pub fn release_block(&self, sbn: usize) {
        call!(self.0.2, object_encoder_release_block(self.0.0, sbn as u32));
    }
}

pub struct ObjectDecoder(Owned);

impl ObjectDecoder {
    pub fn new(c: &'static Library, oti: &Oti) -> Self {
        Self(Owned::new(c, c.object_decoder_free, |out| call!(c, object_decoder_new(oti, out))))
    }

    /// # Safety
    /// `buffer` must outlive the decoder.
    pub unsafe fn set_buffer(&mut self, buffer: &mut [u8]) {
        call!(self.0.2, object_decoder_set_buffer(self.0.0, buffer.as_mut_ptr(), buffer.len()));
    }

    /// Returns whether it completed the object.
    pub fn add_packet(&mut self, packet: &[u8]) -> bool {
        call!(self.0.2, object_decoder_add_packet(self.0.0, packet.as_ptr(), packet.len())) == 5
    }

    /// Reads a block, which must be complete, and releases it.
    pub fn take_block(&mut self, sbn: usize, out: &mut [u8]) {
        let sbn = sbn as u32;
        assert_eq!(
            call!(self.0.2, object_decoder_read_block(self.0.0, sbn, out.as_mut_ptr(), out.len())),
            0
        );
        call!(self.0.2, object_decoder_release_block(self.0.0, sbn));
    }
}

// SAFETY: every method passes the handle as `const`, and such calls may run concurrently.
unsafe impl Sync for ObjectEncoder<'_> {}
