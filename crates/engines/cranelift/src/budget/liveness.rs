//! Charges for each block that a variable is live into.

use super::Work;

/// A block that writes a variable, or reads it before any write.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mention {
    pub variable: u32,
    /// A variable's writes sort before its reads.
    pub is_read: bool,
    pub block: u32,
}

#[derive(Clone, Default)]
pub struct Block {
    /// One for each edge.
    pub predecessors: Vec<u32>,
    /// What each variable that is live on entry costs.
    pub toll: Work,
}

/// Walks back from each read to the writes that reach it, and adds up the tolls. It stops once they
/// pass `limit`, and a toll pays for the block's edges, so counting is cheap where the count is huge.
pub fn tolls(blocks: &[Block], mut mentions: Vec<Mention>, limit: Work) -> Work {
    mentions.sort_unstable();
    // The latest variable that each block writes, and the latest that is live on entry to it.
    let (mut written, mut live) = (vec![None; blocks.len()], vec![None; blocks.len()]);
    let (mut total, mut pending) = (0, Vec::new());
    for mention in mentions {
        let variable = Some(mention.variable);
        match mention.is_read {
            true => pending.push(mention.block),
            false => written[mention.block as usize] = variable,
        }
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut live[id as usize], variable) != variable {
                let block = &blocks[id as usize];
                total += block.toll;
                let is_open = |&&it: &&u32| written[it as usize] != variable;
                pending.extend(block.predecessors.iter().filter(is_open));
            }
        }
        if total > limit {
            break;
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The block 0 leads to a loop of 1 and 2, and that to 3. Each toll is a digit of the sum.
    fn count(mentions: &[(u32, bool, u32)], limit: Work) -> Work {
        let blocks = [
            (vec![], 1),
            (vec![0, 2], 10),
            (vec![1], 100),
            (vec![2], 1000),
        ];
        let blocks = blocks.map(|(predecessors, toll)| Block { predecessors, toll });
        let mention = |&(variable, is_read, block)| Mention {
            variable,
            is_read,
            block,
        };
        tolls(&blocks, mentions.iter().map(mention).collect(), limit)
    }

    #[test]
    fn a_variable_pays_from_its_writes_to_its_reads_and_round_a_loop() {
        assert_eq!(count(&[(7, true, 1), (7, false, 0)], Work::MAX), 110);
        assert_eq!(count(&[(7, true, 3), (7, false, 1)], Work::MAX), 1100);
        let two = [(7, true, 3), (8, true, 3), (7, false, 2), (8, false, 2)];
        assert_eq!(count(&two, Work::MAX), 2000);
        assert_eq!(count(&two, 999), 1000);
    }
}
