//! Adding each symbol of a buffer to a few slots.

use super::copy::PREFETCH_DISTANCE;
use super::strip::as_slots_mut;
use super::vector::{Job, Vector};
use super::{Band, Kernel, Line, Strip};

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
        let mut spare = [Line::ZERO; W];
        for (i, route) in routes.chunks_exact(1 + fan_out).enumerate() {
            let ahead = routes.get((i + PREFETCH_DISTANCE) * route.len());
            band.prefetch::<W>(buffer, ahead.copied());
            let symbol = band.lines(buffer, route[0], &mut spare);
            for &slot in &route[1..] {
                for (Line(sum), bytes) in slots[usize::from(slot)].iter_mut().zip(symbol.clone()) {
                    // SAFETY: the caller vouches for the instruction set.
                    unsafe { V::load(sum).xor(V::load(bytes)) }.store(sum);
                }
            }
        }
    }
}
