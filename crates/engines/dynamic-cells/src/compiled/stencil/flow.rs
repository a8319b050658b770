//! Walks a function's cells, carrying [`Facts`] along each edge. It walks again if a loop's end knew less
//! than its start had assumed.

use rustc_hash::FxHashMap;
use vmlab_machine_code::iced_x86::{Code, Instruction, Register};
use vmlab_machine_code::{Buffer, Label, Section, Stencils};

use super::facts::Facts;
use super::frame::Frame;
use super::guesses::{self, Feedback};
use super::templates::Templates;
use crate::assemble::Layout;
use crate::catalogue::TRIE;
use crate::dispatch;
use crate::draft::{Draft, Drafts, Immediate};
use crate::form::Kind;
use crate::variant::Part;

/// After so many walks, loops assume nothing, so that the next is the last.
const MAX_WALKS: usize = 5;

/// Where each cell's code starts in the two sections, and where its head may lead.
#[derive(Default)]
pub struct Labels {
    pub hot: Vec<Label>,
    pub cold: Vec<Label>,
    pub entries: Vec<Option<Label>>,
}

pub struct Walk<'w> {
    pub drafts: &'w Drafts,
    pub layout: &'w Layout,
    pub feedback: &'w mut [Feedback],
    pub readers: Vec<Option<(usize, usize)>>,
    pub stencils: &'w mut Stencils,
    pub frame: Frame<'w>,
    /// The cell that is being compiled.
    pub index: usize,
    pub labels: Vec<Label>,
    pub exits: Vec<Label>,
    /// The slots of the latest few tables to be made, whose stores are likely to add keys.
    pub new_tables: [u16; 4],
    /// For each cell, what holds on all the jumps to it so far, and its height if it starts a loop.
    arriving: Vec<Option<Box<Facts>>>,
    loops: Vec<Option<u16>>,
    is_settled: bool,
    /// Where the pool has the address of each handler that the code jumps to.
    handlers: FxHashMap<usize, Label>,
}

pub fn compile(
    (drafts, layout, feedback): (&Drafts, &Layout, &mut [Feedback]),
    (templates, stencils, buffer): (&mut Templates, &mut Stencils, &mut Buffer),
) -> Labels {
    let mut loops = vec![None; drafts.cells.len() + 1];
    for (index, cell) in drafts.cells.iter().enumerate() {
        if let Immediate::Target(block) = cell.immediate
            && drafts.starts[block] <= index
        {
            loops[drafts.starts[block]] = Some(drafts.heights[block]);
        }
    }
    let mut walk = Walk {
        readers: guesses::readers(drafts),
        frame: Frame {
            buffer,
            facts: Facts::default(),
            unwritten: Vec::new(),
        },
        index: 0,
        labels: Vec::new(),
        exits: Vec::new(),
        new_tables: [u16::MAX; 4],
        arriving: vec![None; loops.len()],
        is_settled: true,
        handlers: FxHashMap::default(),
        drafts,
        layout,
        feedback,
        stencils,
        loops,
    };
    let mut walks = 1..;
    loop {
        let labels = walk.function(templates, walks.next() >= Some(MAX_WALKS));
        if std::mem::replace(&mut walk.is_settled, true) {
            return labels;
        }
    }
}

