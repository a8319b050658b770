//! Writes tiles as the bytes that their handlers read.

use bytemuck::{Pod, bytes_of};
use vmlab_bytecode::TrapKind;
use vmlab_runtime::{Items, Store};
use vmlab_steps::catalogue::TileId;
use vmlab_steps::form::{Form, Kind, Location, Storage};
use vmlab_steps::immediates::{self, Access, Address, Array, Cases, Lookup, Report, Request, Span};
use vmlab_steps::machine::Head;

use crate::catalogue::KNOWN;
use crate::draft::{Arg, Callee, Draft, Drafts, Immediates};
use crate::plan::Planned;

/// What the code refers to outside itself and the store.
pub struct Surroundings {
    pub head: fn(TileId) -> Head,
    pub slot_bytes: u32,
    pub is_traced: bool,
    /// Whether to list the heads, for machine code.
    pub is_compiled: bool,
    pub context: Address,
    pub callees: Address,
    /// The top of the return stack when no more calls may be pending.
    pub frames_end: Address,
}

/// Code whose addresses are not yet filled in.
#[derive(Clone, Default)]
pub struct Assembled {
    pub bytes: Vec<u8>,
    /// For each cell that can trap or call, its head's position plus its own in the tile, and the
    /// offset of its bytecode.
    pub origins: Vec<(u32, u32)>,
    /// If it is to be compiled, the same for every head.
    pub heads: Vec<(u32, u32)>,
    /// The fields that hold a position in the code, a function's index, and the end of the stack.
    jumps: Vec<u32>,
    pub calls: Vec<u32>,
    stack_ends: Vec<u32>,
}

pub struct Assembler {
    around: Surroundings,
    code: Assembled,
    /// For each cell of the current function that starts a tile, where its head lies.
    heads: Vec<u32>,
    /// The tiles of all functions so far, and the bytes that they take when they are not traced.
    pub tiles: usize,
    pub bytes_of_tiles: usize,
}

/// A head, the context and a function.
pub const STUB_BYTES: usize = size_of::<Head>() + size_of::<Address>() + size_of::<u32>();

impl Assembler {
    pub fn new(around: Surroundings) -> Self {
        Assembler {
            around,
            code: Assembled::default(),
            heads: Vec::new(),
            tiles: 0,
            bytes_of_tiles: 0,
        }
    }

    pub fn is_traced(&self) -> bool {
        self.around.is_traced
    }

    /// Where a call from the host resumes: at a field that names the first slot, and then a `Leave`.
    pub fn host_resume(&mut self) -> Assembled {
        self.put(0_u32);
        self.put_service_head(Kind::Leave);
        self.finish()
    }

    /// A cell with its head, whose target if it has one is the number of a block.
    #[inline]
    pub fn lone_cell(
        &mut self,
        cell: &Draft,
        args: ([Arg; 3], Arg),
        drafts: &Drafts,
        store: &Store,
    ) -> &[u8] {
        self.code.clear();
        self.put((self.around.head)(cell.found.id()));
        self.cell(cell, args, drafts, store);
        &self.code.bytes
    }

    /// A `Leave` with its head.
    pub fn leave(&mut self) -> &[u8] {
        self.code.clear();
        self.put_service_head(Kind::Leave);
        &self.code.bytes
    }

    pub fn stubs(&mut self, functions: usize) -> Assembled {
        for function in 0..functions as u32 {
            self.put_service_head(Kind::Stub);
            self.put(function);
        }
        self.finish()
    }

    /// Gives a copy of just the right size, and keeps the buffers.
    fn finish(&mut self) -> Assembled {
        let finished = self.code.clone();
        assert!(
            u32::try_from(finished.bytes.len()).is_ok(),
            "the limits keep code within 4 GiB"
        );
        self.code.clear();
        finished
    }

    #[inline]
    fn put(&mut self, field: impl Pod) {
        self.code.bytes.extend_from_slice(bytes_of(&field));
    }

    #[inline]
    fn position(&self) -> u32 {
        self.code.bytes.len() as u32
    }

    #[inline]
    fn distance(&self, slot: u32) -> u32 {
        slot * self.around.slot_bytes
    }

