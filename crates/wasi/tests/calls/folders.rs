//! Finding, listing and changing folders.

use vmlab_wasi::Config;

use crate::guest::*;

const BUFFER: u64 = 4096;

/// Lists as C's library does: a buffer that is not full is the last, and one that holds no whole
/// entry is grown.
fn list_with(guest: &mut Guest, fd: u64, mut room: u64, mut visit: impl FnMut(&mut Guest, &str)) {
    let mut cookie = 0;
    loop {
        let used = guest
            .ask("fd_readdir", &[fd, BUFFER, room, cookie])
            .unwrap();
        let bytes = guest.bytes(BUFFER, used).to_vec();
        let (mut rest, before) = (&bytes[..], cookie);
        while let Some(header) = rest.get(..24)
            && let Some(name) = rest[24..].get(..little_endian(&header[16..20]) as usize)
        {
            visit(guest, str::from_utf8(name).unwrap());
            cookie = little_endian(&header[..8]);
            rest = &rest[24 + name.len()..];
        }
        if used < room {
            return assert_eq!(rest, b"");
        }
        room += u64::from(cookie == before);
    }
}

fn list(guest: &mut Guest, path: &str, room: u64) -> String {
    let fd = guest.open(path, DIRECTORY).unwrap();
    let mut names = Vec::new();
    list_with(guest, fd, room, |_, name| names.push(name.to_owned()));
    names.join(" ")
}

#[test]
fn preopened_folders_are_found_by_counting_from_3() {
    let (first, second) = (folder(&[("a", "")]), folder(&[]));
    let config = Config::new().dir(&first, "/data").unwrap();
    let mut guest = Guest::new(&config.dir(&second, ".").unwrap());
    for (fd, name) in [(3, "/data"), (4, ".")] {
        let len = name.len() as u64;
        assert_eq!(guest.ask("fd_prestat_get", &[fd]), Ok(len << 32));
        guest.call("fd_prestat_dir_name", &[fd, OUT, len]).unwrap();
        assert_eq!(guest.bytes(OUT, len), name.as_bytes());
    }
    assert_eq!(
        guest.call("fd_prestat_dir_name", &[3, OUT, 2]),
        Err(NAMETOOLONG)
    );
    assert_eq!(guest.open("a", 0), Ok(5));
    for fd in [0, 5, 6] {
        assert_eq!(guest.ask("fd_prestat_get", &[fd]), Err(BADF));
    }
}

#[test]
fn a_listing_is_the_same_through_a_buffer_of_any_size() {
    let host = folder(&[
        ("m", ""),
        ("a-rather-long-name", ""),
        ("gone", ""),
        ("z/", ""),
    ]);
    let mut guest = Guest::over(&host);
    guest.save("b", "").unwrap();
    guest.on_path("path_unlink_file", "gone").unwrap();
    for room in 0..200 {
        assert_eq!(list(&mut guest, ".", room), ". .. a-rather-long-name b m z");
    }
    assert_eq!(
        guest.ask("fd_readdir", &[ROOT, BUFFER, 100, u64::MAX]),
        Ok(0)
    );

    // The buffer is filled to its end, and no further.
    guest.memory[BUFFER as usize..][..100].fill(0xEE);
    assert_eq!(guest.ask("fd_readdir", &[ROOT, BUFFER, 10, 0]), Ok(10));
    assert_eq!(guest.bytes(BUFFER + 10, 1), [0xEE]);

    guest.ask("fd_readdir", &[ROOT, BUFFER, 100, 5]).unwrap();
    let entry = (guest.number(BUFFER + 8, 8), guest.bytes(BUFFER + 20, 1)[0]);
    assert_eq!(entry, (guest.stat("z").unwrap().inode, 3));
}

