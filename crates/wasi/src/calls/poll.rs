//! `poll_oneoff`, which is how a guest sleeps.

use super::{Call, Failure, Outcome};
use crate::abi::{Errno, Record, Snapshot};
use crate::clock::ClockId;
use crate::descriptors::{Object, Stream};
use crate::memory::field;
use crate::state::Stop;

const MAX_SUBSCRIPTIONS: u32 = 1 << 16;
const SUBSCRIPTION_BYTES: u32 = 48;
const EVENT_BYTES: u32 = 32;

const CLOCK: u8 = 0;
const READ: u8 = 1;
const WRITE: u8 = 2;
const ABSOLUTE_TIME: u8 = 1;

/// What will come of a subscription.
struct Event {
    user_data: [u8; 8],
    kind: u8,
    /// Nanoseconds from now.
    delay: u64,
    /// The bytes that are ready.
    result: Result<u64, Errno>,
}

impl Call<'_> {
    /// A descriptor is always ready, though a read of real input may then wait.
    pub fn poll_oneoff(
        &mut self,
        subscriptions: u32,
        events: u32,
        count: u32,
        out: u32,
    ) -> Outcome {
        let size = SUBSCRIPTION_BYTES + self.clock_prefix() as u32;
        let subscriptions = self.memory.array(subscriptions, count, size)?;
        self.memory.array(events, count, EVENT_BYTES)?;
        self.memory.range(out, 4)?;
        if count > MAX_SUBSCRIPTIONS {
            return Err(Errno::Invalid.into());
        }
        let subscriptions = self.memory.0[subscriptions].to_vec();
        let mut coming = (subscriptions.chunks(size as usize))
            .map(|subscription| self.foresee(subscription))
            .collect::<Result<Vec<_>, _>>()?;
        let soonest = coming.iter().map(|event| event.delay).min();
        let soonest = soonest.ok_or(Errno::Invalid)?;
        self.state.clock.sleep(soonest);
        coming.retain(|event| event.delay == soonest);

        let bytes: Vec<u8> = coming.iter().flat_map(Event::encode).collect();
        self.memory.write(events, &bytes)?;
        Ok(self.memory.write_size(out, coming.len())?)
    }

    /// `wasi_unstable` has an identifier before the fields for a clock, which nothing reads.
    fn clock_prefix(&self) -> usize {
        if self.snapshot == Snapshot::Unstable {
            8
        } else {
            0
        }
    }

    fn foresee(&mut self, subscription: &[u8]) -> Result<Event, Failure> {
        let kind = subscription[8];
        let details = &subscription[16
            + if kind == CLOCK {
                self.clock_prefix()
            } else {
                0
            }..];
        let subject = u32::from_le_bytes(field(details, 0));
        let (delay, result) = match kind {
            CLOCK => match ClockId::try_from(subject) {
                Ok(id) => {
                    let time = u64::from_le_bytes(field(details, 8));
                    let from = match details[24] & ABSOLUTE_TIME {
                        0 => 0,
                        _ => self.state.clock.peek(id),
                    };
                    (time.saturating_sub(from), Ok(0))
                }
                Err(errno) => (0, Err(errno)),
            },
            READ if self.is_withheld(subject) => return Err(Failure::Stop(Stop::Input)),
            READ | WRITE => (0, self.ready_bytes(subject, kind)),
            _ => return Err(Errno::Invalid.into()),
        };
        Ok(Event {
            user_data: field(subscription, 0),
            kind,
            delay,
            result,
        })
    }

    fn is_withheld(&mut self, fd: u32) -> bool {
        let object = self.state.descriptors.get(fd).map(|it| &it.object);
        matches!(object, Ok(Object::Stream(Stream::Input))) && self.state.config.is_stdin_withheld()
    }

    /// Where the number is not known, it is 1.
    fn ready_bytes(&mut self, fd: u32, kind: u8) -> Result<u64, Errno> {
        let config = &self.state.config;
        match (&self.state.descriptors.get(fd)?.object, kind) {
            (Object::File(file), READ) => {
                let size = self.state.files.lock().stat(file.node).size;
                Ok(size.saturating_sub(file.position))
            }
            (Object::Stream(Stream::Input), READ) => Ok(match &config.stdin {
                Some(bytes) => (bytes.len() - self.state.consumed) as u64,
                None => config.live.into(),
            }),
            (Object::File(_) | Object::Stream(Stream::Output | Stream::Error), WRITE) => Ok(1),
            _ => Err(Errno::BadDescriptor),
        }
    }
}

impl Event {
    fn encode(&self) -> [u8; EVENT_BYTES as usize] {
        let errno = self.result.map_or_else(|errno| errno as u16, |_| 0);
        Record::new()
            .with(0, self.user_data)
            .with(8, errno.to_le_bytes())
            .with(10, [self.kind])
            .with(16, self.result.unwrap_or(0).to_le_bytes())
            .0
    }
}
