//! Each kernel against the portable one, and that against byte-by-byte code.

use proptest::prelude::*;

use super::strip::{as_bytes, as_bytes_mut};
use super::*;
use crate::storage::Budget;
use testkit::random::{Random, pattern, seeded};

const SLOTS: usize = 12;
const WIDEST: usize = MAX_WIDTH * LINE_BYTES;

fn random_lines(seed: u64, width: usize) -> Vec<Line> {
    let mut lines = vec![Line::ZERO; SLOTS * width];
    as_bytes_mut(&mut lines).copy_from_slice(&pattern(seed, SLOTS * width * LINE_BYTES));
    lines
}

fn naive_sum(bytes: &[u8], terms: impl Iterator<Item = usize> + Clone) -> Vec<u8> {
    let size = bytes.len() / SLOTS;
    (0..size).map(|at| terms.clone().fold(0, |sum, term| sum ^ bytes[term * size + at])).collect()
}

fn assert_all_kernels_give(expected: &[u8], run: impl Fn(Kernel) -> Vec<u8>) {
    let portable = run(Kernel::from_name("portable").unwrap());
    assert_eq!(portable, expected);
    for kernel in Kernel::available() {
        assert_eq!(run(kernel), portable, "{}", kernel.name());
    }
}

fn lengths_and_alignments() -> impl Iterator<Item = (usize, usize)> {
    (1..=WIDEST).flat_map(|len| (0..LINE_BYTES).map(move |offset| (len, offset)))
}

#[test]
fn sums_at_every_length_and_alignment() {
    let terms = [3, 11, 0, 7, 5];
    for (len, offset) in lengths_and_alignments() {
        let lines = random_lines(len as u64, len.div_ceil(LINE_BYTES));
        let mut expected = as_bytes(&random_lines(0, 1)).to_vec();
        let sum = naive_sum(as_bytes(&lines), terms.iter().map(|&term| usize::from(term)));
        expected[offset..][..len].copy_from_slice(&sum[..len]);
        assert_all_kernels_give(&expected, |kernel| {
            let mut out = random_lines(0, 1);
            kernel.sum_into(&terms, &lines, &mut as_bytes_mut(&mut out)[offset..][..len]);
            as_bytes(&out).to_vec()
        });
    }
}

#[test]
fn copies_at_every_length_and_alignment() {
    // The third symbol is cut short by the buffer's end, and the fourth lies past it.
    let moves = [(1, 4), (0, 9), (2, 2), (3, 6)].map(|(position, slot)| Move { position, slot });
    let aligned = random_lines(1, 2);
    for (len, offset) in lengths_and_alignments() {
        let width = len.div_ceil(LINE_BYTES);
        let slot_offset = offset % (width * LINE_BYTES - len + 1);
        let band = Band { start: offset, stride: len + 3, len, slot_offset };
        let buffer = &as_bytes(&aligned)[..offset + 2 * band.stride + len / 2];
        let lines = random_lines(2, width);

        let (mut loaded, mut stored) = (as_bytes(&lines).to_vec(), buffer.to_vec());
        for (step, at) in moves.iter().flat_map(|step| (0..len).map(move |at| (step, at))) {
            let in_buffer = offset + usize::from(step.position) * band.stride + at;
            let in_strip = usize::from(step.slot) * width * LINE_BYTES + slot_offset + at;
            loaded[in_strip] = buffer.get(in_buffer).copied().unwrap_or(0);
            if in_buffer < buffer.len() {
                stored[in_buffer] = as_bytes(&lines)[in_strip];
            }
        }
        assert_all_kernels_give(&loaded, |kernel| {
            let mut lines = lines.clone();
            kernel.load(buffer, band, &moves, &mut Strip::new(&mut lines, width));
            as_bytes(&lines).to_vec()
        });
        assert_all_kernels_give(&stored, |kernel| {
            let mut out = aligned.clone();
            let out = &mut as_bytes_mut(&mut out)[..buffer.len()];
            kernel.store(&Strip::new(&mut lines.clone(), width), &moves, band, out);
            out.to_vec()
        });
    }
}

