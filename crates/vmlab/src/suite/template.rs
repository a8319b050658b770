//! The words of a peer's command, in which `{file}` and the like stand for parts of each program.
//!
//! A placeholder stands for a list, and its word is repeated for each item: `--dir={dir}` gives a
//! word for each folder, and none if there is no folder. What is filled in is never read again, by
//! us or by a shell.

use std::ffi::OsString;

use vmlab_source::{quote, suggest};

/// What a placeholder stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    File,
    /// The file without its extension.
    Stem,
    Name,
    Args,
    Dir,
    Env,
    Invoke,
    Set,
}

const SLOTS: [(&str, Slot); 8] = [
    ("file", Slot::File),
    ("stem", Slot::Stem),
    ("name", Slot::Name),
    ("args", Slot::Args),
    ("dir", Slot::Dir),
    ("env", Slot::Env),
    ("invoke", Slot::Invoke),
    ("set", Slot::Set),
];

/// One word of a command. It displays as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    written: String,
    /// Each placeholder, after the text that comes before it.
    slots: Vec<(String, Slot)>,
    end: String,
}

impl Word {
    /// Other braces are text, as in `${HOME}` or `{ print }`, and `{{file}}` is the text `{file}`.
    pub(super) fn parse(written: &str) -> Result<Word, String> {
        let (mut slots, mut text, mut rest) = (Vec::new(), String::new(), written);
        while let Some((before, after)) = rest.split_once('{') {
            text += before;
            let letters = after.find(|c: char| !c.is_ascii_lowercase());
            let (name, beyond) = after.split_at(letters.unwrap_or(after.len()));
            let beyond = beyond.strip_prefix('}').filter(|_| !name.is_empty());
            let is_escaped = before.is_empty() && text.ends_with('{');
            rest = match beyond.filter(|_| !before.ends_with('$')) {
                Some(beyond) if is_escaped && beyond.starts_with('}') => {
                    text += name;
                    beyond
                }
                Some(beyond) => {
                    slots.push((std::mem::take(&mut text), slot(name)?));
                    beyond
                }
                None => {
                    text.push('{');
                    after
                }
            };
        }
        let is_list = |slot| !matches!(slot, Slot::File | Slot::Stem | Slot::Name);
        if slots.iter().filter(|(_, slot)| is_list(*slot)).count() > 1 {
            return Err("one word can hold only one list".into());
        }
        Ok(Word {
            written: written.into(),
            slots,
            end: text + rest,
        })
    }

    /// Its text, if that is the same for every program.
    pub(crate) fn literal(&self) -> Option<&str> {
        self.slots.is_empty().then_some(&self.end)
    }

    pub(crate) fn fill(&self, items: impl Fn(Slot) -> Vec<OsString>) -> Vec<OsString> {
        let mut words = vec![OsString::new()];
        for (before, slot) in &self.slots {
            let items = items(*slot);
            let pairs = words
                .iter()
                .flat_map(|it| items.iter().map(move |item| (it, item)));
            let join = |(word, item): (&OsString, &OsString)| {
                OsString::from_iter([word.as_os_str(), before.as_ref(), item])
            };
            words = pairs.map(join).collect();
        }
        words.iter_mut().for_each(|word| word.push(&self.end));
        words
    }
}

impl std::fmt::Display for Word {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.written)
    }
}

fn slot(name: &str) -> Result<Slot, String> {
    let found = SLOTS.iter().find(|(known, _)| *known == name);
    found.map(|(_, slot)| *slot).ok_or_else(|| {
        let names = SLOTS.map(|(name, _)| name);
        let advice = match suggest(name, names) {
            Some(near) => format!("did you mean `{{{near}}}`?"),
            None => format!(
                "they are {{{}}}, and doubled braces are text",
                names.join("}, {")
            ),
        };
        let placeholder = quote(&format!("{{{name}}}"));
        format!("there is no placeholder {placeholder}; {advice}")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_repeated_for_each_item_and_items_stay_text() {
        let items = |slot| match slot {
            Slot::File => vec!["a b.wasm".into()],
            Slot::Args => vec!["{file}".into(), "".into()],
            _ => Vec::new(),
        };
        for (word, filled) in [
            ("{file}", &["a b.wasm"][..]),
            ("{args}", &["{file}", ""]),
            ("{file}:{args};", &["a b.wasm:{file};", "a b.wasm:;"]),
            ("--dir={dir}", &[]),
            ("{{file}} ${x} { y } {} {", &["{file} ${x} { y } {} {"]),
        ] {
            assert_eq!(Word::parse(word).unwrap().fill(items), filled, "{word}");
        }
        assert!(Word::parse("{args}{env}").is_err());
    }
}
