//! Cells as text.

use vmlab_bytecode::{Tagged, VerifiedModule};
use vmlab_runtime::{Listing, function_title};
use vmlab_steps::catalogue::Found;
use vmlab_steps::form::{Kind, Storage};

use crate::draft::{Arg, Callee, Draft, Drafts, Immediates};
use crate::plan::Plan;

/// A cell that shares the handler of the one above it has a `+` for its number.
pub fn listing(plan: &Plan) -> Option<Listing> {
    let (mut listing, mut first) = (Listing::default(), 0);
    let listed = plan.each_function(|planned| {
        let (module, drafts) = (&plan.module, &planned.drafts);
        let writer = Writer {
            module,
            drafts,
            first,
        };
        listing.heading(function_title(&module.functions()[planned.index]));
        for (start, tile) in planned.tiling.tiles() {
            let mut number = (first + start).to_string();
            for (cell, found) in drafts.cells[start..]
                .iter()
                .zip(planned.tiling.forms(start, tile))
            {
                listing.instruction(
                    cell.offset,
                    format!("{number:>4}  {}", writer.text(cell, found)),
                );
                number = "+".into();
            }
        }
        first += drafts.cells.len();
    });
    listed
        .ok()
        .map(|()| listing.placed_in_original(&plan.module))
}

struct Writer<'w> {
    module: &'w VerifiedModule,
    drafts: &'w Drafts,
    /// The number of the function's first cell.
    first: usize,
}

impl Writer<'_> {
    fn target(&self, block: usize) -> String {
        (self.first + self.drafts.starts[block] as usize).to_string()
    }

    fn text(&self, cell: &Draft, found: Found) -> String {
        let (module, kind) = (self.module, found.form().kind);
        let (operands, result) = cell.args_for(found);
        let [a, b, c] = operands.map(|arg| match (arg.location.storage, cell.immediates) {
            (Storage::VectorImm, Immediates::Vector(index)) => {
                self.drafts.vectors[index as usize].constant.to_string()
            }
            _ => operand(arg),
        });
        let all = [&a, &b, &c]
            .map(String::as_str)
            .into_iter()
            .filter(|it| !it.is_empty());
        let all = Vec::from_iter(all).join(", ");
        let access = |location: String| match b.is_empty() {
            true => location,
            false => format!("{location} = {b}"),
        };
        let name = |callee| match callee {
            Callee::Function(index) => escaped(&module.functions()[usize::from(index)].name),
            Callee::Table { table, .. } => {
                format!(
                    "{}[{a}]",
                    escaped(&module.tables()[usize::from(table)].name)
                )
            }
        };
        let text = match cell.immediates {
            Immediates::None if kind == Kind::Move => a.clone(),
            Immediates::None if kind == Kind::Increment => {
                return format!("{} += 1", written(result));
            }
            Immediates::None if kind == Kind::Choose => format!("{b} if {a} else {c}"),
            Immediates::None if kind == Kind::Return => return format!("return {a}"),
            Immediates::None | Immediates::Context => format!("{kind} {all}"),
            Immediates::Division(by) => {
                let name = if matches!(kind, Kind::Quotient(_)) {
                    "div"
                } else {
                    "rem"
                };
                format!("{name} {a}, {}", { by.divisor })
            }
            Immediates::Global(global) => {
                access(escaped(&module.globals()[usize::from(global)].name))
            }
            Immediates::Item(array, position) => {
                let index = if a.is_empty() {
                    position.to_string()
                } else {
                    a.clone()
                };
                access(format!(
                    "{}[{index}]",
                    escaped(&module.arrays()[usize::from(array)].name)
                ))
            }
            Immediates::Memory(_) if !c.is_empty() => format!("{kind} {all}"),
            Immediates::Memory(offset) if a.is_empty() => access(format!("{kind} [{offset}]")),
            Immediates::Memory(offset) => access(format!("{kind} [{a} + {offset}]")),
            Immediates::Target(block) if all.is_empty() => {
                format!("{kind} -> {}", self.target(block))
            }
            Immediates::Target(block) => format!("{kind} {all} -> {}", self.target(block)),
            Immediates::Cases { low, first, count } => {
                let blocks = &self.drafts.targets[first as usize..][..=count as usize];
                let targets = Vec::from_iter(blocks.iter().map(|&block| self.target(block)));
                let (cases, otherwise) = targets.split_at(count as usize);
                format!(
                    "{kind} {a}, from {low} -> {}, else {}",
                    cases.join(" "),
                    otherwise[0]
                )
            }
            Immediates::Call {
                callee,
                frame,
                result,
            } => {
                let callee = name(callee);
                format!(
                    "{} = call {callee}, frame at {frame}",
                    operand(Arg::slot(result))
                )
            }
            Immediates::TailCall(callee) => format!("tail_call {}", name(callee)),
            Immediates::Service {
                service,
                first,
                result,
            } => {
                let instr = service.instr();
                let operand = instr.operand().map_or(String::new(), |it| format!(" {it}"));
                let text = format!(
                    "{}{operand}, operands at {first}",
                    instr.opcode().mnemonic()
                );
                let (_, pushes) = instr.opcode().stack_effect();
                if pushes > 0 {
                    format!("r{result} = {text}")
                } else {
                    text
                }
            }
            Immediates::Vector(index) => {
                let instr = self.drafts.vectors[index as usize];
                let (shape, immediate) = (instr.op.shape(), instr.immediate);
                match shape.access {
                    _ if kind == Kind::AnyVector => format!("{kind} ({instr}) {all}"),
                    Some(_) if a.is_empty() => access(format!("{kind} [{immediate}]")),
                    Some(_) => access(format!("{kind} [{a} + {immediate}]")),
                    None if shape.lanes.is_some() => format!("{kind} {all}, lane {immediate}"),
                    None => format!("{kind} {all}"),
                }
            }
            Immediates::Slots { first, count } => format!("{kind} {count} from r{first}"),
            Immediates::Trap(trap) => format!("{kind} {trap}"),
        };
        match result.location.storage {
            Storage::Nowhere => text.trim_end().into(),
            _ => format!("{} = {text}", written(result)),
        }
    }
}

fn escaped(name: &str) -> String {
    name.escape_debug().to_string()
}

/// A write to a pin goes to its slot too.
fn written(result: Arg) -> String {
    match result.location.storage.pin() {
        Some(_) => format!(
            "{} = {}",
            operand(result.at(result.location.unpinned())),
            result.location
        ),
        None => operand(result),
    }
}

/// A slot is `r` and its number if it has a tag, and otherwise takes its letter from its type.
fn operand(
    Arg {
        location, value, ..
    }: Arg,
) -> String {
    match location.storage {
        Storage::Nowhere => String::new(),
        Storage::Imm => Tagged::new(location.ty, value).to_string(),
        Storage::Slot => format!("{}{value}", &location.ty.name()[..1]),
        Storage::Tagged => format!("r{value}"),
        Storage::Vector => format!("v{value}"),
        _ => location.to_string(),
    }
}
