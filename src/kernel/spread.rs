//! Adding each symbol of a buffer to a few slots.

use super::copy::PREFETCH_DISTANCE;
use super::strip::as_slots_mut;
use super::vector::{Accumulator, Job, Vector};
use super::{Band, Kernel, Strip};

impl Kernel {
    /// `routes` is records of a position and then `fan_out` slots to add that symbol to. The band
    /// must start its slots; past its end, their bytes are unspecified.
    pub(crate) fn spread(
        self,
        buffer: &[u8],
        band: Band,
        routes: &[u16],
        fan_out: usize,
        strip: &mut Strip,
    ) {
        self.run(Spread { buffer, band, routes, fan_out, strip });
    }
}

struct Spread<'a, 'b> {
    buffer: &'a [u8],
    band: Band,
    routes: &'a [u16],
    fan_out: usize,
    strip: &'a mut Strip<'b>,
}

impl Job for Spread<'_, '_> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { buffer, band, routes, fan_out, strip } = self;
        let slots = as_slots_mut::<W, _>(strip.lines);
        for (i, route) in routes.chunks_exact(1 + fan_out).enumerate() {
            let ahead = routes.get((i + PREFETCH_DISTANCE) * route.len());
            band.prefetch::<W>(buffer, ahead.copied());
            // SAFETY: the caller vouches for the instruction set.
            let symbol = unsafe { Accumulator::<V, W>::read(buffer, band.offset(route[0])) };
            for &slot in &route[1..] {
                symbol.add_to(&mut slots[usize::from(slot)]);
            }
        }
    }
}
