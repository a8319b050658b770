//! A rung's gain depends on the rungs below it. So this measures each technique twice: added alone to
//! `register-tail`, and taken alone from `fast`.

use vmlab_engines::family::{Contrast, OWN_LIST_LENGTH};
use vmlab_engines::register::Pass;
use vmlab_measure::Warmth;
use vmlab_report::page::{Page, Reading, count};

use super::{Counts, Design, Times, change, times};
use crate::cli::explain::figures::DISPATCHES;

struct Technique {
    name: String,
    warmth: Warmth,
    /// The engine that has it and the one that lacks it: alone, and then among all the others.
    pairs: Vec<[String; 2]>,
}

fn techniques() -> Vec<Technique> {
    // `fast` keeps its accumulators in the registers of a tail call, so it cannot go without those.
    let threading = Technique {
        name: "threading".into(),
        warmth: Warmth::Warm,
        pairs: vec![["register-tail", "register"].map(String::from)],
    };
    let passes = Pass::LADDER.iter().map(|&pass| {
        // Laziness changes nothing in a warm run.
        let (warmth, mark) = match pass {
            Pass::Lazy => (Warmth::Cold, " (cold)"),
            _ => (Warmth::Warm, ""),
        };
        Technique {
            name: format!("+{}{mark}", pass.name()),
            warmth,
            pairs: Contrast::both(pass).map(Contrast::engines).into(),
        }
    });
    std::iter::once(threading).chain(passes).collect()
}

pub fn design() -> Design {
    let mut engines = Vec::new();
    for engine in techniques().into_iter().flat_map(|it| it.pairs).flatten() {
        if !engines.contains(&engine) {
            engines.push(engine);
        }
    }
    Design {
        engines,
        uses_cachegrind: false,
        uses_times: true,
        page,
    }
}

impl Technique {
    fn pair(&self, index: usize) -> Option<[&str; 2]> {
        Some(self.pairs.get(index)?.each_ref().map(String::as_str))
    }

    fn gains(&self, programs: &[&str], times: &Times) -> [Option<Reading>; 2] {
        [0, 1].map(|index| times.speedup_when(self.warmth, programs, self.pair(index)?))
    }
}

fn page(counts: &Counts, times: &Times) -> Page {
    let is_kernel = |name: &&str| vmlab_programs::workload(name).is_some();
    let is_held_out = |name: &&str| vmlab_programs::guest(name).is_some_and(|it| it.is_held_out());
    let (kernels, others): (Vec<_>, Vec<_>) = counts.programs().into_iter().partition(is_kernel);
    let sets = [("programs", others), ("kernels", kernels)];
    let sets = Vec::from_iter(sets.into_iter().filter(|(_, it)| !it.is_empty()));
    let (techniques, mut page) = (techniques(), Page::default());

    for (set, programs) in &sets {
        let held_out = Vec::from_iter(programs.iter().copied().filter(is_held_out));
        let row = |technique: &Technique| {
            let fewer = |index| counts.ratio(programs, technique.pair(index)?, DISPATCHES);
            let mut cells = vec![technique.name.clone()];
            cells.extend(technique.gains(programs, times).map(times::cell));
            cells.push(times::cell(technique.gains(&held_out, times)[1]));
            cells.extend([0, 1].map(fewer).map(change));
            cells
        };
        let headings = [
            &format!("on the {set}"),
            ">gain alone",
            ">gain within fast",
            ">the same, held out",
            ">dispatches alone",
            ">dispatches within fast",
        ];
        page.table(headings, [techniques.iter().map(row).collect()]);
    }
    page.text(format!(
        "Geometric means. Alone, a technique is added to register-tail and any passes that it needs. \
         Its gain within fast is the factor that fast loses without it, once both lack any passes \
         that need it. Every engine with superinstructions has its own list of {}, mined in one way \
         from the same programs. {}",
        count(OWN_LIST_LENGTH as u64),
        counts.scope()
    ));

    let bars = Vec::from_iter(techniques.iter().map(|technique| {
        let gains = sets.iter().flat_map(|(_, it)| technique.gains(it, times));
        (technique.name.clone(), Vec::from_iter(gains))
    }));
    let is_timed = bars.iter().any(|(_, it)| it.iter().any(Option::is_some));
    times.account(&mut page, is_timed);
    if is_timed {
        let panels = |(set, _): &(&str, _)| [format!("alone, {set}"), format!("in fast, {set}")];
        let title = "What each technique gains, warm unless marked";
        page.bars(title, sets.iter().flat_map(panels).collect(), [bars]);
    }
    page
}
