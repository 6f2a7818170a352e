//! What it costs to run dense sums, in the moves of `costs.rs`: as a gather, and as a product.

use crate::schedule::{Execution, LINE_BYTES, MAX_WIDTH, MIN_PASSES_TO_LOAD};
use crate::solver::costs::{Grouping, cheapest_group};
use crate::solver::forced;
use crate::solver::generator::{MAX_GENERATOR_ROWS, PLANE_ROWS};
use crate::solver::method::{Method, Summing};

/// The most symbols whose strip stays in the L1 cache, however many passes a gather makes.
const NEAR_SYMBOLS: usize = 128;
/// For each further source symbol and line: fetching it for those passes. A symbol that takes
/// several strips is copied too, if there are enough passes.
const FETCH: usize = 3;
const FETCH_AND_COPY: usize = 7;
/// The most lines of a strip that stay in the L2 cache. Each pass takes a move more for each of the
/// others.
const CACHED_LINES: usize = 4096;

/// For each input and line of a product, in quarters of a move: transposing it, and adding it to a
/// group of eight outputs.
const TRANSPOSE_QUARTERS: u64 = 13;
const MULTIPLY_QUARTERS: u64 = 3;
/// For each output and line of a product: writing it.
const WRITE_PRODUCT: u64 = 1;
/// For each input and plane of a product, and once: making the tiles.
const MAKE_TILES: u64 = 1;
const PRODUCT_SET_UP: u64 = 100;
/// For each source symbol and line that does not stay in the L2 cache: what a substitution loses
/// against a product, which reads each once. A gather's weights are relative to a substitution's.
const SUBSTITUTION_MISS: u64 = 6;
/// What is added to a product's cost, in percent. Only a Zen 5 has timed it, and other CPUs probably
/// run its instruction at half the rate.
const PRODUCT_MARGIN_PERCENT: u64 = 20;

/// The cost of making some symbols as dense sums.
#[derive(Clone, Copy)]
pub(super) struct DenseCost {
    summing: Summing,
    /// The moves for each block.
    pub running: u64,
    /// The terms that must be planned.
    pub terms: u64,
}

impl DenseCost {
    fn of_gather(k: usize, outputs: usize, symbol_size: usize) -> Self {
        let Grouping { size, cost: terms } = cheapest_group(k, outputs);
        let passes = outputs.div_ceil(size);
        let is_copied = symbol_size > MAX_WIDTH * LINE_BYTES && passes >= MIN_PASSES_TO_LOAD;
        let fetch = if is_copied { FETCH_AND_COPY } else { FETCH };
        let fetching = fetch * k.saturating_sub(NEAR_SYMBOLS);
        let cache_misses = passes * uncached_symbols(k, symbol_size);
        let running = (terms + fetching + cache_misses) as u64 * lines(symbol_size);
        Self { summing: Summing::Gather, running, terms: terms as u64 }
    }

    fn of_product(k: usize, outputs: usize, symbol_size: usize) -> Self {
        let inputs = k.next_multiple_of(8) as u64;
        let groups = outputs.div_ceil(8) as u64;
        let planes = outputs.div_ceil(PLANE_ROWS) as u64;
        let multiplying = inputs * (TRANSPOSE_QUARTERS + MULTIPLY_QUARTERS * groups) / 4;
        let for_each_line = multiplying + WRITE_PRODUCT * 8 * groups;
        let setting_up = PRODUCT_SET_UP + MAKE_TILES * planes * inputs;
        let moves = for_each_line * lines(symbol_size) + setting_up;
        let running = moves + moves * PRODUCT_MARGIN_PERCENT / 100;
        Self { summing: Summing::Product, running, terms: 0 }
    }

    /// The way to sum `outputs` symbols that has the least `total`, and that total.
    #[inline]
    pub fn cheapest(
        k: usize,
        outputs: usize,
        execution: Execution,
        total: impl Fn(Self) -> u64,
    ) -> Option<(Summing, u64)> {
        let forced_method = forced::route().map(|route| route.method);
        let is_allowed = |summing| forced_method.is_none_or(|m| m == Method::Generator(summing));
        // The unit tests have a plain version of the product.
        let can_multiply = execution.can_multiply || (cfg!(test) && forced_method.is_some());
        let mut cheapest = None;
        let mut consider = |cost: Self| {
            if cheapest.is_none_or(|(_, least)| total(cost) < least) {
                cheapest = Some((cost.summing, total(cost)));
            }
        };
        if outputs <= PLANE_ROWS && is_allowed(Summing::Gather) {
            consider(Self::of_gather(k, outputs, execution.symbol_size));
        }
        if outputs <= MAX_GENERATOR_ROWS && can_multiply && is_allowed(Summing::Product) {
            consider(Self::of_product(k, outputs, execution.symbol_size));
        }
        cheapest
    }
}

/// The lines of a symbol.
pub(super) fn lines(symbol_size: usize) -> u64 {
    symbol_size.div_ceil(LINE_BYTES) as u64
}

/// The source symbols whose strip does not stay in the L2 cache.
fn uncached_symbols(k: usize, symbol_size: usize) -> usize {
    let width = symbol_size.div_ceil(LINE_BYTES).clamp(1, MAX_WIDTH);
    k.saturating_sub(CACHED_LINES / width)
}

/// For each line: what to add to the cost of a substitution that is weighed against dense sums.
pub(super) fn substitution_misses(against: Summing, k: usize, symbol_size: usize) -> u64 {
    match against {
        Summing::Gather => 0,
        Summing::Product => SUBSTITUTION_MISS * uncached_symbols(k, symbol_size) as u64,
    }
}
