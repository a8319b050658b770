//! `vmlab disasm --handler`.

use std::fmt::Write;

use vmlab_engines::Symbol;
use vmlab_profile::machine_code::Executable;
use vmlab_source::{Report, quote, suggest};

use super::failure::Failure;
use crate::handlers::{HandlerMap, Piece};

/// The machine code of the handler called `wanted`, in any letter case.
pub(super) fn listing(engine: &str, symbols: Vec<Symbol>, wanted: &str) -> Result<String, Failure> {
    let unsupported = |why: &str| {
        let message = format!("cannot show the machine code of `{engine}`: {why}");
        Report::new("unsupported", message)
    };
    if symbols.is_empty() {
        let why = "it does not say where its handlers are";
        return Err(Failure::refused(unsupported(why)));
    }
    let name = find(&symbols, wanted)?;
    let executable = Executable::current().map_err(|it| Failure::io("read the executable", it))?;
    let map = HandlerMap::new(symbols);
    let Some(&entry) = map.entries.get(&name) else {
        let why =
            "the arms of a switch can be found only in an optimised x86-64 build with symbols";
        return Err(Failure::refused(unsupported(why)));
    };
    let Some(function) = executable.function_at(entry) else {
        let help = "for generated code, leave out `--handler`";
        let why = "the executable has no symbol for it";
        return Err(Failure::refused(unsupported(why).help(help)));
    };

    let mut stretches = Vec::new();
    for piece in map.pieces.iter().filter(|it| it.handlers.contains(&name)) {
        stretches.extend(piece.extents().into_iter().flatten().map(|it| (it, piece)));
    }
    stretches.sort_by_key(|(it, piece)| (it.start != entry, piece.is_dispatch, it.start));
    let bytes: usize = stretches.iter().map(|(extent, _)| extent.len()).sum();
    let mut text = format!("{name} on {engine}: {bytes} bytes\n");
    for (extent, piece) in stretches {
        let Some(code) = executable.listing(&extent) else {
            let [start, end] =
                [function.start, function.end].map(|it| executable.address_in_file(it));
            let help = format!(
                "run `objdump -d --start-address={start:#x} --stop-address={end:#x}` on this executable"
            );
            return Err(Failure::refused(
                unsupported("vmlab reads only x86-64").help(help),
            ));
        };
        let _ = write!(text, "\n{}{code}", caption(piece));
    }
    Ok(text)
}

fn caption(piece: &Piece) -> String {
    match piece.handlers.len() {
        1 => String::new(),
        _ if piece.is_dispatch => "; the loop's dispatch\n".into(),
        _ => format!("; shared by {}\n", piece.label()),
    }
}

fn find(symbols: &[Symbol], wanted: &str) -> Result<String, Failure> {
    let names = || symbols.iter().map(|symbol| symbol.name.as_str());
    // So that the mnemonic `load_local` finds `LoadLocal`.
    let plain = |name: &str| name.replace(['_', ' '], "").to_lowercase();
    let exact = names().find(|&name| name == wanted);
    if let Some(name) = exact.or_else(|| names().find(|name| plain(name) == plain(wanted))) {
        return Ok(name.into());
    }
    let message = format!("there is no handler called {}", quote(wanted));
    let note = "`vmlab stats --engines ENGINE` names those that a program dispatches to";
    let report = Report::new("usage", message).note(note);
    Err(Failure::refused(match suggest(wanted, names()) {
        Some(near) => report.help(format!("did you mean {}?", quote(near))),
        None => report,
    }))
}
