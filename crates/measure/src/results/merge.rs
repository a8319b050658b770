//! Joining measurements from one machine: more link orders, more processes, or another compiler.

use super::{Build, Contender, Gap, Process, Results, Toolchain};

/// Why some results cannot be merged or compared.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Mismatch(pub(crate) String);

impl Results {
    /// Joins results from one machine, keeping the first one's baseline.
    ///
    /// Link orders of one toolchain become builds of one measurement, and repeats of one link order
    /// pool their processes. Toolchains that differ are never pooled: each contender becomes
    /// `name@label`, with its namesake under the first toolchain as its neighbour on the ladder.
    /// Those were not [interleaved](crate::Speedup::interleaved), so they get no verdict.
    pub fn merge(mut parts: Vec<Self>) -> Result<Self, Mismatch> {
        let mut toolchains: Vec<Toolchain> = Vec::new();
        for build in parts.iter().flat_map(|part| &part.builds) {
            if !toolchains.contains(&build.toolchain) {
                toolchains.push(build.toolchain.clone());
            }
        }
        if toolchains.len() > 1 {
            let labels = labels(&toolchains)?;
            for part in &mut parts {
                let is_used =
                    |each: &Toolchain| part.builds.iter().any(|build| build.toolchain == *each);
                let used: Vec<usize> = (0..labels.len())
                    .filter(|&i| is_used(&toolchains[i]))
                    .collect();
                let [index] = used[..] else {
                    return Err(Mismatch(
                        "each file must come from one toolchain; merge the originals".into(),
                    ));
                };
                part.qualify(&labels[index], &labels[0]);
            }
        }

        let mut parts = parts.into_iter();
        let mut merged = parts
            .next()
            .ok_or_else(|| Mismatch("there is nothing to merge".into()))?;
        parts.try_for_each(|part| merged.absorb(part))?;
        merged.drop_discredited();
        merged.check().map_err(Mismatch)?;
        Ok(merged)
    }

    fn qualify(&mut self, label: &str, first_label: &str) {
        // A gap for all contenders must not spread to those of other toolchains.
        let for_each = |gap: &Gap| match gap.contender {
            Some(_) => vec![gap.clone()],
            None => self
                .contenders
                .iter()
                .map(|each| Gap {
                    contender: Some(each.name.clone()),
                    ..gap.clone()
                })
                .collect(),
        };
        self.gaps = self.gaps.iter().flat_map(for_each).collect();
        let neighbour = |it: &Contender| format!("{}@{first_label}", it.name);
        let neighbours = Vec::from_iter(self.contenders.iter().map(neighbour));
        self.rename_contenders(|name| Some(format!("{name}@{label}")));
        for (contender, neighbour) in self.contenders.iter_mut().zip(neighbours) {
            contender.differs_from = (label != first_label).then_some(neighbour);
        }
        for build in &mut self.builds {
            build.toolchain.label = Some(label.into());
        }
    }

    fn absorb(&mut self, other: Self) -> Result<(), Mismatch> {
        if self.machine != other.machine {
            let (ours, theirs) = (&self.machine, &other.machine);
            return Err(Mismatch(format!(
                "results from different machines are never pooled ({ours}; {theirs}); report them side by side"
            )));
        }
        for workload in other.workloads {
            match self
                .workloads
                .iter()
                .find(|ours| ours.name == workload.name)
            {
                None => self.workloads.push(workload),
                Some(ours) if ours.is_same_work(&workload) => {}
                Some(ours) => {
                    return Err(Mismatch(format!(
                        "the size, the call or the answer of {:?} differs",
                        ours.name
                    )));
                }
            }
        }
        for contender in other.contenders {
            match self
                .contenders
                .iter()
                .find(|ours| ours.name == contender.name)
            {
                None => self.contenders.push(contender),
                Some(ours)
                    if (&ours.version, &ours.command)
                        == (&contender.version, &contender.command) => {}
                Some(ours) => {
                    let what = if ours.version == contender.version {
                        "command"
                    } else {
                        "version"
                    };
                    return Err(Mismatch(format!("the {what} of {:?} differs", ours.name)));
                }
            }
        }
        for counts in other.counts {
            let pair = (&counts.workload, &counts.contender);
            match self
                .counts
                .iter_mut()
                .find(|ours| (&ours.workload, &ours.contender) == pair)
            {
                None => self.counts.push(counts),
                Some(ours) => {
                    ours.dispatches = ours.dispatches.or(counts.dispatches);
                    ours.code_bytes = ours.code_bytes.or(counts.code_bytes);
                    ours.peak_bytes = ours.peak_bytes.or(counts.peak_bytes);
                    ours.simulated = ours.simulated.or(counts.simulated);
                }
            }
        }
        other
            .builds
            .into_iter()
            .try_for_each(|build| self.absorb_build(build))?;
        extend_distinct(&mut self.gaps, other.gaps);
        extend_distinct(&mut self.warnings, other.warnings);
        extend_distinct(&mut self.suites, other.suites);
        self.floor = self.floor.max(other.floor);
        self.partial |= other.partial;
        self.indicative |= other.indicative;
        Ok(())
    }

    fn absorb_build(&mut self, build: Build) -> Result<(), Mismatch> {
        if self.builds.iter().any(|ours| ours.versus != build.versus) {
            return Err(Mismatch(
                "results of `versus` are pooled only with those of the same two builds".into(),
            ));
        }
        let same_binary = |ours: &&mut Build| {
            ours.toolchain == build.toolchain && ours.link_order == build.link_order
        };
        let Some(ours) = self.builds.iter_mut().find(same_binary) else {
            self.builds.push(build);
            return Ok(());
        };
        let is_known = |new: &Process| ours.processes.iter().any(|old| old.series == new.series);
        // Counting a process twice would narrow the intervals for nothing.
        if build.processes.iter().any(is_known) {
            return Err(Mismatch("the same samples were given twice".into()));
        }
        for mut process in build.processes {
            process.seed = process.seed.or(build.seed);
            ours.processes.push(process);
        }
        Ok(())
    }
}

/// Each toolchain's own label, or else its place in the order.
fn labels(toolchains: &[Toolchain]) -> Result<Vec<String>, Mismatch> {
    let mut labels = Vec::new();
    for (index, toolchain) in toolchains.iter().enumerate() {
        let label = toolchain
            .label
            .clone()
            .unwrap_or_else(|| (index + 1).to_string());
        if labels.contains(&label) {
            return Err(Mismatch(format!(
                "different toolchains share the label {label:?}"
            )));
        }
        labels.push(label);
    }
    Ok(labels)
}

fn extend_distinct<T: PartialEq>(list: &mut Vec<T>, more: Vec<T>) {
    for item in more {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
