//! Recovers criterion's samples from the batches that it asks for.
//!
//! Its own files would do only when it saves a baseline, and their layout is not a promise.

use std::time::Duration;

/// Every batch of one benchmark, warm-up included.
#[derive(Debug, Default)]
pub struct Samples {
    batches: Vec<(u64, Duration)>,
}

impl Samples {
    /// Notes that `iterations` took `time` together.
    pub fn record(&mut self, iterations: u64, time: Duration) {
        self.batches.push((iterations, time));
    }

    /// The mean time of an iteration in each batch that criterion counts as a sample.
    ///
    /// It warms up with batches of 1, 2, 4 and so on. With `--quick` those are all that it runs,
    /// and the last two are its samples.
    pub fn nanoseconds(&self) -> Vec<f64> {
        let mean = |&(iterations, time): &(u64, Duration)| {
            time.as_nanos().max(1) as f64 / iterations as f64
        };
        self.batches[self.first()..].iter().map(mean).collect()
    }

    fn first(&self) -> usize {
        let doubling = (0..u64::BITS).zip(&self.batches);
        let warm_up = doubling
            .take_while(|(i, (iterations, _))| *iterations == 1 << i)
            .count();
        warm_up.min(self.batches.len().saturating_sub(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The places, from 1, of the batches that count as samples.
    fn kept(batches: &[u64]) -> Vec<f64> {
        let mut samples = Samples::default();
        for (place, &iterations) in (1..).zip(batches) {
            samples.record(iterations, Duration::from_nanos(place * iterations));
        }
        samples.nanoseconds()
    }

    #[test]
    fn warm_up_is_left_out() {
        assert_eq!(kept(&[1, 2, 4, 4, 4, 4]), [4.0, 5.0, 6.0]);
        assert_eq!(kept(&[1, 1, 1, 1]), [2.0, 3.0, 4.0]);
    }

    #[test]
    fn a_quick_run_keeps_its_last_two_batches() {
        assert_eq!(kept(&[1, 2, 4, 8]), [3.0, 4.0]);
        assert_eq!(kept(&[1]), [1.0]);
    }

    #[test]
    fn a_benchmark_that_was_filtered_out_has_none() {
        assert!(kept(&[]).is_empty());
    }
}
