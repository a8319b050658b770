//! What a guest cannot do.

use std::fs;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use vmlab_wasi::{Config, Function};

use crate::guest::*;

#[test]
fn the_host_never_changes_and_each_run_starts_afresh() {
    let host = folder(&[("a", "A"), ("b", "B"), ("c", "C")]);
    let config = Config::new().dir(&host, ".").unwrap();
    for _ in 0..2 {
        let mut guest = Guest::new(&config);
        assert_eq!(guest.text("a").unwrap(), "A");
        assert!(guest.wasi.files().changes().is_empty());
        guest.save("a", "changed").unwrap();
        guest.on_path("path_create_directory", "d").unwrap();
        guest.rename("b", "d/b").unwrap();
        guest.on_path("path_unlink_file", "c").unwrap();
        assert!(!guest.wasi.files().changes().is_empty());
    }
    let files = fs::read_dir(&host)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut texts: Vec<_> = files
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    texts.sort();
    assert_eq!(texts, ["A", "B", "C"]);
}

#[test]
fn a_folder_of_sources_gives_only_those_to_read() {
    let host = folder(&[
        ("in/sub/a.lua", "A"),
        ("in/secret", "no"),
        ("in/dir.lua/", ""),
        ("out.lua", "no"),
    ]);
    let config = Config::new().source_dir(host.path().join("in"), ".", ".lua");
    let mut guest = Guest::new(&config.unwrap());
    let fd = guest.open_with("sub/a.lua", 0, READ, 0).unwrap();
    assert_eq!(guest.read(fd, 9).unwrap(), "A");
    for (path, how, rights, errno) in [
        ("absent.lua", 0, READ, NOENT),
        ("dir.lua", 0, READ, ISDIR),
        ("secret", 0, READ, NOTCAPABLE),
        ("../out.lua", 0, READ, NOTCAPABLE),
        ("sub/a.lua", 0, WRITE, NOTCAPABLE),
        ("sub/a.lua", TRUNC, READ, NOTCAPABLE),
        ("new.lua", CREAT, READ, NOTCAPABLE),
    ] {
        assert_eq!(guest.open_with(path, how, rights, 0), Err(errno), "{path}");
    }
    assert_eq!(
        guest.on_path("path_unlink_file", "sub/a.lua"),
        Err(NOTCAPABLE)
    );
    assert_eq!(
        guest.call("fd_readdir", &[ROOT, 64, 64, 0, OUT]),
        Err(NOTCAPABLE)
    );
    assert!(guest.wasi.files().changes().is_empty());
}

#[test]
fn dots_do_not_lead_out() {
    let host = folder(&[("outside", "no"), ("in/a", "yes"), ("in/sub/", "")]);
    let mut guest = Guest::new(&Config::new().dir(host.path().join("in"), ".").unwrap());
    let absolute = host.path().join("outside");
    let absolute = absolute.to_str().unwrap();
    for path in ["..", "../outside", "sub/../../outside", "../in/a", absolute] {
        assert_eq!(guest.text(path), Err(NOTCAPABLE), "{path}");
        assert_eq!(guest.stat(path), Err(NOTCAPABLE), "{path}");
        assert_eq!(guest.rename(path, "b"), Err(NOTCAPABLE), "{path}");
    }
    assert_eq!(guest.text("sub/../a").unwrap(), "yes");
}

#[cfg(unix)]
#[test]
fn links_are_followed_only_within_the_folder() {
    let host = folder(&[("outside", "no"), ("in/sub/deep/", ""), ("in/sub/a", "yes")]);
    let (inside, absolute) = (host.path().join("in"), host.path().join("outside"));
    for (name, target) in [
        ("to-file", "sub/a"),
        ("to-deep", "sub/deep"),
        ("sub/back", "../to-file"),
        ("dangling", "sub/new"),
        ("circle", "circle"),
        ("up", ".."),
        ("out", "../outside"),
        ("sub/out", "../../outside"),
        ("absolute", absolute.to_str().unwrap()),
    ] {
        std::os::unix::fs::symlink(target, inside.join(name)).unwrap();
    }
    let mut guest = Guest::new(&Config::new().dir(&inside, ".").unwrap());
    for path in ["out", "sub/out", "absolute", "up/outside", "to-deep/../out"] {
        assert_eq!(guest.text(path), Err(NOTCAPABLE), "{path}");
        assert_eq!(guest.save(path, "x"), Err(NOTCAPABLE), "{path}");
    }
    for path in ["to-file", "sub/back", "to-deep/../a"] {
        assert_eq!(guest.text(path).unwrap(), "yes", "{path}");
    }
    assert_eq!(guest.text("circle"), Err(LOOP));
    assert_eq!(guest.stat("out").unwrap().file_type, 7);

    let [path, len] = guest.place("to-file");
    let not_followed = [ROOT, 0, path, len, 0, READ, 0, 0];
    assert_eq!(guest.ask("path_open", &not_followed), Err(LOOP));
    assert_eq!(
        guest.ask("path_readlink", &[ROOT, path, len, 100, 3]),
        Ok(3)
    );
    assert_eq!(guest.bytes(100, 4), b"sub\0");

    assert_eq!(guest.open("dangling", CREAT | EXCL), Err(EXIST));
    guest.save("dangling", "made").unwrap();
    assert_eq!(guest.text("sub/new").unwrap(), "made");
    // A link means what it says where it now lies.
    guest.rename("sub/back", "back").unwrap();
    assert_eq!(guest.text("back"), Err(NOTCAPABLE));
}

