//! libraptor.so, reached as any program that uses dlopen would reach it.

use std::ffi::{CStr, CString, c_char, c_void};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

type Handle = *mut c_void;

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Oti {
    pub transfer_length: u64,
    pub symbol_size: u16,
    pub source_blocks: u16,
    pub sub_blocks: u8,
    pub alignment: u8,
}

macro_rules! exports {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// An older release lacks some of the functions.
        pub struct Library {
            $($name: Option<unsafe extern "C" fn($($argument),*) $(-> $result)?>,)*
        }

        fn load(path: &Path) -> Library {
            // SAFETY: the signatures are raptor.h's, and the library is never unloaded.
            let library = unsafe {
                let file = Box::leak(Box::new(libloading::Library::new(path).unwrap()));
                Library {
                    $($name: {
                        let name = concat!("raptor_", stringify!($name));
                        file.get(name.as_bytes()).ok().map(|function| *function)
                    },)*
                }
            };
            library.select_kernel();
            library
        }
    };
}

pub static CURRENT: LazyLock<Library> = LazyLock::new(|| load(&path_in("RAPTOR_LIBRARY")));
/// The latest release, built from the history, unless `BASELINE` names another.
pub static BASELINE: LazyLock<Library> = LazyLock::new(|| load(&path_in("RAPTOR_BASELINE")));

/// Today's, built with a switch that forces the solver's route.
pub static FORCING: LazyLock<Library> = LazyLock::new(|| load(&path_in("RAPTOR_FORCING_LIBRARY")));

/// A library loaded once more, from a copy of its file, so that it shares no plans with the first.
pub fn load_copy(variable: &str) -> &'static Library {
    static COPIES: AtomicUsize = AtomicUsize::new(0);
    let name = format!("libraptor-{}.so", COPIES.fetch_add(1, Ordering::Relaxed));
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::copy(path_in(variable), &copy).unwrap();
    let library = Box::leak(Box::new(load(&copy)));
    std::fs::remove_file(copy).unwrap();
    library
}

pub fn path_in(variable: &str) -> PathBuf {
    std::env::var_os(variable).expect("run this through scripts/bench").into()
}

exports! {
    kernel_name() -> *const c_char;
    kernel_select(*const c_char) -> i32;
    force_route(usize);
    repair_count(u32, u32, f64, f64, *mut u32) -> i32;
    oti_choose(u64, usize, f64, f64, u64, u64, u32, *mut Oti, *mut u32) -> i32;
    oti_derive(u64, u64, usize, u32, u32, u32, *mut Oti, *mut u32) -> i32;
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
    codec_new(u32, usize, *mut Handle) -> i32;
    codec_encode(Handle, *const *const u8, *const usize, u32, u32, *const *mut u8) -> i32;
    codec_decode(
        Handle, *const *const u8, *const usize, *const u32, *const *const u8, usize, *const *mut u8
    ) -> i32;
    codec_free(Handle);
    object_encoder_new(*const Oti, *const u8, usize, *mut Handle) -> i32;
    object_encoder_get_packet(Handle, u32, u32, u32, *mut u8, usize, *mut usize) -> i32;
    object_encoder_set_protection(Handle, u32, f64, f64) -> i32;
    object_encoder_set_repair_percent(Handle, u32, f64) -> i32;
    object_encoder_set_laps(Handle, u32) -> i32;
    object_encoder_next_packet(Handle, *mut u8, usize, *mut usize) -> i32;
    object_encoder_release_block(Handle, u32) -> i32;
    object_encoder_free(Handle);
    object_decoder_new(*const Oti, *mut Handle) -> i32;
    object_decoder_set_buffer(Handle, *mut u8, usize) -> i32;
    object_decoder_add_packet(Handle, *const u8, usize) -> i32;
    object_decoder_try_decode(Handle, *mut u8, usize) -> i32;
    object_decoder_read_block(Handle, u32, *mut u8, usize) -> i32;
    object_decoder_release_block(Handle, u32) -> i32;
    object_decoder_free(Handle);
}

/// Calls an export that returns a status, and insists that it is not an error.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr),*)) => {{
        // SAFETY: the wrappers below pass live handles, and slices with their own lengths.
        let status = unsafe { $library.$name.unwrap()($($argument),*) };
        assert!(status >= 0, "{} gave {status}", stringify!($name));
        status
    }};
}

pub fn kernel_name() -> &'static CStr {
    // SAFETY: it returns a static string.
    unsafe { CStr::from_ptr(CURRENT.kernel_name.unwrap()()) }
}

