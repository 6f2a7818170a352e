//! Receives datagrams on a thread of its own, so that none is lost while a block is decoded or written.

use std::io::{self, ErrorKind, IoSliceMut};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use quinn_udp::{RecvMeta, UdpSocketState};
use socket2::SockRef;

use super::{Interface, multicast, offload, udp_socket};

/// The socket buffer that is asked for, and the least that gets no warning.
const WANTED_BUFFER: usize = 32 << 20;
const LEAST_BUFFER: usize = 4 << 20;
/// The longest batch. A shorter one is copied out of the buffer that it was read into, and a longer
/// one takes that along.
const BUFFER_LEN: usize = 1 << 16;
const LONG_BATCH: usize = BUFFER_LEN / 2;
const SPARE_BUFFERS: usize = 128;
/// What a batch takes in the queue, beyond its datagrams.
const BATCH_OVERHEAD: u64 = 100;
/// Waking for every batch would cost more than handling it, so a busy queue is polled this often.
const POLLING_PERIOD: Duration = Duration::from_millis(2);

/// Datagrams from one source, which are all as long but for the last.
pub struct Batch {
    pub source: IpAddr,
    /// The datagrams are its first `len` bytes.
    buffer: Vec<u8>,
    len: usize,
    stride: usize,
}

impl Batch {
    pub fn datagrams(&self) -> impl Iterator<Item = &[u8]> {
        let bytes = &self.buffer[..self.len];
        bytes.chunks(self.stride.max(1)).chain(bytes.is_empty().then_some(bytes))
    }

    fn memory(&self) -> u64 {
        self.buffer.len() as u64 + BATCH_OVERHEAD
    }
}

pub struct Listener {
    socket: UdpSocket,
    batches: mpsc::Receiver<io::Result<Batch>>,
    queued_bytes: Arc<AtomicU64>,
    spare_buffers: mpsc::SyncSender<Vec<u8>>,
    /// The batch that was given out last.
    current: Option<Batch>,
}

