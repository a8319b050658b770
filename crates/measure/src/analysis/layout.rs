//! How much link order alone moves a speed-up.

use super::{Analysis, by_build, differences, estimate::variance, mean};

/// The two sources of variance in the logarithm of a speed-up.
#[derive(Clone, Copy, Debug)]
pub struct Variances {
    /// Between link orders. Noise can make this estimate negative, and it is left so, since
    /// raising it to zero would inflate a mean of several.
    pub layout: f64,
    /// Between the processes of one binary.
    pub process: f64,
}

impl Analysis<'_> {
    /// Splits the variance of the speed-up of `contender` over `baseline`. `None` without two
    /// builds of two processes each.
    ///
    /// Builds also differ because their processes do, so that part of their variance is taken out.
    pub fn variances(&self, contender: &str, baseline: &str, workload: &str) -> Option<Variances> {
        let logs = |name| self.log_times(name, &[workload]);
        let mut builds = by_build(&differences(&logs(baseline)?, &logs(contender)?));
        builds.retain(|processes| processes.len() >= 2);
        if builds.len() < 2 || contender == baseline {
            return None;
        }
        let of_each = |figure: fn(&[f64]) -> f64| -> Vec<f64> {
            builds.iter().map(|build| figure(build)).collect()
        };
        let noise = of_each(|build| variance(build) / build.len() as f64);
        Some(Variances {
            layout: variance(&of_each(mean)) - mean(&noise),
            process: mean(&of_each(variance)),
        })
    }
}
