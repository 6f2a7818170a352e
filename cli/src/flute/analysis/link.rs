//! The losses that a session's packets show, and the settings that would have covered them.
//!
//! FLUTE does not number its packets. But senders send each block's ESIs in order, so a gap in those
//! is a loss, and it happened between the packets on either side of it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use super::log::{Object, Seen};
use crate::flute::coding::{Block, Coding};

/// Fewer packets in a row are never taken for an outage.
const LEAST_OUTAGE: f64 = 3.0;
/// A run of losses is an outage if independent losses would give one in fewer captures than this.
const BY_CHANCE: f64 = 0.001;
/// What the advice adds to the longest outage.
const OUTAGE_MARGIN: f64 = 1.25;

/// What the packets of one file show.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Losses {
    /// The packets that came, without duplicates of the same lap, and those that are missing.
    pub received: u64,
    pub lost: u64,
    /// The most that are missing in a row from one block.
    pub longest_burst: u64,
    /// The packets whose SBN and ESI an earlier one had.
    pub duplicates: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Advice {
    /// The share of all packets that were lost.
    pub loss: f64,
    /// The longest run of losses that chance does not explain.
    pub outage: Option<Duration>,
    /// The values for `--loss`, in percent, and for `--burst`.
    pub loss_percent: u32,
    pub burst: Duration,
}

/// Packets that are missing in a row.
struct Gap {
    /// 0 where whole files are missing, since their number of packets is unknown.
    packets: u64,
    /// The indexes of the session's packets between which they were sent.
    between: Range<usize>,
    /// The index of the lap of a block that it is in.
    lap: usize,
}

/// The gaps of a session, and the packets that came in each lap of each block.
#[derive(Default)]
struct Gaps {
    all: Vec<Gap>,
    received_by_lap: Vec<u64>,
}

/// `times` has one for each of the session's packets, and `objects` ascend by TOI.
pub(super) fn study<'a>(
    times: &[Duration],
    objects: impl Iterator<Item = (&'a Object, Option<&'a Coding>)>,
) -> (Vec<Losses>, Option<Advice>) {
    let mut gaps = Gaps::default();
    let mut losses = Vec::new();
    // The TOI and the last packet of the last object that had any.
    let mut previous: Option<(u128, usize)> = None;
    for (object, coding) in objects {
        let first = object.packets.first().map(|packet| packet.index);
        let before = previous.map(|(_, last)| last).filter(|&last| Some(last) < first);

        if let (Some((toi, _)), Some(before), Some(first)) = (previous, before, first) {
            if object.toi - toi > 1 {
                gaps.all.push(Gap { packets: 0, between: before..first, lap: 0 });
            }
        }
        let found =
            coding.map_or(Losses::default(), |coding| gaps.add_file(object, coding, before));
        losses.push(Losses { duplicates: duplicates(&object.packets), ..found });
        previous = object.packets.last().map(|last| (object.toi, last.index)).or(previous);
    }
    (losses, gaps.advice(times))
}

impl Gaps {
    /// `before` is the index of a packet that was sent before all of the file's, if one is known.
    fn add_file(&mut self, object: &Object, coding: &Coding, mut before: Option<usize>) -> Losses {
        let (first_gap, first_lap) = (self.all.len(), self.received_by_lap.len());
        let t = u32::from(coding.symbol_size());
        let g = object.symbols_per_packet(coding);
        let blocks: Vec<(Block, Vec<Lap>)> = Object::by_block(&object.packets)
            .into_iter()
            .filter_map(|(sbn, packets)| Some((coding.block(sbn)?, laps(&packets, t))))
            .collect();
        // Blocks of one K send as many symbols, which shows what was lost at the end of each.
        let mut end_of_k = BTreeMap::<u32, u32>::new();
        for (block, laps) in &blocks {
            let end = end_of_k.entry(block.k).or_insert(block.k);
            *end = laps[0].iter().map(|span| span.esis.end).fold(*end, u32::max);
        }

        let mut previous_sbn = None;
        for (position, (block, laps)) in blocks.iter().enumerate() {
            let (head, tail) = (&laps[0][0], &laps[0][laps[0].len() - 1]);
            let end = end_of_k[&block.k];
            self.add_lap(&laps[0], g);
            // A capture may begin and end in the middle of a block, so an edge needs a neighbour.
            if let Some(before) = before.filter(|&before| before < head.index) {
                let skipped_blocks = previous_sbn.map_or(0, |previous| block.sbn - previous - 1);
                let skipped = u64::from(skipped_blocks) * u64::from(end.div_ceil(g));
                self.add_gap(skipped + u64::from(head.esis.start.div_ceil(g)), before, head.index);
            }
            let after = blocks.get(position + 1).map(|(_, laps)| laps[0][0].index);
            if let Some(after) = after.filter(|&after| after > tail.index) {
                self.add_gap((end - tail.esis.end).div_ceil(g).into(), tail.index, after);
            }
            laps[1..].iter().for_each(|lap| self.add_lap(lap, g));
            before = Some(tail.index);
            previous_sbn = Some(block.sbn);
        }

        let gaps = self.all[first_gap..].iter().map(|gap| gap.packets);
        Losses {
            received: self.received_by_lap[first_lap..].iter().sum(),
            lost: gaps.clone().sum(),
            longest_burst: gaps.max().unwrap_or(0),
            duplicates: 0,
        }
    }