#[test]
fn whole_slots_are_filled_and_spread_at_every_length_and_alignment() {
    let moves = [(1, 4), (0, 9), (2, 2)].map(|(position, slot)| Move { position, slot });
    let mut placement = Placement::default();
    placement.set(SLOTS as u16, moves.into_iter(), 3, &mut Budget::default()).unwrap();
    let aligned = random_lines(1, 2);
    for (len, offset) in lengths_and_alignments() {
        let width = len.div_ceil(LINE_BYTES);
        let band = Band { start: offset, stride: len, len, slot_offset: 0 };
        let buffer = &as_bytes(&aligned)[..offset + 2 * len + len / 2];
        let used = |lines: &[Line]| -> Vec<u8> {
            lines.chunks(width).map(|slot| &as_bytes(slot)[..len]).collect::<Vec<_>>().concat()
        };
        let mut expected = vec![0; SLOTS * len];
        for (step, symbol) in [1, 0, 2].map(|i| moves[i]).iter().zip(buffer[offset..].chunks(len)) {
            expected[usize::from(step.slot) * len..][..symbol.len()].copy_from_slice(symbol);
        }
        assert_all_kernels_give(&expected, |kernel| {
            let mut lines = vec![Line([0xAA; LINE_BYTES]); SLOTS * width];
            kernel.place(
                buffer,
                [band].into_iter(),
                &placement,
                &mut Strip::new(&mut lines, width),
            );
            used(&lines)
        });
        assert_all_kernels_give(&expected, |kernel| {
            let mut lines = Vec::with_capacity(SLOTS * width);
            kernel.append(buffer, [band].into_iter(), &placement, width, &mut lines);
            used(&lines)
        });
        assert_all_kernels_give(&expected, |kernel| {
            // The two additions to slot 7 cancel.
            let routes = [1, 4, 7, 7, 0, 7, 9, 7, 2, 7, 7, 2];
            let mut lines = vec![Line::ZERO; SLOTS * width];
            kernel.spread(buffer, band, &routes, 3, &mut Strip::new(&mut lines, width));
            used(&lines)
        });
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn programs_run_as_written(seed: u64, width in 1..=MAX_WIDTH) {
        let (mut random, lines) = (Random(seed), random_lines(seed, width));
        let (mut program, mut expected) = (Program::default(), as_bytes(&lines).to_vec());
        program.reserve(20, 200, &mut Budget::default()).unwrap();
        for _ in 0..20 {
            let terms: Vec<_> = (0..random.below(10)).map(|_| random.below(SLOTS)).collect();
            let (target, sum) = (random.below(SLOTS), naive_sum(&expected, terms.iter().copied()));
            program.push(target as u16, terms.iter().map(|&term| term as u16));
            expected[target * sum.len()..][..sum.len()].copy_from_slice(&sum);
        }
        assert_all_kernels_give(&expected, |kernel| {
            let mut lines = lines.clone();
            kernel.execute(&program, &mut Strip::new(&mut lines, width));
            as_bytes(&lines).to_vec()
        });
    }

    #[test]
    fn running_sums_reach_their_buckets(seed: u64, width in 1..=MAX_WIDTH) {
        let buckets: Vec<u8> = pattern(seed, 8).iter().map(|byte| byte % 3).collect();
        let lines = random_lines(seed, width);
        let mut expected = as_bytes(&lines).to_vec();
        for (last, &bucket) in buckets.iter().enumerate() {
            let target = 9 + usize::from(bucket);
            let sum = naive_sum(&expected, (0..=last).chain([target]));
            expected[target * sum.len()..][..sum.len()].copy_from_slice(&sum);
        }
        assert_all_kernels_give(&expected, |kernel| {
            let mut lines = lines.clone();
            kernel.running_sum(&buckets, 9, &mut Strip::new(&mut lines, width));
            as_bytes(&lines).to_vec()
        });
    }
}

#[test]
fn a_vector_kernel_comes_first_where_the_cpu_has_one() {
    #[cfg(target_arch = "x86_64")]
    let has_vectors = is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    let has_vectors = cfg!(target_arch = "aarch64");
    let names: Vec<_> = Kernel::available().map(Kernel::name).collect();
    assert_eq!((names[0] != "portable", names.last()), (has_vectors, Some(&"portable")));
    assert_eq!(Kernel::from_name("mmx"), Err(Error::KernelUnavailable));
}
