//! The code of a cell that names a field: a polymorphic inline cache.
//!
//! Each [route](vmlab_dynamic::engine::route) that the cell has taken becomes a row of stencils, with its
//! shapes and offsets patched in, and a miss in one goes on to the next. A cell that has not run yet gets
//! the likeliest route, which reads the cell's own site.

use vmlab_dynamic::engine::route::Link;
use vmlab_dynamic::engine::{Site, Tag};
use vmlab_machine_code::{Cell, Renaming};

use super::cell::may_rename;
use super::flow::Walk;
use super::guesses;
use super::sources::{INTS, PAYLOAD};
use super::templates::{Templates, result_register};
use crate::form::Kind;
use crate::variant::{Part, Passing, Variant};

const TABLE: [Passing; 3] = [Passing::Table, Passing::Memory, Passing::Memory];

/// A link's stencil, and the bytes to patch it from if they are not the cell's own.
type Piece = (Variant, Option<Vec<u8>>);

impl Walk<'_> {
    /// Says whether the object is likely to be one that routes start from.
    pub(super) fn field(&mut self, templates: &mut Templates) -> bool {
        let Some(object) = guesses::slots(self.draft())[0] else {
            return false;
        };
        let tag = self
            .frame
            .tag(object)
            .or(self.feedback[self.index].object_tag());
        let Some(routes) = tag.and_then(|tag| self.routes(tag)) else {
            return false;
        };
        let (index, layout) = (self.index, self.layout);
        let is_usable = |(variant, bytes): &Piece| {
            templates
                .get(*variant, bytes.is_some(), layout, index)
                .is_some()
        };
        if !routes.iter().flatten().all(is_usable) {
            return false;
        }
        let cell = |bytes| patched_from(layout.cell(index), bytes);
        let last = routes[0][routes[0].len() - 1].0;
        if let [route] = &routes[..]
            && let [(variant, bytes)] = &route[..]
        {
            let lifted = templates.get(*variant, bytes.is_some(), layout, index);
            self.copy(*variant, lifted.expect("it is usable"), cell(bytes), None);
            return true;
        }

        // Every route must find the same in the registers, and leave the same.
        let held = self.frame.hold(object, false);
        self.guard([tag, None, None], last);
        self.frame.write_if(|it| it.tag.is_err());
        let done = self.frame.buffer.label();
        for (position, route) in routes.iter().enumerate() {
            let is_last = position + 1 == routes.len();
            let (mut table, mut otherwise) = (held, None);
            for (variant, bytes) in route {
                let lifted = templates.get(*variant, bytes.is_some(), layout, index);
                let (lifted, mut renaming) = (lifted.expect("it is usable"), Renaming::NONE);
                if variant.form.kind == Kind::SetField {
                    renaming = self.load_operands(*variant, lifted).0;
                } else if table == held
                    && may_rename(lifted, INTS[0])
                    && !lifted.template.written.has(INTS[0])
                {
                    renaming.set(INTS[0], held);
                } else if variant.part != Part::Strings {
                    self.frame.copy(INTS[0], table);
                }
                let otherwise = *otherwise.get_or_insert_with(|| match is_last {
                    true => self.miss(last),
                    false => self.frame.buffer.label(),
                });
                self.paste(lifted, renaming, cell(bytes), (otherwise, None));
                table = PAYLOAD;
            }
            if let Some(next) = otherwise.filter(|_| !is_last) {
                self.frame.buffer.jump(done);
                self.frame.buffer.bind(next);
            }
        }
        self.frame.buffer.bind(done);
        self.finish(last, result_register(last));
        true
    }

    fn routes(&mut self, tag: Tag) -> Option<Vec<Vec<Piece>>> {
        let (cell, index) = (self.draft(), self.index);
        let is_store = cell.form.kind == Kind::SetField;
        let operands = match tag {
            Tag::Table if is_store => self.operand_passings()?,
            Tag::Table | Tag::String if !is_store => TABLE,
            _ => return None,
        };
        let feedback = &mut self.feedback[index];
        if is_store {
            // SAFETY: the cell names a field.
            feedback.note_store(unsafe { self.layout.site(index) });
        }
        feedback.compiled_routes = feedback.routes.len();
        let Variant { form, result, .. } = self.variant(operands);
        let form = if is_store { form } else { Variant::GET };
        let piece = |link, site: Option<&Site>| {
            let (part, result) = match link {
                Link::Strings => (Part::Strings, Passing::Table),
                Link::Inherit => (Part::Inherit, Passing::Table),
                Link::Pass { has_key } => (Part::Pass(has_key), Passing::Table),
                Link::Fail { has_key } => (Part::Fail(has_key), Passing::Pair),
                Link::Get if cell.form.kind == Kind::Method => (Part::Whole, Passing::Pair),
                Link::Get => (Part::Whole, result),
                Link::Overwrite | Link::Add => (Part::Store(link == Link::Add), result),
            };
            (
                Variant {
                    form,
                    operands,
                    result,
                    part,
                },
                site.map(|it| self.layout.with_site(index, it)),
            )
        };
        let known = self.feedback[index].routes.iter();
        let known = known.filter(|route| (route[0].0 == Link::Strings) == (tag == Tag::String));
        let mut routes = Vec::from_iter(known.map(|route| {
            Vec::from_iter(route.iter().map(|(link, site)| piece(*link, Some(site))))
        }));
        if routes.is_empty() {
            let is_new = guesses::slots(cell)[0].is_some_and(|it| self.new_tables.contains(&it));
            let likely: &[Link] = match cell.form.kind {
                Kind::SetField if is_new => &[Link::Add],
                Kind::SetField => &[Link::Overwrite],
                _ if tag == Tag::String => &[Link::Strings, Link::Get],
                Kind::Method => &[Link::Pass { has_key: false }, Link::Get],
                _ => &[Link::Get],
            };
            routes.push(likely.iter().map(|&link| piece(link, None)).collect());
        }
        Some(routes)
    }
}

fn patched_from<'c>(cell: Cell<'c>, bytes: &'c Option<Vec<u8>>) -> Cell<'c> {
    Cell {
        bytes: bytes.as_deref().unwrap_or(cell.bytes),
        ..cell
    }
}
