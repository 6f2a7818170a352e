//! Choosing the OTI that takes the fewest packets.
//!
//! Counting a lap in full takes a plan for K, and a search of its repair symbols. So `ranking.rs`
//! ranks the shapes that `limits.rs` allows by an estimate, and only the winner is counted. If it
//! turns out to have a weak K, they are ranked again.

mod limits;
mod ranking;

use limits::Limits;
use ranking::{Candidate, Ranking, UNREACHABLE};

use super::oti::TRANSFER_LENGTH_BOUND;
use super::{Derivation, Derived, Oti};
use crate::protection::check_channel;
use crate::storage::{Account, Buffer};
use crate::{Error, Result};

/// How much longer than the shortest a lap may be, if it has a smaller G.
const TOLERANCE_PER_THOUSAND: u64 = 3;
/// The highest G that is tried. The few symbols that a block needs beyond K are by then a small part
/// of a packet, and each further G would take time to rank.
const MAX_G: u32 = 64;
/// The most laps that are counted in full. At very low targets, nearly every K is weak.
const MAX_COUNTS: usize = 64;

/// What an OTI is chosen for: the link, the target, and the receivers' limits.
///
/// ```
/// let mut chooser = raptor::Chooser::new(1400, 0.1, 1e-6);
/// chooser.max_sub_block_size = Some(255_999);
/// let chosen = chooser.choose(10_000_000)?;
/// assert_eq!((chosen.oti.symbol_size, chosen.oti.sub_blocks), (1400, 44));
/// # Ok::<(), raptor::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chooser {
    /// P, the most bytes of symbols in a packet, not counting its FEC Payload ID.
    pub payload_size: usize,
    /// The chance that a packet is lost.
    pub loss: f64,
    /// The most that the chance of failing to receive the object from one lap may be.
    pub failure: f64,
    /// The most that K · T may be. There is no limit by default.
    pub max_block_size: Option<u64>,
    /// The most bytes in a sub-block, with its padding. By default there is no limit, and N is 1.
    pub max_sub_block_size: Option<u64>,
    /// The most that G may be. 10 by default, and more than 64 counts as 64.
    pub max_symbols_per_packet: u32,
}

impl Chooser {
    /// For receivers with no limits of their own.
    pub fn new(payload_size: usize, loss: f64, failure: f64) -> Self {
        Self {
            payload_size,
            loss,
            failure,
            max_block_size: None,
            max_sub_block_size: None,
            max_symbols_per_packet: 10,
        }
    }

    /// The OTI and G that meet the target in the fewest packets, for an object of `transfer_length`
    /// bytes.
    ///
    /// Packets are counted as one lap under [`set_protection`](crate::ObjectEncoder::set_protection)
    /// and [`Laps::Same`](crate::Laps::Same). The lap is within 0.3% of the shortest that the limits
    /// allow, and no longer than a [`Derivation`] with the same Al gives. Of such laps it takes the
    /// one with the smallest G, which is the quickest to code. Below a `failure` of 1e-9 the lap may
    /// be longer than that. Al is 4, or 1 if P is no multiple of 4.
    ///
    /// An object of a few packets may get blocks of fewer than 4 symbols, which are repeated. An
    /// empty object gets Z = 1.
    pub fn choose(&self, transfer_length: u64) -> Result<Derived> {
        self.validate(transfer_length)?;
        let al = if self.payload_size % 4 == 0 { 4 } else { 1 };
        if transfer_length == 0 {
            return Ok(Derived { oti: empty_oti(al), symbols_per_packet: 1 });
        }
        let limits = self.limits(transfer_length, al)?;
        let derivation = Derivation {
            alignment: al,
            max_symbols_per_packet: self.max_symbols_per_packet,
            ..Derivation::new(u64::MAX, self.payload_size)
        };
        let derived_g = derivation.derive(transfer_length)?.symbols_per_packet;
        let chosen = self.search(limits, derived_g)?;
        Ok(Derived { oti: limits.oti(&chosen.shape), symbols_per_packet: chosen.g })
    }

    fn validate(&self, transfer_length: u64) -> Result<()> {
        if transfer_length >= TRANSFER_LENGTH_BOUND {
            Err(Error::TransferLength(transfer_length))
        } else if self.payload_size == 0 {
            Err(Error::PayloadSize(0))
        } else {
            check_channel(self.max_symbols_per_packet, self.loss, self.failure)
        }
    }

    /// Adds the limits one by one, so that an error names the first that cannot be met.
    fn limits(&self, f: u64, al: u8) -> Result<Limits> {
        let met = |limits: Limits, error| limits.can_be_met().then_some(limits).ok_or(error);
        let payload_size = self.payload_size as u64;
        let none = Limits {
            f,
            al: al.into(),
            payload_size,
            block_size: u64::MAX,
            sub_block_size: u64::MAX,
        };
        let block_size = self.max_block_size.unwrap_or(u64::MAX);
        let sub_block_size = self.max_sub_block_size.unwrap_or(u64::MAX);
        met(none, Error::NoOtiFits)?;
        met(Limits { block_size, ..none }, Error::MaxBlockSize)?;
        met(Limits { block_size, sub_block_size, ..none }, Error::MaxSubBlockSize)
    }

    fn search(&self, limits: Limits, derived_g: u32) -> Result<Candidate> {
        let max_g =
            (limits.payload_size / limits.al).min(self.max_symbols_per_packet.min(MAX_G).into());
        let mut ranking = Ranking::new(limits, self.loss, self.failure);
        // By ascending G, each candidate whose lap is shorter than those of all before it.
        let mut leaders = Buffer::<Candidate>::new(&Account::UNCOUNTED);
        while ranking.counted().len() < MAX_COUNTS {
            leaders.clear();
            for g in 1..=max_g as u32 {
                let to_beat = leaders.last().map_or(UNREACHABLE, |leader| leader.lap);
                if let Some(candidate) = ranking.best_for(g, to_beat) {
                    leaders.try_push(candidate)?;
                }
            }
            let allowed = longest_lap_allowed(&leaders, derived_g);
            let winner = leaders.iter().find(|leader| leader.lap <= allowed);
            let winner = *winner.ok_or(Error::TargetUnreachable)?;
            if winner.is_counted || ranking.count(winner)?.lap <= allowed {
                return Ok(winner);
            }
        }
        let reachable = ranking.counted().iter().filter(|candidate| candidate.lap != UNREACHABLE);
        reachable.min_by_key(|candidate| candidate.lap).copied().ok_or(Error::TargetUnreachable)
    }
}

/// The tolerance above the shortest lap, held to the lap that the derived OTI's G can have.
fn longest_lap_allowed(leaders: &[Candidate], derived_g: u32) -> u64 {
    let shortest = leaders.last().map_or(0, |leader| leader.lap);
    let tolerated = shortest + shortest * TOLERANCE_PER_THOUSAND / 1000;
    let derived = leaders.iter().rfind(|leader| leader.g <= derived_g);
    derived.map_or(tolerated, |derived| derived.lap.min(tolerated))
}

/// An empty object's OTI. It has one block with no symbols, since some receivers refuse Z = 0.
fn empty_oti(al: u8) -> Oti {
    Oti {
        transfer_length: 0,
        symbol_size: al.into(),
        source_blocks: 1,
        sub_blocks: 1,
        alignment: al,
    }
}
