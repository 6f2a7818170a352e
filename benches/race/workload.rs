//! One block, its loss patterns, and libraptor's ways through it.

use std::ops::{Deref, DerefMut};

use crate::library::{CURRENT, Decoder, Encoder, Library};
use crate::timing::{Contender, timed};
use testkit::random::{Random, pattern};

pub const PATTERNS: usize = 16;
pub const EXTRA_SYMBOLS: usize = 20;

/// Bytes that start on a cache line.
pub struct Placed {
    bytes: Vec<u8>,
    start: usize,
}

impl Placed {
    pub fn new(contents: &[u8]) -> Self {
        let mut bytes = Vec::<u8>::with_capacity(contents.len() + 128);
        let start = bytes.as_ptr().align_offset(64);
        bytes.resize(start, 0);
        bytes.extend_from_slice(contents);
        Self { bytes, start }
    }
}

impl Deref for Placed {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

impl DerefMut for Placed {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

/// The ESIs that arrive: the source symbols but for `lost`, then enough repair symbols.
pub fn arrivals(k: usize, lost: usize, random: &mut Random) -> Vec<usize> {
    let mut esis: Vec<usize> = (0..k).collect();
    random.shuffle(&mut esis);
    esis.truncate(k - lost);
    esis.sort_unstable();
    esis.extend(k..k + lost + EXTRA_SYMBOLS);
    esis
}

/// How libraptor's decoder is driven.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Once,
    Polling,
    InPlace,
    Reset,
}

pub struct Workload {
    pub k: usize,
    pub t: usize,
    pub lost: usize,
    /// The block, then its first repair symbols.
    symbols: Placed,
    pub patterns: Vec<Vec<usize>>,
}

impl Workload {
    pub fn new(k: usize, t: usize, loss_percent: usize) -> Self {
        Self::losing(k, t, (k * loss_percent).div_ceil(100))
    }

    pub fn losing(k: usize, t: usize, lost: usize) -> Self {
        let mut symbols = pattern(k as u64, (k + lost + EXTRA_SYMBOLS) * t);
        let (block, repair) = symbols.split_at_mut(k * t);
        let encoder = Encoder::new(&CURRENT, block, t);
        (k..).zip(repair.chunks_mut(t)).for_each(|(esi, symbol)| encoder.get_symbol(esi, symbol));
        let random = &mut Random(5053);
        let patterns = (0..PATTERNS).map(|_| arrivals(k, lost, random)).collect();
        Self { k, t, lost, symbols: Placed::new(&symbols), patterns }
    }

    /// A block of packets that have `g` symbols each, and are lost whole.
    pub fn losing_packets(packets: usize, g: usize, t: usize, lost_packets: usize) -> Self {
        let mut workload = Self::losing(packets * g, t, lost_packets * g);
        let random = &mut Random(5053);
        for esis in &mut workload.patterns {
            let arrived = &arrivals(packets, lost_packets, random)[..packets - lost_packets];
            let source = arrived.iter().flat_map(|packet| packet * g..(packet + 1) * g);
            esis.iter_mut().zip(source).for_each(|(esi, source_esi)| *esi = source_esi);
        }
        workload
    }

    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    pub fn block(&self) -> &[u8] {
        &self.symbols[..self.k * self.t]
    }

    pub fn symbol(&self, esi: usize) -> &[u8] {
        &self.symbols[esi * self.t..][..self.t]
    }

    /// MB/s of source data.
    pub fn speed(&self, seconds: f64) -> f64 {
        self.block().len() as f64 / seconds / 1e6
    }

    pub fn encode(&self, library: &'static Library, style: Style) -> Contender<'_> {
        let mut out = Placed::new(self.symbol(0));
        let mut kept = (style == Style::Reset).then(|| Encoder::new(library, self.block(), self.t));
        Box::new(move |_| {
            let (time, ()) = timed(|| {
                let fresh;
                let encoder = if let Some(encoder) = &mut kept {
                    encoder.reset(self.block(), self.t);
                    &*encoder
                } else {
                    fresh = Encoder::new(library, self.block(), self.t);
                    &fresh
                };
                (self.k..self.k + self.lost).for_each(|esi| encoder.get_symbol(esi, &mut out));
            });
            assert!(self.lost == 0 || *out == *self.symbol(self.k + self.lost - 1));
            time
        })
    }

    pub fn decode(&self, library: &'static Library, style: Style) -> Contender<'_> {
        let len = self.block().len();
        let mut out = Placed::new(self.block());
        let mut kept = (style == Style::Reset).then(|| Decoder::new(library, len, self.t));
        Box::new(move |call| {
            // Each pattern's result is checked once: checking every call would evict the caches.
            let is_checked = call < PATTERNS;
            if is_checked {
                out.fill(0);
            }
            let (time, is_decoded) = timed(|| {
                let mut fresh = None;
                let decoder = match &mut kept {
                    Some(decoder) => {
                        decoder.reset(len, self.t);
                        decoder
                    }
                    None => fresh.insert(Decoder::new(library, len, self.t)),
                };
                if style == Style::InPlace {
                    // SAFETY: this decoder is freed at the end of the closure, before `out`.
                    unsafe { decoder.set_buffer(&mut out) };
                }
                let mut esis = self.patterns[call % PATTERNS].iter();
                esis.any(|&esi| {
                    decoder.add_symbol(esi, self.symbol(esi));
                    style == Style::Polling && decoder.try_decode(&mut out)
                }) || decoder.try_decode(&mut out)
            });
            assert!(is_decoded && (!is_checked || *out == *self.block()));
            time
        })
    }
}
