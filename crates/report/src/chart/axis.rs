//! Where a value lies along a side of a chart.

/// A logarithmic axis, on which twice as fast and half as fast are equally far from 1.
#[derive(Clone, Copy)]
pub struct LogAxis {
    low: f64,
    high: f64,
}

impl LogAxis {
    /// An axis that holds all of `values` with a little room to spare.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let logs = values
            .into_iter()
            .map(f64::ln)
            .filter(|log| log.is_finite());
        let (low, high) = logs.fold((f64::MAX, f64::MIN), |(low, high), log| {
            (low.min(log), high.max(log))
        });
        let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        let room = ((high - low) * 0.04).max(0.04);
        Self {
            low: low - room,
            high: high + room,
        }
    }

    pub fn holds(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value.ln())
    }

    /// From 0 at the low end to 1 at the high end, and no further.
    pub fn fraction(self, value: f64) -> f64 {
        ((value.ln() - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// Round values, of the finest kind that leaves `gap` of the axis between any two.
    pub fn ticks(self, gap: f64) -> Vec<f64> {
        let finest = [
            1.0, 1.05, 1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 9.5,
        ];
        let fine = [1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
        let kinds: [(&[f64], usize); 7] = [
            (&finest, 1),
            (&fine, 1),
            (&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0], 1),
            (&[1.0, 2.0, 5.0], 1),
            (&[1.0, 3.0], 1),
            (&[1.0], 1),
            (&[1.0], 3),
        ];
        let mut ticks = Vec::new();
        for (steps, stride) in kinds {
            let decades = (-24..=24).step_by(stride).map(|power| 10_f64.powi(power));
            ticks = decades
                .flat_map(|decade| steps.iter().map(move |step| step * decade))
                .collect();
            ticks.retain(|&tick| self.holds(tick));
            if ticks
                .windows(2)
                .all(|two| self.fraction(two[1]) - self.fraction(two[0]) >= gap)
            {
                break;
            }
        }
        ticks
    }
}

/// The places of ascending `values`, from 0 to 1, and whether their scale is logarithmic. It is
/// if that spreads them more evenly, as it does 1, 10 and 100.
pub fn spread(values: &[f64]) -> (Vec<f64>, bool) {
    let places = |scale: fn(f64) -> f64| -> Vec<f64> {
        let [first, .., last] = values else {
            return vec![0.5; values.len()];
        };
        // Halved, so that the widest range of floats does not overflow.
        let from_first = |value: f64| scale(value) / 2.0 - scale(*first) / 2.0;
        let range = from_first(*last).max(f64::MIN_POSITIVE);
        values.iter().map(|&it| from_first(it) / range).collect()
    };
    let unevenness = |places: &[f64]| -> f64 {
        let gaps = places.windows(2).map(|two| two[1] - two[0]);
        gaps.map(|gap| gap * gap).sum()
    };
    let (linear, logarithmic) = (places(|it| it), places(f64::ln));
    let is_positive = values.iter().all(|&value| value > 0.0);
    if is_positive && unevenness(&logarithmic) < unevenness(&linear) {
        (logarithmic, true)
    } else {
        (linear, false)
    }
}

#[cfg(test)]
mod tests {
    use super::spread;

    #[test]
    fn unequal_steps_are_drawn_unequal() {
        assert_eq!(spread(&[0.0, 1.0, 4.0]), (vec![0.0, 0.25, 1.0], false));
        assert_eq!(spread(&[10.0, 20.0, 30.0]), (vec![0.0, 0.5, 1.0], false));
        assert_eq!(spread(&[1.0, 2.0, 16.0]), (vec![0.0, 0.25, 1.0], true));
        assert_eq!(spread(&[7.0]), (vec![0.5], false));
    }
}
