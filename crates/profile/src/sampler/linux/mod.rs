//! What the signal's handler does. It allocates nothing: all that it writes was reserved at the start.

mod memory;
mod timer;
mod unwinder;

use std::cell::{Cell, RefCell};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use vmlab_runtime::sampling::{Anchor, Level, Snapshot, Walker};

use self::memory::Memory;
use self::timer::Timer;
use self::unwinder::{Registers, Unwinder};
use super::Sample;

/// Prime, so that sampling does not fall into step with the work.
const PERIOD: Duration = Duration::from_micros(997);
/// Only the pages that are written cost memory.
const ENTRIES: usize = 1 << 22;
const MOST_NATIVE_FRAMES: usize = 48;
/// The levels that are kept, and those that are read. A run of the same caller is kept as one.
const MOST_LEVELS: (usize, usize) = (400, 10_000);
const MOST_REGISTERS: usize = 16 + 6 * MOST_NATIVE_FRAMES;
/// An unoptimised build keeps its state in the frames above the handler's, too.
const SPILLS: usize = if cfg!(debug_assertions) { 4_096 } else { 32 };

pub struct Sampler {
    // In this order, so that the signals end before what they use.
    _timer: Timer,
    shared: Box<Shared>,
}

struct Shared {
    is_paused: AtomicBool,
    /// Only the signal's handler uses this unless it is paused.
    state: RefCell<State>,
}

struct State {
    walker: Walker,
    /// In order.
    handlers: Vec<usize>,
    note: Anchor,
    memory: Memory,
    unwinder: Unwinder,
    entries: Vec<Entry>,
    registers: Vec<usize>,
    spills: Vec<usize>,
    /// Those that were not taken since the last that was.
    ticks: u32,
    /// The thread's processor time at the last tick.
    latest: Duration,
}

enum Entry {
    Native(usize),
    Level(Level),
    End {
        weight: u32,
        note: u32,
        is_cut: bool,
    },
}

thread_local! {
    static SHARED: Cell<*const Shared> = const { Cell::new(std::ptr::null()) };
}

impl Sampler {
    pub fn start(walker: Walker, mut handlers: Vec<usize>, note: Anchor) -> io::Result<Sampler> {
        handlers.sort_unstable();
        let state = State {
            walker,
            handlers,
            note,
            memory: Memory::new()?,
            unwinder: Unwinder::new(),
            entries: Vec::with_capacity(ENTRIES),
            registers: Vec::with_capacity(MOST_REGISTERS),
            spills: Vec::with_capacity(SPILLS),
            ticks: 0,
            latest: Duration::ZERO,
        };
        let sampler = Sampler {
            _timer: Timer::start(PERIOD, on_tick)?,
            shared: Box::new(Shared {
                is_paused: AtomicBool::new(true),
                state: RefCell::new(state),
            }),
        };
        SHARED.set(&raw const *sampler.shared);
        Ok(sampler)
    }

    pub fn set_paused(&mut self, is_paused: bool) {
        self.shared.is_paused.swap(is_paused, Ordering::SeqCst);
    }

    pub fn drain(&mut self, mut take: impl FnMut(&Sample)) {
        self.set_paused(true);
        let mut sample = Sample::default();
        for entry in self.shared.state.borrow_mut().entries.drain(..) {
            match entry {
                Entry::Native(address) => sample.native.push(address),
                Entry::Level(level) => sample.levels.push(level),
                Entry::End {
                    weight,
                    note,
                    is_cut,
                } => take(&Sample {
                    weight: weight.into(),
                    note: note as usize,
                    is_cut,
                    ..std::mem::take(&mut sample)
                }),
            }
        }
    }
}

impl Drop for Sampler {
    fn drop(&mut self) {
        SHARED.set(std::ptr::null());
    }
}

fn on_tick(registers: Registers) {
    // SAFETY: a sampler withdraws the pointer before it is dropped, on this thread.
    let Some(shared) = (unsafe { SHARED.get().as_ref() }) else {
        return;
    };
    if !shared.is_paused.load(Ordering::SeqCst) {
        shared.state.borrow_mut().tick(registers);
    }
}

impl State {
    /// The timer follows the wall clock, since the kernel's timers of processor time fire only 250 times
    /// a second. So a tick is dropped if the thread has mostly been waiting, or in this function.
    fn tick(&mut self, registers: Registers) {
        let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
        if now().saturating_sub(self.latest) < PERIOD / 2 {
            return;
        }
        // Each time that the room halves, so does the rate. No run is too long, and none is cut short.
        let room = ENTRIES - self.entries.len();
        self.ticks = self.ticks.saturating_add(1);
        if self.ticks as usize >= ENTRIES / room && room > 2 * MOST_LEVELS.0 {
            self.sample(registers);
        }
        self.latest = now();
    }

    fn sample(&mut self, interrupted: Registers) {
        self.memory.forget();
        let (frame, is_in_handler) = self.unwind(interrupted);
        let memory = |address| self.memory.word(address);
        let addresses = (frame.sp()..).step_by(size_of::<usize>()).take(SPILLS);
        self.spills.clear();
        self.spills.extend(addresses.map_while(memory));
        let snapshot = Snapshot {
            pc: frame.pc(),
            sp: frame.sp(),
            fp: frame.fp(),
            is_in_handler,
            registers: &self.registers,
            spills: &self.spills,
            memory: &memory,
        };

        let (mut kept, mut read, mut last) = (0, 0, None);
        (self.walker)(&snapshot, &mut |level| {
            let has_room = kept < MOST_LEVELS.0 && read < MOST_LEVELS.1;
            read += usize::from(matches!(level, Level::Caller(_)));
            let is_wanted = match level {
                Level::Guess(_) => kept < MOST_LEVELS.0 / 8,
                Level::Running(_) | Level::Caller(_) => has_room,
                Level::Entry(_) => true,
            };
            if last.replace(level) != Some(level) && is_wanted {
                self.entries.push(Entry::Level(level));
                kept += 1;
            }
            has_room
        });
        self.entries.push(Entry::End {
            weight: std::mem::take(&mut self.ticks),
            note: self.note.get() as u32,
            is_cut: kept > MOST_LEVELS.0 || read > MOST_LEVELS.1,
        });
    }

    /// Notes the native frames up to the engine's, and their registers. Gives that frame or else the
    /// innermost, and whether it is both.
    fn unwind(&mut self, interrupted: Registers) -> (Registers, bool) {
        self.registers.clear();
        let mut frame = interrupted;
        for depth in 0..MOST_NATIVE_FRAMES {
            // A caller's address is that of the instruction after its call.
            let address = frame.pc().wrapping_sub(usize::from(depth > 0));
            self.entries.push(Entry::Native(address));
            let before = self.registers.len();
            self.registers.extend(frame.live(depth == 0));
            let (function, caller) = self.unwinder.step(address, &frame, &self.memory);
            if function.is_none_or(|start| self.handlers.binary_search(&start).is_ok()) {
                self.registers.rotate_left(before);
                return (frame, depth == 0);
            }
            let Some(caller) = caller else { break };
            frame = caller;
        }
        (interrupted, false)
    }
}
