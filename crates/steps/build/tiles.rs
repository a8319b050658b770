//! Reads the lists of superinstructions.

use std::collections::HashMap;

use crate::form::{CELL_SEPARATOR, Form, Location, MAX_CELLS};
use crate::forms::stands_alone;

/// All that gets a handler, as positions among the forms.
pub struct Tiles<'f> {
    forms: &'f [Form],
    ids: HashMap<String, usize>,
    /// Each form that can stand alone, then the ranked list, and then what only other lists hold.
    pub all: Vec<Vec<usize>>,
    /// How many are in the ranked list.
    pub ranked: usize,
    /// The passes that each other list was mined for, and its positions in `all`, in order.
    pub own_lists: Vec<(String, Vec<usize>)>,
}

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(text.lines());
    lines.filter(|(_, line)| !line.is_empty() && !line.starts_with("//"))
}

impl<'f> Tiles<'f> {
    pub fn of(forms: &'f [Form]) -> Self {
        let ids: HashMap<_, _> = forms.iter().map(Form::to_string).zip(0..).collect();
        assert_eq!(ids.len(), forms.len(), "two forms have one name");
        let singles = (0..forms.len()).filter(|&id| stands_alone(forms[id]));
        Tiles {
            forms,
            ids,
            all: singles.map(|id| vec![id]).collect(),
            ranked: 0,
            own_lists: Vec::new(),
        }
    }

    pub fn add_ranked(&mut self, list: &str, most: Option<usize>) -> Result<(), String> {
        for (number, line) in lines(list).take(most.unwrap_or(usize::MAX)) {
            self.all.push(self.parse(number, line)?);
            self.ranked += 1;
        }
        Ok(())
    }

    /// Each list follows a line with its passes, such as `+types+runs`.
    pub fn add_own_lists(&mut self, lists: &str) -> Result<(), String> {
        let mut known: HashMap<_, _> = self.all.iter().cloned().zip(0..).collect();
        for (number, line) in lines(lists) {
            if line.starts_with('+') {
                self.own_lists.push((line.into(), Vec::new()));
                continue;
            }
            let id = *known
                .entry(self.parse(number, line)?)
                .or_insert_with_key(|tile| {
                    self.all.push(tile.clone());
                    self.all.len() - 1
                });
            let list = self.own_lists.last_mut();
            list.ok_or(format!("{number}: no passes are named"))?
                .1
                .push(id);
        }
        self.own_lists.iter_mut().for_each(|(_, ids)| ids.sort());
        Ok(())
    }

    fn parse(&self, number: usize, line: &str) -> Result<Vec<usize>, String> {
        let id = |name| {
            let id = self.ids.get(name).copied();
            id.ok_or_else(|| format!("{number}: there is no form `{name}`"))
        };
        let tile: Vec<_> = line
            .split(CELL_SEPARATOR)
            .map(id)
            .collect::<Result<_, _>>()?;
        if !can_share_a_handler(&Vec::from_iter(tile.iter().map(|&id| self.forms[id]))) {
            Err(format!("{number}: these forms cannot share a handler"))
        } else if self.all.len().max(2 * self.forms.len()) + 1 >= u16::MAX.into() {
            Err(format!("{number}: there are too many superinstructions"))
        } else {
            Ok(tile)
        }
    }
}

fn can_share_a_handler(tile: &[Form]) -> bool {
    let takes = |form: &Form| form.operands.contains(&Location::TAGGED_ACC);
    let gives = |form: &Form| form.result == Location::TAGGED_ACC;
    (2..=MAX_CELLS).contains(&tile.len())
        && !takes(&tile[0])
        && !gives(&tile[tile.len() - 1])
        && (tile.windows(2)).all(|it| it[0].kind.falls_through() && gives(&it[0]) == takes(&it[1]))
}