    fn add_lap(&mut self, lap: &Lap, g: u32) {
        self.received_by_lap.push(lap.len() as u64);
        for (last, next) in lap.iter().zip(&lap[1..]) {
            let symbols = next.esis.start.saturating_sub(last.esis.end);
            self.add_gap(symbols.div_ceil(g).into(), last.index, next.index);
        }
    }

    /// Adds a gap to the last lap. It lies between the packets with the indexes `a` and `b`.
    fn add_gap(&mut self, packets: u64, a: usize, b: usize) {
        if packets > 0 {
            let lap = self.received_by_lap.len() - 1;
            self.all.push(Gap { packets, between: a.min(b)..a.max(b), lap });
        }
    }

    fn advice(&self, times: &[Duration]) -> Option<Advice> {
        let received: u64 = self.received_by_lap.iter().sum();
        let lost: u64 = self.all.iter().map(|gap| gap.packets).sum();
        // A lap of one packet cannot show a loss.
        if self.received_by_lap.iter().all(|&packets| packets < 2) {
            return None;
        }
        let outage = self.longest_outage(times, received, lost);

        // `--burst` covers the longest outage, and `--loss` has to cover the rest in every block.
        let mut lost_by_lap = vec![0; self.received_by_lap.len()];
        for gap in &self.all {
            if !outage.as_ref().is_some_and(|(index, _)| gap.between.contains(index)) {
                lost_by_lap[gap.lap] += gap.packets;
            }
        }
        let laps = lost_by_lap.iter().zip(&self.received_by_lap);
        let worst =
            laps.map(|(&lost, &received)| loss_bound(lost, received, -3.0)).fold(0.0, f64::max);
        let loss = loss_bound(lost_by_lap.iter().sum(), received, 2.0).max(worst);
        let outage = outage.map(|(_, time)| time);
        let burst = outage.map_or(0.0, |time| (time.as_secs_f64() * 1000.0 * OUTAGE_MARGIN).ceil());
        Some(Advice {
            loss: lost as f64 / (lost + received) as f64,
            outage,
            loss_percent: ((loss * 100.0).ceil() as u32).clamp(1, 99),
            burst: Duration::from_millis(burst as u64),
        })
    }

    /// The index of the packet before the longest outage, and the outage's length.
    fn longest_outage(
        &self,
        times: &[Duration],
        received: u64,
        lost: u64,
    ) -> Option<(usize, Duration)> {
        let span = *times.last()? - *times.first()?;
        let spacing = span.as_secs_f64() / (times.len() as u64 + lost) as f64;
        // Unlike the share of packets that are lost, this is not raised by an outage.
        let chance = (self.all.len() as f64 / received as f64).clamp(1e-9, 0.99);
        let least = ((BY_CHANCE / received as f64).ln() / chance.ln()).max(LEAST_OUTAGE);

        // How the packets that may be missing after each packet differ from those before it.
        let mut steps = vec![0; times.len()];
        let mut longest: Option<(usize, f64)> = None;
        let mut consider = |index: usize, seconds: f64| {
            if longest.is_none_or(|(_, longest)| seconds > longest) {
                longest = Some((index, seconds));
            }
        };
        for gap in &self.all {
            let packets = if gap.packets == 0 { i64::from(u32::MAX) } else { gap.packets as i64 };
            steps[gap.between.start] += packets;
            steps[gap.between.end] -= packets;
            // A capture's times may not show the silence.
            if gap.packets as f64 >= least {
                consider(gap.between.start, gap.packets as f64 * spacing);
            }
        }
        let mut missing = 0;
        for (index, pair) in times.windows(2).enumerate() {
            missing += steps[index];
            let silence = (pair[1] - pair[0]).as_secs_f64();
            if missing as f64 >= least && silence > least * spacing {
                consider(index, silence);
            }
        }
        longest
            .and_then(|(index, seconds)| Some((index, Duration::try_from_secs_f64(seconds).ok()?)))
    }
}

/// A packet's symbols, and its index among its session's packets.
struct Span {
    esis: Range<u32>,
    index: usize,
}

/// The packets of one lap of a block, by ascending ESI. There is at least one.
type Lap = Vec<Span>;

/// A new lap starts with an ESI that this one has had, unless that only repeats the last packet.
fn laps(packets: &[Seen], t: u32) -> Vec<Lap> {
    let mut laps = Vec::new();
    let mut lap = BTreeMap::new();
    let mut last_esi = None;
    for packet in packets {
        let esi = u32::from(packet.id.esi);
        if last_esi.replace(esi) == Some(esi) {
            continue;
        }
        if lap.contains_key(&esi) {
            laps.push(std::mem::take(&mut lap).into_values().collect());
        }
        lap.insert(esi, Span { esis: esi..esi + packet.len.div_ceil(t), index: packet.index });
    }
    laps.push(lap.into_values().collect());
    laps
}

fn duplicates(packets: &[Seen]) -> u64 {
    let distinct: BTreeSet<_> = packets.iter().map(|packet| packet.id).collect();
    (packets.len() - distinct.len()) as u64
}

/// The end of Wilson's interval for the chance of loss that lies `z` standard deviations above it.
fn loss_bound(lost: u64, received: u64, z: f64) -> f64 {
    let n = (lost + received) as f64;
    let share = lost as f64 / n;
    let spread = (share * (1.0 - share) / n + z * z / (4.0 * n * n)).sqrt();
    (share + z * z / (2.0 * n) + z * spread) / (1.0 + z * z / n)
}
