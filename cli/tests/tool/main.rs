//! Runs the tool as its users do. `support` has its own pcap, LCT and FDT code, as a second opinion.

#![cfg(unix)]

mod captures;
mod folder;
mod inspect;
mod interop;
mod limits;
mod network;
mod profiles;
mod receive;
mod restarts;
mod send;
mod support;
mod system;
mod usage;
