//! A TCP stream on which every wait ends.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

/// How often a blocked call asks whether to go on waiting. The stream's timeouts stay at this, so that a deadline
/// costs no system call, and a peer cannot push one back by sending or taking a byte at a time.
const TICK: Duration = Duration::from_millis(100);

/// What `host:port` stands for. Anything else is explained, and never looked up as a name.
pub(super) fn resolve(address: &str) -> io::Result<Vec<SocketAddr>> {
    match address.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && !host.contains(['/', ' ']) && port.parse::<u16>().is_ok() => {
            address.to_socket_addrs().map(Iterator::collect)
        }
        _ => Err(io::Error::new(ErrorKind::InvalidInput, "write the address as HOST:PORT, such as 127.0.0.1:7477")),
    }
}

pub(super) struct Socket(TcpStream);

impl Socket {
    pub(super) fn new(stream: TcpStream) -> io::Result<Socket> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(TICK))?;
        stream.set_write_timeout(Some(TICK))?;
        Ok(Socket(stream))
    }

    /// Fails with `TimedOut` once it is no longer `patient`.
    pub(super) fn read(&self, buffer: &mut [u8], keep_waiting: impl Fn() -> bool) -> io::Result<usize> {
        persist(|| (&self.0).read(buffer), keep_waiting)
    }

    /// Fails with `TimedOut` once it is no longer `patient`. It tries once in any case.
    pub(super) fn write(&self, mut bytes: &[u8], keep_waiting: impl Fn() -> bool) -> io::Result<()> {
        while !bytes.is_empty() {
            match persist(|| (&self.0).write(bytes), &keep_waiting)? {
                0 => return Err(ErrorKind::WriteZero.into()),
                count if count < bytes.len() && !keep_waiting() => return Err(ErrorKind::TimedOut.into()),
                count => bytes = &bytes[count..],
            }
        }
        Ok(())
    }

    /// It does not matter if the peer has gone already.
    pub(super) fn shut(&self, how: Shutdown) {
        let _ = self.0.shutdown(how);
    }
}

fn persist(mut call: impl FnMut() -> io::Result<usize>, keep_waiting: impl Fn() -> bool) -> io::Result<usize> {
    loop {
        match call() {
            // After a signal, or a stop of the whole program, the call may well succeed at once.
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                if !keep_waiting() {
                    return Err(ErrorKind::TimedOut.into());
                }
            }
            outcome => return outcome,
        }
    }
}
