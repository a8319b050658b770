//! The dispatches in an engine's code, from which come its listings, traces and symbols.

use rustc_hash::FxHashMap;
use vmlab_bytecode::{Decoded, Instr, VerifiedModule};
use vmlab_runtime::tracing::{Dispatch, Handler};
use vmlab_runtime::{Listing, Symbol, function_title};

use crate::code::Technique;
use crate::mode::Mode;
use crate::op::{Kind, Op};
use crate::quickened::{QuickInstr, Quickened};
use crate::tracer::Report;

pub struct Plan {
    kind: Kind,
    fused_lens: fn(&Quickened, &[QuickInstr]) -> Vec<u8>,
    handler_address: fn(&[Op]) -> Option<usize>,
    loop_address: Option<usize>,
    /// The ops of each handler that has a number, and the reverse.
    handlers: Vec<Vec<Op>>,
    numbers: FxHashMap<Vec<Op>, u32>,
    /// How many dispatches the code added so far has.
    pub dispatches: u32,
}

impl Plan {
    pub fn new<T: Technique, M: Mode>() -> Plan {
        let mut plan = Plan {
            kind: M::KIND,
            fused_lens: T::fused_lens::<M>,
            handler_address: T::handler_address::<M>,
            loop_address: T::loop_address::<M>(),
            handlers: Vec::new(),
            numbers: FxHashMap::default(),
            dispatches: 0,
        };
        // A run may load any code at all.
        if M::DYNAMIC {
            let ops = Vec::from_iter((0..=Op::MAX).filter(|&op| M::KIND.has(op)));
            for ops in ops.chunks(1).chain(T::sequences::<M>().iter().copied()) {
                plan.number(ops);
            }
        }
        plan
    }

    fn number(&mut self, ops: &[Op]) -> u32 {
        if let Some(&number) = self.numbers.get(ops) {
            return number;
        }
        let number = self.handlers.len() as u32;
        self.handlers.push(ops.into());
        self.numbers.insert(ops.into(), number);
        number
    }

    /// Gives a report for each instruction. Those that share a handler share a position.
    ///
    /// Only in dynamic code can control arrive within a sequence, from an instruction that could
    /// not finish in its handler.
    pub fn add(&mut self, code: &Quickened) -> Vec<Report> {
        let instrs = code.instrs();
        let ops = Vec::from_iter(instrs.iter().map(|quick| quick.op));
        let (mut reports, mut end) = (Vec::<Report>::with_capacity(ops.len()), 0);
        for (index, len) in (self.fused_lens)(code, &instrs).into_iter().enumerate() {
            let (is_first, ops) = (index == end, &ops[index..][..len.into()]);
            if is_first {
                (end, self.dispatches) = (index + ops.len(), self.dispatches.wrapping_add(1));
            }
            let handler = match reports.last() {
                Some(earlier) if !is_first && self.kind != Kind::Dynamic => {
                    earlier.dispatch.handler
                }
                _ => self.number(ops),
            };
            let position = self.dispatches.wrapping_sub(1);
            let dispatch = Dispatch { handler, position };
            reports.push(Report { dispatch, len });
        }
        reports
    }

    pub fn handlers(&self) -> Vec<Handler> {
        let handler = |ops: &Vec<Op>| Handler {
            name: Vec::from_iter(ops.iter().map(|&op| self.kind.name(op))).join(" + "),
            address: (self.handler_address)(ops),
        };
        self.handlers.iter().map(handler).collect()
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        let named = self.handlers().into_iter().zip(&self.handlers);
        let symbols = named.filter_map(|(Handler { name, address }, ops)| match address {
            Some(address) => Some(Symbol::new(address, None, name)),
            None => Some(Symbol::arm(self.loop_address?, ops[0].into(), name)),
        });
        symbols.collect()
    }

    /// An instruction that shares a handler with the one before has `+` for its index.
    pub fn listing(mut self, module: &VerifiedModule) -> Listing {
        let code = Quickened::new(module);
        let (reports, decoded) = (self.add(&code), Decoded::new(module));
        let (mut listing, mut previous) = (Listing::default(), None);
        let mut functions = module.functions().iter().peekable();
        for (index, (quick, instr)) in code.instrs().iter().zip(decoded.instrs()).enumerate() {
            if let Some(function) = functions.next_if(|it| it.code.start == quick.offset) {
                listing.heading(function_title(function));
            }
            let position = reports[index].dispatch.position;
            let label = match previous.replace(position) == Some(position) {
                true => "+".into(),
                false => index.to_string(),
            };
            let operand = match *instr {
                Instr::Vector(it) => Some(format!("({})", module.vector_instrs()[it as usize])),
                _ => instr.operand().map(|it| format!("({it})")),
            };
            let text = self.kind.name(quick.op) + &operand.unwrap_or_default();
            listing.instruction(quick.offset, format!("{label:>4}  {text}"));
        }
        listing
    }
}