#[test]
fn there_are_no_sockets_and_no_new_links() {
    let host = folder(&[("a", "")]);
    let mut guest = Guest::over(&host);
    assert_eq!(guest.call("sock_shutdown", &[1, 0]), Err(NOTSOCK));
    assert_eq!(guest.call("sock_accept", &[9, 0, OUT]), Err(BADF));
    let ([a, _], [b, _]) = (guest.place("a"), guest.place("b"));
    assert_eq!(guest.call("path_symlink", &[a, 1, ROOT, b, 1]), Err(NOTSUP));
    assert_eq!(
        guest.call("path_link", &[ROOT, 0, a, 1, ROOT, b, 1]),
        Err(NOTSUP)
    );
}

#[test]
fn a_call_with_a_bad_address_does_nothing() {
    let host = folder(&[]);
    let mut guest = Guest::over(&host);
    let vectors = guest.vectors(&[b"text"]);
    let [path, len] = guest.place("new");
    let last = MEMORY_BYTES - 1;
    assert_eq!(guest.call("fd_write", &[1, vectors, 1, last]), Err(FAULT));
    assert_eq!(guest.call("fd_write", &[1, last, 1, OUT]), Err(FAULT));
    assert_eq!(
        guest.call("fd_write", &[1, vectors, 1 << 29, OUT]),
        Err(FAULT)
    );
    let open = [ROOT, 1, path, len, CREAT, WRITE, 0, 0, last];
    assert_eq!(guest.call("path_open", &open), Err(FAULT));
    assert_eq!(guest.call("random_get", &[last, 2]), Err(FAULT));
    assert_eq!(guest.call("random_get", &[last, 1]), Ok(()));
    assert!(guest.stdout.is_empty() && guest.wasi.files().changes().is_empty());
}

#[test]
fn any_arguments_at_all_get_an_errno() {
    let host = folder(&[("a", "text"), ("d/a", "more")]);
    let config = Config::new().dir(&host, ".").unwrap().arg("prog");
    let functions: Vec<_> = Function::all().collect();
    let edges = [
        255,
        256,
        1 << 16,
        u32::MAX.into(),
        i64::MAX as u64,
        u64::MAX,
    ];
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut below = |limit: usize| random.next_u32() as usize % limit;
    let mut has_changed_files = false;
    for _ in 0..100 {
        let mut guest = Guest::new(&config);
        guest.open("a", 0).unwrap();
        guest.open("d", DIRECTORY).unwrap();
        guest.memory.truncate(256);
        for _ in 0..500 {
            // Small numbers then name paths, and at 8 a buffer.
            guest.memory[..16].copy_from_slice(b"d/a/../b\x20\0\0\0\x05\0\0\0");
            let function = functions[below(functions.len())];
            let args: Vec<_> = (function.params().iter())
                .map(|_| match below(8) {
                    0 => edges[below(edges.len())],
                    1..4 => [1, 3][below(2)],
                    _ => below(9) as u64,
                })
                .collect();
            match guest.invoke(function, &args) {
                Ok(errno) => assert!(errno <= NOTCAPABLE),
                Err(_) => assert_eq!(function.name(), "proc_exit"),
            }
        }
        has_changed_files |= !guest.wasi.files().changes().is_empty();
    }
    assert!(
        has_changed_files,
        "the calls are too wild to reach anything"
    );
}
