//! Any CPU: plain words, which the compiler puts in whatever vectors the target always has.

use core::ptr;

use super::vector::{Job, Vector};
use super::{LINE_BYTES, Line};

/// Compilers vectorise a loop over bytes best, but with no vectors they leave it a byte at a time.
#[cfg(always_has_vectors)]
type Word = u8;
/// Wider ones would less often be aligned.
#[cfg(aligned_words_only)]
type Word = usize;
/// Whether 32-bit ARM has NEON cannot be asked on stable Rust. These suit it either way.
#[cfg(not(any(always_has_vectors, aligned_words_only)))]
type Word = u64;

type Words = [Word; LINE_BYTES / size_of::<Word>()];

#[derive(Clone, Copy)]
#[repr(align(16))]
struct Portable(Words);

impl Vector for Portable {
    #[inline(always)]
    unsafe fn load(bytes: &[u8; LINE_BYTES]) -> Self {
        let words = bytes.as_ptr().cast::<Words>();
        // SAFETY: the words are those bytes, any bytes make a word, and `read` gets aligned ones.
        unsafe {
            match cfg!(aligned_words_only) {
                false => Self(words.read_unaligned()),
                true if words.is_aligned() => Self(words.read()),
                true => load_unaligned(bytes),
            }
        }
    }

    #[inline(always)]
    unsafe fn load_line(line: &Line) -> Self {
        // SAFETY: the words are the line's bytes, and a line is aligned for them.
        unsafe { ptr::from_ref(line).cast::<Self>().read() }
    }

    #[inline(always)]
    fn store(self, line: &mut Line) {
        // SAFETY: the words are the line's bytes, and a line is aligned for them.
        unsafe { ptr::from_mut(line).cast::<Self>().write(self) }
    }

    #[inline(always)]
    fn xor(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word ^= other);
        self
    }
}

/// Out of line, or the compiler would use this slow way for aligned words too.
#[inline(never)]
fn load_unaligned(bytes: &[u8; LINE_BYTES]) -> Portable {
    // SAFETY: the words are those bytes, and any bytes make a word.
    Portable(unsafe { bytes.as_ptr().cast::<Words>().read_unaligned() })
}

// Out of line like the other kernels, so that callers do not carry its stack frame.
#[inline(never)]
pub(super) fn run(job: impl Job) {
    // SAFETY: `Portable` needs no instruction set.
    unsafe { job.run::<Portable>() }
}