    #[inline]
    fn put_head(&mut self, tile: TileId, offset: u32) {
        if self.around.is_compiled {
            self.code.heads.push((self.position(), offset));
        }
        self.put((self.around.head)(tile));
    }

    /// Starts a tile of one cell that has no operands, and whose immediates start with the context.
    fn put_service_head(&mut self, kind: Kind) {
        let form = Form {
            kind,
            operands: [Location::NOWHERE; 3],
            result: Location::NOWHERE,
        };
        self.put_head(KNOWN[&form].id(), 0);
        self.put(self.around.context);
    }

    pub fn function(&mut self, planned: &Planned, store: &Store) -> Assembled {
        let Planned { drafts, tiling, .. } = planned;
        self.heads.resize(drafts.cells.len(), 0);
        for (start, tile) in tiling.tiles() {
            self.heads[start] = self.position();
            if self.around.is_traced {
                self.put_service_head(Kind::Trace);
                self.put(Report {
                    handler: tile.into(),
                    position: self.tiles as u32,
                });
            }
            let head = self.position();
            self.put_head(tile, drafts.cells[start].offset);
            let cells = drafts.cells[start..].iter().zip(tiling.forms(start, tile));
            for ((cell, found), origin) in cells.zip(head..) {
                if found.can_be_named_in_a_trap() {
                    self.code.origins.push((origin, cell.offset));
                }
                self.cell(cell, cell.args_for(found), drafts, store);
            }
            self.tiles += 1;
            self.bytes_of_tiles += (self.position() - head) as usize;
        }
        for &field in &self.code.jumps {
            let head = |block: u64| self.heads[drafts.starts[block as usize] as usize].into();
            rewrite(&mut self.code.bytes, field, head);
        }
        self.finish()
    }

    #[inline]
    fn cell(
        &mut self,
        cell: &Draft,
        (operands, result): ([Arg; 3], Arg),
        drafts: &Drafts,
        store: &Store,
    ) {
        for Arg {
            location, value, ..
        } in operands
        {
            if location.storage == Storage::Imm {
                self.put(value);
            } else if matches!(
                location.storage,
                Storage::Slot | Storage::Tagged | Storage::Vector
            ) {
                self.put(self.distance(value as u32));
            } else if let (Storage::VectorImm, Immediates::Vector(index)) =
                (location.storage, cell.immediates)
            {
                let halves = drafts.vectors[index as usize].constant.halves();
                halves.into_iter().for_each(|half| self.put(half));
            }
        }
        self.immediates(cell, drafts, store);
        // A `Return` finds the slot for its result in its caller's cell.
        let has_slot = result.location.is_variable() || result.location == Location::VECTOR;
        if has_slot && cell.kind != Kind::Return {
            self.put(self.distance(result.value as u32));
        }
    }

