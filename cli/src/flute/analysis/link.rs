//! The losses that a session's packets show, and the settings that would have covered them.
//!
//! FLUTE does not number its packets. But senders send each block's ESIs in order, so a gap in those
//! is a loss, and it happened between the packets on either side of it.

use std::collections::BTreeMap;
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

/// Packets of one block that are missing in a row.
struct Gap {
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
        // Whole files may have gone by, and then how many packets they had is unknown.
        if let (Some((toi, _)), Some(before), Some(first)) = (previous, before, first) {
            if object.toi - toi > 1 {
                gaps.all.push(Gap { packets: 0, between: before..first, lap: 0 });
            }
        }
        losses
            .push(coding.map_or(Losses::default(), |coding| gaps.add_file(object, coding, before)));
        previous = object.packets.last().map(|last| (object.toi, last.index)).or(previous);
    }
    (losses, gaps.advice(times))
}

impl Gaps {
    /// `before` is the index of a packet that was sent before all of the file's, if one is known.
    fn add_file(&mut self, object: &Object, coding: &Coding, mut before: Option<usize>) -> Losses {
        let first_gap = self.all.len();
        let mut losses = Losses::default();
        let t = u32::from(coding.symbol_size());
        let g =
            object.packets.iter().map(|packet| packet.len.div_ceil(t)).max().unwrap_or(1).max(1);
        let mut blocks: Vec<(Block, Vec<Lap>)> = Vec::new();
        for (sbn, packets) in Object::by_block(&object.packets) {
            let mut esis: Vec<u16> = packets.iter().map(|packet| packet.id.esi).collect();
            esis.sort_unstable();
            esis.dedup();
            losses.duplicates += (packets.len() - esis.len()) as u64;
            blocks.extend(coding.block(sbn).map(|block| (block, laps(&packets, t))));
        }
        // Blocks of one size send as many symbols, which shows what was lost at the end of each.
        let mut ends = BTreeMap::<u32, u32>::new();
        for (block, laps) in &blocks {
            let end = ends.entry(block.k).or_insert(block.k);
            *end = laps[0].values().map(|(end, _)| *end).fold(*end, u32::max);
        }

        for (position, (block, laps)) in blocks.iter().enumerate() {
            let first = first_index(&laps[0]);
            let previous = position.checked_sub(1).map(|previous| blocks[previous].0.sbn);
            let skipped = u64::from(block.sbn - previous.map_or(block.sbn, |sbn| sbn + 1));
            // A capture may begin and end in the middle of a block, so an edge needs a neighbour.
            let start = before.filter(|&before| before < first);
            let end = blocks.get(position + 1).map(|(_, laps)| first_index(&laps[0]));
            for (number, lap) in laps.iter().enumerate() {
                let id = self.received_by_lap.len();
                self.received_by_lap.push(lap.len() as u64);
                losses.received += lap.len() as u64;
                let mut add = |packets: u64, a: usize, b: usize| {
                    if packets > 0 {
                        self.all.push(Gap { packets, between: a.min(b)..a.max(b), lap: id });
                    }
                };
                let mut last: Option<(u32, usize)> =
                    start.filter(|_| number == 0).map(|start| (0, start));
                if let Some((_, start)) = last {
                    add(skipped * u64::from(ends[&block.k].div_ceil(g)), start, first);
                }
                for (&esi, &(end, index)) in lap {
                    if let Some((last_end, last_index)) = last {
                        add(esi.saturating_sub(last_end).div_ceil(g).into(), last_index, index);
                    }
                    last = Some((end, index));
                }
                if let Some((last_end, last_index)) = last.filter(|_| number == 0) {
                    before = Some(last_index);
                    if let Some(end) = end.filter(|&end| end > last_index) {
                        add(
                            ends[&block.k].saturating_sub(last_end).div_ceil(g).into(),
                            last_index,
                            end,
                        );
                    }
                }
            }
        }
        let own = self.all[first_gap..].iter().map(|gap| gap.packets);
        Losses { lost: own.clone().sum(), longest_burst: own.max().unwrap_or(0), ..losses }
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

/// The packets of one lap of a block: for each first ESI, the ESI after it and the packet's index.
type Lap = BTreeMap<u32, (u32, usize)>;

/// A new lap starts with an ESI that this one has had, unless that only repeats the last packet.
fn laps(packets: &[Seen], t: u32) -> Vec<Lap> {
    let mut laps = Vec::new();
    let mut lap = Lap::new();
    let mut last_esi = None;
    for packet in packets {
        let esi = u32::from(packet.id.esi);
        if last_esi.replace(esi) == Some(esi) {
            continue;
        }
        if lap.contains_key(&esi) {
            laps.push(std::mem::take(&mut lap));
        }
        lap.insert(esi, (esi + packet.len.div_ceil(t), packet.index));
    }
    laps.push(lap);
    laps
}

fn first_index(lap: &Lap) -> usize {
    lap.values().map(|&(_, index)| index).min().unwrap_or(0)
}

/// The end of Wilson's interval for the chance of loss that lies `z` standard deviations above it.
fn loss_bound(lost: u64, received: u64, z: f64) -> f64 {
    let n = (lost + received) as f64;
    let share = lost as f64 / n;
    let spread = (share * (1.0 - share) / n + z * z / (4.0 * n * n)).sqrt();
    (share + z * z / (2.0 * n) + z * spread) / (1.0 + z * z / n)
}
