//! The forms of values that a flag and a suite's key share.

use std::path::PathBuf;

use vmlab_source::{parse_literal, quote};

use crate::Value;

pub fn parse_folder(text: &str) -> Result<(PathBuf, String), String> {
    match text.split_once("::").unwrap_or((text, text)) {
        ("", _) | (_, "") => Err("write it as HOST or HOST::GUEST".into()),
        (host, guest) => Ok((host.into(), guest.into())),
    }
}

pub fn parse_variable(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        None | Some(("", _)) => Err("write it as NAME=VALUE".into()),
        Some((name, value)) => Ok((name.into(), value.into())),
    }
}

pub fn parse_setting(text: &str) -> Result<(String, Value), String> {
    let (name, literal) = text.split_once('=').ok_or("write it as NAME=LITERAL")?;
    let value = parse_literal(literal.trim()).map_err(|it| format!("{} {it}", quote(literal)))?;
    Ok((name.trim().to_owned(), value))
}
