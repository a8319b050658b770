//! Where paths meet. A value that differs between them becomes a parameter of the block, or goes to its slot.

use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};

use super::Builder;
use super::flow::Edge;
use super::state::{Index, Kind, Local};

impl Builder<'_> {
    /// Joins paths, keeping what is known on all. `words` is empty, or has a word from each path, and
    /// then this gives the one that arrives.
    pub fn merge(&mut self, mut edges: Vec<Edge>, words: &[Value]) -> Option<Option<Value>> {
        if edges.len() <= 1 {
            self.resume(edges.pop()?);
            return Some(words.first().copied());
        }
        let block = self.new_block();
        let states = || edges.iter().map(|edge| &edge.state);
        let mut indices = Vec::from_iter(states().flat_map(|it| &it.locals).map(|it| it.index));
        indices.sort_unstable();
        indices.dedup();
        let join = |index| self.join(block, &Vec::from_iter(states().map(|it| it.local(index))));
        let joins: Vec<Join> = indices.into_iter().map(join).collect();

        let mut state = edges[0].state.clone();
        state.locals = joins.iter().map(|it| it.local).collect();
        for (position, edge) in edges.into_iter().enumerate() {
            self.resume(edge);
            let mut args = Vec::new();
            for join in &joins {
                self.pass(join, &mut args);
            }
            args.extend(words.get(position).map(|&it| BlockArg::from(it)));
            self.code.ins().jump(block, &args);
            let other = &self.state;
            state.facts.retain(|fact| other.facts.contains(fact));
            state.snapshot = state.snapshot.filter(|&it| other.snapshot == Some(it));
            (state.frames, state.room) =
                (state.frames.min(other.frames), state.room.min(other.room));
        }
        self.resume(Edge { block, state });
        let dfg = &mut self.code.func.dfg;
        Some(
            words
                .first()
                .map(|&word| dfg.append_block_param(block, dfg.value_type(word))),
        )
    }

    /// Decides what becomes of a slot where paths meet. A write that is put off stays so if every
    /// path has the value at hand.
    fn join(&mut self, block: Block, locals: &[Local]) -> Join {
        fn common<T: PartialEq>(locals: &[Local], part: impl Fn(&Local) -> Option<T>) -> Option<T> {
            part(&locals[0])
                .filter(|first| locals.iter().all(|it| part(it).as_ref() == Some(first)))
        }
        let mut local = Local {
            index: locals[0].index,
            kind: common(locals, |it| it.kind),
            bits: common(locals, |it| it.bits),
            is_dirty: locals.iter().any(|it| it.is_dirty)
                && locals.iter().all(|it| it.value().is_some()),
            stored: common(locals, |it| it.stored),
        };
        let passes =
            [local.kind.is_none(), local.bits.is_none()].map(|differs| differs && local.is_dirty);
        let dfg = &mut self.code.func.dfg;
        if local.is_dirty {
            let kind = *(local.kind)
                .get_or_insert_with(|| Kind::Varying(dfg.append_block_param(block, I8)));
            (local.bits)
                .get_or_insert_with(|| dfg.append_block_param(block, Self::payload_type(kind)));
        } else if let Some(Kind::Known(tag)) = local.kind {
            local.stored = Some(tag);
        } else {
            local.stored = None;
        }
        Join { local, passes }
    }

    fn pass(
        &mut self,
        &Join {
            local,
            passes: [tag, bits],
        }: &Join,
        args: &mut Vec<BlockArg>,
    ) {
        let index: Index = local.index;
        let (Some(joined), Some(own), true) =
            (local.kind, self.state.local(index).value(), local.is_dirty)
        else {
            return self.flush_one(index);
        };
        if tag {
            args.push(self.tag_value(own.kind).into());
        }
        if bits {
            args.push(self.cast(own.bits, Self::payload_type(joined)).into());
        }
    }
}

struct Join {
    local: Local,
    /// Whether its tag, and its payload, are parameters of the block.
    passes: [bool; 2],
}
