//! Reads the comment that opens a workload. The build script uses it; the library only tests it.

/// What a workload says of itself.
#[derive(Debug, PartialEq)]
pub struct Header {
    pub description: String,
    pub test: Case,
    pub bench: Case,
    pub held_out: bool,
}

/// A value of `n`, and all that the workload prints for it.
#[derive(Debug, PartialEq)]
pub struct Case {
    pub n: i64,
    pub output: String,
}

impl Header {
    /// The first line describes the workload. Later lines of the form `key: value` are fields.
    pub fn parse(source: &str) -> Result<Self, String> {
        let lines: Vec<&str> = source
            .trim_start_matches('\u{feff}')
            .split(['\n', '\r'])
            .filter(|line| !line.trim().is_empty())
            .map_while(comment_text)
            .collect();
        let (description, rest) = lines
            .split_first()
            .filter(|(first, _)| !first.is_empty())
            .ok_or("a workload opens with a comment that says in one line what it stresses")?;

        let field = |key: &str| {
            let value =
                |line: &&'_ str| Some(line.strip_prefix(key)?.strip_prefix(':')?.trim().to_owned());
            rest.iter().find_map(value)
        };
        let case = |key: &str| {
            field(key).as_deref().and_then(Case::parse).ok_or(format!(
                "the opening comment needs a line such as `{key}: n = 20 prints 6765`"
            ))
        };
        let held_out = match field("held out").as_deref() {
            Some("yes") => true,
            Some("no") | None => false,
            Some(other) => return Err(format!("`held out` is `yes` or `no`, not `{other}`")),
        };
        Ok(Self {
            description: description.trim_end_matches('.').to_owned(),
            test: case("test")?,
            bench: case("bench")?,
            held_out,
        })
    }
}

impl Case {
    /// Reads `n = N prints A B ...`, where each of `A B ...` is a line of output.
    fn parse(text: &str) -> Option<Self> {
        let (size, lines) = text.split_once("prints")?;
        let n = size.strip_prefix('n')?.trim().strip_prefix('=')?;
        let n = n.trim().replace('_', "").parse().ok()?;
        let output: String = lines.split_whitespace().flat_map(|l| [l, "\n"]).collect();
        (!output.is_empty()).then_some(Self { n, output })
    }
}

fn comment_text(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let text = ["//", "--", ";", "#"]
        .iter()
        .find_map(|m| line.strip_prefix(m));
    text.map(str::trim)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCE: &str = "// Calls.\n//\n// test: n = 2 prints 1\n\
        // bench: n = 1_000 prints 7 0.5\n// held out: yes\nglobal n = 1;\n";

    #[test]
    fn reads_every_field() {
        let case = |n, output: &str| Case {
            n,
            output: output.into(),
        };
        let expected = Header {
            description: "Calls".into(),
            test: case(2, "1\n"),
            bench: case(1000, "7\n0.5\n"),
            held_out: true,
        };
        assert_eq!(Header::parse(SOURCE), Ok(expected));
    }

    #[test]
    fn comment_style_and_line_ends_change_nothing() {
        for variant in [
            SOURCE.replace("//", ";"),
            SOURCE.replace("//", "--"),
            SOURCE.replace('\n', "\r\n"),
            SOURCE.replace('\n', "\r"),
            format!("\u{feff}\n{SOURCE}"),
        ] {
            assert_eq!(Header::parse(&variant), Header::parse(SOURCE));
        }
    }

    #[test]
    fn a_fault_is_named() {
        for (from, to, message) in [
            ("// Calls.", "print(1);", "what it stresses"),
            ("n = 2", "n = two", "`test: n = 20 prints 6765`"),
            ("7 0.5", "", "`bench: n = 20 prints 6765`"),
            ("yes", "maybe", "not `maybe`"),
        ] {
            let error = Header::parse(&SOURCE.replace(from, to)).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
    }
}
