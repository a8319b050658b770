//! Student's t, as far as this crate needs it.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// An estimated quantity and how far it may be off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    /// The square of the standard error.
    pub variance: f64,
    /// Degrees of freedom. With none, nothing is known of the error.
    pub freedom: f64,
}

impl Estimate {
    /// The mean of independent observations.
    pub fn mean(values: &[f64]) -> Self {
        let count = values.len() as f64;
        Self {
            value: mean(values),
            variance: variance(values) / count,
            freedom: count - 1.0,
        }
    }

    /// The median of independent observations, whose variance is π/2 times their mean's if normal.
    pub fn median(values: &[f64]) -> Self {
        let mean = Self::mean(values);
        Self {
            value: median(values),
            variance: mean.variance * std::f64::consts::FRAC_PI_2,
            ..mean
        }
    }

    /// The sum of independent estimates, with Welch and Satterthwaite's degrees of freedom.
    pub fn sum(terms: &[Self]) -> Self {
        let variance: f64 = terms.iter().map(|term| term.variance).sum();
        let least = terms
            .iter()
            .map(|term| term.freedom)
            .fold(f64::INFINITY, f64::min);
        let spread: f64 = terms
            .iter()
            .map(|term| term.variance.powi(2) / term.freedom)
            .sum();
        let freedom = if least > 0.0 && spread > 0.0 {
            variance.powi(2) / spread
        } else {
            least
        };
        Self {
            value: terms.iter().map(|term| term.value).sum(),
            variance,
            freedom,
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            variance: self.variance * factor * factor,
            ..self
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self::sum(&[self, other.times(-1.0)])
    }

    /// Half the width of the 95% interval.
    pub fn margin(self) -> Option<f64> {
        Some(self.distribution()?.inverse_cdf(0.975) * self.variance.sqrt())
    }

    /// The chance of an estimate this far from zero if the truth is zero.
    pub fn p_value(self) -> Option<f64> {
        let distribution = self.distribution()?;
        let t = self.value.abs() / self.variance.sqrt();
        Some(if t.is_nan() {
            1.0
        } else {
            2.0 * distribution.sf(t)
        })
    }

    fn distribution(self) -> Option<StudentsT> {
        // Past a thousand the distribution no longer changes, and its inverse gets slow.
        StudentsT::new(0.0, 1.0, self.freedom.min(1000.0)).ok()
    }
}

/// The arithmetic mean of at least one value.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The unbiased sample variance, taken as 0 for a single value.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    squares / (values.len().max(2) - 1) as f64
}

/// The median of at least one value.
pub fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn margins_match_the_t_table() {
        for (freedom, t) in [(1.0, 12.706), (4.0, 2.776), (9.0, 2.262), (1e9, 1.962)] {
            let margin = Estimate {
                value: 0.0,
                variance: 4.0,
                freedom,
            }
            .margin()
            .unwrap();
            assert!((margin - 2.0 * t).abs() < 2e-3, "{freedom}: {margin}");
        }
    }

    #[test]
    fn one_observation_has_no_interval() {
        let one = Estimate::mean(&[3.0]);
        assert_eq!(one.margin(), None);
        assert_eq!(one.minus(Estimate::mean(&[1.0, 2.0])).margin(), None);
    }

    #[test]
    fn a_difference_has_welchs_freedom() {
        // Variances of the means are 1/3 and 4/3, so the freedom is (5/3)² / (1/18 + 16/18).
        let difference = Estimate::mean(&[1.0, 2.0, 3.0]).minus(Estimate::mean(&[2.0, 4.0, 6.0]));
        assert_eq!(difference.value, -2.0);
        assert!((difference.freedom - 50.0 / 17.0).abs() < 1e-12);
    }
}
