//! All that is known of a function apart from any run: its steps, their feedback and its machine code.

use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::{Rc, Weak};

use super::forms::Forms;
use super::steps::{Action, Step};
use super::text::Text;

pub struct Plan {
    /// No other plan of the backend has it. A prototype carries it, so that a guard can tell a callee.
    pub id: u64,
    pub this: Weak<Plan>,
    pub title: String,
    pub params: u16,
    pub is_variadic: bool,
    /// The bytes of stack that a call needs.
    pub room: usize,
    pub steps: Box<[Step]>,
    pub pieces: Vec<Rc<Text>>,
    pub forms: Rc<Forms>,
    /// The first record of each prototype that runs it now.
    pub users: RefCell<HashSet<*const super::records::Record>>,
}

impl Plan {
    /// Whether the results of the call at this step are wanted beyond the first.
    pub fn takes_results_of(&self, call: u32) -> bool {
        let mut later = self.steps[call as usize + 1..].iter();
        (later.find(|step| step.action != Action::Move)).is_some_and(Step::takes_open)
    }
}
