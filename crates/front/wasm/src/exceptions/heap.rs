//! Where caught exceptions live while an `exnref` may name them: arrays, and a collector in bytecode.
//!
//! A reference is the number of a *record*, which is a copy of the globals that a `throw` sets. When
//! no record is free, the collector marks those that a global, a table or a *root* leads to, and the
//! rest are used again. It cannot see into frames, so a function copies each reference that it gets
//! to a root, on a stack of their own. Each local has one, and so does each instruction that pushes
//! a reference. A root that is out of date only keeps a record for longer.

use vmlab_bytecode::Instr::{self, *};
use vmlab_bytecode::{ModuleBuilder, Scalar, Signature, Type};

use super::{Exceptions, LAST_BIT};
use crate::items::{Items, Routine};

/// The most records, and the most words in all of them. Past that, a catch traps.
const RECORDS: usize = 1 << 18;
const WORDS: usize = 1 << 21;
const ROOTS: u32 = 1 << 20;
/// The records that are handed out between two collections, at the least.
const BATCH: i16 = 256;
/// A frame whose first root is 0 has none.
const FIRST_ROOT: i16 = 1;

#[derive(Clone, Copy)]
pub struct Heap {
    /// `() -> exnref` copies the exception that is being thrown to a record.
    pub keep: Routine,
    /// `(exnref) -> i64` copies it back, and gives its tag's bit.
    pub rethrow: Routine,
    /// `(exnref, first, nth) -> first` sets the running call's `nth` root. With a `first` of 0, it
    /// begins them on top of the stack.
    pub root: Routine,
    /// The global with the end of that stack.
    pub roots_end: u16,
}

impl Heap {
    pub(super) fn declare(items: &mut Items, exceptions: &Exceptions) -> Heap {
        use Scalar::{ExnRef, I64};
        let mut routine = |name: &str, params: &[Scalar], result| {
            let signature = items.builder.signature(Signature::new(params, [result]));
            items.declare_function(format!("exception.{name}"), signature)
        };
        let (keep, rethrow) = (
            routine("keep", &[], ExnRef),
            routine("rethrow", &[ExnRef], I64),
        );
        let root = routine("root", &[ExnRef, I64, I64], I64);
        let (collect, mark) = (
            routine("collect", &[], I64),
            routine("mark", &[ExnRef], I64),
        );

        let header = [exceptions.thrown].into_iter().chain(exceptions.references);
        let fields = Vec::from_iter(header.chain(exceptions.payload.iter().copied()));
        let capacity = RECORDS.min(WORDS / fields.len()) as u32;
        let mut global = |name, first: i16| {
            items
                .builder
                .global(format!("exception.{name}"), i64::from(first))
        };
        let [latest, limit] = [global("latest", 0), global("limit", BATCH)];
        let [epoch, unscanned] = [global("epoch", 1), global("unscanned", 0)];
        let roots_end = global("roots_end", FIRST_ROOT);
        let mut array = |name, len| items.builder.array(format!("exception.{name}"), len, 0);
        let heap = Heap {
            keep,
            rethrow,
            root,
            roots_end,
        };
        let mut writer = Writer {
            words: array("words", capacity * fields.len() as u32),
            marks: array("marks", capacity),
            links: array("links", capacity),
            roots: array("roots", ROOTS),
            items,
            exceptions,
            heap,
            collect,
            mark,
            fields,
            capacity,
            latest,
            limit,
            epoch,
            unscanned,
        };
        writer.keep();
        writer.rethrow();
        writer.root();
        writer.mark();
        writer.collect();
        heap
    }

    pub(super) fn forget_roots(&self, code: &mut ModuleBuilder) {
        code.emit(PushInt(FIRST_ROOT))
            .emit(StoreGlobal(self.roots_end));
    }
}

