//! The rules that the profiles keep to.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::support::pcap::Record;
use crate::support::wire::attributes;
use crate::support::*;

const SIZES: [usize; 7] = [0, 3, 4, 1001, 300_001, 1_000_001, 25_000_001];

/// What an FDT says of one file.
struct Listed {
    toi: usize,
    len: usize,
    t: usize,
    m: usize,
    /// Z, N and Al, under Raptor.
    raptor: Option<(usize, usize, usize)>,
}

fn listed(records: &[Record]) -> Vec<Listed> {
    let elements =
        records.iter().filter(|r| r.is_fdt()).flat_map(|r| r.xml().split("<File").skip(1));
    let read = |element: &str| {
        let number = |name: &str| attributes(element, name)[0].parse::<usize>().unwrap();
        let scheme = attributes(element, "FEC-OTI-Scheme-Specific-Info").pop();
        let scheme = scheme.map(|text| BASE64_STANDARD.decode(text).unwrap());
        assert_eq!(number("FEC-OTI-FEC-Encoding-ID"), usize::from(scheme.is_some()));
        assert!(!attributes(element, "Content-Type")[0].is_empty());
        Listed {
            toi: number("TOI"),
            len: number("Content-Length"),
            t: number("FEC-OTI-Encoding-Symbol-Length"),
            m: number("FEC-OTI-Maximum-Source-Block-Length"),
            raptor: scheme
                .map(|b| (usize::from(b[0]) << 8 | usize::from(b[1]), b[2].into(), b[3].into())),
        }
    };
    let mut all: Vec<Listed> = elements.map(read).collect();
    all.sort_by_key(|file| file.toi);
    all.dedup_by_key(|file| file.toi);
    assert_eq!(all.len(), SIZES.len());
    all
}

/// 3GPP TS 26.346, sections 7.1, 7.2.7 and 7.2.8. rt-libflute wants the same.
fn assert_3gpp_headers(records: &[Record]) {
    for record in records {
        // Version 1, a CCI of 32 zero bits, 16 bits of TSI and of TOI, no SCT or ERT, and no A or B.
        assert_eq!((&record.payload[..2], &record.payload[4..8]), (&[0x10, 0x10][..], &[0; 4][..]));
        assert!(record.payload[3] <= 1);
        if record.is_fdt() {
            // FLUTE version 1, EXT_FTI, and no EXT_CENC.
            assert!(
                matches!(record.extensions(), [192, 0x10, _, _, 64, 4, rest @ ..] if rest.len() == 14)
            );
            assert_eq!(attributes(record.xml(), "xmlns"), ["urn:IETF:metadata:2005:FLUTE:FDT"]);
        } else {
            assert!(record.extensions().is_empty());
        }
    }
}

#[test]
fn the_mbms_profile_keeps_to_each_of_3gpps_rules() {
    let place = Place::with(&files_of(&SIZES));
    let records = place.send("--profile mbms");
    assert_3gpp_headers(&records);
    let last_second = records.last().unwrap().micros / 1_000_000 + 2_208_988_800;
    for xml in records.iter().filter(|r| r.is_fdt()).map(Record::xml) {
        // 7.2.9, 7.2.10, and L.4.2 to L.4.4.
        let expires: u32 = attributes(xml, "Expires")[0].parse().unwrap();
        assert!(expires.wrapping_sub(last_second as u32) < 1 << 20);
        assert!(xml.contains("</File><sv:schemaVersion>4</sv:schemaVersion>"));
        for name in ["Complete", "FEC-OTI-FEC-Instance-ID", "Transfer-Length", "Content-Encoding"] {
            assert!(attributes(xml, name).is_empty());
        }
    }
    let (mut most_sub_blocks, mut most_symbols) = (0, 0);
    for Listed { toi, len, t, m, raptor } in listed(&records) {
        assert!((1..=65_535).contains(&m));
        let Some((z, n, al)) = raptor else { continue };
        // 7.2.3, and the advice of B.3.4.1.
        let k = len.div_ceil(t).div_ceil(z);
        assert!(k * (t / al).div_ceil(n) * al < 256_000);
        assert!(len.div_ceil(t) / z >= 4 && (al == 4 || len < 16));
        let own = records.iter().filter(|record| record.toi() == toi);
        most_symbols =
            own.map(|record| record.symbols().len().div_ceil(t)).fold(most_symbols, usize::max);
        most_sub_blocks = most_sub_blocks.max(n);
    }
    assert!(most_sub_blocks > 1 && (2..=10).contains(&most_symbols));
    place.run("send in --profile mbms --gzip --dry-run").exits(2).says("Transfer-Length");
    place.run("send in --profile mbms --tsi 65536 --dry-run").exits(2).says("16 bits");
}

#[test]
fn the_flute_profile_avoids_what_the_open_receivers_refuse() {
    let place = Place::with(&files_of(&SIZES));
    let records = place.send("");
    assert_3gpp_headers(&records);
    for Listed { toi, len, t, m, raptor } in listed(&records) {
        let own: Vec<&Record> = records.iter().filter(|record| record.toi() == toi).collect();
        let first_fdt =
            records.iter().position(|r| r.is_fdt() && r.xml().contains(&format!("TOI=\"{toi}\"")));
        assert!(first_fdt < records.iter().position(|record| record.toi() == toi));
        assert!(own.iter().all(|record| record.symbols().len() <= t));
        let Some((z, n, _)) = raptor else { continue };
        let symbols = len.div_ceil(t);
        assert!(n == 1 && z == symbols.div_ceil(m) && symbols / z >= 4 && m * t <= 10 << 20);
        let last =
            own.iter().find(|record| (record.sbn(), record.esi()) == (z - 1, symbols / z - 1));
        assert_eq!(last.unwrap().symbols().len(), len - (symbols - 1) * t);
        assert!(own.is_sorted_by_key(|record| record.sbn()));
    }
}
