//! smoltcp carries a text over TCP on a link that loses frames, so it must resend and reorder.

use std::collections::VecDeque;

use guests::{Random, checksum, timed};
use smoltcp::iface::{Config, Interface, SocketSet};
use smoltcp::phy::{Device, DeviceCapabilities, Medium, RxToken, TxToken};
use smoltcp::socket::tcp::{Socket, SocketBuffer};
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::{EthernetAddress, IpAddress, IpCidr};

const FRAME_BYTES: usize = 128;
const WINDOW_BYTES: usize = 2048;
const FRAMES_PER_LOSS: usize = 40;
const ADDRESS: IpAddress = IpAddress::v4(127, 0, 0, 1);
const PORT: u16 = 80;

struct Frame {
    bytes: [u8; FRAME_BYTES],
    length: usize,
}

/// A cable from the one interface back to itself.
#[derive(Default)]
struct Link {
    frames: VecDeque<Frame>,
    sent: usize,
    random: Random,
}

impl Device for Link {
    type RxToken<'a> = Frame;
    type TxToken<'a> = &'a mut Link;

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ethernet;
        capabilities.max_transmission_unit = FRAME_BYTES;
        capabilities
    }

    fn receive(&mut self, _: Instant) -> Option<(Frame, &mut Link)> {
        Some((self.frames.pop_front()?, self))
    }

    fn transmit(&mut self, _: Instant) -> Option<&mut Link> {
        Some(self)
    }
}

impl RxToken for Frame {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(&self.bytes[..self.length])
    }
}

impl TxToken for &mut Link {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        let mut bytes = [0; FRAME_BYTES];
        let result = write(&mut bytes[..length]);
        self.sent += 1;
        if self.random.below(FRAMES_PER_LOSS) != 0 {
            self.frames.push_back(Frame { bytes, length });
        }
        result
    }
}

/// Fills `received` with `text`, and gives the simulated time at which the last byte came.
fn transfer(link: &mut Link, text: &[u8], received: &mut [u8]) -> Instant {
    let mut now = Instant::ZERO;
    let config = Config::new(EthernetAddress([2, 0, 0, 0, 0, 1]).into());
    let mut interface = Interface::new(config, link, now);
    interface.update_ip_addrs(|all| all.push(IpCidr::new(ADDRESS, 8)).unwrap());

    let buffer = || SocketBuffer::new(vec![0; WINDOW_BYTES]);
    let [mut server, mut client] = [0; 2].map(|_| Socket::new(buffer(), buffer()));
    server.listen(PORT).unwrap();
    (client.connect(interface.context(), (ADDRESS, PORT), 50_000)).unwrap();
    let mut sockets = SocketSet::new(Vec::new());
    let (server, client) = (sockets.add(server), sockets.add(client));

    let (mut written, mut read) = (0, 0);
    while read < text.len() {
        interface.poll(now, link, &mut sockets);
        // Either fails only until the handshake is over.
        let client = sockets.get_mut::<Socket>(client);
        written += client.send_slice(&text[written..]).unwrap_or(0);
        let server = sockets.get_mut::<Socket>(server);
        read += server.recv_slice(&mut received[read..]).unwrap_or(0);

        let timer = interface.poll_delay(now, &sockets);
        let wait = timer.filter(|_| link.frames.is_empty());
        now += Duration::from_millis(1) + wait.unwrap_or(Duration::ZERO);
    }
    now
}

fn main() {
    guests::run(|size| {
        let page = Random::default().text(2500).into_bytes();
        let text = page.repeat(4 * size);
        let (mut link, mut received) = (Link::default(), vec![0; text.len()]);
        let end = timed(|| transfer(&mut link, &text, &mut received));
        // A byte lost or doubled anywhere would shift the last page.
        assert!(received.ends_with(&page));
        let digest = checksum(&received[text.len() - page.len()..]);
        let (frames, milliseconds) = (link.sent, end.total_millis());
        format!("{frames} frames in {milliseconds} ms, {digest}")
    });
}
