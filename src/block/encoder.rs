//! The systematic encoder (section 5.4).

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock};

use super::{block_layout, esi_run, strips};
use crate::Result;
use crate::kernel::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Strip};
use crate::solver::{Plan, kept_plan};
use crate::storage::{Budget, Layout, Shared, prefix_mut, read, write};

/// Makes any encoding symbol of one source block. Threads may share it.
///
/// ```
/// let block = b"Any bytes, cut into at least four symbols.";
/// let encoder = raptor::Encoder::new(block, 8)?;
/// let mut symbol = [0; 8];
/// encoder.get_symbol(1, &mut symbol)?; // ESIs below K are the block itself
/// assert_eq!(symbol, block[8..16]);
/// encoder.get_symbol(1000, &mut symbol)?; // the rest are repair symbols
/// # Ok::<(), raptor::Error>(())
/// ```
pub struct Encoder {
    plan: Shared<Plan>,
    symbol_size: usize,
    strips: RwLock<Strips>,
    /// Roughly how many repair symbols were made from unfinished strips.
    repair_symbols: AtomicUsize,
}

#[derive(Default)]
struct Strips {
    /// One strip after another.
    lines: Vec<Line>,
    is_finished: bool,
}

impl Encoder {
    /// Encodes `block` as K = ceil(`block.len()` / `symbol_size`) source symbols, the last one
    /// padded with zeros. K must be 4 to 8192, and `symbol_size` 1 to 65535.
    pub fn new(block: &[u8], symbol_size: usize) -> Result<Self> {
        let layout = block_layout(block.len(), symbol_size, None)?;
        Self::with_layout(block, &layout, &mut Budget::default())
    }

    /// Like [`new`](Self::new), with zeros after the data up to K = `source_symbols`. A decoder
    /// from [`Decoder::new_padded`](crate::Decoder::new_padded) needs none of the zero symbols.
    pub fn new_padded(block: &[u8], symbol_size: usize, source_symbols: usize) -> Result<Self> {
        let layout = block_layout(block.len(), symbol_size, Some(source_symbols))?;
        Self::with_layout(block, &layout, &mut Budget::default())
    }

    pub(crate) fn with_layout(block: &[u8], layout: &Layout, budget: &mut Budget) -> Result<Self> {
        let plan = kept_plan(layout.symbols)?;
        let mut encoder = Self {
            plan: plan.clone(),
            symbol_size: 0,
            strips: RwLock::default(),
            repair_symbols: AtomicUsize::new(0),
        };
        encoder.encode(block, layout, plan, budget)?;
        Ok(encoder)
    }

    /// Moves on to another block, of any size, in the memory already held. `source_symbols` is
    /// as for [`new_padded`](Self::new_padded), or `None` for no more than the data needs.
    pub fn reset(
        &mut self,
        block: &[u8],
        symbol_size: usize,
        source_symbols: Option<usize>,
    ) -> Result<()> {
        self.reset_with_layout(block, &block_layout(block.len(), symbol_size, source_symbols)?)
    }

    pub(crate) fn reset_with_layout(&mut self, block: &[u8], layout: &Layout) -> Result<()> {
        let is_same_k = layout.symbols == self.source_symbols();
        let plan = if is_same_k { self.plan.clone() } else { kept_plan(layout.symbols)? };
        self.encode(block, layout, plan, &mut Budget::default())
    }

    fn encode(
        &mut self,
        block: &[u8],
        layout: &Layout,
        plan: Shared<Plan>,
        budget: &mut Budget,
    ) -> Result<()> {
        #[cfg(test)]
        crate::testing::count(|work| work.encodings += 1);
        let Strips { lines, is_finished } =
            self.strips.get_mut().unwrap_or_else(PoisonError::into_inner);
        budget.reserve(lines, plan.slots * layout.symbol_size.div_ceil(LINE_BYTES))?;
        lines.clear();
        (*is_finished, *self.repair_symbols.get_mut()) = (false, 0);
        let kernel = Kernel::current();
        for (bytes, width) in strips(layout.symbol_size, MAX_WIDTH) {
            let bands = layout.bands(bytes);
            let mut strip = kernel.append(block, bands, &plan.placement, width, lines);
            plan.run(kernel, &mut strip);
        }
        (self.plan, self.symbol_size) = (plan, layout.symbol_size);
        Ok(())
    }

    /// K: ESIs below it are source symbols, and the rest repair symbols.
    pub fn source_symbols(&self) -> usize {
        self.plan.params.k
    }

    /// T, in bytes.
    pub fn symbol_size(&self) -> usize {
        self.symbol_size
    }

    /// Writes the symbol with this ESI, 0 to 65535, to the first T bytes of `out`.
    pub fn get_symbol(&self, esi: u32, out: &mut [u8]) -> Result<()> {
        self.get_symbols(esi, 1, out)
    }

    /// Writes `count` symbols with consecutive ESIs, end to end, to the start of `out`.
    pub fn get_symbols(&self, first_esi: u32, count: u32, out: &mut [u8]) -> Result<()> {
        let esis = esi_run(first_esi, count.into())?;
        let out = prefix_mut(out, u64::from(count) * self.symbol_size as u64)?;
        let kernel = Kernel::current();
        let mut strips = read(&self.strips);
        if !strips.is_finished && self.is_worth_finishing(&esis) {
            drop(strips);
            self.finish(kernel);
            strips = read(&self.strips);
        }
        for (esi, symbol) in esis.zip(out.chunks_exact_mut(self.symbol_size)) {
            self.plan.with_terms(esi as u16, strips.is_finished, |terms| {
                let strips = strips.lines.chunks(self.plan.slots * MAX_WIDTH);
                for (strip, bytes) in strips.zip(symbol.chunks_mut(MAX_WIDTH * LINE_BYTES)) {
                    kernel.sum_into(terms, strip, bytes);
                }
            });
        }
        Ok(())
    }

    /// Counts a run's repair symbols. A sender that has wanted many is likely to want more.
    fn is_worth_finishing(&self, esis: &Range<u32>) -> bool {
        let repair = (esis.start.max(self.source_symbols() as u32)..esis.end).len();
        // Threads may lose each other's counts, which only puts the moment off.
        let total = self.repair_symbols.load(Ordering::Relaxed) + repair;
        self.repair_symbols.store(total, Ordering::Relaxed);
        total > self.plan.finish_after
    }

    #[cold]
    pub(super) fn finish(&self, kernel: Kernel) {
        let mut strips = write(&self.strips);
        if !std::mem::replace(&mut strips.is_finished, true) {
            for lines in strips.lines.chunks_mut(self.plan.slots * MAX_WIDTH) {
                let width = lines.len() / self.plan.slots;
                self.plan.finish(kernel, &mut Strip::new(lines, width));
            }
        }
    }

    pub(super) fn free(self, budget: &mut Budget) {
        budget.free(&mut write(&self.strips).lines);
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("source_symbols", &self.source_symbols())
            .field("symbol_size", &self.symbol_size)
            .finish_non_exhaustive()
    }
}
