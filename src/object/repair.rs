//! The repair symbols of one block of an object that is being sent.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::kernel::{Payload, Scratch, copy_forward};
use crate::solver::{Batch, Router, kept_plan};
use crate::storage::{Account, Buffer, Layout, try_box};
use crate::{Encoder, MAX_ESI, Result};

/// In a smaller block an `Encoder` takes little memory, and less time than planning a batch.
const MIN_BATCH_K: usize = 256;

/// A *batch* of consecutive symbols is made in one pass, straight from the caller's bytes. A block
/// that is asked for symbols all over the place gets an `Encoder` instead.
pub(super) struct Repair {
    source: Source,
    /// The batch's symbols, end to end.
    batch: Buffer<u8>,
    /// It may be an earlier block's, and kept for its memory.
    encoder: Option<Encoder>,
    /// Where the latest symbols read ended, and their block's K. They outlast the block, as a hint
    /// at how many the next will be asked for.
    latest_end: AtomicU32,
    k: u32,
    pub router: Router,
}

#[derive(Clone, PartialEq)]
enum Source {
    Nothing,
    Batch(Range<u32>),
    Encoder,
}

impl Repair {
    /// With no symbols yet, and with the memory of a block that was released, if there is one.
    pub fn reusing(released: Option<Box<Self>>) -> Result<Box<Self>> {
        let batch = Buffer::new(&Account::UNCOUNTED);
        let new = Self {
            source: Source::Nothing,
            batch,
            encoder: None,
            latest_end: 0.into(),
            k: 0,
            router: Router::default(),
        };
        let mut repair = released.map_or_else(|| try_box(new), Ok)?;
        repair.source = Source::Nothing;
        Ok(repair)
    }

    fn has(&self, esis: &Range<u32>) -> bool {
        match &self.source {
            Source::Nothing => false,
            Source::Batch(batch) => batch.start <= esis.start && esis.end <= batch.end,
            Source::Encoder => true,
        }
    }

    /// Fills `out` with these symbols and returns true, if they are prepared.
    #[inline]
    pub fn read(&self, esis: &Range<u32>, out: &mut [u8]) -> Result<bool> {
        match (&self.source, &self.encoder) {
            (Source::Encoder, Some(encoder)) => {
                encoder.get_symbols(esis.start, esis.len() as u32, out)?
            }
            (Source::Batch(batch), _) if self.has(esis) => {
                let start = (esis.start - batch.start) as usize * (self.batch.len() / batch.len());
                copy_forward(out, &self.batch[start..][..out.len()]);
            }
            _ => return Ok(false),
        }
        self.latest_end.store(esis.end, Ordering::Relaxed);
        Ok(true)
    }

    /// Prepares some symbols. `known_end` is the ESI up to which they will be wanted in order, if
    /// the caller knows it.
    pub fn prepare(
        &mut self,
        block: &[u8],
        layout: &Layout,
        esis: &Range<u32>,
        known_end: Option<u32>,
    ) -> Result<()> {
        if self.has(esis) {
            return Ok(());
        }
        let k = layout.symbols as u32;
        // 15% serves most senders.
        let guess = (k * 3).div_ceil(20).max(self.latest_end.get_mut().saturating_sub(self.k)) + 32;
        let count = known_end
            .map(|end| end - esis.start)
            .or((self.source == Source::Nothing).then_some(guess));
        let count = count.filter(|_| layout.symbols >= MIN_BATCH_K || self.router.method.is_some());
        (self.k, *self.latest_end.get_mut()) = (k, 0);
        // A batch that is larger than the block would take more memory than an `Encoder`.
        match count.map(|count| count.max(esis.len() as u32)).filter(|&count| count <= k.max(64)) {
            Some(count) => {
                self.make_batch(block, layout, esis.start..(esis.start + count).min(MAX_ESI + 1))
            }
            None => self.make_encoder(block, layout),
        }
    }

    fn make_batch(&mut self, block: &[u8], layout: &Layout, esis: Range<u32>) -> Result<()> {
        (self.source, self.encoder) = (Source::Nothing, None);
        let len = esis.len() * layout.symbol_size;
        self.batch.reserve(len)?;
        self.batch.resize(len, 0);
        let (plan, mut scratch) = (kept_plan(layout.symbols)?, Scratch::new(&Account::UNCOUNTED));
        let payload = Payload::Encoding { block, out: &mut self.batch };
        let (kept, mut own) = (plan.batch(&esis, self.router)?, Batch::new(&Account::UNCOUNTED));
        if kept.is_none() {
            own.plan(&plan, &esis, self.router)?;
        }
        let batch = kept.as_deref().unwrap_or(&own);
        batch.with_schedule(&plan, |schedule| scratch.execute(schedule, layout, payload))?;
        self.source = Source::Batch(esis);
        Ok(())
    }

    fn make_encoder(&mut self, block: &[u8], layout: &Layout) -> Result<()> {
        (self.source, self.batch) = (Source::Nothing, Buffer::new(&Account::UNCOUNTED));
        match &mut self.encoder {
            Some(encoder) => encoder.reset_with_layout(block, layout)?,
            None => self.encoder = Some(Encoder::with_layout(block, layout, &Account::UNCOUNTED)?),
        }
        self.source = Source::Encoder;
        Ok(())
    }
}
