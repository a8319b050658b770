//! Call stacks with weights, and their flamegraph.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    io,
};

use inferno::flamegraph::color::{BasicPalette, Color, PaletteMap};
use inferno::flamegraph::{self, Palette, TextTruncateDirection};
use vmlab_measure::printable;

/// Call stacks, each with a weight.
#[derive(Clone, Debug)]
pub struct Profile {
    pub(crate) unit: &'static str,
    pub(crate) stacks: BTreeMap<Vec<String>, u64>,
    /// The frames that are not the guest's, and whether each is a handler.
    apart: BTreeMap<String, bool>,
    /// What it measures, in a line under a flamegraph's title.
    pub caption: Option<String>,
}

impl Profile {
    /// An empty profile whose weights count `unit`, such as `"samples"`.
    pub fn new(unit: &'static str) -> Self {
        Self {
            unit,
            stacks: BTreeMap::new(),
            apart: BTreeMap::new(),
            caption: None,
        }
    }

    /// Adds weight to a stack, given from the outermost frame inwards.
    pub fn add(&mut self, stack: Vec<String>, weight: u64) {
        if weight > 0 && !stack.is_empty() {
            let total = self.stacks.entry(stack).or_default();
            *total = total.saturating_add(weight);
        }
    }

    /// Has a flamegraph draw this frame in blue if it is a handler, and otherwise in grey.
    pub fn set_apart(&mut self, frame: &str, is_handler: bool) {
        self.apart.insert(frame.into(), is_handler);
    }

    /// The weight of all stacks.
    pub fn total(&self) -> u64 {
        self.stacks
            .values()
            .fold(0, |total, &weight| total.saturating_add(weight))
    }

    /// Drops from each stack the outermost frame whose name contains `marker`, and its callers.
    /// Those are the same in every stack, and only make a flamegraph tall.
    #[must_use]
    pub fn below(self, marker: &str) -> Self {
        let mut trimmed = Self::new(self.unit);
        for (mut stack, weight) in self.stacks {
            if let Some(index) = stack.iter().position(|frame| frame.contains(marker)) {
                stack.drain(..(index + 1).min(stack.len() - 1));
            }
            trimmed.add(stack, weight);
        }
        trimmed
    }

    /// Ends each stack at the innermost frame that `is_last` accepts, which so takes the weight of
    /// all that it calls. A stack with no such frame stays as it is.
    #[must_use]
    pub fn ending_at(&self, is_last: impl Fn(&str) -> bool) -> Self {
        let mut cut = Self::new(self.unit);
        for (stack, &weight) in &self.stacks {
            let last = stack.iter().rposition(|frame| is_last(frame));
            cut.add(stack[..=last.unwrap_or(stack.len() - 1)].into(), weight);
        }
        cut
    }

    /// Each frame's name, its own weight, and its weight with all that it calls. The greatest own
    /// weight comes first.
    pub fn frames(&self) -> Vec<(&str, u64, u64)> {
        let mut frames = BTreeMap::<&str, (u64, u64)>::new();
        for (stack, &weight) in &self.stacks {
            // A frame that recurs still has the weight only once.
            for frame in BTreeSet::from_iter(stack) {
                let (own, inclusive) = frames.entry(frame).or_default();
                *own += if stack.last() == Some(frame) {
                    weight
                } else {
                    0
                };
                *inclusive += weight;
            }
        }
        let frames = frames.into_iter();
        let mut frames = Vec::from_iter(frames.map(|(name, (own, all))| (name, own, all)));
        frames.sort_by_key(|&(_, own, all)| Reverse((own, all)));
        frames
    }

    /// An interactive SVG flamegraph. It is an error if the profile is empty.
    pub fn flamegraph(&self, title: &str) -> io::Result<String> {
        if self.stacks.is_empty() {
            return Err(io::Error::other(format!(
                "the profile holds no {}",
                self.unit
            )));
        }
        let fold = |(stack, weight): (&Vec<String>, _)| {
            let frames: Vec<String> = stack.iter().map(|frame| folded_name(frame)).collect();
            format!("{} {weight}", frames.join(";"))
        };
        let lines: Vec<String> = self.stacks.iter().map(fold).collect();
        let mut colours = PaletteMap::default();
        for ((frame, &is_handler), shade) in self.apart.iter().zip((0..5).cycle()) {
            let (r, g, b) = if is_handler {
                (130, 175, 235)
            } else {
                (190, 190, 190)
            };
            let [r, g, b] = [r + 9 * shade, g + 7 * shade, b + 5 * shade];
            colours.insert(folded_name(frame), Color { r, g, b });
        }
        let mut options = flamegraph::Options::default();
        options.palette_map = Some(&mut colours);
        options.colors = Palette::Basic(BasicPalette::Orange);
        options.text_truncate_direction = TextTruncateDirection::Right;
        options.subtitle = self.caption.as_deref().map(printable);
        options.title = printable(title);
        options.count_name = self.unit.into();
        options.deterministic = true;
        let mut svg = Vec::new();
        flamegraph::from_lines(&mut options, lines.iter().map(String::as_str), &mut svg)
            .map_err(io::Error::other)?;
        let svg = String::from_utf8(svg).map_err(io::Error::other)?;
        Ok(svg.replace(SEMICOLON, ";").replace(GUARD, ""))
    }

    /// The profile as `profile.proto`, which `pprof` and `go tool pprof` read.
    pub fn protobuf(&self) -> Vec<u8> {
        crate::protobuf::encode(self)
    }
}

/// Stand-ins for the folded format, which has no escapes. `printable` leaves neither in a name.
const SEMICOLON: &str = "\u{fffe}";
const GUARD: &str = "\u{ffff}";

/// In a folded stack a semicolon ends a frame. A name's ends can mean something too: a leading `#`
/// is a comment, a last number is a weight, and `_[k]` is an annotation.
fn folded_name(frame: &str) -> String {
    format!("{GUARD}{}{GUARD}", printable(frame).replace(';', SEMICOLON))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_weighed_alone_and_with_its_callees() {
        let mut profile = Profile::new("samples");
        for (stack, weight) in [("a b b c", 4), ("a b", 2), ("a", 1)] {
            profile.add(stack.split(' ').map(String::from).collect(), weight);
        }
        assert_eq!(profile.frames(), [("c", 4, 4), ("b", 2, 6), ("a", 1, 7)]);
        let cut = profile.ending_at(|frame| frame == "b");
        assert_eq!(cut.frames(), [("b", 6, 6), ("a", 1, 7)]);
    }

    #[test]
    fn a_flamegraph_changes_no_name() {
        let names = ["[u8; 4]", "[u8, 4]", "# a", "f_[k]", "-", "x 1.5", " y "];
        let mut profile = Profile::new("samples");
        names
            .iter()
            .for_each(|&name| profile.add(vec![name.into()], 1));
        let svg = profile.flamegraph("names").unwrap();
        for name in names {
            assert!(svg.contains(&format!("<title>{name} (1 samples")), "{name}");
            assert!(svg.contains(&format!(">{name}</text>")), "{name}");
        }
    }

    #[test]
    fn frame_names_stay_text() {
        let mut profile = Profile::new("samples");
        profile.add(
            ["main", "harness", "<b>;", "push 7"]
                .map(String::from)
                .into(),
            3,
        );
        let svg = profile.below("harness").flamegraph("<t>").unwrap();
        assert!(svg.contains("&lt;b&gt;; (3 samples, 100.00%)"), "{svg}");
        assert!(svg.contains("push 7 (3 samples"));
        assert!(!svg.contains("<t>") && !svg.contains("harness"));
    }
}