    #[inline]
    fn immediates(&mut self, cell: &Draft, drafts: &Drafts, store: &Store) {
        let context = self.around.context;
        let is_fixed = cell.operands[0].location == Location::NOWHERE;
        match cell.immediates {
            Immediates::None => {}
            Immediates::Context => self.put(context),
            Immediates::Division(division) => self.put(division),
            Immediates::Global(global) => {
                let size = Items::item_size(store.global(global).ty());
                let padding = if cfg!(target_endian = "big") {
                    size_of::<u64>() - size
                } else {
                    0
                };
                self.put(Address::of(
                    store
                        .global_address(global)
                        .forward_bytes(padding)
                        .pointer(),
                ));
            }
            Immediates::Item(array, position) => {
                let items = store.arrays()[usize::from(array)];
                let first = Address::of(items.address_of(position as usize).pointer());
                match is_fixed {
                    true => self.put(first),
                    false => self.put(Array {
                        first,
                        len: items.len,
                    }),
                }
            }
            Immediates::Memory(offset) => {
                let start = Address::of(store.memory_start()).0 + offset;
                match cell.kind {
                    Kind::Load(op) if !is_fixed => self.put(access(start, op.width())),
                    Kind::Store(op) if !is_fixed => self.put(access(start, op.width())),
                    _ => self.put(Address(start)),
                }
            }
            Immediates::Vector(index) => {
                let instr = &drafts.vectors[index as usize];
                let start = Address::of(store.memory_start()).0 + u64::from(instr.immediate);
                match instr.op.shape().access {
                    _ if cell.kind == Kind::AnyVector => {
                        self.put(context);
                        instr.encode().into_iter().for_each(|word| self.put(word));
                    }
                    Some(_) if is_fixed => self.put(Address(start)),
                    Some(width) => self.put(access(start, width)),
                    None if instr.op.shape().lanes.is_some() => self.put(instr.immediate),
                    None => {}
                }
            }
            Immediates::Target(block) => self.put_target(block),
            Immediates::Cases { low, first, count } => {
                self.put(Cases { low, count });
                let blocks = &drafts.targets[first as usize..][..=count as usize];
                blocks.iter().for_each(|&block| self.put_target(block));
            }
            Immediates::Call {
                callee,
                frame,
                result,
            } => self.call(callee, frame, result.index, store),
            Immediates::TailCall(callee) => self.put_callee(callee, store),
            Immediates::Service {
                service,
                first,
                result,
            } => {
                self.put(context);
                let instr = service.instr();
                let word = instr.operand().unwrap_or(0) << 8 | instr.opcode() as i64;
                self.put(Request {
                    instr: word.to_le_bytes(),
                    first: self.distance(first),
                    result: self.distance(result),
                });
            }
            Immediates::Slots { first, count } => {
                self.put(Span {
                    first: self.distance(first),
                    bytes: self.distance(count),
                });
            }
            Immediates::Trap(kind) => {
                let position = TrapKind::ALL.iter().position(|&other| other == kind);
                self.put(position.expect("ALL has every kind") as u32);
            }
        }
    }

    fn put_target(&mut self, block: usize) {
        self.code.jumps.push(self.position());
        self.put(block as u64);
    }

    fn put_callee(&mut self, callee: Callee, store: &Store) {
        match callee {
            Callee::Function(function) => {
                self.code.calls.push(self.position());
                self.put(u64::from(function));
            }
            Callee::Table { table, signature } => self.put(Lookup {
                table: Address::of(store.table_address(table).pointer()),
                callees: self.around.callees,
                functions: store.module().functions().len() as u32,
                signature: signature.into(),
            }),
        }
    }

    fn call(&mut self, callee: Callee, frame: u32, result: u32, store: &Store) {
        self.put_callee(callee, store);
        let stack_end = self.position() + std::mem::offset_of!(immediates::Push, slots_end) as u32;
        self.code.stack_ends.push(stack_end);
        self.put(immediates::Push {
            frame: self.distance(frame),
            slots_end: Address(0),
            frames_end: self.around.frames_end,
        });
        self.put(self.distance(result));
    }
}

impl Assembled {
    #[inline]
    fn clear(&mut self) {
        let Assembled {
            bytes,
            origins,
            heads,
            jumps,
            calls,
            stack_ends,
        } = self;
        bytes.clear();
        origins.clear();
        heads.clear();
        [jumps, calls, stack_ends].into_iter().for_each(Vec::clear);
    }

    /// Fills in the addresses, given that of the first byte. `entry_of` learns of each call's callee
    /// and field.
    pub fn resolve(
        &mut self,
        start: Address,
        slots_end: Address,
        mut entry_of: impl FnMut(usize, Address) -> Address,
    ) {
        for &field in &self.jumps {
            rewrite(&mut self.bytes, field, |position| start.0 + position);
        }
        for &field in &self.calls {
            let address = Address(start.0 + u64::from(field));
            rewrite(&mut self.bytes, field, |callee| {
                entry_of(callee as usize, address).0
            });
        }
        for &field in &self.stack_ends {
            rewrite(&mut self.bytes, field, |_| slots_end.0);
        }
    }
}

fn access(start: u64, width: usize) -> Access {
    Access {
        end: Address(start + width as u64),
    }
}

#[inline]
fn rewrite(bytes: &mut [u8], field: u32, change: impl FnOnce(u64) -> u64) {
    let field = bytes[field as usize..]
        .first_chunk_mut()
        .expect("the field is within the code");
    *field = change(u64::from_ne_bytes(*field)).to_ne_bytes();
}
