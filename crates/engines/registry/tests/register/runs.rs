//! `+runs`: what holds whichever superinstructions were mined.

use vmlab_bytecode::Value;
use vmlab_engines::Registry;
use vmlab_programs::{SIZE_GLOBAL, workloads};

use crate::vl;

#[test]
fn runs_share_out_the_same_cells_among_fewer_dispatches() {
    let registry = Registry::interpreters();
    let engines = ["register-tail", "register-tail+runs"].map(|it| registry.get(it).unwrap());
    let mut links = 0;
    for workload in workloads() {
        let mut module = vl(workload.source()).to_module();
        module.global_mut(SIZE_GLOBAL).unwrap().first = Value::Int(workload.test().n());
        let module = module.verify().unwrap();
        let [plain, joined] = engines.map(|it| it.listing(&module).unwrap().lines);
        assert_eq!(plain.len(), joined.len());

        // A result that is left in `it` goes to the next cell of the same run, and no further.
        for pair in joined.windows(2) {
            let [first, second] = [0, 1].map(|it| {
                let words = pair[it].text.split([' ', ',', '[', ']']);
                Vec::from_iter(words.filter(|word| !word.is_empty()))
            });
            let is_written = |words: &[&str]| words.get(1..3) == Some(&["it", "="]);
            let operands = &second[if is_written(&second) { 3 } else { 1 }..];
            assert_eq!(is_written(&first), operands.contains(&"it"), "{pair:?}");
            assert!(!is_written(&first) || second[0] == "+", "{pair:?}");
            links += usize::from(is_written(&first));
        }

        let [plain, joined] = engines.map(|it| it.count(&module).unwrap().dispatches);
        assert!(joined < plain, "{}", workload.name());
    }
    assert!(links > 0);
}
