//! How a field was found, for a compiler that makes code for just that way.
//!
//! A [`Site`] remembers one shape. A *route* has a link for each table from the object to the one that has
//! the field, and code may try several routes in turn. Like a site it holds only facts about shapes, so
//! following one is always right: [`quick`](super::quick) checks all else.

use std::ptr;

use super::{Raw, Site, Tag, Vm};
use crate::heap::Event;
use crate::value::Slot;

/// The most tables on a route.
const MAX_TABLES: usize = 6;

/// What a link does with its table, whose shape is in its site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Link {
    /// Starts from a string, at the table of the methods of strings.
    Strings,
    /// Goes on through `__index`, since the shape lacks the key or the field is nil.
    Pass {
        has_key: bool,
    },
    /// Gives nil for those reasons, since there is no `__index`.
    Fail {
        has_key: bool,
    },
    /// As `Pass` without the key, where the site also has the metatable's shape and `__index`.
    Inherit,
    Get,
    Overwrite,
    Add,
}

pub type Route = Vec<(Link, Site)>;

/// The route to a field as it is now, and the value there, unless that takes more than shapes.
pub fn trace(vm: &Vm, object: Raw, key: Raw) -> Option<(Route, Raw)> {
    let name = key.as_short_str().filter(|_| vm.techniques.inline_caches)?;
    let (mut route, mut table) = (Route::new(), object);
    if object.tag() == Tag::String {
        route.push((Link::Strings, Site::new(key)));
        table = super::quick::string_methods(vm)?;
    }
    for _ in 0..MAX_TABLES {
        let (holder, site) = (table.as_table()?, Site::new(key));
        let shape = Some(holder.shape()).filter(|it| !it.is_dictionary)?;
        let position = shape.find(name);
        let (has_key, mut value) = (position.is_some(), Raw::NIL);
        match position {
            Some(position) => {
                site.shape.set(shape);
                site.offset.set((position * size_of::<Slot>()) as u32);
                value = holder.fields()[position].raw();
            }
            None => site.other.set(shape),
        }
        let metatable = holder.metatable();
        if !value.is_nil() || (has_key && metatable.is_none()) {
            route.push((Link::Get, site));
            return Some((route, value));
        } else if metatable.is_none_or(|it| it.shape().events & Event::Index.bit() == 0) {
            route.push((Link::Fail { has_key }, site));
            return Some((route, value));
        }
        table = super::quick::pass(&site, table, has_key)?;
        if let Some(shape) = metatable.map(|it| it.shape()).filter(|_| !has_key) {
            site.shape.set(shape);
            site.offset.set(shape.index_offset);
        }
        route.push((
            if has_key {
                Link::Pass { has_key }
            } else {
                Link::Inherit
            },
            site,
        ));
    }
    None
}

/// The route of the latest store through a site, if there has been one.
pub fn of_store(site: &Site) -> Option<Route> {
    let link = match ptr::eq(site.shape.get(), site.other.get()) {
        true => Link::Overwrite,
        false => Link::Add,
    };
    (!site.shape.get().is_null()).then(|| vec![(link, site.clone())])
}
