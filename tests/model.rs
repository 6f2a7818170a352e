//! Random call sequences, with changing limits and checks, against an exact model of the rank.

mod support;

use std::collections::BTreeSet;

use proptest::prelude::*;
use raptor::{
    Decoder, Error, ObjectDecoder, ObjectEncoder, Oti, Outcome, Progress, Result, Wanted,
};
use support::{RankModel, any_oti, blocks, limit_by_rule, oti, packet};
use testkit::random::{Random, pattern, seeded};

/// Either decoder. The block decoder is the case of one block.
enum Subject<'a> {
    Block(Box<Decoder<'a>>),
    Object(Box<ObjectDecoder<'a>>),
}

macro_rules! either {
    ($subject:expr, $decoder:ident => $call:expr) => {
        either!($subject, $decoder => $call, $call)
    };
    ($subject:expr, $decoder:ident => $block:expr, $object:expr) => {
        match $subject {
            Subject::Block($decoder) => $block,
            Subject::Object($decoder) => $object,
        }
    };
}

/// What a block has been given and has not refused.
struct Model {
    k: usize,
    rank: RankModel,
    held: BTreeSet<u32>,
    /// The symbols since the rank was full.
    surplus: usize,
    /// Whether no limit and no change of the check has made it forget anything.
    is_exact: bool,
    is_complete: bool,
}

impl Model {
    fn new(k: u32) -> Self {
        let k = k as usize;
        Self {
            k,
            rank: RankModel::new(k.max(1)),
            held: BTreeSet::new(),
            surplus: 0,
            is_exact: true,
            is_complete: k == 0,
        }
    }
}

struct Session<'a> {
    subject: Subject<'a>,
    object: &'a [u8],
    encoder: ObjectEncoder<&'a [u8]>,
    models: Vec<Model>,
    limit: usize,
    check: usize,
}

