//! What a guest leaves: its summary, a saved copy, and the host's folders once it is applied.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use vmlab_wasi::Config;

use crate::guest::*;

/// Each file's text by its path. A folder's path ends in `/`.
type Tree = BTreeMap<String, String>;

fn tree(folder: impl AsRef<Path>) -> Tree {
    let mut found = Tree::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.file_type().unwrap().is_dir() {
            let below = tree(entry.path()).into_iter();
            found.extend(below.map(|(path, text)| (format!("{name}/{path}"), text)));
            found.insert(name + "/", String::new());
        } else {
            found.insert(name, fs::read_to_string(entry.path()).unwrap());
        }
    }
    found
}

fn summary(guest: &Guest) -> String {
    guest.wasi.files().changes().summary()
}

#[test]
fn a_summary_holds_only_what_lasts() {
    let host = folder(&[("kept", "1"), ("gone", "2"), ("back", "3")]);
    let after = |text| {
        let mut guest = Guest::over(&host);
        guest.save("scratch", "x").unwrap();
        guest.on_path("path_unlink_file", "scratch").unwrap();
        guest.rename("back", "away").unwrap();
        guest.rename("away", "back").unwrap();
        guest.text("kept").unwrap();
        assert_eq!(summary(&guest), "");
        guest.on_path("path_unlink_file", "gone").unwrap();
        guest.save("out", text).unwrap();
        summary(&guest)
    };
    let start = "removed \"gone\"\nwrote \"out\": 3 bytes, checksum ";
    assert!(after("abc").starts_with(start), "{}", after("abc"));
    assert_eq!(after("abc"), after("abc"));
    assert_ne!(after("abc"), after("abd"));
}

#[test]
fn a_saved_copy_has_whole_files_and_the_host_is_untouched() {
    let long = "7".repeat(200_000);
    let host = folder(&[("in/long", &long), ("same", "1"), ("old/deep", "2")]);
    let (before, copy) = (tree(&host), folder(&[]));
    let mut guest = Guest::over(&host);
    let fd = guest.open("in/long", 0).unwrap();
    guest.pwrite(fd, "8", 70_000).unwrap();
    guest.pwrite(fd, "9", 300_000).unwrap();
    guest.rename("old", "new").unwrap();
    guest.wasi.files().changes().save(copy.path()).unwrap();

    let long = format!(
        "{}8{}{}9",
        &long[..70_000],
        &long[70_001..],
        "\0".repeat(100_000)
    );
    let expected = folder(&[("in/long", &long), ("new/deep", "2")]);
    assert!(tree(&copy) == tree(&expected) && tree(&host) == before);
}

#[test]
fn folders_of_one_name_are_saved_apart() {
    let (hosts, copy) = ([folder(&[]), folder(&[])], folder(&[]));
    let config = Config::new().dir(&hosts[0], "../data").unwrap();
    let mut guest = Guest::new(&config.dir(&hosts[1], "/data").unwrap());
    guest.save("a", "1").unwrap();
    let [from, len] = guest.place("a");
    let moved = [ROOT, from, len, ROOT + 1, from, len];
    guest.call("path_rename", &moved).unwrap();
    guest.save("a", "1").unwrap();
    guest.wasi.files().changes().save(copy.path()).unwrap();
    let expected = folder(&[("data/a", "1"), ("data+/a", "1")]);
    assert_eq!(tree(&copy), tree(&expected));
}

/// The oracle is the system, which is given each call that the guest's host accepts.
#[cfg(unix)]
#[test]
fn applying_any_changes_gives_what_the_calls_would_have() {
    const START: &[(&str, &str)] = &[("a/a", "1"), ("a/b/a", "2"), ("b", "3"), ("c/", "")];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut below = |count: u32| (random.next_u32() % count) as usize;
    for _ in 0..200 {
        let (host, oracle) = (folder(START), folder(START));
        let (mut guest, mut calls) = (Guest::over(&host), Vec::new());
        for step in 0..40 {
            let [from, to] = [0; 2].map(|_| {
                let names = Vec::from_iter((0..=below(2)).map(|_| ["a", "b", "c"][below(3)]));
                names.join("/")
            });
            let (real, text, call) = (oracle.path().join(&from), step.to_string(), below(9));
            let (ours, theirs) = match call {
                0 => (guest.save(&from, &text), fs::write(real, &text)),
                1 => (
                    guest.on_path("path_create_directory", &from),
                    fs::create_dir(real),
                ),
                2 => (
                    guest.on_path("path_remove_directory", &from),
                    fs::remove_dir(real),
                ),
                3 => (
                    guest.on_path("path_unlink_file", &from),
                    fs::remove_file(real),
                ),
                _ => (
                    guest.rename(&from, &to),
                    fs::rename(real, oracle.path().join(&to)),
                ),
            };
            assert_eq!(ours.is_ok(), theirs.is_ok(), "{call} {from} {to}");
            calls.extend(ours.ok().map(|()| (call, from, to)));
        }
        guest.wasi.files().changes().apply().unwrap();
        assert_eq!(tree(&host), tree(&oracle), "{calls:?}");
    }
}

#[test]
fn a_file_that_cannot_be_written_leaves_the_host_as_it_was() {
    let host = folder(&[("gone", "1"), ("locked", "2")]);
    let locked = host.path().join("locked");
    let mut permissions = fs::metadata(&locked).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(locked, permissions).unwrap();
    let (before, mut guest) = (tree(&host), Guest::over(&host));
    guest.on_path("path_unlink_file", "gone").unwrap();
    guest.save("first", "3").unwrap();
    guest.save("locked", "4").unwrap();
    let error = guest.wasi.files().changes().apply().unwrap_err();
    assert_eq!(error.to_string(), "\"locked\": it is read-only");
    assert_eq!(tree(&host), before);
}

#[cfg(unix)]
#[test]
fn applying_keeps_modes_and_follows_no_link_out() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (host, outside) = (folder(&[("in/", "")]), folder(&[("a", "1"), ("b", "2")]));
    let path = |name| host.path().join(name);
    symlink(outside.path().join("a"), path("soft")).unwrap();
    fs::hard_link(outside.path().join("b"), path("hard")).unwrap();
    fs::set_permissions(path("hard"), fs::Permissions::from_mode(0o750)).unwrap();
    let (before, mut guest) = (tree(&outside), Guest::over(&host));
    guest.rename("soft", "moved").unwrap();
    guest.save("soft", "3").unwrap();
    guest.save("hard", "4").unwrap();
    guest.wasi.files().changes().apply().unwrap();
    assert_eq!(tree(&outside), before);
    assert_eq!([&tree(&host)["soft"], &tree(&host)["hard"]], ["3", "4"]);
    assert_eq!(
        fs::read_link(path("moved")).unwrap(),
        outside.path().join("a")
    );
    assert_eq!(
        fs::metadata(path("hard")).unwrap().permissions().mode() & 0o777,
        0o750
    );

    // A folder that becomes a link while the guest runs.
    let mut guest = Guest::over(&host);
    guest.save("in/a", "5").unwrap();
    fs::remove_dir(path("in")).unwrap();
    symlink(outside.path(), path("in")).unwrap();
    guest.wasi.files().changes().apply().unwrap_err();
    assert_eq!(tree(&outside), before);
}
