//! A block's *home*: the memory for its bytes, which is our own or lent by the caller.

use crate::kernel::{append_forward, copy_forward, write_symbol};
use crate::storage::{Account, Buffer, Layout, LentBuffer};

/// Methods take the block's layout, or its length.
pub(crate) enum Home<'a> {
    /// No place until it has the capacity. It is lengthened as symbols arrive, so that only the
    /// gaps are ever zeroed.
    Own(Buffer<u8>),
    Lent(LentBuffer<'a>),
}

impl Home<'_> {
    #[inline]
    pub fn own(account: &Account) -> Self {
        Self::Own(Buffer::new(account))
    }

    #[inline]
    pub fn has_place_for(&self, len: usize) -> bool {
        match self {
            Self::Own(bytes) => bytes.capacity() >= len,
            Self::Lent(_) => true,
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Own(bytes) => bytes.heap_bytes(),
            Self::Lent(_) => 0,
        }
    }

    /// Gives up what a larger block left behind.
    pub fn shrink_to(&mut self, len: usize) {
        if let Self::Own(bytes) = self {
            bytes.resize(bytes.len().min(len), 0);
            bytes.shrink_to(len);
        }
    }

    /// The block, or as much of it as reaches to the last symbol written.
    #[inline]
    pub fn written(&self, len: usize) -> &[u8] {
        match self {
            Self::Own(bytes) => &bytes[..bytes.len().min(len)],
            Self::Lent(bytes) => bytes.whole(),
        }
    }

    /// The whole block, which must have a place.
    #[inline]
    pub fn whole_mut(&mut self, len: usize) -> &mut [u8] {
        match self {
            Self::Own(bytes) => {
                bytes.resize(bytes.len().max(len), 0);
                &mut bytes[..len]
            }
            Self::Lent(bytes) => bytes.whole_mut(),
        }
    }

    /// Writes a symbol, which may lack its padding, at a position below K.
    #[inline(always)]
    pub fn write(&mut self, layout: &Layout, position: usize, data: &[u8]) {
        if !layout.is_contiguous() {
            return write_symbol(layout, self.whole_mut(layout.len), position, data);
        }
        let place = layout.place(position, &(0..layout.symbol_size));
        let data = &data[..place.len()];
        match self {
            Self::Own(bytes) if bytes.len() < place.end => {
                bytes.resize(place.start, 0);
                append_forward(bytes, data);
            }
            Self::Own(bytes) => copy_forward(&mut bytes[place], data),
            Self::Lent(bytes) => copy_forward(&mut bytes.whole_mut()[place], data),
        }
    }
}