#[test]
fn removing_entries_while_listing_skips_none() {
    let host = folder(&[("d/a", ""), ("d/b", ""), ("d/c", ""), ("d/e", "")]);
    let mut guest = Guest::over(&host);
    assert_eq!(guest.on_path("path_remove_directory", "d"), Err(NOTEMPTY));
    let fd = guest.open("d", DIRECTORY).unwrap();
    list_with(&mut guest, fd, 30, |guest, name| {
        if !name.starts_with('.') {
            guest
                .on_path("path_unlink_file", &format!("d/{name}"))
                .unwrap();
        }
    });
    guest.on_path("path_remove_directory", "d/").unwrap();

    let [path, len] = guest.place("late");
    assert_eq!(
        guest.call("path_create_directory", &[fd, path, len]),
        Err(NOENT)
    );
    // The host's files do not show through a new folder of the same name.
    guest.on_path("path_create_directory", "d/").unwrap();
    assert_eq!(guest.text("d/a"), Err(NOENT));
    assert_eq!(list(&mut guest, "d", 100), ". ..");
}

#[test]
fn making_and_removing_check_what_is_there() {
    let host = folder(&[("a", ""), ("d/", "")]);
    let mut guest = Guest::over(&host);
    for (name, path, errno) in [
        ("path_create_directory", "a", EXIST),
        ("path_create_directory", ".", EXIST),
        ("path_create_directory", "x/y", NOENT),
        ("path_remove_directory", "a", NOTDIR),
        ("path_remove_directory", "d/.", INVAL),
        ("path_unlink_file", "d", ISDIR),
        ("path_unlink_file", "a/", NOTDIR),
        ("path_unlink_file", "x", NOENT),
    ] {
        assert_eq!(guest.on_path(name, path), Err(errno), "{name} {path}");
    }
    assert!(guest.wasi.files().changes().is_empty());
}

#[test]
fn renaming() {
    let host = folder(&[("a", "A"), ("b", "B"), ("d/e/f", "F"), ("empty/", "")]);
    let mut guest = Guest::over(&host);
    for (from, to, errno) in [
        ("x", "y", NOENT),
        ("a", "x/y", NOENT),
        ("a", "empty", ISDIR),
        ("a", "x/", NOTDIR),
        ("d", "a", NOTDIR),
        ("empty", "d", NOTEMPTY),
        ("d", "d/e/g", INVAL),
    ] {
        assert_eq!(guest.rename(from, to), Err(errno), "{from} {to}");
    }
    let replaced = guest.open("b", 0).unwrap();
    for (from, to) in [("a", "./a"), ("a", "b"), ("d", "empty/")] {
        guest.rename(from, to).unwrap();
    }
    assert_eq!(guest.text("b").unwrap(), "A");
    assert_eq!(guest.read(replaced, 9).unwrap(), "B");
    assert_eq!(guest.text("empty/e/f").unwrap(), "F");
    assert_eq!(guest.text("d/e/f"), Err(NOENT));
    assert_eq!(list(&mut guest, ".", 999), ". .. b empty");
}

#[test]
fn folders_that_overlap_show_the_same_files() {
    let host = folder(&[("sub/", "")]);
    let config = Config::new().dir(host.path().join("sub"), "/sub").unwrap();
    let config = config.dir(&host, "/").unwrap().dir(&host, ".").unwrap();
    let mut guest = Guest::new(&config);
    guest.save("new", "text").unwrap();
    for outer in [4, 5] {
        let [path, len] = guest.place("sub/new");
        let fd = guest.ask("path_open", &[outer, 1, path, len, 0, READ, 0, 0]);
        assert_eq!(guest.read(fd.unwrap(), 9).unwrap(), "text");
    }
}

#[test]
fn a_folder_cannot_be_opened_for_writing() {
    let host = folder(&[("in/", "")]);
    let mut guest = Guest::over(&host);
    for how in [0, DIRECTORY] {
        assert_eq!(guest.open_with("in", how, READ | WRITE, 0), Err(ISDIR));
        assert!(guest.open_with("in", how, READ, 0).is_ok());
    }
}