impl Session<'_> {
    /// Makes a call, and holds it to the promises about memory.
    fn call<T>(&mut self, call: impl FnOnce(&mut Subject) -> Result<T>) -> Result<T> {
        let before = either!(&self.subject, decoder => decoder.memory_used());
        let result = call(&mut self.subject);
        let after = either!(&self.subject, decoder => decoder.memory_used());
        assert!(after <= if result.is_err() { before } else { before.max(self.limit) });
        assert!(
            result
                .as_ref()
                .err()
                .is_none_or(|&error| error == Error::MemoryLimit && self.limit < usize::MAX)
        );
        result
    }

    fn set_limit(&mut self, limit: usize) {
        self.limit = limit;
        either!(&mut self.subject, decoder => decoder.set_memory_limit(limit));
        self.models.iter_mut().for_each(|model| model.is_exact &= limit == usize::MAX);
    }

    fn set_check(&mut self, surplus: usize) {
        either!(&mut self.subject, decoder => decoder.set_check(surplus as u32)).unwrap();
        let was_off = std::mem::replace(&mut self.check, surplus) == 0;
        self.models
            .iter_mut()
            .for_each(|model| model.is_exact &= !was_off || model.held.len() <= model.k);
    }

    fn surplus_wanted(&self, sbn: u32) -> usize {
        if self.models[sbn as usize].k < 4 { 0 } else { self.check }
    }

    fn add(&mut self, sbn: u32, esi: u32) -> Result<Outcome> {
        let symbol = &packet(&self.encoder, sbn, esi, 1)[4..];
        let outcome = self.call(|subject| either!(subject, d => d.add_symbol(esi, symbol), d.add_symbols(sbn, esi, symbol)))?;
        let model = &mut self.models[sbn as usize];
        match outcome {
            Outcome::Duplicate => assert!(model.held.contains(&esi)),
            Outcome::Unneeded => assert!(model.is_complete || !model.rank.is_raised_by(esi)),
            _ if model.held.insert(esi) => {
                model.surplus += usize::from(model.rank.deficit() == 0);
                model.rank.add(esi);
            }
            _ => {}
        }
        self.note_completions();
        Ok(outcome)
    }

    fn decode(&mut self) -> Result<bool> {
        let result = self.call(|subject| either!(subject, decoder => decoder.decode()));
        self.note_completions();
        assert!(result.is_err() || result == Ok(self.models.iter().all(|model| model.is_complete)));
        for (sbn, model) in (0..).zip(&self.models).filter(|(_, model)| model.is_exact) {
            assert!(
                model.is_complete
                    || model.rank.deficit() > 0
                    || model.surplus < self.surplus_wanted(sbn)
            );
        }
        result
    }

    /// A block is complete only with the right bytes, and never before its rank and its check allow.
    fn note_completions(&mut self) {
        for sbn in 0..self.models.len() as u32 {
            let (block, wanted) =
                (self.encoder.oti().block(sbn).unwrap(), self.surplus_wanted(sbn));
            let (model, mut copy) = (&mut self.models[sbn as usize], vec![0; block.len]);
            let is_complete = either!(&self.subject, d => d.block().map(|bytes| copy.copy_from_slice(bytes)).is_some(), d.read_block(sbn, &mut copy).unwrap());
            assert!(!is_complete || copy == self.object[block.offset as usize..][..block.len]);
            assert!(
                is_complete == model.is_complete
                    || (is_complete && model.rank.deficit() == 0 && model.surplus >= wanted)
            );
            model.is_complete = is_complete;
        }
    }

    fn progress(&mut self, sbn: u32) -> Progress {
        let progress =
            self.call(|subject| either!(subject, d => d.progress(), d.progress(sbn))).unwrap();
        self.note_completions();
        let (model, wanted) = (&self.models[sbn as usize], self.surplus_wanted(sbn));
        if model.is_exact && !model.is_complete {
            let short = if model.held.len() < model.k {
                model.k - model.held.len()
            } else {
                model.rank.deficit()
            };
            assert_eq!(
                (progress.source + progress.repair, progress.needed),
                (model.held.len(), (short + wanted).saturating_sub(model.surplus))
            );
        }
        progress
    }

    fn list(&mut self, sbn: u32, wanted: Wanted) -> Result<Vec<u32>> {
        let esis = self.call(
            |subject| either!(subject, d => d.list_symbols(wanted), d.list_symbols(sbn, wanted)),
        )?;
        let model = &self.models[sbn as usize];
        assert!(
            wanted == Wanted::Missing
                || !model.is_exact
                || model.is_complete
                || esis.len() == model.rank.deficit()
        );
        Ok(esis)
    }

    fn restart(&mut self, sbn: u32) {
        let oti = *self.encoder.oti();
        either!(&mut self.subject, d => d.reset(oti.transfer_length as usize, oti.symbol_size.into(), None), d.restart_block(sbn)).unwrap();
        let model = &mut self.models[sbn as usize];
        *model = Model { is_exact: self.limit == usize::MAX, ..Model::new(model.k as u32) };
    }

    fn step(&mut self, random: &mut Random) {
        let sbn = random.below(self.models.len()) as u32;
        let (k, used) =
            (self.models[sbn as usize].k, either!(&self.subject, decoder => decoder.memory_used()));
        match random.below(40) {
            0..2 => self.set_limit(
                [0, used, used + random.below(3000), used + random.below(60_000)][random.below(4)],
            ),
            2..5 => self.set_limit(usize::MAX),
            5 => self.set_check([0, 0, 1, 5][random.below(4)]),
            6 => self.restart(sbn),
            7..11 => _ = self.decode(),
            11..15 => _ = self.progress(sbn),
            15..17 => _ = self.list(sbn, Wanted::Needed),
            _ if k > 0 => {
                let bound =
                    if k < 4 { k } else { [k, k + k / 4 + 4, 2 * k + 60, 60_000][random.below(4)] };
                (0..1 + random.below(k / 2 + 1))
                    .for_each(|_| _ = self.add(sbn, random.below(bound) as u32));
            }
            _ => {}
        }
    }

    /// With no memory to spare, and no check, source symbols finish each block that has a place.
    fn finish_by_source(&mut self) {
        self.set_check(0);
        self.set_limit(0);
        for (sbn, k) in blocks(self.encoder.oti()).collect::<Vec<_>>() {
            let progress = self.progress(sbn);
            if progress.source + progress.repair > k as usize / 16 {
                for esi in self.list(sbn, Wanted::Missing).unwrap() {
                    self.add(sbn, esi).unwrap();
                }
                let _ = self.decode();
                assert!(self.models[sbn as usize].is_complete);
            }
        }
    }

    /// With the rule's limit and room for the object, a few repair symbols past the rank will do.
    fn finish_by_repair(&mut self) {
        let oti = *self.encoder.oti();
        self.set_limit(limit_by_rule(&oti, false, 5) * usize::from(oti.source_blocks));
        for (sbn, k) in blocks(&oti) {
            let esis = if k < 4 { 0..k } else { 61_000..61_040 + k };
            esis.for_each(|esi| _ = self.add(sbn, esi).unwrap());
        }
        assert_eq!(self.decode(), Ok(true));
    }
}

fn run(oti: &Oti, is_one_block: bool, random: &mut Random) {
    let object = pattern(1, oti.transfer_length as usize);
    let mut buffer = vec![0xAA; object.len()];
    let mut subject = match is_one_block {
        true => {
            Subject::Block(Box::new(Decoder::new(object.len(), oti.symbol_size.into()).unwrap()))
        }
        false => Subject::Object(Box::new(ObjectDecoder::new(oti).unwrap())),
    };
    if random.chance(50) {
        either!(&mut subject, decoder => decoder.set_buffer(&mut buffer)).unwrap();
    }
    let (encoder, models) = (
        ObjectEncoder::new(oti, &object[..]).unwrap(),
        blocks(oti).map(|(_, k)| Model::new(k)).collect(),
    );
    let mut session =
        Session { subject, object: &object, encoder, models, limit: usize::MAX, check: 0 };
    session.set_check([0, 3][random.below(2)]);
    (0..random.below(25 * usize::from(oti.source_blocks))).for_each(|_| session.step(random));
    if random.chance(50) {
        session.finish_by_source();
    }
    session.finish_by_repair();
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn an_object_decoder_follows_the_model_and_finishes(oti in any_oti(), seed: u64) {
        run(&oti, false, &mut Random(seed));
    }

    #[test]
    fn a_block_decoder_follows_the_model_and_finishes(k in 4..300usize, t in 1..200usize, seed: u64) {
        run(&oti(k * t - seed as usize % t, t, 1, 1, 1), true, &mut Random(seed));
    }
}
