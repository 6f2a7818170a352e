//! One module for each command, and the little that they share.

pub mod generate;
pub mod inspect;
pub mod receive;
pub mod send;

use std::fs::File;
use std::io::{self, Read};
use std::net::IpAddr;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::Error;
use crate::args::Sessions;
use crate::capture::{self, Datagram};
use crate::flute::Session;
use crate::flute::coding::Coding;
use crate::flute::receiver::Filter;
use crate::net::Interface;
use crate::report::Report;

fn unix_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn find_interface(wanted: Option<&str>, peer: IpAddr) -> Result<Option<Interface>, Error> {
    let found = wanted.map(|wanted| Interface::find(wanted, peer)).transpose();
    found.map_err(|error| Error::Usage(error.to_string()))
}

fn filter(sessions: &Sessions) -> Filter {
    Filter { source: sessions.source.map(|source| source.to_canonical()), tsi: sessions.tsi }
}

/// Opens a capture, or standard input.
fn open_capture(path: &Path) -> Result<Box<dyn Read>, Error> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| Error::of_file(path, &error))?))
}

/// Reads a capture that was opened, and warns of its flaws.
fn read_capture(
    path: &Path,
    input: impl Read,
    report: &Report,
    visit: impl FnMut(Datagram) -> ControlFlow<()>,
) -> Result<(), Error> {
    let flaws = capture::read(input, visit).map_err(|error| Error::of_file(path, &error))?;
    flaws.describe().iter().for_each(|flaw| report.warning(flaw));
    Ok(())
}

/// A JSON object with the fields of two.
fn joined(mut object: Value, more: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (object.as_object_mut(), more) {
        fields.extend(more);
    }
    object
}

fn session_json(session: Session) -> Value {
    json!({"source": session.source.to_string(), "tsi": session.tsi})
}

/// A TOI may have 112 bits. One that has over 64 is a string.
fn object_json(session: Session, toi: u128) -> Value {
    let toi = u64::try_from(toi).map_or_else(|_| json!(toi.to_string()), |toi| json!(toi));
    joined(session_json(session), json!({"toi": toi}))
}

fn oti_json(coding: &Coding, g: u32) -> Value {
    let own = match coding {
        Coding::NoCode { max_block, .. } => {
            json!({"code": "no-code", "max_block_symbols": max_block})
        }
        Coding::Raptor(oti) => {
            json!({"code": "raptor", "sub_blocks": oti.sub_blocks, "alignment": oti.alignment})
        }
    };
    let common = json!({
        "transfer_length": coding.len(),
        "symbol_size": coding.symbol_size(),
        "source_blocks": coding.block_count(),
        "symbols_per_packet": g,
    });
    joined(common, own)
}

/// The OTI, with the largest K and with G.
fn oti_text(coding: &Coding, g: u32) -> String {
    format!("{coding} K={} G={g}", coding.block(0).map_or(0, |block| block.k))
}
