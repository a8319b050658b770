//! Orders a template's blocks. The main path goes first and falls through to the next cell, and the rest
//! goes out of line.

use iced_x86::ConditionCode;

use crate::evaluate::Evaluated;
use crate::registers::RegisterSet;
use crate::template::{Exit, Piece, Template, To};

pub fn arrange(
    Evaluated {
        mut blocks,
        exits,
        choices,
    }: Evaluated,
) -> Template {
    thread_jumps(&mut blocks);
    let distance = |exit: &Exit| match exit {
        Exit::Cell(hole) => hole.distance(),
        Exit::Original(_) => None,
    };
    let onward = exits.iter().filter_map(distance).max();
    let onward_exit = onward.and_then(|_| exits.iter().position(|it| distance(it) == onward));
    // The compiler put the likelier way after each branch, so that is tried first.
    let ends_main_path = |block: &[Piece]| match onward_exit {
        Some(exit) => targets(block).any(|to| to == To::Exit(exit)),
        None => matches!(block.last(), Some(Piece::Instr { .. })),
    };
    let mut order = Vec::new();
    if !find_path(
        0,
        &blocks,
        &ends_main_path,
        &mut vec![false; blocks.len()],
        &mut order,
    ) {
        order.push(0);
    }
    let hot_blocks = order.len();
    for position in 0.. {
        let Some(&block) = order.get(position) else {
            break;
        };
        for to in targets(&blocks[block]) {
            if let To::Block(next) = to
                && !order.contains(&next)
            {
                order.push(next);
            }
        }
    }

    let renumbered = |to| match to {
        To::Block(block) => To::Block(
            order
                .iter()
                .position(|&it| it == block)
                .expect("it can be reached"),
        ),
        To::Exit(exit) if Some(exit) == onward_exit => To::Onward,
        other => other,
    };
    let arranged = order.iter().enumerate().map(|(position, &block)| {
        let mut pieces = std::mem::take(&mut blocks[block]);
        for piece in &mut pieces {
            if let Piece::Jump(_, to) = piece {
                *to = renumbered(*to);
            }
        }
        let next = if position + 1 == hot_blocks {
            To::Onward
        } else {
            To::Block(position + 1)
        };
        fall_through(&mut pieces, next);
        pieces
    });
    Template {
        blocks: arranged.collect(),
        hot_blocks,
        choices,
        exits,
        onward,
        used: RegisterSet::NONE,
        inputs: RegisterSet::NONE,
        written: RegisterSet::NONE,
        dispatches: false,
        has_stack_frame: false,
        reads_fields: false,
        needs_cell: false,
        fixed: RegisterSet::NONE,
    }
}

/// The way that falls through comes first.
fn targets(block: &[Piece]) -> impl Iterator<Item = To> {
    block.iter().rev().filter_map(|piece| match piece {
        Piece::Jump(_, to) => Some(*to),
        _ => None,
    })
}

/// Leads each jump past blocks that only jump.
fn thread_jumps(blocks: &mut [Vec<Piece>]) {
    for block in 0..blocks.len() {
        for position in 0..blocks[block].len() {
            for _ in 0..blocks.len() {
                if let Piece::Jump(condition, To::Block(next)) = blocks[block][position]
                    && let [Piece::Jump(ConditionCode::None, to)] = blocks[next][..]
                {
                    blocks[block][position] = Piece::Jump(condition, to);
                } else {
                    break;
                }
            }
        }
    }
}

fn find_path(
    block: usize,
    blocks: &[Vec<Piece>],
    is_end: &dyn Fn(&[Piece]) -> bool,
    is_seen: &mut [bool],
    path: &mut Vec<usize>,
) -> bool {
    if std::mem::replace(&mut is_seen[block], true) {
        return false;
    }
    path.push(block);
    let is_found = is_end(&blocks[block])
        || targets(&blocks[block]).any(
            |to| matches!(to, To::Block(next) if find_path(next, blocks, is_end, is_seen, path)),
        );
    if !is_found {
        path.pop();
    }
    is_found
}

fn fall_through(pieces: &mut Vec<Piece>, next: To) {
    match pieces[..] {
        [.., Piece::Jump(ConditionCode::None, to)] if to == next => drop(pieces.pop()),
        [
            ..,
            Piece::Jump(condition, to),
            Piece::Jump(ConditionCode::None, other),
        ] if to == next => {
            pieces.truncate(pieces.len() - 2);
            // Conditions come in pairs, after `None`.
            let opposite = ConditionCode::try_from(((condition as usize - 1) ^ 1) + 1);
            pieces.push(Piece::Jump(opposite.expect("it is a condition"), other));
        }
        _ => {}
    }
}