impl<'w> Walk<'w> {
    pub fn draft(&self) -> &'w Draft {
        &self.drafts.cells[self.index]
    }

    fn function(&mut self, templates: &mut Templates, is_last: bool) -> Labels {
        let (count, mut out) = (self.drafts.cells.len(), Labels::default());
        self.frame.buffer.clear();
        self.handlers.clear();
        self.labels = Vec::from_iter((0..=count).map(|_| self.frame.buffer.label()));
        // Whether control may come through the cell's head, and whether it falls in from the cell before.
        let (mut is_entry, mut is_reached) = (true, false);
        for index in 0..count {
            self.index = index;
            let assumes_nothing =
                self.loops[index].is_some() && (is_last || self.feedback[index].assumes_nothing);
            let facts = &mut self.frame.facts;
            match self.arriving[index].take() {
                _ if is_entry || assumes_nothing => *facts = Facts::default(),
                Some(arriving) if is_reached => _ = facts.meet(&arriving),
                None if is_reached => {}
                arriving => *facts = arriving.map_or_else(Facts::default, |it| *it),
            }
            out.cold.push(self.frame.buffer.end_of(Section::Cold));
            let mut entry = is_entry.then_some(self.labels[index]);
            if let Some(height) = self.loops[index] {
                self.frame.facts.forget_from(height);
                self.arriving[index] = Some(Box::new(self.frame.facts.clone()));
                entry = entry.or_else(|| Some(self.loop_entry()));
            }
            out.entries.push(entry);
            self.frame.buffer.bind(self.labels[index]);
            (is_entry, is_reached) = self.cell(templates);
        }
        self.frame.buffer.bind(self.labels[count]);
        out.hot = self.labels[..count].into();
        out
    }

    /// Says whether the next cell is reached through its head, and whether this one falls through to it.
    fn cell(&mut self, templates: &mut Templates) -> (bool, bool) {
        let cell = self.draft();
        let target = match cell.immediate {
            Immediate::Target(block) => Some(self.drafts.starts[block]),
            _ => None,
        };
        match (cell.form.kind, guesses::slots(cell)[0], target) {
            (Kind::Move, Some(from), _) => self.frame.assign(cell.dst, from),
            (Kind::Move, None, _) => {
                // SAFETY: it is a move, and not from a slot.
                let constant = unsafe { self.layout.moved_constant(self.index) };
                self.frame.assign_constant(cell.dst, constant);
            }
            (Kind::Jump, _, Some(target)) => return self.jump(target),
            (kind, ..) if kind.names_field() && self.field(templates) => {}
            (kind, ..) if !kind.has_quick_tier() => {
                return self.leave(dispatch::second_address(self.single()));
            }
            (Kind::Method, ..) => return self.leave(dispatch::address(self.single())),
            (kind, ..) => {
                let Some(variant) = self.stencil(templates, target.map(|it| self.labels[it]))
                else {
                    return self.leave(dispatch::address(self.single()));
                };
                match target {
                    Some(target) if variant.part == Part::Count => {
                        self.frame.assign(cell.home + 3, cell.home);
                        return self.jump(target);
                    }
                    Some(target) => self.edge(target),
                    None if kind == Kind::NewTable => {
                        self.new_tables.rotate_right(1);
                        self.new_tables[0] = cell.dst;
                    }
                    None => {}
                }
                let calls = matches!(kind, Kind::Invoke(_) | Kind::TailInvoke(_));
                return (calls, kind.falls_through());
            }
        }
        (false, true)
    }

    fn jump(&mut self, target: usize) -> (bool, bool) {
        self.edge(target);
        self.frame.buffer.jump(self.labels[target]);
        (false, false)
    }

    /// Notes that control may go to a cell with what is known now.
    pub fn edge(&mut self, target: usize) {
        assert!(
            self.frame.unwritten.is_empty(),
            "no temporary outlives its block"
        );
        match &mut self.arriving[target] {
            Some(facts) => self.is_settled &= !facts.meet(&self.frame.facts) || target > self.index,
            none => *none = Some(Box::new(self.frame.facts.clone())),
        }
    }

    pub fn single(&self) -> crate::catalogue::TileId {
        TRIE.single(self.draft().form)
            .expect("each cell has a handler of its own")
    }

    /// Has a handler run the cell, and forgets all.
    fn leave(&mut self, handler: usize) -> (bool, bool) {
        self.go_to_handler(handler);
        self.frame.unwritten.clear();
        (true, false)
    }

    pub fn go_to_handler(&mut self, handler: usize) {
        const JUMP_THROUGH: [u8; 2] = [0xFF, 0x25];
        for position in 0..self.frame.unwritten.len() {
            self.frame.store(self.frame.unwritten[position]);
        }
        let (buffer, cell) = (
            &mut *self.frame.buffer,
            self.layout.cell(self.index).address,
        );
        buffer.emit(Instruction::with2(Code::Mov_r64_imm64, Register::RDI, cell));
        let handler = *self
            .handlers
            .entry(handler)
            .or_insert_with(|| buffer.pooled(&handler.to_le_bytes()));
        buffer.relative(&JUMP_THROUGH, handler);
    }

    pub fn out_of_line(&mut self, write: impl FnOnce(&mut Self)) -> Label {
        let label = self.frame.buffer.end_of(Section::Cold);
        self.frame.buffer.section = Section::Cold;
        write(self);
        self.frame.buffer.section = Section::Hot;
        label
    }

    /// Code for when a guess about the present cell is wrong.
    pub fn failure(&mut self) -> Label {
        self.out_of_line(|walk| walk.go_to_handler(super::missed::<false> as *const () as usize))
    }

    /// Code that enters a loop through its head: it checks the tags, and fills the registers.
    fn loop_entry(&mut self) -> Label {
        let refused = super::missed::<true> as *const () as usize;
        let (refused, facts) = (
            self.out_of_line(|it| it.go_to_handler(refused)),
            self.frame.facts.clone(),
        );
        self.out_of_line(|walk| {
            facts
                .tags()
                .for_each(|(slot, tag)| walk.frame.guard(slot, tag, refused));
            for (register, slot) in (0..).zip(facts.held) {
                slot.into_iter()
                    .for_each(|it| walk.frame.read(register, it));
            }
            walk.frame.buffer.jump(walk.labels[walk.index]);
        })
    }
}
