//! The groups of the Lua suite, which is Are-We-Fast-Yet and the workloads over libraries.

use crate::{awfy, libraries};

pub const GROUPS: [&str; 7] = [
    "lua-suite",
    "lua-tuning",
    "lua-held-out",
    "awfy",
    "awfy-tuning",
    "awfy-held-out",
    "lua-libraries",
];

/// The names in one of the [`GROUPS`].
pub fn group(name: &str) -> Option<Vec<&'static str>> {
    let of_awfy = awfy::PROGRAMS.iter().map(|it| (it.name, it.is_held_out));
    let drivers = (libraries::DRIVERS.iter()).map(|it| (it.name, it.is_held_out()));
    let mut members: Vec<_> = match name {
        "lua-suite" | "lua-tuning" | "lua-held-out" => of_awfy.chain(drivers).collect(),
        "awfy" | "awfy-tuning" | "awfy-held-out" => of_awfy.collect(),
        "lua-libraries" => drivers.collect(),
        _ => return None,
    };
    let other_set = |is_held_out| if is_held_out { "-tuning" } else { "-held-out" };
    members.retain(|&(_, is_held_out)| !name.ends_with(other_set(is_held_out)));
    Some(members.into_iter().map(|(name, _)| name).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_least_a_third_is_held_out() {
        let counts = GROUPS.map(|name| group(name).unwrap().len());
        assert_eq!(counts, [24, 15, 9, 14, 9, 5, 10]);
    }
}
