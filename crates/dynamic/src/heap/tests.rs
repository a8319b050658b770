//! The heap without a machine, so that a sanitizer or Miri can run these on their own.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Heap, Stacks, Table};
use crate::value::{Raw, Value};
use crate::{Error, Result};

const SCALE: i64 = if cfg!(miri) { 1 } else { 30 };

/// A heap whose only roots are those in its registry.
struct Fixture {
    heap: Heap,
    stacks: Stacks,
}

impl Fixture {
    fn new(limit: usize, has_stress: bool) -> Fixture {
        let (heap, stacks) = (Heap::new(limit, has_stress).unwrap(), Stacks::unused());
        stacks.take_over(&heap.thread(Value::NIL, true).unwrap().0.stacks);
        Fixture { heap, stacks }
    }

    fn both() -> [Fixture; 2] {
        [false, true].map(|has_stress| Fixture::new(usize::MAX, has_stress))
    }

    fn collect(&self) {
        // SAFETY: each test uses only what the registry leads to afterwards.
        unsafe { self.heap.collect(&self.stacks, &[]) }
    }

    fn string(&self, text: &str) -> Raw {
        Value::from(self.heap.string(text.as_bytes()).unwrap()).erase()
    }

    fn table(&self) -> Table<'static> {
        self.heap.table().unwrap().erase()
    }

    fn keep(&self, key: i64, value: impl Into<Raw>) {
        self.heap
            .registry()
            .set_int(&self.heap, key, value.into())
            .unwrap();
    }

    fn weak_table(&self, key: i64, mode: &str) -> Table<'static> {
        let (table, metatable) = (self.table(), self.table());
        metatable
            .set_name(&self.heap, "__mode", self.string(mode))
            .unwrap();
        self.heap.set_metatable(table.into(), Some(metatable));
        self.keep(key, table);
        table
    }

    fn pairs(&self, table: Table<'static>) -> Vec<(Raw, Raw)> {
        let next = |key| table.next(&self.heap, key).unwrap();
        std::iter::successors(next(Value::NIL), |&(key, _)| next(key)).collect()
    }
}

#[test]
fn a_table_agrees_with_a_map_through_growth_removal_and_collections() {
    for it in Fixture::both() {
        let (table, mut model, mut seed) = (it.table(), BTreeMap::new(), 1_u64);
        it.keep(1, table);
        let key = |number: i64| match number % 5 {
            0 | 1 => Value::int(number / 5 * 2 + number % 5),
            2 => it.string(&format!("k{number}")),
            3 => it.string(&format!("{number:050}")),
            _ => Value::float(number as f64 + 0.5),
        };
        for step in 0..400 * SCALE {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let (number, removes) = ((seed >> 33) as i64 % (10 + step / 4), seed >> 62 == 0);
            table
                .set(
                    &it.heap,
                    key(number),
                    if removes {
                        Value::NIL
                    } else {
                        Value::int(step)
                    },
                )
                .unwrap();
            _ = if removes {
                model.remove(&number)
            } else {
                model.insert(number, step)
            };
            if step % 199 == 0 {
                it.collect();
                assert_eq!(it.pairs(table).len(), model.len());
                assert!(model.iter().all(|(&number, &value)| {
                    table.get(&it.heap, key(number)).as_int() == Some(value)
                }));
                let border = table.len();
                assert!(
                    (border == 0 || !table.get_int(border).is_nil())
                        && table.get_int(border + 1).is_nil()
                );
            }
        }
        assert!(table.shape().is_dictionary || cfg!(miri));
    }
}

#[test]
fn a_traversal_goes_on_from_a_key_that_was_removed_and_collected_past() {
    for it in Fixture::both() {
        let table = it.table();
        it.keep(1, table);
        (0..20).for_each(|value| {
            table
                .set(&it.heap, it.table().into(), Value::int(value))
                .unwrap()
        });
        let (mut key, mut values) = (Value::NIL, Vec::new());
        while let Some((next, value)) = table.next(&it.heap, key).unwrap() {
            table.set(&it.heap, next, Value::NIL).unwrap();
            it.keep(2, next);
            it.collect();
            key = next;
            values.extend(value.as_int());
        }
        assert_eq!(values, Vec::from_iter(0..20));
    }
}

