//! What the unit tests share.

use std::cell::Cell;

use testkit::allocator::Counting;

use crate::solver::forced::{Forced, Route};
use crate::{Encoder, Kernel};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Each route is forced on this thread for as long as its item lives.
pub fn every_route() -> impl Iterator<Item = Forced> {
    Route::ALL.into_iter().map(Route::force)
}

thread_local! {
    /// Takes the place of [`Kernel::select`], which would change the work that other tests count.
    pub static THIS_THREADS_KERNEL: Cell<Option<Kernel>> = const { Cell::new(None) };
}

pub fn on_every_kernel(mut test: impl FnMut()) {
    for kernel in Kernel::available() {
        THIS_THREADS_KERNEL.set(Some(kernel));
        test();
    }
    THIS_THREADS_KERNEL.set(None);
}

pub fn symbol(encoder: &Encoder, esi: u32) -> Vec<u8> {
    let mut symbol = vec![0; encoder.symbol_size()];
    encoder.get_symbol(esi, &mut symbol).unwrap();
    symbol
}

/// The repair symbols that say nothing about source symbol 0.
pub fn useless_esis(k: usize) -> Vec<u32> {
    let mut impulse = vec![0; k];
    impulse[0] = 1;
    let encoder = Encoder::new(&impulse, 1).unwrap();
    (k as u32..65521).filter(|&esi| symbol(&encoder, esi) == [0]).collect()
}

/// The repair symbols of degree 10 and up, the highest first.
pub fn high_degree_esis(k: usize) -> Vec<u32> {
    let params = crate::code::Params::new(k);
    let degree = |esi: &u32| params.lt_row(*esi as u16).len();
    let mut esis: Vec<u32> = (k as u32..65521).filter(|esi| degree(esi) >= 10).collect();
    esis.sort_by_key(|esi| std::cmp::Reverse(degree(esi)));
    esis
}
