//! Each kernel against byte-by-byte code.

use proptest::prelude::*;
use testkit::random::{Random, pattern, seeded};

use super::strip::{as_bytes, as_bytes_mut};
use super::*;
use crate::Error;
use crate::schedule::{Kind, Placement, Program};
use crate::storage::{Account, Buffer, Layout};
use crate::testing::on_every_kernel;

const SLOTS: usize = 12;
const WIDEST: usize = MAX_WIDTH * LINE_BYTES;

fn random_lines(seed: u64, slots: usize, width: usize) -> Vec<Line> {
    let mut lines = vec![Line::ZERO; slots * width];
    as_bytes_mut(&mut lines).copy_from_slice(&pattern(seed, slots * width * LINE_BYTES));
    lines
}

fn xor_into(sum: &mut [u8], bytes: &[u8]) {
    sum.iter_mut().zip(bytes).for_each(|(sum, byte)| *sum ^= byte);
}

fn assert_all_kernels_give(expected: &[u8], run: impl Fn(Kernel) -> Vec<u8>) {
    for kernel in Kernel::available() {
        assert!(run(kernel) == expected, "{}", kernel.name());
    }
}

fn lengths_and_alignments() -> impl Iterator<Item = (usize, usize)> {
    (1..=WIDEST).flat_map(|len| (0..LINE_BYTES).map(move |offset| (len, offset)))
}

#[test]
fn sums_at_every_length_and_alignment() {
    let terms = [3, 11, 0, 7, 5];
    let background = random_lines(0, SLOTS, 1);
    let symbols = pattern(1, SLOTS * (WIDEST + 100) + LINE_BYTES);
    on_every_kernel(|| {
        for (len, offset) in lengths_and_alignments() {
            let len = len + 100 * (offset % 2);
            let symbols = &symbols[..SLOTS * len + LINE_BYTES];
            let mut expected = as_bytes(&background).to_vec();
            let sum = &mut expected[offset..][..len];
            sum.fill(0);
            terms.iter().for_each(|&term| xor_into(sum, &symbols[usize::from(term) * len..]));
            let mut out = background.clone();
            sum_symbols(symbols, &terms, &mut as_bytes_mut(&mut out)[offset..][..len]);
            assert!(as_bytes(&out) == expected);
        }
    });
}

#[test]
fn copies_at_every_length_and_alignment_with_and_without_sub_blocks() {
    let placements =
        [(1, 4), (0, 9), (2, 2), (3, 6)].map(|(position, slot)| Placement { position, slot });
    let aligned = random_lines(1, SLOTS, 2);
    let slots = random_lines(2, SLOTS, MAX_WIDTH);
    let mut sums = Program::new(&Account::UNCOUNTED);
    placements
        .iter()
        .for_each(|step| sums.push(Kind::Assign, step.position, [step.slot, 0]).unwrap());
    for (len, offset) in lengths_and_alignments() {
        // The strip starts 3 bytes into a symbol, and the last symbols have padding.
        let t = len + 3;
        let width = len.div_ceil(LINE_BYTES);
        let pieces = 1 + offset % (len + 3).min(7);
        let layout = Layout::contiguous(2 * t + t / 2, 4, t).interleaved(
            t % pieces,
            t / pieces + 1,
            t / pieces,
        );
        let buffer = &as_bytes(&aligned)[offset..][..layout.len];
        let lines = &slots[..SLOTS * width];

        let mut loaded = Vec::new();
        let mut stored = buffer.to_vec();
        let mut symbol = vec![0; t];
        for step in placements {
            layout.read(buffer, step.position.into(), &mut symbol);
            loaded.extend(&symbol[3..]);
            symbol[3..].copy_from_slice(&as_bytes(&lines[usize::from(step.slot) * width..])[..len]);
            xor_into(&mut symbol[3..], as_bytes(lines));
            layout.write(&mut stored, step.position.into(), &symbol);
        }
        assert_all_kernels_give(&loaded, |kernel| {
            let mut lines = lines.to_vec();
            let mut copy = aligned.clone();
            let buffer = &mut as_bytes_mut(&mut copy)[offset..][..layout.len];
            let payload = Payload::in_place(buffer, &layout, Placements::Listed(&placements));
            kernel.load(&payload.inputs, 3..t, &mut Strip::new(&mut lines, width));
            placements
                .map(|step| &as_bytes(&lines[usize::from(step.slot) * width..])[..len])
                .concat()
        });
        assert_all_kernels_give(&stored, |kernel| {
            let mut out = aligned.clone();
            let out = &mut as_bytes_mut(&mut out)[offset..][..layout.len];
            let payload = Payload::in_place(out, &layout, Placements::First(0));
            let mut lines = lines.to_vec();
            let strip = Strip::new(&mut lines, width);
            kernel.store(&strip, &sums, 3..t, &payload.outputs, t);
            out.to_vec()
        });
    }
}