#[test]
fn survivors_keep_their_content_while_the_gaps_between_them_are_reused() {
    for it in Fixture::both() {
        let text = |number: i64| format!("{number:0width$}", width = number as usize % 700);
        for number in 1..=100 * SCALE {
            it.keep(number, it.string(&text(number)));
            if number % 3 != 0 {
                it.keep(number, Value::NIL);
            }
            if number % 50 == 0 {
                it.collect();
            }
        }
        for number in (3..=100 * SCALE).step_by(3) {
            assert_eq!(
                it.heap.registry().get_int(number).as_str().unwrap().bytes(),
                text(number).as_bytes()
            );
        }
    }
}

#[test]
fn a_collection_gives_back_all_that_garbage_took_and_drops_its_data() {
    for it in Fixture::both() {
        it.collect();
        let (before, data) = (it.heap.bytes_in_use(), Rc::new(()));
        for size in 0..100 {
            let table = it.heap.table_with(size, 0).unwrap();
            table
                .set(
                    &it.heap,
                    table.into(),
                    it.heap.userdata(Rc::clone(&data), size).unwrap().into(),
                )
                .unwrap();
            it.heap.thread(table.erase().into(), false).unwrap();
        }
        assert!(it.heap.bytes_in_use() > before + 100_000);
        it.collect();
        assert_eq!(
            (it.heap.bytes_in_use(), Rc::strong_count(&data)),
            (before, 1)
        );
    }
}

#[test]
fn a_chain_of_ephemerons_lives_and_dies_with_its_first_key() {
    for it in Fixture::both() {
        let (weak, mut value) = (it.weak_table(1, "k"), Value::bool(true));
        for _ in 0..50 * SCALE {
            let key = it.table().into();
            weak.set(&it.heap, key, value).unwrap();
            value = key;
        }
        it.keep(2, value);
        it.collect();
        assert_eq!(it.pairs(weak).len() as i64, 50 * SCALE);
        it.keep(2, Value::NIL);
        it.collect();
        assert_eq!(it.pairs(weak).len(), 0);
    }
}

#[test]
fn an_object_to_finalise_leaves_weak_values_first_and_weak_keys_last() -> Result<()> {
    for it in Fixture::both() {
        let (values, keys, object, metatable) = (
            it.weak_table(1, "v"),
            it.weak_table(2, "k"),
            it.table(),
            it.table(),
        );
        metatable.set_name(&it.heap, "__gc", Value::bool(true))?;
        it.heap.set_metatable(object.into(), Some(metatable));
        values.set_int(&it.heap, 1, object.into())?;
        keys.set(&it.heap, object.into(), Value::int(1))?;
        it.collect();
        assert_eq!((it.pairs(values).len(), it.pairs(keys).len()), (0, 1));
        assert!(
            it.heap
                .next_to_finalise()
                .is_some_and(|it| it.is(object.into()))
        );
        it.collect();
        assert!(it.pairs(keys).is_empty() && it.heap.next_to_finalise().is_none());
    }
    Ok(())
}

#[test]
fn a_table_that_meets_the_limit_keeps_what_it_had() {
    let it = Fixture::new(1 << 17, false);
    let table = it.table();
    let stored = (1..)
        .take_while(|&key| table.set_int(&it.heap, key, Value::int(key)).is_ok())
        .count() as i64;
    assert_eq!(
        table.set_int(&it.heap, stored + 1, Value::int(0)),
        Err(Error::Memory)
    );
    assert!(stored >= 1024 && table.len() == stored);
    assert!((1..=stored).all(|key| table.get_int(key).as_int() == Some(key)));
}
