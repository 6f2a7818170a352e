//! The known answers. `tests/vectors/README.md` describes them.

pub const BLOCK_DIGESTS: &str = include_str!("../../tests/vectors/block_digests.txt");
pub const DERIVATION: &str = include_str!("../../tests/vectors/derivation.txt");
pub const GFNI: &str = include_str!("../../tests/vectors/gfni.txt");
pub const OBJECTS: &str = include_str!("../../tests/vectors/objects.txt");
pub const RANK: &str = include_str!("../../tests/vectors/rank.txt");
pub const SYMBOLS: &str = include_str!("../../tests/vectors/symbols.txt");
pub const TRIPLES: &str = include_str!("../../tests/vectors/triples.txt");

/// The fields of each line. The count guards against a file that was cut short.
pub fn lines(file: &str, count: usize) -> Vec<Vec<&str>> {
    let lines = file.lines().filter(|line| !line.starts_with('#'));
    let lines: Vec<_> = lines.map(|line| line.split(' ').collect()).collect();
    assert_eq!(lines.len(), count);
    lines
}

/// The first `N` fields of a line, which are decimal.
pub fn numbers<const N: usize>(line: &[&str]) -> [usize; N] {
    std::array::from_fn(|index| line[index].parse().unwrap())
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// 64-bit FNV-1a.
pub fn digest(bytes: &[u8]) -> String {
    let step = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100000001b3);
    format!("{:016x}", bytes.iter().fold(0xcbf29ce484222325, step))
}

/// K, the rank deficit, and the ESIs that leave it.
pub fn rank_cases() -> impl Iterator<Item = (usize, usize, Vec<u16>)> {
    lines(RANK, 140).into_iter().map(|line| {
        let [k, deficit] = numbers(&line);
        (k, deficit, line[2].split(',').map(|esi| esi.parse().unwrap()).collect())
    })
}