#[test]
fn symbols_in_pieces_of_every_length_are_read_and_written_as_the_layout_says() {
    for (piece, long_pieces) in (1..200).flat_map(|piece| [(piece, 0), (piece, 2)]) {
        let t = 5 * piece + long_pieces;
        let layout = Layout::contiguous(6 * t - piece - 1, 6, t);
        let layout = layout.interleaved(long_pieces, piece + 1, piece);
        let block = pattern(5, layout.len);
        let data = pattern(6, t);
        for symbol in 0..layout.symbols {
            let [mut read, mut expected] = [data.clone(), data.clone()];
            read_symbol(&layout, &block, symbol, &mut read);
            layout.read(&block, symbol, &mut expected);
            assert!(read == expected, "pieces of {piece}");

            let [mut written, mut expected] = [block.clone(), block.clone()];
            write_symbol(&layout, &mut written, symbol, &data);
            layout.write(&mut expected, symbol, &data);
            assert!(written == expected, "pieces of {piece}");
        }
    }
}

#[test]
fn forward_copies_at_every_length_and_alignment() {
    let background = random_lines(3, SLOTS, 1);
    let from = pattern(4, 2 * WIDEST);
    on_every_kernel(|| {
        for (len, offset) in lengths_and_alignments().map(|(len, offset)| (len + 100, offset)) {
            let mut out = background.clone();
            let mut expected = as_bytes(&background).to_vec();
            expected[offset..][..len].copy_from_slice(&from[..len]);
            copy_forward(&mut as_bytes_mut(&mut out)[offset..][..len], &from[..len]);
            assert!(as_bytes(&out) == expected);

            let mut buffer = Buffer::with_capacity(&Account::UNCOUNTED, offset + len).unwrap();
            append_forward(&mut buffer, &expected[..offset]);
            append_forward(&mut buffer, &from[..len]);
            assert!(*buffer == expected[..offset + len]);
        }
    });
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The larger strips are prefetched.
    #[test]
    fn programs_run_as_written(seed: u64, width in 1..=MAX_WIDTH, slots in prop_oneof![20 => Just(SLOTS), 1 => Just(18_000)]) {
        let mut random = Random(seed);
        let lines = random_lines(seed, slots, width);
        let size = width * LINE_BYTES;
        let mut program = Program::new(&Account::UNCOUNTED);
        let mut expected = as_bytes(&lines).to_vec();
        let mut running = vec![0; size];
        for _ in 0..60 {
            let kind = [Kind::Assign, Kind::Add, Kind::Accumulate, Kind::Scan][random.below(4)];
            let terms: Vec<_> = (0..random.below(7)).map(|_| random.below(SLOTS) as u16).collect();
            let target = random.below(SLOTS);
            let mut fresh = vec![0; size];
            program.push(kind, target as u16, terms.iter().copied()).unwrap();
            let sum = if matches!(kind, Kind::Assign | Kind::Add) { &mut fresh } else { &mut running };
            terms.iter().for_each(|&term| xor_into(sum, &expected[usize::from(term) * size..]));
            let target = &mut expected[target * size..][..size];
            if matches!(kind, Kind::Assign | Kind::Scan) {
                target.fill(0);
            }
            xor_into(target, sum);
        }
        program.seal();
        assert_all_kernels_give(&expected, |kernel| {
            let mut lines = lines.clone();
            kernel.run_program(&program, &mut Strip::new(&mut lines, width));
            as_bytes(&lines).to_vec()
        });
    }
}

#[test]
#[should_panic(expected = "self.program.slots()")]
fn a_program_that_reaches_past_its_strip_is_not_run() {
    let mut program = Program::new(&Account::UNCOUNTED);
    program.push(Kind::Add, 0, [SLOTS as u16]).unwrap();
    program.seal();
    Kernel::current().run_program(&program, &mut Strip::new(&mut random_lines(0, SLOTS, 1), 1));
}

#[test]
fn a_vector_kernel_comes_first_where_the_cpu_has_one() {
    #[cfg(x86_kernels)]
    let has_vectors = is_x86_feature_detected!("avx2");
    #[cfg(not(x86_kernels))]
    let has_vectors = cfg!(target_arch = "aarch64");
    let names: Vec<_> = Kernel::available().map(Kernel::name).collect();
    assert_eq!((names[0] != "portable", names.last()), (has_vectors, Some(&"portable")));
    assert_eq!(Kernel::from_name("mmx"), Err(Error::KernelUnavailable));
}
