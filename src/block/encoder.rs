//! The systematic encoder (section 5.4).

use alloc::boxed::Box;
use core::fmt;

use super::encoder_state::{EncoderState, Start};
use super::{Demand, block_layout, esi_run};
use crate::Result;
use crate::kernel::Executor;
use crate::solver::{Drafter, EncoderPlan, Form, kept_encoder_plan};
use crate::storage::{Account, Layout, Shared, prefix_mut};
use crate::system::Lock;

/// The source symbols for each repair symbol that is expected, if there is no earlier block to go
/// by.
const USUAL_SOURCE_PER_REPAIR: usize = 8;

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
    plan: Shared<EncoderPlan>,
    symbol_size: usize,
    pub(super) state: Lock<EncoderState>,
    demand: Demand,
    /// The schedule of the expected repair symbols, once there has been a block to go by.
    drafter: Option<Box<Drafter>>,
}

impl Encoder {
    /// Encodes `block` as K = ceil(`block.len()` / `symbol_size`) source symbols, the last one
    /// padded with zeros. K must be 4 to 8192, and `symbol_size` 1 to 65535.
    pub fn new(block: &[u8], symbol_size: usize) -> Result<Self> {
        let layout = block_layout(block.len(), symbol_size, None)?;
        Self::with_layout(block, &layout, &Account::UNCOUNTED)
    }

    /// Like [`new`](Self::new), with zeros after the data up to K = `source_symbols`. A decoder
    /// from [`Decoder::new_padded`](crate::Decoder::new_padded) needs none of the zero symbols.
    pub fn new_padded(block: &[u8], symbol_size: usize, source_symbols: usize) -> Result<Self> {
        let layout = block_layout(block.len(), symbol_size, Some(source_symbols))?;
        Self::with_layout(block, &layout, &Account::UNCOUNTED)
    }

    #[inline]
    pub(crate) fn with_layout(block: &[u8], layout: &Layout, account: &Account) -> Result<Self> {
        let plan = kept_encoder_plan(layout.symbols)?;
        let mut state = EncoderState::new(account);
        state.start(block, layout, &plan, Start::Form(usual_form(&plan)))?;
        Ok(Self {
            plan,
            symbol_size: layout.symbol_size,
            state: Lock::new(state),
            demand: Demand::default(),
            drafter: None,
        })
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
        let k = layout.symbols;
        let new_plan = (k != self.source_symbols()).then(|| kept_encoder_plan(k)).transpose()?;
        let plan = new_plan.as_ref().unwrap_or(&self.plan);
        let demand = self.demand.carried_on();
        let start = match demand.expected() {
            None => Start::Form(usual_form(plan)),
            // More than K repair symbols would take more memory than the intermediate symbols.
            Some(count) if count > k => Start::Form(Form::Intermediate),
            Some(count) => {
                let drafter = match &mut self.drafter {
                    Some(drafter) => drafter,
                    none => none.insert(Drafter::for_stream(k)?),
                };
                let esis = k as u32..(k + count) as u32;
                let execution = Executor::execution(layout.symbol_size);
                drafter.plan_batch(&plan.plan, &esis, execution, Drafter::STREAM_BLOCKS)?;
                Start::Batch(drafter, count)
            }
        };
        let state = self.state.get_mut();
        state.start(block, layout, plan, start)?;
        if let Some(plan) = new_plan {
            self.plan = plan;
        }
        self.symbol_size = layout.symbol_size;
        self.demand = demand;
        Ok(())
    }

    /// The memory of K's plans, which this keeps alive.
    pub(super) fn plan_bytes(&self) -> usize {
        self.plan.plan.heap_bytes() + self.plan.own_heap_bytes()
    }

    /// K: ESIs below it are source symbols, and the rest repair symbols.
    pub fn source_symbols(&self) -> usize {
        self.plan.plan.params().k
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
        let k = self.source_symbols();
        let repair = (esis.start as usize).saturating_sub(k)..(esis.end as usize).saturating_sub(k);
        let mut state = self.state.read();
        if !repair.is_empty() {
            let form = self.form_for(repair.end, self.demand.note(repair.clone()));
            let is_ready = match state.form {
                Form::Source => repair.end <= state.repair_symbols,
                current => form <= current,
            };
            if !is_ready {
                drop(state);
                self.prepare(form, repair.end)?;
                state = self.state.read();
            }
        }
        let mut rest = out;
        for esi in esis {
            let symbol;
            (symbol, rest) = rest.split_at_mut(self.symbol_size);
            state.read(&self.plan, esi as u16, symbol);
        }
        Ok(())
    }

    /// The earliest form that serves the first `reach` repair symbols, with `total` asked for.
    #[inline]
    fn form_for(&self, reach: usize, total: usize) -> Form {
        if reach <= self.plan.costs.early_symbols {
            Form::Source
        } else if total <= self.plan.costs.substituted_symbols {
            Form::Substituted
        } else {
            Form::Intermediate
        }
    }

    /// Another thread may have done this, or more, by the time that the lock is had.
    pub(super) fn prepare(&self, form: Form, reach: usize) -> Result<()> {
        let mut state = self.state.write();
        if state.form < form {
            state.advance(&self.plan, form)
        } else if state.form == Form::Source {
            state.add_early_repair(&self.plan, reach)
        } else {
            Ok(())
        }
    }
}

/// The form to start in when nothing is known of the demand.
#[inline]
fn usual_form(plan: &EncoderPlan) -> Form {
    let expected = plan.plan.params().k / USUAL_SOURCE_PER_REPAIR;
    if expected <= plan.costs.early_symbols { Form::Source } else { Form::Substituted }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("source_symbols", &self.source_symbols())
            .field("symbol_size", &self.symbol_size)
            .finish_non_exhaustive()
    }
}
