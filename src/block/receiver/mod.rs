//! Decides, for all of a decoder's blocks, which symbols are kept and when a block is solved
//! (`sifting.rs`), which block has the work area (`turns.rs`), and what happens when memory runs
//! short (`scarcity.rs`, `backlog.rs`).
//!
//! An open block has one of these states. [`Receiver::debug_check`] has what holds in each.
//!
//! | from | when | to | in |
//! | --- | --- | --- | --- |
//! | `Collecting` | K symbols are held, and the rank is asked for and is not full | `RankDeficient` | `assess` |
//! | `Collecting` | the same, and the rank is full | `Determined` | `assess` |
//! | `Collecting`, `RankDeficient`, `Determined` | every source symbol is held, and there is no check | `Complete` | `finish` |
//! | `RankDeficient` | a symbol makes the rank full | `Determined` | `follow` |
//! | `RankDeficient` | a symbol comes, and nothing follows the rank | `Collecting` | `follow` |
//! | `RankDeficient`, `Determined` | at the limit, a source symbol replaces a repair symbol | `Collecting` | `sift` |
//! | `Determined` | the check's surplus is held, and the block is solved | `Complete` | `finish` |
//! | `Determined` | the same, and the symbols contradict each other | `Collecting`, emptied | `finish` |
//!
//! In any state but `Complete`, a block may also have a `MemoryWait`.

mod backlog;
mod scarcity;
mod sifting;
mod state;
mod turns;

pub use state::MAX_SURPLUS;
pub(crate) use state::{OpenBlocks, Receiver};