impl Listener {
    pub fn open(
        mut address: SocketAddr,
        interface: Option<&Interface>,
        source: Option<IpAddr>,
        max_queued_bytes: u64,
    ) -> io::Result<Self> {
        let socket = udp_socket(address)?;
        // Linux gives what it may of the size that is asked for, and other systems refuse too much.
        _ = (0..8).find(|halvings| socket.set_recv_buffer_size(WANTED_BUFFER >> halvings).is_ok());
        interface.inspect(|interface| interface.scope(&mut address));
        let group = address.ip();
        if group.is_multicast() {
            socket.set_reuse_address(true)?;
            // Bound to the group, it hears no other on its port. Windows cannot bind to one.
            if cfg!(windows) {
                address.set_ip(if group.is_ipv4() { [0u8; 4].into() } else { [0u8; 16].into() });
            }
            socket.bind(&address.into())?;
            multicast::join(&socket, group, source, interface)?;
        } else {
            interface.map_or(Ok(()), |interface| interface.bind(&socket))?;
            socket.bind(&address.into())?;
        }
        let offload = offload(&socket)?;
        let socket = UdpSocket::from(socket);
        let (queue, batches) = mpsc::channel();
        let (spare_buffers, spares) = mpsc::sync_channel(SPARE_BUFFERS);
        let queued_bytes = Arc::new(AtomicU64::new(0));
        let reader = Reader {
            socket: socket.try_clone()?,
            offload,
            queue,
            spares,
            queued_bytes: queued_bytes.clone(),
        };
        thread::Builder::new().spawn(move || reader.run(max_queued_bytes))?;
        Ok(Self { socket, batches, queued_bytes, spare_buffers, current: None })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// The next batch, unless none comes soon.
    pub fn next(&mut self, patience: Duration) -> io::Result<Option<&Batch>> {
        let last = self.current.take();
        let is_busy = last.is_some();
        if let Some(last) = last {
            self.queued_bytes.fetch_sub(last.memory(), Ordering::Relaxed);
            if last.buffer.len() == BUFFER_LEN {
                _ = self.spare_buffers.try_send(last.buffer);
            }
        }
        let mut batch = self.batches.try_recv().ok();
        if batch.is_none() && is_busy {
            thread::sleep(POLLING_PERIOD);
            batch = self.batches.try_recv().ok();
        }
        self.current = batch.or_else(|| self.batches.recv_timeout(patience).ok()).transpose()?;
        Ok(self.current.as_ref())
    }

    /// A warning, if the system gave the socket too small a buffer.
    pub fn small_buffer(&self) -> Option<String> {
        let size = SockRef::from(&self.socket).recv_buffer_size().ok()?;
        // Linux reports twice the size that it grants.
        let size = if cfg!(target_os = "linux") { size / 2 } else { size };
        (size < LEAST_BUFFER).then(|| {
            format!(
                "the socket's buffer is only {size} bytes, so a fast sender may overflow it; {}",
                remedy()
            )
        })
    }

    /// The datagrams that the system has dropped for want of room. Only Linux tells.
    pub fn drops(&self) -> Option<u64> {
        #[cfg(target_os = "linux")]
        {
            use std::os::fd::AsRawFd;
            use std::os::unix::fs::MetadataExt;

            let own =
                std::fs::metadata(format!("/proc/self/fd/{}", self.socket.as_raw_fd())).ok()?;
            let table = if self.address().ok()?.is_ipv4() { "udp" } else { "udp6" };
            let table = std::fs::read_to_string(format!("/proc/self/net/{table}")).ok()?;
            let inode = own.ino().to_string();
            let row = table.lines().find(|row| row.split_whitespace().nth(9) == Some(&inode))?;
            row.split_whitespace().last()?.parse().ok()
        }
        #[cfg(not(target_os = "linux"))]
        None
    }

    pub fn drop_warning(drops: u64) -> String {
        format!(
            "the system has dropped packets {drops} times because the socket's buffer was full; \
             lower the sender's --rate, or {}",
            remedy()
        )
    }
}

fn remedy() -> String {
    let setting =
        if cfg!(target_os = "linux") { "net.core.rmem_max" } else { "kern.ipc.maxsockbuf" };
    format!("raise the limit with: sysctl -w {setting}={WANTED_BUFFER}")
}

struct Reader {
    socket: UdpSocket,
    offload: Option<UdpSocketState>,
    queue: mpsc::Sender<io::Result<Batch>>,
    spares: mpsc::Receiver<Vec<u8>>,
    queued_bytes: Arc<AtomicU64>,
}

impl Reader {
    fn run(self, max_queued_bytes: u64) {
        let mut buffer = vec![0; BUFFER_LEN];
        loop {
            while self.queued_bytes.load(Ordering::Relaxed) > max_queued_bytes {
                thread::sleep(POLLING_PERIOD);
            }
            let batch = match self.receive(&mut buffer) {
                // Windows reports an ICMP error of the past as a reset.
                Err(e)
                    if matches!(e.kind(), ErrorKind::Interrupted | ErrorKind::ConnectionReset) =>
                {
                    continue;
                }
                batch => batch,
            };
            self.queued_bytes.fetch_add(batch.as_ref().map_or(0, Batch::memory), Ordering::Relaxed);
            let has_failed = batch.is_err();
            if self.queue.send(batch).is_err() || has_failed {
                return;
            }
        }
    }

    fn receive(&self, buffer: &mut Vec<u8>) -> io::Result<Batch> {
        let (len, stride, source) = match &self.offload {
            Some(offload) => {
                let mut meta = [RecvMeta::default()];
                offload.recv((&self.socket).into(), &mut [IoSliceMut::new(buffer)], &mut meta)?;
                (meta[0].len, meta[0].stride, meta[0].addr)
            }
            None => self.socket.recv_from(buffer).map(|(len, source)| (len, len, source))?,
        };
        let buffer = if len < LONG_BATCH {
            buffer[..len].to_vec()
        } else {
            std::mem::replace(
                buffer,
                self.spares.try_recv().unwrap_or_else(|_| vec![0; BUFFER_LEN]),
            )
        };
        Ok(Batch { source: source.ip().to_canonical(), buffer, len, stride })
    }
}
