//! From TOML's values to ours. A mistake is noted and passed over, so that one reading finds all.

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use vmlab_source::{Diagnostic, Source, Span, quote};

use super::Placed;

/// Any more are mostly echoes of these.
const MOST_MISTAKES: usize = 20;

pub(super) type Item<'a> = Spanned<DeValue<'a>>;

pub(super) struct Reader<'a> {
    pub source: &'a Source,
    pub mistakes: Vec<Diagnostic>,
}

/// A table's keys with their values, in the file's order.
pub(super) fn in_order<'t, 'a>(table: &'t DeTable<'a>) -> Vec<(Placed<&'t str>, &'t Item<'a>)> {
    let mut pairs = Vec::from_iter(table.iter().map(|(key, item)| {
        let (value, span) = (&**key.get_ref(), key.span().into());
        (Placed { value, span }, item)
    }));
    pairs.sort_by_key(|(key, _)| key.span);
    pairs
}

impl Reader<'_> {
    pub fn note(&mut self, mistake: Diagnostic) {
        if self.mistakes.len() < MOST_MISTAKES {
            self.mistakes.push(mistake);
        }
    }

    pub fn refuse<T>(&mut self, span: impl Into<Span>, message: impl Into<String>) -> Option<T> {
        self.note(Diagnostic::syntax(message, span.into()));
        None
    }

    fn expected<T>(&mut self, item: &Item, what: &str) -> Option<T> {
        let found = item.get_ref().type_str();
        let article = if found.starts_with(['a', 'i']) {
            "an"
        } else {
            "a"
        };
        self.refuse(
            item.span(),
            format!("expected {what}, and found {article} {found}"),
        )
    }

    pub fn unknown_key(&mut self, key: &Placed<&str>, table: &str, known: &[&str]) {
        let message = format!("{table} has no key {}", quote(key.value));
        let help = match key.value {
            "engines" | "baseline" => "it must stand above the first table".into(),
            _ => format!("its keys are {}", known.join(", ")),
        };
        let mistake = Diagnostic::syntax(message, key.span).with_help(help);
        self.note(mistake.with_suggestion(key.value, known.iter().copied()));
    }

    /// A string, or a number or a boolean as a command line would have it.
    pub fn word(&mut self, item: &Item) -> Option<Placed<String>> {
        let span = Span::from(item.span());
        let value = match item.get_ref() {
            DeValue::String(text) => self.as_saved(span).unwrap_or(text.to_string()),
            DeValue::Integer(int) => match i64::from_str_radix(int.as_str(), int.radix()) {
                Ok(int) => int.to_string(),
                Err(_) => return self.refuse(span, "this number is too large; quote it"),
            },
            DeValue::Float(float) => float.as_str().into(),
            DeValue::Boolean(flag) => flag.to_string(),
            _ => return self.expected(item, "a string"),
        };
        match value.contains('\0') {
            true => self.refuse(span, "a word cannot hold a zero byte"),
            false => Some(Placed { value, span }),
        }
    }

    /// The source has spaces for unusual blanks, which in a string are data.
    fn as_saved(&self, span: Span) -> Option<String> {
        let saved = String::from_iter(self.source.chars_as_saved(span).map(|(_, c)| c));
        Some(DeValue::parse(&saved).ok()?.get_ref().as_str()?.into())
    }

    pub fn name(&mut self, item: &Item) -> Option<Placed<String>> {
        if !item.get_ref().is_str() {
            return self.expected(item, "a string");
        }
        let name = self.word(item)?;
        match name.value.trim().is_empty() {
            true => self.refuse(name.span, "this cannot be empty"),
            false => Some(name),
        }
    }

    /// A list, since no string is ever split into words.
    pub fn words(&mut self, item: &Item) -> Option<Placed<Vec<Placed<String>>>> {
        let Some(list) = item.get_ref().as_array() else {
            return self.expected(item, r#"a list of words, such as ["a", "b"]"#);
        };
        let words = Vec::from_iter(list.iter().map(|it| self.word(it)));
        Some(Placed {
            value: words.into_iter().collect::<Option<_>>()?,
            span: item.span().into(),
        })
    }

    /// A list of names, or one alone.
    pub fn names(&mut self, item: &Item) -> Vec<Placed<String>> {
        match item.get_ref().as_array() {
            Some(list) => list.iter().filter_map(|it| self.name(it)).collect(),
            None => self.name(item).into_iter().collect(),
        }
    }

    /// The same, where `{ NAME = VALUE }` is another way to write `"NAME=VALUE"`.
    pub fn assignments(&mut self, item: &Item) -> Vec<Placed<String>> {
        let Some(table) = item.get_ref().as_table() else {
            return self.names(item);
        };
        let assignment = |(key, item): (Placed<&str>, &Item)| {
            let Placed { value, span } = self.word(item)?;
            let (value, span) = (format!("{}={value}", key.value), key.span.to(span));
            Some(Placed { value, span })
        };
        in_order(table).into_iter().filter_map(assignment).collect()
    }

    pub fn parsed<T>(
        &mut self,
        words: Vec<Placed<String>>,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Vec<Placed<T>> {
        let parsed = |Placed { value, span }: Placed<String>| match parse(&value) {
            Ok(value) => Some(Placed { value, span }),
            Err(why) => self.refuse(span, why),
        };
        words.into_iter().filter_map(parsed).collect()
    }

    pub fn table<'t, 'a>(&mut self, item: &'t Item<'a>) -> Option<&'t DeTable<'a>> {
        (item.get_ref().as_table()).or_else(|| self.expected(item, "a table"))
    }

    /// The tables of `[[key]]`, each with the place of its heading.
    pub fn tables<'t, 'a>(
        &mut self,
        key: &str,
        item: &'t Item<'a>,
    ) -> Vec<(&'t DeTable<'a>, Span)> {
        let list = item.get_ref().as_array();
        let list = list.or_else(|| self.expected(item, &format!("tables headed `[[{key}]]`")));
        let items = list.into_iter().flat_map(|it| it.iter());
        items
            .filter_map(|it| Some((self.table(it)?, it.span().into())))
            .collect()
    }
}
