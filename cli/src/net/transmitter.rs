//! Sends datagrams on a socket, at an even rate, and in batches where the system can segment them.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::thread::sleep;
use std::time::{Duration, Instant};

#[cfg(unix)]
use libc::{EMSGSIZE, ENOBUFS};
use quinn_udp::{Transmit, UdpSocketState};
use socket2::Socket;

use super::pacer::Pacer;
use super::{Interface, offload, udp_socket};
use crate::Stop;
use crate::flute::sender::Settings;
use crate::report::Report;

#[cfg(windows)]
const EMSGSIZE: i32 = 10_040;
#[cfg(windows)]
const ENOBUFS: i32 = 10_055;

/// The most that one call can send, and the most datagrams in that.
const MAX_BATCH_BYTES: usize = 65_000;
const MAX_SEGMENTS: usize = 64;
/// How long a full queue is waited for, before the batch counts as lost, and how often it is tried.
const FULL_QUEUE_PATIENCE: Duration = Duration::from_secs(1);
const FULL_QUEUE_PERIOD: Duration = Duration::from_micros(200);
/// The longest sleep, so that a signal is soon noticed.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);

pub struct Transmitter<'a> {
    socket: Socket,
    offload: Option<UdpSocketState>,
    destination: SocketAddr,
    /// Datagrams of `segment_len` bytes each, end to end.
    batch: Vec<u8>,
    segment_len: usize,
    /// The link's bytes that the batch takes, with any that pass unused after it, and the most of those.
    link_bytes: u64,
    max_link_bytes: u64,
    settings: Settings,
    pacer: Pacer,
    start: Option<Instant>,
    has_sent: bool,
    has_warned: bool,
    report: &'a Report,
    stop: &'a Stop,
}

impl<'a> Transmitter<'a> {
    pub fn open(
        mut destination: SocketAddr,
        interface: Option<&Interface>,
        ttl: Option<u8>,
        uses_offload: bool,
        settings: Settings,
        report: &'a Report,
        stop: &'a Stop,
    ) -> io::Result<Self> {
        let socket = udp_socket(destination)?;
        let is_group = destination.ip().is_multicast();
        let any: IpAddr = if destination.is_ipv4() {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            Ipv6Addr::UNSPECIFIED.into()
        };
        let mut local = SocketAddr::new(interface.map_or(any, |interface| interface.address), 0);
        if let Some(interface) = interface {
            interface.scope(&mut local);
            interface.scope(&mut destination);
            match interface.address {
                IpAddr::V4(address) if is_group => socket.set_multicast_if_v4(&address)?,
                IpAddr::V6(_) if is_group => socket.set_multicast_if_v6(interface.index)?,
                _ => interface.bind(&socket)?,
            }
        }
        match (ttl.map(u32::from), destination.is_ipv4(), is_group) {
            (None, ..) => {}
            (Some(ttl), true, true) => socket.set_multicast_ttl_v4(ttl)?,
            (Some(ttl), true, false) => socket.set_ttl_v4(ttl)?,
            (Some(ttl), false, true) => socket.set_multicast_hops_v6(ttl)?,
            (Some(ttl), false, false) => socket.set_unicast_hops_v6(ttl)?,
        }
        socket.set_broadcast(destination.is_ipv4())?;
        // It is never connected, so it hears nothing of a port that has no listener.
        socket.bind(&local.into())?;
        Ok(Self {
            offload: if uses_offload { offload(&socket)? } else { None },
            socket,
            destination,
            batch: Vec::with_capacity(MAX_BATCH_BYTES),
            segment_len: 0,
            link_bytes: 0,
            max_link_bytes: settings.bytes_in(Pacer::BATCH),
            settings,
            pacer: Pacer::default(),
            start: None,
            has_sent: false,
            has_warned: false,
            report,
            stop,
        })
    }

    /// Sends one datagram, which is these parts end to end .
    pub fn send(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        let len = parts.iter().map(|part| part.len()).sum();
        let link_bytes = (self.settings.ip_and_udp_len + len) as u64;
        let is_full = self.batch.len() + len > MAX_BATCH_BYTES.min(MAX_SEGMENTS * len);
        if len != self.segment_len || is_full || self.link_bytes + link_bytes > self.max_link_bytes
        {
            self.flush()?;
        }
        parts.iter().for_each(|part| self.batch.extend_from_slice(part));
        self.segment_len = len;
        self.link_bytes += link_bytes;
        Ok(())
    }

