//! A jump by cases: a table, or a few tests if most cases go the same way.

use vmlab_bytecode::Type;
use vmlab_cells::draft::Draft;
use vmlab_ir::BlockId;
use vmlab_machine_code::Label;
use vmlab_machine_code::iced_x86::ConditionCode;
use vmlab_steps::form::Storage;

use super::Pass;
use super::edges::Edge;
use crate::convention::{AX, CX, INTS};
use crate::encoding::{self, ADDRESS, Operand, SUBTRACT, encode};
use crate::survey;

/// So many tests are quicker than one indirect jump.
const MAX_TESTS: usize = 3;

impl Pass<'_> {
    pub(super) fn switch(&mut self, draft: &Draft, low: i64) {
        let (blocks, value) = (survey::targets(draft, self.drafts), draft.operands[0]);
        let has_tag = value.location.has_tag();
        let held = self.holder(&value).filter(|&it| low == 0 && INTS.has(it));
        let index = held.unwrap_or_else(|| {
            self.fill(
                AX,
                &if has_tag {
                    value.at(Storage::Slot.of(Type::Int))
                } else {
                    value
                },
            );
            AX
        });
        self.forget_consumed(&draft.operands);
        let labels = Vec::from_iter(blocks.iter().map(|&block| self.case(block)));
        let (&otherwise, cases) = labels
            .split_last()
            .expect("there is a target for all other values");
        if has_tag {
            let tag = self.distance(value.value as u32) + size_of::<u64>() as i32;
            encoding::compare_byte(self.out, tag, Type::Int as u8);
            self.out.jump_if(ConditionCode::ne, otherwise);
        }
        if low != 0 {
            encoding::constant(self.out, CX, low as u64);
            encode(self.out, SUBTRACT, AX, Operand::Register(CX));
        }
        let own_cases = (0..).zip(cases).filter(|(_, label)| **label != otherwise);
        if own_cases.clone().nth(MAX_TESTS).is_none() {
            for (case, &label) in own_cases {
                encoding::compare_constant(self.out, index, case);
                self.out.jump_if(ConditionCode::e, label);
            }
            self.out.jump(otherwise);
        } else {
            encoding::compare_constant(self.out, index, cases.len() as i32);
            self.out.jump_if(ConditionCode::ae, otherwise);
            let table = self.out.table(cases);
            encode(self.out, ADDRESS, CX, Operand::Near(table));
            encoding::jump_through_table(self.out, index);
        }
        self.is_reached = false;
    }

    fn case(&mut self, block: BlockId) -> Label {
        let join = self.join(block);
        if self.joins[join].case.1 != self.position {
            let edge = Edge {
                is_likely: false,
                ..self.edge(block)
            };
            self.joins[join].case = (edge.label, self.position);
            self.finish_edge(edge);
        }
        self.joins[join].case.0
    }
}
