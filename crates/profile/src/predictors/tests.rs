//! Each letter is a handler. Every expected count was worked out from the models' rules.

use rand::{RngExt, SeedableRng};

use super::*;

fn misses(sizes: Sizes, jumps: impl Iterator<Item = (u32, u32)>) -> [u64; 4] {
    let mut predictors = Predictors::new(&sizes);
    jumps.for_each(|(site, target)| predictors.feed(Jump { site, target }));
    predictors.misses()
}

/// One site serves all handlers.
fn switched(sizes: Sizes, handlers: &str) -> [u64; 4] {
    misses(sizes, handlers.bytes().map(|it| (0, it.into())))
}

/// Each handler has a site of its own.
fn threaded(sizes: Sizes, handlers: &str) -> [u64; 4] {
    let targets = handlers.bytes().map(u32::from);
    misses(sizes, [0].into_iter().chain(targets.clone()).zip(targets))
}

/// The misses in 100 turns of a loop, once 100 have taught the models what they can learn.
fn when_warm(dispatch: fn(Sizes, &str) -> [u64; 4], sizes: Sizes, turn: &str) -> [u64; 4] {
    let [warm, all] = [100, 200].map(|turns| dispatch(sizes, &turn.repeat(turns)));
    std::array::from_fn(|model| all[model] - warm[model])
}

#[test]
fn only_the_first_jump_to_one_target_misses() {
    // `two-level` meets five paths: those with none to four `A`s. The batch fills twice.
    assert_eq!(switched(Sizes::DEFAULT, &"A".repeat(40_000)), [1, 1, 5, 1]);
}

#[test]
fn a_buffer_predicts_threaded_code_and_not_a_switch() {
    assert_eq!(when_warm(switched, Sizes::DEFAULT, "ABC"), [300, 300, 0, 0]);
    assert_eq!(when_warm(threaded, Sizes::DEFAULT, "ABC"), [0, 0, 0, 0]);
}

#[test]
fn counters_keep_one_of_two_targets_that_alternate() {
    // The site of `A` goes to `B` and `C` by turns.
    assert_eq!(
        when_warm(threaded, Sizes::DEFAULT, "ABAC"),
        [200, 100, 0, 0]
    );
    // A rare target costs a plain buffer a second miss on the way back.
    assert_eq!(
        when_warm(switched, Sizes::DEFAULT, "AAAB"),
        [200, 100, 0, 0]
    );
    assert_eq!(switched(Sizes::DEFAULT, "AABBBAB")[..2], [4, 4]);
}

#[test]
fn sites_share_the_entries_of_a_small_buffer() {
    let sizes = Sizes {
        btb_entries: 2,
        ..Sizes::DEFAULT
    };
    // `A` and `C` are odd, and share an entry. `B` has the other to itself.
    assert_eq!(when_warm(threaded, sizes, "ABC")[..2], [200, 100]);
}

#[test]
fn a_loops_end_is_foreseen_only_by_a_history_that_spans_it() {
    let turn = "A".repeat(20) + "B";
    let with_history = |targets| {
        let sizes = Sizes {
            two_level_history: targets,
            ittage_history: targets,
            ..Sizes::DEFAULT
        };
        when_warm(switched, sizes, &turn)
    };
    assert_eq!(with_history(19), [200, 100, 100, 100]);
    assert_eq!(with_history(20), [200, 100, 0, 0]);
}

#[test]
fn ittage_trusts_an_entry_once_it_has_been_right() {
    let sizes = Sizes {
        ittage_tables: 1,
        ittage_history: 1,
        ..Sizes::DEFAULT
    };
    // 1. `A` misses, and the base learns it.
    // 2. `B` misses, and gets an entry for "after A". The base keeps `A`.
    // 3. The base predicts `A`.
    // 4. The new entry has `B`, but the base is believed, and misses.
    // From then on the entry predicts `B`, and the base `A`.
    let so_far = |jumps: usize| switched(sizes, &"AB".repeat(50)[..jumps])[3];
    assert_eq!([1, 2, 3, 4, 100].map(so_far), [1, 2, 2, 3, 3]);
}

#[test]
fn ittages_histories_are_geometric() {
    let lengths = |tables, longest| Vec::from_iter(ittage::histories(tables, longest));
    assert_eq!(lengths(7, 128), [2, 4, 8, 16, 32, 64, 128]);
    assert_eq!(lengths(1, 255), [255]);
    assert_eq!(lengths(2, 1), [1, 1]);
}

#[test]
fn no_model_foresees_chance() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let jumps = (0..40_000).map(|_| (0, random.random_range(0..4)));
    for missed in misses(Sizes::DEFAULT, jumps) {
        assert!((29_500..30_500).contains(&missed), "{missed}");
    }
}
