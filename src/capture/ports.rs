//! Whether a datagram with the AODV port at only one of its ends is AODV.
//!
//! RFC 3561 fixes the destination port alone, so a daemon may send from any. But the client of
//! another protocol may be given the AODV port as its own, and then its server's answers go there.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::wire;

/// The most sockets that are remembered. A daemon may open one for each message, so all are then forgotten.
const MAX_SOCKETS: usize = 4096;
/// Lower ports are those of well-known services (RFC 6335, section 6).
const FIRST_USER_PORT: u16 = 1024;

/// A datagram between the AODV port and another.
pub(super) struct Exchange<'a> {
    /// The address and the port of the end that does not have the AODV port.
    pub socket: (Address, u16),
    pub is_to_aodv_port: bool,
    pub is_broadcast: bool,
    pub payload: &'a [u8],
    pub is_well_formed: bool,
}

#[derive(Clone, Copy)]
enum Socket {
    /// It has sent an AODV message to the AODV port.
    Daemon,
    /// It was sent something else from the AODV port.
    Server,
}

#[derive(Default)]
pub(super) struct OtherPorts {
    sockets: FxHashMap<(Address, u16), Socket>,
}

impl OtherPorts {
    pub fn is_aodv(&mut self, it: &Exchange) -> bool {
        // Any payload that begins with a 4 reads as a RREP-ACK with bytes to spare.
        let is_clear = it.is_well_formed && !wire::has_extra_bytes(it.payload);
        let is_aodv = match self.sockets.get(&it.socket) {
            _ if it.is_to_aodv_port && it.is_broadcast => true,
            Some(Socket::Daemon) => return it.is_to_aodv_port || it.is_well_formed,
            Some(Socket::Server) => return false,
            None if is_clear => true,
            None => {
                it.is_to_aodv_port
                    && it.socket.1 >= FIRST_USER_PORT
                    && wire::has_known_type(it.payload)
            }
        };
        if it.is_to_aodv_port && is_clear {
            self.remember(it.socket, Socket::Daemon);
        } else if !it.is_to_aodv_port && !is_aodv {
            self.remember(it.socket, Socket::Server);
        }
        is_aodv
    }

    fn remember(&mut self, socket: (Address, u16), kind: Socket) {
        if self.sockets.len() == MAX_SOCKETS {
            self.sockets.clear();
        }
        self.sockets.insert(socket, kind);
    }
}
