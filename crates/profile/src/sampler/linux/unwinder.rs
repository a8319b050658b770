//! Unwinds native frames by `.eh_frame`, with the registers that each one saved.
//!
//! The system's unwinder trusts those tables, and would fault where they are wrong: for a few
//! instructions of each change of stacks. This one reads the stack through [`Memory`].

use findshlibs::{Segment, SharedLibrary, TargetSharedLibrary};
use gimli::{
    BaseAddresses, CfaRule, EhFrame, EhFrameHdr, EndianSlice, NativeEndian, ParsedEhFrameHdr,
    RegisterRule, UnwindContext, UnwindSection,
};

use super::memory::Memory;

/// By their DWARF numbers: `rax`, `rdx`, `rcx`, `rbx`, `rsi`, `rdi`, `rbp`, `rsp`, `r8` to `r15`, `rip`.
#[derive(Clone, Copy)]
pub struct Registers([usize; 17]);

const FP: usize = 6;
const SP: usize = 7;
const PC: usize = 16;
/// The arguments, the other scratch registers, and then the six that a call preserves.
const ORDER: [usize; 15] = [5, 4, 1, 2, 8, 9, 0, 10, 11, 3, 6, 12, 13, 14, 15];

impl Registers {
    pub fn of(context: &libc::mcontext_t) -> Registers {
        use libc::*;
        let places = [
            REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP, REG_R8, REG_R9,
            REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP,
        ];
        Registers(places.map(|it| context.gregs[it as usize] as usize))
    }

    pub fn pc(&self) -> usize {
        self.0[PC]
    }

    pub fn sp(&self) -> usize {
        self.0[SP]
    }

    pub fn fp(&self) -> usize {
        self.0[FP]
    }

    /// A frame that waits on a call has only those that the call preserves.
    pub fn live(&self, is_running: bool) -> impl Iterator<Item = usize> {
        let first = if is_running { 0 } else { ORDER.len() - 6 };
        ORDER[first..].iter().map(|&it| self.0[it])
    }
}

type Bytes = EndianSlice<'static, NativeEndian>;

/// The tables of the executable, or of one library.
struct Tables {
    bases: BaseAddresses,
    index: ParsedEhFrameHdr<Bytes>,
    frames: EhFrame<Bytes>,
}

pub struct Unwinder {
    tables: Vec<Tables>,
    context: UnwindContext<usize>,
}

impl Unwinder {
    pub fn new() -> Unwinder {
        let mut tables = Vec::new();
        TargetSharedLibrary::each(|library| tables.extend(Tables::of(library)));
        let context = UnwindContext::new();
        Unwinder { tables, context }
    }

    /// The start of the compiled function that holds `address`, and its caller's registers.
    pub fn step(
        &mut self,
        address: usize,
        frame: &Registers,
        memory: &Memory,
    ) -> (Option<usize>, Option<Registers>) {
        let address = address as u64;
        let found = self.tables.iter().find_map(|it| {
            let (index, cie) = (it.index.table()?, EhFrame::cie_from_offset);
            let entry = index.fde_for_address(&it.frames, &it.bases, address, cie);
            Some((it, entry.ok()?))
        });
        let Some((Tables { frames, bases, .. }, entry)) = found else {
            return (None, None);
        };
        let row = entry.unwind_info_for_address(frames, bases, &mut self.context, address);
        let caller = row.ok().and_then(|row| {
            let &CfaRule::RegisterAndOffset { register, offset } = row.cfa() else {
                return None;
            };
            let base = (frame.0.get(usize::from(register.0))?).wrapping_add_signed(offset as isize);
            let mut caller = *frame;
            (caller.0[SP], caller.0[PC]) = (base, 0);
            for (register, rule) in row.registers() {
                if let &RegisterRule::Offset(offset) = rule {
                    let saved = memory.word(base.wrapping_add_signed(offset as isize))?;
                    *caller.0.get_mut(usize::from(register.0))? = saved;
                }
            }
            (caller.pc() != 0).then_some(caller)
        });
        (Some(entry.initial_address() as usize), caller)
    }
}

impl Tables {
    fn of(library: &TargetSharedLibrary<'_>) -> Option<Tables> {
        // Neither section says how long it is, so each is taken to fill the rest of its segment.
        let bytes_from = |address: u64| {
            let mut loaded = library.segments().filter(Segment::is_load);
            let segment = loaded.find(|it| it.contains_avma(library, (address as usize).into()))?;
            let end = segment.actual_virtual_memory_address(library).0 + segment.len();
            let start = std::ptr::with_exposed_provenance(address as usize);
            // SAFETY: the segment holds constants, and vmlab unloads no library.
            Some(unsafe { std::slice::from_raw_parts(start, end - address as usize) })
        };
        let index = library.segments().find(|it| it.name() == "GNU_EH_FRAME")?;
        let index = index.actual_virtual_memory_address(library).0 as u64;
        let bases = BaseAddresses::default().set_eh_frame_hdr(index);
        let index = EhFrameHdr::new(bytes_from(index)?, NativeEndian);
        let index = index.parse(&bases, size_of::<usize>() as u8).ok()?;
        let frames = index.eh_frame_ptr().direct().ok()?;
        Some(Tables {
            bases: bases.set_eh_frame(frames),
            frames: EhFrame::new(bytes_from(frames)?, NativeEndian),
            index,
        })
    }
}
