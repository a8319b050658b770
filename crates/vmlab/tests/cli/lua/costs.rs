//! Where a script's time goes, and the switches that show what a technique is worth.

use serde_json::Value;

use crate::sandbox::Sandbox;

/// Each turn has a global, three fields that can be cached, and one that calls `__index`.
fn sandbox() -> Sandbox {
    let script = "local point = { x = 0 }
        local proxy = setmetatable({}, { __index = function() return 1 end })
        for _ = 1, n or 1 do
          point.x = math.abs(point.x) + proxy.absent
          local _ = {}
        end";
    Sandbox::new().with("a.lua", script)
}

fn stats(sandbox: &Sandbox, arguments: &str) -> Value {
    serde_json::from_str(&sandbox.vmlab(&format!("stats {arguments} --json")).ok()).unwrap()
}

#[test]
fn each_switch_changes_its_own_count() {
    let sandbox = sandbox();
    for engine in ["match", "closure-tree", "fast"] {
        let engines = ["", "-ic", "-shortcuts", "-shortcuts-ic"].map(|it| format!("{engine}{it}"));
        let [few, many] = [10, 110].map(|n| {
            stats(
                &sandbox,
                &format!("a.lua --set n={n} --engines {}", engines.join(",")),
            )
        });
        let per_turn = |path: &str| {
            let [few, many] = [&few, &many].map(|it| it.pointer(path).unwrap().as_u64().unwrap());
            (many - few) as f64 / 100.0
        };
        let counts = [0, 1, 2, 3].map(|side| {
            ["cache_hits", "cache_misses", "library_frames"]
                .map(|name| per_turn(&format!("/engines/{side}/script/{name}")))
        });
        let expected = [[4., 1., 0.], [0., 5., 0.], [4., 1., 1.], [0., 5., 1.]];
        assert_eq!(counts, expected, "{engine}");
        assert_eq!(per_turn("/heap/allocations"), 1.0);
        assert_eq!(many["engines"][1]["script"]["cache_hits"], 0);
        assert_eq!(
            many["engines"][3]["engine"],
            format!("{engine}-ic-shortcuts")
        );
    }
}

#[test]
fn an_engine_that_would_ignore_a_switch_refuses_only_scripts() {
    let (sandbox, registry) = (sandbox(), vmlab::registry());
    for name in ["reference-ic", "jit-ic", "cranelift-shortcuts"] {
        if name.starts_with("reference") || cfg!(feature = "jit") {
            let run = |program| sandbox.vmlab(&format!("run {program} --set n=9 --engine {name}"));
            run("a.lua").ends(2, &["unsupported", "switch"]);
            assert_eq!(run("fib").ok(), sandbox.vmlab("run fib --set n=9").ok());
        }
    }
    let on_reference = &stats(&sandbox, "a.lua --engines reference")["engines"][0]["script"];
    assert!(on_reference["cache_hits"].is_null() && on_reference["collector_share"].is_number());

    assert_eq!(
        registry.get("fast-ic").unwrap().differs_from(),
        Some("fast")
    );
    assert!(registry.get("fast-runs-ic").is_some());
    for wrong in ["fast-ic-ic", "-ic", "slow-ic"] {
        assert!(registry.get(wrong).is_none(), "{wrong}");
    }
}

#[test]
fn explain_and_profile_count_as_stats_does() {
    let sandbox = sandbox();
    let stats = stats(&sandbox, "a.lua --set n=50 --engines fast");
    let explain =
        "explain fast-ic fast a.lua --set n=50 --no-times --cachegrind never --format csv";
    let explained = sandbox.vmlab(explain).out;
    let profile = sandbox
        .vmlab("profile a.lua --set n=50 --time 0.1 --format text -o -")
        .ok();
    let script = &stats["engines"][0]["script"];
    for (figure, words, count) in [
        ("cache.hits", "inline cache hits", &script["cache_hits"]),
        (
            "cache.misses",
            "inline cache misses",
            &script["cache_misses"],
        ),
        (
            "heap.allocations",
            "allocations",
            &stats["heap"]["allocations"],
        ),
    ] {
        assert!(
            explained.contains(&format!("\nfast,{figure},{count},counted")),
            "{explained}"
        );
        let row = profile
            .lines()
            .find(|it| it.trim_start().starts_with(words))
            .unwrap();
        assert!(
            row.replace(',', "").ends_with(&format!(" {count}")),
            "{row}"
        );
    }
    assert!(explained.contains("\nfast-ic,cache.hits,0,"), "{explained}");
}

/// The line that takes the time runs the fewest instructions, and a longer one lies outside the marks.
#[test]
fn a_profile_gives_time_and_not_instructions() {
    let module =
        "local function slow(text)\n  local upper = text:upper()\n  return upper\nend\nreturn slow";
    let main = "local bench, slow = require 'bench', require 'slow'
        local text = ('x'):rep(400000)
        local function unmarked() for _ = 1, 3 do text:upper() end end
        unmarked()
        bench.start()
        for _ = 1, 20 do local _ = 1 + 1 end
        slow(text)
        bench.stop()";
    let sandbox = Sandbox::new().with("a.lua", main).with("slow.lua", module);
    for engine in ["match", "closure-tree", "fast"] {
        let call = format!("profile a.lua --engine {engine} --time 0.2 --format text -o -");
        let profile = sandbox.vmlab(&call).ok();
        let first_row = |heading: &str| {
            let is_heading = |it: &&str| it.ends_with(heading);
            let mut rows = profile.lines().skip_while(|it| !is_heading(it));
            rows.find(|it| it.contains('%')).unwrap()
        };
        if cfg!(all(target_os = "linux", target_arch = "x86_64")) {
            let row = first_row("called from");
            assert!(
                row.contains("upper (library)") && row.contains("slow (./slow.lua:1)"),
                "{profile}"
            );
        }
        assert!(
            first_row("  line").contains("./slow.lua:2: local upper"),
            "{profile}"
        );
        // It would have three quarters of the time. A stray sample may still be charged to it.
        let share = |row: &str| row.split('%').nth(1)?.trim().parse::<f64>().ok();
        let rows = profile.lines().filter(|it| it.contains("%  unmarked ("));
        assert!(rows.filter_map(share).all(|it| it < 25.0), "{profile}");
    }
}

#[test]
#[cfg(all(feature = "jit", target_os = "linux"))]
fn a_profile_of_the_jit_names_functions_that_it_compiled_while_running() {
    let script = "local function spin() local x = 0 for i = 1, 2e7 do x = x ~ i end return x end print(spin())";
    let sandbox = Sandbox::new().with("a.lua", script);
    let profile = sandbox
        .vmlab("profile a.lua --engine jit --time 0.2 --format text -o -")
        .ok();
    assert!(profile.contains("fn spin"), "{profile}");
}
