//! Numbers and verdicts as every format writes them.

use vmlab_measure::{Speedup, printable};

/// Three significant figures, and never an exponent within the range of plausible values.
pub fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        99.95..1e9 => format!("{value:.0}"),
        9.995..99.95 => format!("{value:.1}"),
        0.9995..9.995 => format!("{value:.2}"),
        0.09995..0.9995 => format!("{value:.3}"),
        0.001..0.09995 => format!("{value:.4}"),
        _ => format!("{value:.2e}"),
    }
}

/// `1.25 ms`.
pub fn time(ns: f64) -> String {
    let (scale, unit) = unit_of(ns);
    format!("{} {unit}", figure(ns / scale))
}

fn unit_of(ns: f64) -> (f64, &'static str) {
    let mut units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")].into_iter();
    units.find(|u| ns >= u.0 * 0.9995).unwrap_or((1.0, "ns"))
}

pub fn ratio(speedup: &Speedup) -> String {
    format!("{}×", figure(speedup.ratio))
}

/// A value on an axis, with no digits that it does not need: `0.5×`, `20×`.
pub fn round_ratio(ratio: f64) -> String {
    format!("{}×", ratio as f32)
}

/// A time on an axis, likewise: `2 µs`.
pub fn round_time(ns: f64) -> String {
    let (scale, unit) = unit_of(ns);
    format!("{} {unit}", (ns / scale) as f32)
}

pub fn interval(speedup: &Speedup) -> String {
    let range = speedup
        .interval
        .map(|(low, high)| format!("{}–{}", figure(low), figure(high)));
    range.unwrap_or_else(|| "unknown".into())
}

/// `2.10× (2.04–2.16)`.
pub fn ratio_and_interval(speedup: &Speedup) -> String {
    format!("{} ({})", ratio(speedup), interval(speedup))
}

/// `2.10× ±3%`, where the margin is the interval's wider side, rounded up.
pub fn ratio_and_margin(speedup: &Speedup) -> String {
    let margin =
        |(_, high): (f64, f64)| format!(" ±{}%", ((high / speedup.ratio - 1.0) * 100.0).ceil());
    ratio(speedup) + &speedup.interval.map(margin).unwrap_or_default()
}

/// `1,234,567`.
pub fn count(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// Text for an element or a quoted attribute of HTML or SVG.
pub fn markup(text: &str) -> String {
    let entities = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
    ];
    entities
        .iter()
        .fold(printable(text), |text, (special, entity)| {
            text.replace(*special, entity)
        })
}

pub fn verdict(speedup: &Speedup) -> &'static str {
    match speedup {
        Speedup { interval: None, .. } => "too few samples",
        Speedup {
            interleaved: false, ..
        } => "not interleaved",
        Speedup {
            significant: false, ..
        } => "no significant difference",
        Speedup { ratio: 1.0.., .. } => "faster",
        _ => "slower",
    }
}

pub fn percent(fraction: f64) -> String {
    format!("{:.1}%", fraction * 100.0)
}

/// `1 process`, `2 processes`.
pub fn plural(count: usize, noun: &str) -> String {
    match count {
        1 => format!("1 {noun}"),
        _ if noun.ends_with('s') => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_three_figures_across_a_change_of_unit() {
        let times = [0.7, 12.34, 999.4, 999.6, 1_234_567.0, 6.1e10].map(time);
        assert_eq!(
            times,
            [
                "0.700 ns", "12.3 ns", "999 ns", "1.00 µs", "1.23 ms", "61.0 s"
            ]
        );
    }
}
