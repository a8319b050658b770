//! Handlers in assembly, so that what is lifted does not depend on the compiler. Each takes its cell in
//! `rdi`, a frame in `rsi` and a value in `rdx`.

use std::arch::naked_asm;

use iced_x86::Register::{RDX, RSI};

use crate::{Buffer, Cell, CodeSpace, RegisterSet, Row, RowCell, Technique, listing};

macro_rules! handlers {
    ($($(#[$doc:meta])* $name:ident: $($line:literal)*;)*) => {$(
        $(#[$doc])*
        #[unsafe(naked)]
        extern "sysv64" fn $name() {
            naked_asm!($($line),*)
        }
    )*};
}

handlers! {
    add_constant: "add rdx, [rdi+8]" "add rdi, 16" "jmp [rdi]";
    add_slot: "mov eax, [rdi+8]" "add rdx, [rsi+rax]" "mov rax, [rdi+16]" "add rdi, 16" "jmp rax";
    shift: "movzx ecx, byte ptr [rdi+8]" "add rdi, 16" "rol rdx, cl" "jmp [rdi]";
    /// Counts the first slot down, and jumps unless it is 0.
    repeat: "dec qword ptr [rsi]" "jz 2f" "mov rdi, [rdi+8]" "jmp [rdi]" "2:" "add rdi, 16" "jmp [rdi]";
    /// Adds its field three times, in a loop that the cell decides nothing of.
    add_thrice: "mov rcx, [rdi+8]" "mov eax, 3" "2:" "add rdx, rcx" "dec eax" "jnz 2b" "add rdi, 16" "jmp [rdi]";
    /// Doubles an odd value by a call, which cannot be copied, and then adds its field.
    call_if_odd: "mov r8, [rdi+8]" "test dl, 1" "jnz 3f" "2:" "add rdx, r8" "add rdi, 16" "jmp [rdi]"
        "3:" "call 4f" "jmp 2b" "4:" "add rdx, rdx" "ret";
    /// Reads a constant of the program's.
    add_far: "add rdx, [rip+2f]" "add rdi, 16" "jmp [rdi]" "2:" ".quad 0x123456789";
    stop: "mov rax, rdx" "ret";
}

/// What a row of cells computes, and its listing. The field of a `repeat` is the position of a cell.
fn run(program: &[(extern "sysv64" fn(), i64)], technique: Option<Technique>) -> (u64, String) {
    let mut cells = Vec::from_iter(
        program
            .iter()
            .map(|&(handler, field)| [handler as usize as u64, field as u64]),
    );
    let start = cells.as_mut_ptr().expose_provenance() as u64;
    for [_, field] in cells
        .iter_mut()
        .filter(|it| it[0] == repeat as *const () as u64)
    {
        *field = start + 16 * *field;
    }
    let mut row = technique.map(|it| Row::new(it, RegisterSet::of(&[RSI, RDX])).unwrap());
    let mut text = vmlab_runtime::Listing::default();
    if let Some(row) = &mut row {
        let bytes = Vec::from_iter(cells.iter().map(|it| it.map(u64::to_le_bytes).concat()));
        let row_cells = (0..)
            .zip(&bytes)
            .zip(&cells)
            .map(|((position, bytes), cell)| RowCell {
                cell: Cell {
                    bytes,
                    address: start + 16 * position,
                },
                handler: cell[0] as usize,
            });
        // SAFETY: the handlers are functions that dispatch by jumps.
        let code = unsafe {
            row.compile(
                &Vec::from_iter(row_cells),
                &|_, offset| offset >= 8,
                &|_| false,
            )
        }
        .unwrap();
        cells
            .iter_mut()
            .zip(&code.heads)
            .for_each(|(cell, &head)| cell[0] = head as u64);
        listing::append(
            &mut text,
            "row",
            (&row.space, code.placed),
            &Default::default(),
            |_| 0,
        );
    }
    let mut frame = [3_u64; 40];
    // SAFETY: the head is a handler or its code, and each slot is within the frame.
    let result = unsafe {
        let first: extern "sysv64" fn(*const [u64; 2], *mut u64, u64) -> u64 =
            std::mem::transmute(cells[0][0] as usize);
        first(cells.as_ptr(), frame.as_mut_ptr(), 1)
    };
    (
        result,
        Vec::from_iter(text.lines.into_iter().map(|it| it.text)).join("\n"),
    )
}

#[test]
fn every_technique_computes_what_the_handlers_do_whatever_the_width_of_a_field() {
    let edges = [
        0,
        0x7F,
        0x80,
        0x7FFF_FFFF,
        0x8000_0000,
        0xFFFF_FFFF,
        i64::MAX,
    ];
    for field in edges.into_iter().flat_map(|it| [it, !it]) {
        let program: [(extern "sysv64" fn(), _); _] = [
            (add_constant, field),
            (add_slot, 8),
            (call_if_odd, field),
            (add_slot, 8 * 39),
            (shift, field),
            (add_thrice, field),
            (add_far, 0),
            (repeat, 1),
            (stop, 0),
        ];
        for technique in [Technique::Subroutine, Technique::Inline, Technique::Stencil] {
            assert_eq!(
                run(&program, Some(technique)).0,
                run(&program, None).0,
                "{technique:?}, {field:#x}"
            );
        }
    }
}

#[test]
fn each_technique_leaves_less_of_the_handlers() {
    let text = |technique| {
        run(
            &[(add_slot, 24), (add_constant, -2), (repeat, 0), (stop, 0)],
            Some(technique),
        )
        .1
    };
    let starts = |technique, lines: &[&str]| {
        let text = text(technique);
        let instructions = text
            .lines()
            .skip(1)
            .map(|it| it.split_once(' ').unwrap().1.trim());
        assert_eq!(
            Vec::from_iter(instructions.take(lines.len())),
            lines,
            "{text}"
        );
    };
    starts(
        Technique::Subroutine,
        &["call address", "call address", "dec qword ptr [rsi]"],
    );
    starts(
        Technique::Inline,
        &[
            "mov eax, [rdi+8]",
            "add rdx, [rsi+rax]",
            "add rdi, 0x10",
            "add rdx, [rdi+8]",
        ],
    );
    starts(
        Technique::Stencil,
        &[
            "add rdx, [rsi+0x18]",
            "add rdx, -2",
            "dec qword ptr [rsi]",
            "jne .0",
        ],
    );
}

#[test]
fn a_panic_in_a_row_of_calls_reaches_the_caller() {
    let mut row = Row::new(Technique::Subroutine, RegisterSet::NONE).unwrap();
    let (heads, mut seen) = (row.of_calls([0, 1, 2]).unwrap().heads, Vec::new());
    let mut step = |word| {
        seen.push(word);
        assert!(word != 1, "the host gave up");
        Some(heads[[2, 0, 1][word as usize]])
    };
    // SAFETY: the heads are those of the row.
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| unsafe {
        crate::run_calls(heads[0], &mut step)
    }));
    assert_eq!((outcome.is_err(), seen), (true, vec![0, 2, 1]));
}

#[test]
fn released_code_makes_room_and_its_gaps_merge() {
    let mut space = CodeSpace::new(0).unwrap();
    let add = |space: &mut CodeSpace, len| {
        let mut buffer = Buffer::default();
        buffer.bytes(&vec![0xC3; len]);
        space.append(&buffer).unwrap()
    };
    let [a, b, c, d] = [40, 100, 16, 1].map(|len| add(&mut space, len));
    [a, c, b].into_iter().for_each(|it| space.release(it));
    let (large, small) = (add(&mut space, 150), add(&mut space, 16));
    assert_eq!((large.0[0], small.0[0]), (a.0[0], c.0[0]));
    assert_eq!(space.bytes(d.range()), [0xC3]);

    [large, d, small]
        .into_iter()
        .for_each(|it| space.release(it));
    assert!(space.code().is_empty());
}
