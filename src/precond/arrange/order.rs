//! The reverse Cuthill-McKee order, which gathers a matrix's entries near its diagonal.

use crate::error::Result;
use crate::kernel::{Rows, filled, reserve};

/// The graph of A + A'.
struct Graph<'a> {
    rows: &'a Rows,
    columns: Rows,
    /// The number of the latest search that reached each node.
    reached: Vec<u32>,
    searches: u32,
}

impl Graph<'_> {
    /// Appends the piece around `root` breadth first, a node's new neighbours by rising degree.
    fn search(&mut self, root: usize, order: &mut Vec<u32>) {
        self.searches += 1;
        self.reached[root] = self.searches;
        let mut next = order.len();
        order.push(root as u32);
        while let Some(&node) = order.get(next) {
            let first_new = order.len();
            for (other, _) in self.rows.row(node as usize).chain(self.columns.row(node as usize)) {
                if std::mem::replace(&mut self.reached[other], self.searches) != self.searches {
                    order.push(other as u32);
                }
            }
            order[first_new..].sort_by_key(|node| self.rows.span(*node as usize).len());
            next += 1;
        }
    }
}

/// The old index of each new one.
pub fn reverse_cuthill_mckee(rows: &Rows) -> Result<Vec<u32>> {
    let n = rows.height();
    let (mut graph, mut order) =
        (Graph { rows, columns: rows.transposed()?, reached: filled(n, 0)?, searches: 0 }, Vec::new());
    reserve(&mut order, n)?;
    for seed in 0..n {
        if graph.reached[seed] == 0 {
            // The node that a search reaches last lies at the rim, which is the place to start from.
            let start = order.len();
            graph.search(seed, &mut order);
            let rim = order[order.len() - 1];
            order.truncate(start);
            graph.search(rim as usize, &mut order);
        }
    }
    order.reverse();
    Ok(order)
}
