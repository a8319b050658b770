//! Cuts a function that is too costly to compile whole into pieces of a bounded size.
//!
//! Its slots are on the value stack, so each piece can be a machine function, and a jump from one to
//! another a tail call. Whatever Cranelift does with a piece, it does it to little code, so the
//! time for the function is in proportion to its size and the memory hardly grows at all.

use std::ops::Range;

use vmlab_ir::{BlockId, Exit, Function};

/// The instructions and edges from which a piece is full, and the most of either in one segment.
pub const PIECE: usize = 512;

/// A block, or as much of a long one as fits in a piece.
pub struct Segment {
    pub block: BlockId,
    pub instrs: Range<usize>,
    pub end: End,
}

pub enum End {
    /// The block goes on in the next segment.
    Next,
    /// The block's own exit.
    Exit,
    /// The block ends in a long switch. This picks one of these segments, which share its cases out.
    Spread(Range<usize>),
    /// These cases of it.
    Cases(Range<usize>),
}

pub struct Piece {
    pub segments: Range<usize>,
    /// Those of them that other pieces jump to, in order.
    pub entries: Vec<usize>,
}

pub struct Cut {
    pub segments: Vec<Segment>,
    /// The first segment of each block.
    pub heads: Vec<usize>,
    /// The first is the function's entry, and no other jumps to it.
    pub pieces: Vec<Piece>,
}

impl Cut {
    pub fn of(function: &Function) -> Cut {
        let mut cut = Cut {
            segments: Vec::new(),
            heads: Vec::new(),
            pieces: Vec::new(),
        };
        (0..function.blocks.len()).for_each(|block| cut.add_segments(function, block));
        let size = |(id, segment): (usize, &Segment)| {
            1 + segment.instrs.len() + cut.successors(function, id).len()
        };
        let sizes = Vec::from_iter(cut.segments.iter().enumerate().map(size));
        let is_whole = sizes.iter().sum::<usize>() <= PIECE;
        let mut room = 0;
        for (id, size) in sizes.into_iter().enumerate() {
            if id == 0 || (!is_whole && (room == 0 || id == 1)) {
                let (segments, entries) = (id..id, Vec::new());
                cut.pieces.push(Piece { segments, entries });
                room = PIECE;
            }
            room = room.saturating_sub(size);
            cut.pieces.last_mut().expect("there is one").segments.end += 1;
        }
        for id in 0..cut.segments.len() {
            for next in cut.successors(function, id) {
                let piece = cut.piece_of(next);
                if !cut.pieces[piece].segments.contains(&id) {
                    cut.pieces[piece].entries.push(next);
                }
            }
        }
        for piece in &mut cut.pieces {
            piece.entries.sort_unstable();
            piece.entries.dedup();
        }
        cut
    }

    fn add_segments(&mut self, function: &Function, block: BlockId) {
        let chunks = |len: usize| {
            (0..len)
                .step_by(PIECE)
                .map(move |it| it..len.min(it + PIECE))
        };
        let source = &function.blocks[block];
        let segment = |instrs, end| Segment { block, instrs, end };
        self.heads.push(self.segments.len());
        let mut heads = chunks(source.instrs.len());
        let tail = heads.next_back().unwrap_or(0..0);
        self.segments.extend(heads.map(|it| segment(it, End::Next)));
        if let Exit::Switch { cases, .. } = &source.exit
            && cases.len() > PIECE
        {
            let (first, shares) = (self.segments.len() + 1, chunks(cases.len()));
            (self.segments).push(segment(tail, End::Spread(first..first + shares.len())));
            (self.segments).extend(shares.map(|it| segment(0..0, End::Cases(it))));
        } else {
            self.segments.push(segment(tail, End::Exit));
        }
    }

    pub fn piece_of(&self, segment: usize) -> usize {
        (self.pieces).partition_point(|piece| piece.segments.end <= segment)
    }

    /// The segments that one may go to. For part of a switch, its default comes last.
    pub fn successors(&self, function: &Function, id: usize) -> Vec<usize> {
        let segment = &self.segments[id];
        let (mut next, exit) = (Vec::new(), &function.blocks[segment.block].exit);
        match (&segment.end, exit) {
            (End::Next, _) => next.push(id + 1),
            (End::Spread(shares), &Exit::Switch { otherwise, .. }) => {
                next.extend(shares.clone().chain([self.heads[otherwise]]));
            }
            (
                End::Cases(share),
                Exit::Switch {
                    cases, otherwise, ..
                },
            ) => {
                let blocks = cases[share.clone()].iter().chain([otherwise]);
                next.extend(blocks.map(|&block| self.heads[block]));
            }
            _ => exit.visit_successors(|block| next.push(self.heads[block])),
        }
        next
    }
}