impl Library {
    /// `KERNEL` names one, so that a CPU with wide vectors can also time the narrower kernels.
    fn select_kernel(&self) {
        if let Ok(name) = std::env::var("KERNEL") {
            let name = CString::new(name).unwrap();
            call!(self, kernel_select(name.as_ptr()));
        }
    }

    pub fn force_route(&self, route: usize) {
        // SAFETY: it takes any number.
        unsafe { self.force_route.unwrap()(route) }
    }

    /// `None` if the target is out of reach.
    pub fn repair_count(&self, k: usize, g: usize, loss: f64, failure: f64) -> Option<usize> {
        let mut count = 0;
        // SAFETY: `count` is writable.
        let status =
            unsafe { self.repair_count.unwrap()(k as u32, g as u32, loss, failure, &mut count) };
        (status == 0).then_some(count as usize)
    }

    /// The OTI and G.
    pub fn derive(&self, len: usize, w: u64, payload_size: usize) -> (Oti, usize) {
        let mut oti = Oti::default();
        let mut g = 0;
        call!(self, oti_derive(len as u64, w, payload_size, 0, 0, 0, &mut oti, &mut g));
        (oti, g as usize)
    }

    /// The OTI and G, for receivers with no limits.
    pub fn choose(&self, len: usize, payload_size: usize, loss: f64, failure: f64) -> (Oti, usize) {
        let mut oti = Oti::default();
        let mut g = 0;
        call!(self, oti_choose(len as u64, payload_size, loss, failure, 0, 0, 0, &mut oti, &mut g));
        (oti, g as usize)
    }
}

struct Owned(Handle, unsafe extern "C" fn(Handle), &'static Library);

impl Owned {
    fn new(
        library: &'static Library,
        free: Option<unsafe extern "C" fn(Handle)>,
        create: impl FnOnce(*mut Handle) -> i32,
    ) -> Self {
        let mut handle = ptr::null_mut();
        create(&mut handle);
        Self(handle, free.unwrap(), library)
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

pub struct Codec(Owned);

impl Codec {
    pub fn new(c: &'static Library, k: usize, t: usize) -> Self {
        Self(Owned::new(c, c.codec_free, |out| call!(c, codec_new(k as u32, t, out))))
    }

    /// # Safety
    /// `source` must have K entries, and every symbol T bytes.
    pub unsafe fn encode(&mut self, source: &[*const u8], first_esi: usize, out: &[*mut u8]) {
        let Owned(handle, _, c) = self.0;
        let [first, count] = [first_esi, out.len()].map(|number| number as u32);
        call!(c, codec_encode(handle, source.as_ptr(), ptr::null(), first, count, out.as_ptr()));
    }

    /// # Safety
    /// The same for `source` and `out`, and `esis` must be as long as `repair`.
    pub unsafe fn decode(
        &mut self,
        source: &[*const u8],
        esis: &[u32],
        repair: &[*const u8],
        out: &[*mut u8],
    ) -> bool {
        let Owned(handle, _, c) = self.0;
        let [source, symbols] = [source.as_ptr(), repair.as_ptr()];
        let count = repair.len();
        call!(
            c,
            codec_decode(handle, source, ptr::null(), esis.as_ptr(), symbols, count, out.as_ptr())
        ) == 0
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

    /// `RAPTOR_LAPS_SAME`, if the library has it.
    pub fn expect_one_lap(&mut self) {
        if self.0.2.object_encoder_set_laps.is_some() {
            call!(self.0.2, object_encoder_set_laps(self.0.0, 1));
        }
    }

    pub fn set_protection(&mut self, g: usize, loss: f64, failure: f64) {
        call!(self.0.2, object_encoder_set_protection(self.0.0, g as u32, loss, failure));
    }

    pub fn set_repair_percent(&mut self, g: usize, percent: f64) {
        call!(self.0.2, object_encoder_set_repair_percent(self.0.0, g as u32, percent));
    }

    /// Makes each packet of a lap in `out`.
    pub fn send_lap(&mut self, out: &mut [u8], mut transmit: impl FnMut(&[u8])) {
        let Owned(handle, _, c) = self.0;
        let mut len = 0;
        while call!(c, object_encoder_next_packet(handle, out.as_mut_ptr(), out.len(), &mut len))
            == 0
        {
            transmit(&out[..len]);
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

    /// The object must be complete.
    pub fn copy_out(&mut self, out: &mut [u8]) {
        let Owned(handle, _, c) = self.0;
        assert_eq!(call!(c, object_decoder_try_decode(handle, out.as_mut_ptr(), out.len())), 0);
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