    /// Lets the time of this many bytes pass unused.
    pub fn pause(&mut self, link_bytes: u64) -> io::Result<()> {
        self.link_bytes += link_bytes;
        if self.link_bytes > self.max_link_bytes { self.flush() } else { Ok(()) }
    }

    /// Sends the last batch. It is an error if the system has refused them all.
    pub fn finish(&mut self) -> io::Result<()> {
        self.flush()?;
        if self.has_warned && !self.has_sent {
            Err(io::Error::other("no packet could be sent"))
        } else {
            Ok(())
        }
    }

    /// Sends the batch when it is due.
    fn flush(&mut self) -> io::Result<()> {
        let start = *self.start.get_or_insert_with(Instant::now);
        while let Some(wait) = self.pacer.wait(start.elapsed()) {
            self.stop.check()?;
            sleep(wait.min(LONGEST_SLEEP));
        }
        let now = start.elapsed();
        let mut sent = 0;
        while sent < self.batch.len() {
            sent += self.send_some(sent)?;
        }
        self.batch.clear();
        self.pacer.on_sent(now, self.settings.airtime(std::mem::take(&mut self.link_bytes)));
        Ok(())
    }

    /// Sends or gives up some of the batch's datagrams from `offset` on, and returns their bytes.
    fn send_some(&mut self, offset: usize) -> io::Result<usize> {
        let mut waited = Duration::ZERO;
        loop {
            let segments = self.offload.as_ref().map_or(1, UdpSocketState::max_gso_segments);
            let rest = &self.batch[offset..];
            let contents = &rest[..rest.len().min(segments * self.segment_len)];
            let Err(error) = self.transmit(contents) else {
                self.has_sent = true;
                return Ok(contents.len());
            };
            if is_queue_full(&error) && waited < FULL_QUEUE_PATIENCE {
                self.stop.check()?;
                sleep(FULL_QUEUE_PERIOD);
                waited += FULL_QUEUE_PERIOD;
            } else if is_too_long(&error) && contents.len() == self.segment_len {
                return Err(io::Error::other("the packets are too long for the link; lower --mtu"));
            } else if self.offload.is_some() && !is_passing(&error) {
                // Some devices and tunnels cannot segment.
                self.offload = None;
            } else if self.has_sent
                || is_queue_full(&error)
                || error.kind() == ErrorKind::PermissionDenied
            {
                // A firewall's verdict, or a link that is down for a while, is loss like any other.
                if !std::mem::replace(&mut self.has_warned, true) {
                    self.report.warning(&format!("some packets could not be sent: {error}"));
                }
                return Ok(contents.len());
            } else {
                return Err(error);
            }
        }
    }

    fn transmit(&self, contents: &[u8]) -> io::Result<()> {
        let Self { socket, destination, .. } = self;
        let Some(offload) = &self.offload else {
            return socket.send_to(contents, &(*destination).into()).map(drop);
        };
        let segment_size = Some(self.segment_len);
        let transmit =
            Transmit { destination: *destination, ecn: None, contents, segment_size, src_ip: None };
        offload.try_send(socket.into(), &transmit)
    }
}

fn is_queue_full(error: &io::Error) -> bool {
    error.raw_os_error() == Some(ENOBUFS)
        || matches!(
            error.kind(),
            ErrorKind::WouldBlock | ErrorKind::Interrupted | ErrorKind::OutOfMemory
        )
}

fn is_too_long(error: &io::Error) -> bool {
    error.raw_os_error() == Some(EMSGSIZE)
}

/// Whether an error says nothing about how the datagrams were handed over.
fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::{HostUnreachable, NetworkDown, NetworkUnreachable, PermissionDenied};
    is_queue_full(error)
        || matches!(
            error.kind(),
            HostUnreachable | NetworkDown | NetworkUnreachable | PermissionDenied
        )
}
