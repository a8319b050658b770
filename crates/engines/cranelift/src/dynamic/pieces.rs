//! The first tier: a call of a helper for each step, and branches between the calls.
//!
//! A function is cut into *pieces* of a fixed length, so compiling is linear. Each can be entered at
//! any step. Operands lie in the records, so pieces with the same calls and branches share their code,
//! and a long constructor or a stream of similar chunks compiles next to nothing.

use std::collections::HashMap;
use std::rc::Rc;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, JumpTableData};
use vmlab_dynamic::Vm;
use vmlab_dynamic::engine::Raw;
use vmlab_runtime::PrepareError;

use super::assembler::{Assembler, signature};
use super::gate::begin;
use super::helpers::{self, Status};
use super::records::Record;
use super::steps::Step;
use super::text::Text;

pub const PIECE: usize = 64;
/// The most pieces that are kept for sharing.
const MAX_SHARED: usize = 4_096;

/// Takes the record of the piece's first step, and which step to start at. Gives what the last helper gave.
pub type Piece = unsafe extern "C" fn(&Vm, *mut Raw, *const Record, usize) -> usize;

/// A helper's address, and the later step of the piece that it may jump to.
type Call = (usize, Option<u8>);

#[derive(Default)]
pub struct Pieces(HashMap<Vec<Call>, Rc<Text>>);

impl Pieces {
    pub fn compile(
        &mut self,
        assembler: &mut Assembler,
        steps: &[Step],
        title: &str,
    ) -> Result<Vec<Rc<Text>>, PrepareError> {
        let piece = |(steps, first): (&[Step], usize)| {
            // A jump back goes through the backend, which counts it.
            let call = |(step, position): (&Step, usize)| {
                let target = step.target.and_then(|it| (it as usize).checked_sub(first));
                let near = target.filter(|it| (position + 1..steps.len()).contains(it));
                (helpers::observing(step) as usize, near.map(|it| it as u8))
            };
            let calls: Vec<Call> = steps.iter().zip(0..).map(call).collect();
            if let Some(text) = self.0.get(&calls) {
                return Ok(Rc::clone(text));
            }
            lower(assembler, &calls);
            let text = Rc::new(assembler.finish(false, &format!("{title}, first tier"))?);
            if self.0.len() == MAX_SHARED {
                self.0.clear();
            }
            self.0.insert(calls, Rc::clone(&text));
            Ok(text)
        };
        steps
            .chunks(PIECE)
            .zip((0..).step_by(PIECE))
            .map(piece)
            .collect()
    }
}

fn lower(assembler: &mut Assembler, calls: &[Call]) {
    let convention = assembler.host_convention();
    let (mut code, [vm, fp, first, start]) = begin(assembler.start(signature(convention, 4, 1)));
    let helper = code.func.import_signature(signature(convention, 3, 1));
    let dfg = &mut code.func.dfg;
    let blocks = Vec::from_iter((0..=calls.len()).map(|_| dfg.make_block()));
    let entries = Vec::from_iter(
        blocks[..calls.len()]
            .iter()
            .map(|&it| dfg.block_call(it, &[])),
    );
    let stop = dfg.make_block();
    let answer = dfg.append_block_param(stop, I64);

    let (&last, others) = entries.split_last().expect("a piece has a step");
    let table = code
        .func
        .create_jump_table(JumpTableData::new(last, others));
    let start = code.ins().ireduce(I32, start);
    code.ins().br_table(start, table);

    let distance =
        |position: usize, status: Status| (position * size_of::<Record>() + status as usize) as i64;
    for (position, &(address, target)) in calls.iter().enumerate() {
        code.insert_block(blocks[position]);
        let record = code
            .ins()
            .iadd_imm_s(first, distance(position, Status::Next));
        let address = code.ins().iconst(I64, address as i64);
        let call = code.ins().call_indirect(helper, address, &[vm, fp, record]);
        let (answer, next) = (code.func.dfg.first_result(call), blocks[position + 1]);
        let Some(target) = target else {
            code.ins().brif(answer, stop, &[answer.into()], next, &[]);
            continue;
        };
        let other = code.func.dfg.make_block();
        code.ins().brif(answer, other, &[], next, &[]);
        code.insert_block(other);
        let must_stop = code.ins().band_imm_s(answer, Status::Perform as i64);
        let target = blocks[usize::from(target)];
        code.ins()
            .brif(must_stop, stop, &[answer.into()], target, &[]);
    }
    code.insert_block(blocks[calls.len()]);
    let end = code
        .ins()
        .iadd_imm_s(first, distance(calls.len() - 1, Status::Next));
    code.ins().return_(&[end]);
    code.insert_block(stop);
    code.ins().return_(&[answer]);
}
