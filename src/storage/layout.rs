//! Where the bytes of each symbol lie in a buffer.

use core::ops::Range;

/// The same run of bytes in each symbol of a buffer.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    /// Where the first symbol's run starts in the buffer.
    pub start: usize,
    /// The distance between the runs of neighbouring symbols.
    pub stride: usize,
    pub len: usize,
    /// Where the run starts among the bytes that were asked for.
    pub offset: usize,
}

/// A buffer of `symbols` symbols, of which only the first `len` bytes exist; the rest read as
/// zero padding.
///
/// Each symbol is cut into the same pieces, and the buffer holds every symbol's first piece,
/// then every symbol's second, and so on. With one piece, symbols simply follow each other.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub len: usize,
    pub symbols: usize,
    pub symbol_size: usize,
    /// The pieces of a symbol's first `long_span` bytes have this length.
    long_piece: usize,
    long_span: usize,
    short_piece: usize,
}

impl Layout {
    pub fn contiguous(len: usize, symbols: usize, symbol_size: usize) -> Self {
        let long_piece = 0;
        let long_span = 0;
        let short_piece = symbol_size;
        Self { len, symbols, symbol_size, long_piece, long_span, short_piece }
    }

    /// Cuts each symbol into `long_count` pieces of `long_piece` bytes, then shorter ones.
    pub fn interleaved(self, long_count: usize, long_piece: usize, short_piece: usize) -> Self {
        let long_span = long_count * long_piece;
        Self { long_piece, long_span, short_piece, ..self }
    }

    #[inline]
    pub fn is_contiguous(&self) -> bool {
        self.short_piece == self.symbol_size
    }

    /// The pieces, as ranges of a symbol.
    #[inline]
    pub fn pieces(&self) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
        self.pieces_from(0)
    }

    #[inline]
    fn pieces_from(&self, mut start: usize) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
        let layout = *self;
        core::iter::from_fn(move || {
            let is_long = start < layout.long_span;
            let piece = start..start + if is_long { layout.long_piece } else { layout.short_piece };
            start = piece.end;
            (piece.start < layout.symbol_size).then_some(piece)
        })
    }

    /// A whole symbol's long pieces, and then its short ones: their length, and where each starts in
    /// the buffer and in the symbol.
    #[inline]
    pub fn pieces_by_length(
        &self,
        symbol: usize,
    ) -> impl Iterator<Item = (usize, impl Iterator<Item = (usize, usize)>)> {
        let symbols = self.symbols;
        let long = (self.long_piece, 0..self.long_span);
        let short = (self.short_piece, self.long_span..self.symbol_size);
        [long, short].into_iter().map(move |(len, Range { start, end })| {
            let first = (symbols * start + symbol * len, start);
            let next = move |&(in_buffer, in_symbol): &(usize, usize)| {
                Some((in_buffer + symbols * len, in_symbol + len))
            };
            let places = core::iter::successors(Some(first), next);
            (len, places.take_while(move |&(_, in_symbol)| in_symbol < end))
        })
    }

    /// Where one piece of one symbol lies in the buffer, without its padding.
    #[inline]
    pub fn place(&self, symbol: usize, piece: &Range<usize>) -> Range<usize> {
        let start = self.symbols * piece.start + symbol * piece.len();
        start.min(self.len)..(start + piece.len()).min(self.len)
    }

    /// The bytes of a symbol that are not padding. Padding always ends a symbol.
    #[inline]
    pub fn data_len(&self, symbol: usize) -> usize {
        if self.is_whole(symbol) {
            return self.symbol_size;
        }
        self.pieces().map(|piece| self.place(symbol, &piece).len()).sum()
    }

    /// Whether a symbol can be `len` bytes long. Those past the buffer's have no padding to omit.
    #[inline]
    pub fn accepts(&self, symbol: usize, len: usize) -> bool {
        len == self.symbol_size
            || symbol < self.symbols && (self.data_len(symbol)..self.symbol_size).contains(&len)
    }

    /// Whether a symbol has no padding.
    #[inline]
    pub fn is_whole(&self, symbol: usize) -> bool {
        let last_pieces = self.symbols * (self.symbol_size - self.short_piece);
        last_pieces + (symbol + 1) * self.short_piece <= self.len
    }

    /// The number of symbols that have padding. With sub-blocks, less than T bytes of it can reach
    /// into nearly 2N symbols.
    pub fn padded_symbols(&self) -> usize {
        let padding = self.symbols * self.symbol_size - self.len;
        padding.div_ceil(self.short_piece).min(self.symbols)
    }

    /// Gathers a symbol into `out`, which is one symbol long, and zeroes its padding.
    #[inline]
    pub fn read(&self, buffer: &[u8], symbol: usize, out: &mut [u8]) {
        self.read_part(buffer, symbol, 0..self.symbol_size, out);
    }

    /// Gathers `bytes` of a symbol into `out`, which is as long, and zeroes their padding.
    pub fn read_part(&self, buffer: &[u8], symbol: usize, bytes: Range<usize>, out: &mut [u8]) {
        let mut filled = 0;
        for band in self.bands(bytes) {
            let start = band.start + symbol * band.stride;
            let present = &buffer[start.min(self.len)..(start + band.len).min(self.len)];
            out[filled..filled + present.len()].copy_from_slice(present);
            filled += present.len();
        }
        out[filled..].fill(0);
    }

    /// Scatters a symbol, which may lack its padding.
    #[inline]
    pub fn write(&self, buffer: &mut [u8], symbol: usize, data: &[u8]) {
        for piece in self.pieces() {
            let bytes = &mut buffer[self.place(symbol, &piece)];
            if !bytes.is_empty() {
                bytes.copy_from_slice(&data[piece.start..piece.start + bytes.len()]);
            }
        }
    }

    /// Copies one symbol over another. Neither may have padding.
    pub fn copy_within(&self, buffer: &mut [u8], from: usize, to: usize) {
        for piece in self.pieces() {
            buffer.copy_within(self.place(from, &piece), self.place(to, &piece).start);
        }
    }

    pub fn zero(&self, buffer: &mut [u8], symbol: usize) {
        for piece in self.pieces() {
            buffer[self.place(symbol, &piece)].fill(0);
        }
    }

    /// The bands that together hold `bytes` of every symbol.
    #[inline]
    pub fn bands(&self, bytes: Range<usize>) -> impl Iterator<Item = Band> + Clone + use<> {
        let into_piece = match bytes.start.checked_sub(self.long_span) {
            _ if self.is_contiguous() => bytes.start,
            Some(past_long_pieces) => past_long_pieces % self.short_piece,
            None => bytes.start % self.long_piece,
        };
        let (symbols, Range { start, end }) = (self.symbols, bytes);
        let pieces = self.pieces_from(start - into_piece);
        pieces.take_while(move |piece| piece.start < end).map(move |piece| {
            let first = piece.start.max(start);
            Band {
                start: symbols * piece.start + (first - piece.start),
                stride: piece.len(),
                len: piece.end.min(end) - first,
                offset: first - start,
            }
        })
    }
}