struct Writer<'w> {
    items: &'w mut Items,
    exceptions: &'w Exceptions,
    heap: Heap,
    collect: Routine,
    mark: Routine,
    /// The globals that a record is a copy of.
    fields: Vec<u16>,
    capacity: u32,

    // Globals.
    /// The record that was handed out last. Those after it are free unless they are marked.
    latest: u16,
    /// The record at which to collect.
    limit: u16,
    /// What marks a record. Changing it clears every mark.
    epoch: u16,
    /// The first of the marked records whose payloads are still to be marked.
    unscanned: u16,

    // Arrays.
    words: u16,
    marks: u16,
    /// For each unscanned record, the next.
    links: u16,
    roots: u16,
}

impl Writer<'_> {
    fn keep(&mut self) {
        let (latest, words) = (self.latest, self.words);
        self.begin(self.heap.keep, 0);
        let next = self.items.builder.label();
        self.items.builder.bind(next);
        self.emit([
            LoadGlobal(latest),
            PushInt(1),
            Add,
            LoadGlobal(self.limit),
            Ge,
        ]);
        self.when(|it| it.call(it.collect));
        self.emit([
            LoadGlobal(latest),
            PushInt(1),
            Add,
            Dup,
            StoreGlobal(latest),
        ]);
        self.emit([LoadItem(self.marks), LoadGlobal(self.epoch), Eq]);
        self.items.builder.jump_if_nonzero(next);
        for (nth, field) in (0..).zip(self.fields.clone()) {
            self.word(LoadGlobal(latest), nth)
                .emit([LoadGlobal(field), StoreItem(words)]);
        }
        self.emit([LoadGlobal(latest), Return]);
    }

    fn rethrow(&mut self) {
        let (thrown, words) = (self.exceptions.thrown, self.words);
        self.begin(self.heap.rethrow, 0);
        for (nth, field) in (0..).zip(self.fields.clone()) {
            self.word(LoadLocal(0), nth)
                .emit([LoadItem(words), StoreGlobal(field)]);
        }
        self.emit([PushInt(1), LoadGlobal(thrown), PushInt(LAST_BIT as i16)]);
        self.pick(Lt).emit([Shl, Return]);
    }

    fn root(&mut self) {
        let ([reference, first, nth], end) = ([0, 1, 2], self.heap.roots_end);
        self.begin(self.heap.root, 0);
        self.emit([
            LoadLocal(first),
            LoadGlobal(end),
            LoadLocal(first),
            Select,
            TeeLocal(first),
        ]);
        self.emit([
            LoadLocal(nth),
            Add,
            Dup,
            LoadLocal(reference),
            StoreItem(self.roots),
        ]);
        self.emit([PushInt(1), Add, LoadGlobal(end)]).pick(Gt);
        self.emit([StoreGlobal(end), LoadLocal(first), Return]);
    }

    fn mark(&mut self) {
        let (record, epoch) = (LoadLocal(0), LoadGlobal(self.epoch));
        self.begin(self.mark, 0);
        self.emit([record, LoadItem(self.marks), epoch, Ne])
            .when(|it| {
                it.emit([record, epoch, StoreItem(it.marks)]);
                it.emit([record, LoadGlobal(it.unscanned), StoreItem(it.links)]);
                it.emit([record, StoreGlobal(it.unscanned)]);
            });
        self.emit([PushInt(0), Return]);
    }

    fn collect(&mut self) {
        let [index, end, scanned, live, record] = [0, 1, 2, 3, 4];
        let (mark, unscanned) = (self.mark, self.unscanned);
        self.begin(self.collect, 5);
        // Null counts as marked, so that it never joins the list that it ends.
        self.emit([PushInt(0), LoadGlobal(self.epoch), PushInt(1), Add, Dup]);
        self.emit([StoreGlobal(self.epoch), StoreItem(self.marks)]);
        self.emit([PushInt(0), StoreGlobal(unscanned)]);
        // It takes the first index and the end from the stack.
        let mark_row = |it: &mut Self, load: Instr| {
            it.emit([StoreLocal(end), StoreLocal(index)]);
            it.repeat([LoadLocal(index), LoadLocal(end), Lt], |it| {
                it.emit([LoadLocal(index), load]).call(mark);
                it.increment(index).increment(scanned);
            });
        };

        self.emit([PushInt(FIRST_ROOT), LoadGlobal(self.heap.roots_end)]);
        mark_row(self, LoadItem(self.roots));
        for table in self.items.exception_tables.clone() {
            self.emit([PushInt(0), TableSize(table as u16)]);
            mark_row(self, TableGet(table as u16));
        }
        let globals = self
            .items
            .globals
            .iter()
            .filter(|it| it.ty == Scalar::ExnRef);
        for global in Vec::from_iter(globals.filter_map(|it| it.variable)) {
            self.emit([LoadGlobal(global)]).call(mark);
        }
        let references = self.exceptions.references;
        if let Some(count) = references {
            for (nth, &global) in (0..).zip(&self.exceptions.payload) {
                self.emit([PushInt(nth), LoadGlobal(count), Lt]);
                self.when(|it| it.emit([LoadGlobal(global)]).call(mark));
            }
        }
        self.repeat([LoadGlobal(unscanned)], |it| {
            it.emit([LoadGlobal(unscanned), TeeLocal(record), LoadItem(it.links)]);
            it.emit([StoreGlobal(unscanned)]).increment(live);
            if references.is_some() {
                let words = LoadItem(it.words);
                it.word(LoadLocal(record), 2)
                    .emit([Dup, Dup, PushInt(1), Sub, words, Add]);
                mark_row(it, words);
            }
        });

        // The next collection waits for as many catches as this one had work. If every record is
        // live, the limit lies past the arrays, and `keep` traps.
        self.emit([
            LoadLocal(live),
            Dup,
            Add,
            LoadLocal(scanned),
            Add,
            PushInt(BATCH),
            Add,
        ]);
        self.items.builder.push(i64::from(self.capacity));
        self.pick(Lt)
            .emit([LoadLocal(live), PushInt(2), Add])
            .pick(Gt);
        self.emit([
            StoreGlobal(self.limit),
            PushInt(0),
            StoreGlobal(self.latest),
        ]);
        self.emit([PushInt(0), Return]);
    }

    fn begin(&mut self, routine: Routine, locals: u32) {
        (self.items.builder.select_function(routine.index)).locals(locals, Type::Int);
    }

    fn emit<const N: usize>(&mut self, code: [Instr; N]) -> &mut Self {
        code.into_iter()
            .for_each(|instr| _ = self.items.builder.emit(instr));
        self
    }

    /// Calls for the effect alone.
    fn call(&mut self, routine: Routine) {
        self.items.call_routine(routine, false);
        self.emit([Pop]);
    }

    fn increment(&mut self, local: u16) -> &mut Self {
        self.emit([LoadLocal(local), PushInt(1), Add, StoreLocal(local)])
    }

    /// Of the top two ints, keeps the lesser for `Lt` and the greater for `Gt`.
    fn pick(&mut self, comparison: Instr) -> &mut Self {
        self.emit([Over, Over, comparison, Select])
    }

    /// Pushes the index of a record's `nth` word.
    fn word(&mut self, record: Instr, nth: i16) -> &mut Self {
        self.emit([
            record,
            PushInt(self.fields.len() as i16),
            Mul,
            PushInt(nth),
            Add,
        ])
    }

    /// Pops a condition.
    fn when(&mut self, body: impl FnOnce(&mut Self)) {
        let after = self.items.builder.label();
        self.items.builder.jump_if_zero(after);
        body(self);
        self.items.builder.bind(after);
    }

    fn repeat<const N: usize>(&mut self, condition: [Instr; N], body: impl FnOnce(&mut Self)) {
        let top = self.items.builder.label();
        self.items.builder.bind(top);
        self.emit(condition).when(|it| {
            body(it);
            it.items.builder.jump(top);
        });
    }
}
