//! Holm's correction, which keeps many comparisons from raising more false alarms than one.

use super::Comparison;

/// The chance that a whole report or diff names any difference when there is none.
pub const FALSE_ALARMS: f64 = 0.05;

/// The largest p-value that is significant in `family`. Those that cannot be tested do not count.
pub(super) fn cutoff(family: impl IntoIterator<Item = Comparison>, false_alarms: f64) -> f64 {
    let p_values = family.into_iter().filter_map(Comparison::p_value);
    step_down(p_values.collect(), false_alarms)
}

/// The threshold at which the procedure stops. All that it rejected lie below, and the rest above.
fn step_down(mut p_values: Vec<f64>, false_alarms: f64) -> f64 {
    p_values.sort_by(f64::total_cmp);
    let thresholds = (1..=p_values.len()).map(|left| false_alarms / left as f64);
    let mut steps = p_values.iter().zip(thresholds.rev());
    let miss = steps.find(|(p, threshold)| *p > threshold);
    miss.map_or(false_alarms, |(_, threshold)| threshold)
}

#[cfg(test)]
mod tests {
    use super::step_down;

    #[test]
    fn it_stops_at_the_first_miss() {
        // The thresholds are 0.0125, 0.0167, 0.025 and 0.05.
        assert_eq!(step_down(vec![0.04, 0.012, 0.03, 0.016], 0.05), 0.025);
        assert_eq!(step_down(vec![0.04, 0.013, 0.03, 0.016], 0.05), 0.0125);
        assert_eq!(step_down(vec![0.04, 0.02], 0.05), 0.05);
    }
}
