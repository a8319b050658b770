//! The targets for Lua's library. Each is a script that is given the input, and asserts what must
//! hold of the answers.

use vmlab::Loader;
use vmlab::testkit::Run;

pub struct Target {
    script: &'static str,
    pub seeds: &'static [&'static str],
}

pub fn target(name: &str) -> Option<Target> {
    let (script, seeds): (_, &[_]) = match name {
        "patterns" => (
            include_str!("patterns.lua"),
            &[
                "^(%a+)()%s*[^%d-]\nkey  = 1\n%2%%",
                "%b()%f[%w].-$\nf(a(b))c\n%0",
                "(.)%1?\naab\n",
            ],
        ),
        "format" => (
            include_str!("format.lua"),
            &[
                "%5.2s %-8d %#x %c%%\ntext\n-3\n255\n65",
                "%+.3e %a %010.4f %g %q\n1.5\n0x1p-9\n1e99\n7\n\r",
            ],
        ),
        "pack" => (
            include_str!("pack.lua"),
            &[
                "<!4 b Xi8 i3 I16 j\n-1\n70000\n5\n0x7f",
                ">s2 z c5 x f =d\nab\ncd\nef\n0.1\n1e300",
            ],
        ),
        _ => return None,
    };
    Some(Target { script, seeds })
}

impl Target {
    pub fn run(&self, input: &[u8]) {
        let literal: String = input.iter().map(|byte| format!("\\{byte}")).collect();
        let source = format!(
            "local function check(...) {}end check('{literal}')",
            self.script
        );
        let loader = Loader::new().max_memory(1 << 24);
        let program = (loader.load_bytes("target.lua", source.as_bytes())).expect("it compiles");
        let run = Run::on_reference(program.module(), u64::MAX).expect("it has no step limit");
        if let Err(trap) = run.outcome {
            panic!("{}", program.explain(&trap));
        }
    }
}
