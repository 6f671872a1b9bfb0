//! The canonical order of a molecule's names, by individualisation and refinement.
//!
//! Refinement usually tells all names apart. Where it ties, the search singles out each tied name
//! in turn and keeps the labelling with the least digest. Symmetries prune it, and each is
//! confirmed by an exact comparison of terms.

use super::names::local_names;
use super::refine::{Colours, Sketch};
use super::summary::combine;
use super::{Bag, Parts, Terms, subst};
use crate::base::budget::Stop;
use crate::base::deep::descend;
use petgraph::unionfind::UnionFind;

/// `parts` with the sorted local `names` bound in canonical order, and whether that order is rigid.
pub(super) fn canonical_body<T: Terms>(
    terms: &T,
    parts: &Parts<T>,
    names: &[u32],
) -> (Bag<T>, bool) {
    if names.len() == 1 {
        return (subst::bind(terms, parts, names), true);
    }
    let sketch = Sketch::new(terms, parts, names, false);
    let mut colours = vec![0; names.len()];
    let classes = sketch.refine(&mut colours, terms.budget());
    let mut search = Search {
        terms,
        parts,
        names,
        sketch,
        fixed: Vec::new(),
        leaves: Vec::new(),
        symmetries: Vec::new(),
        uses: Vec::new(),
    };
    if classes == names.len() {
        return (search.bind(&order_by(&colours)), true);
    }
    if search.sketch.has_outer_names {
        search.sketch = Sketch::new(terms, parts, names, true);
        search.sketch.refine(&mut colours, terms.budget());
    }
    search.uses = parts.iter().map(|part| local_names(terms, &part.prime, names[0])).collect();
    search.branch(&colours);
    let least = search.leaves.into_iter().min_by_key(|leaf| leaf.digest);
    (least.expect("every branch ends in a leaf").body, false)
}

fn order_by(colours: &[u64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..colours.len()).collect();
    order.sort_by_key(|&name| colours[name]);
    order
}

struct Leaf<T: Terms> {
    digest: u64,
    body: Bag<T>,
    order: Vec<usize>,
    fixed: Vec<usize>,
}

struct Search<'a, T: Terms> {
    terms: &'a T,
    parts: &'a Parts<T>,
    names: &'a [u32],
    sketch: Sketch,
    /// The names singled out on the way to the current node.
    fixed: Vec<usize>,
    leaves: Vec<Leaf<T>>,
    /// Permutations that leave the molecule as it is, each as the pairs that it moves.
    symmetries: Vec<Vec<(usize, usize)>>,
    /// The names that each part uses.
    uses: Vec<Vec<u32>>,
}

impl<T: Terms> Search<'_, T> {
    fn bind(&self, order: &[usize]) -> Bag<T> {
        let locals: Vec<u32> = order.iter().map(|&index| self.names[index]).collect();
        subst::bind(self.terms, self.parts, &locals)
    }

    /// Explores below one node. Returns the depth to go back to, if a symmetry shows that the rest
    /// of a subtree repeats an earlier one.
    fn branch(&mut self, colours: &Colours) -> Option<usize> {
        let order = order_by(colours);
        let classes = order.chunk_by(|&a, &b| colours[a] == colours[b]);
        let Some(tied) = classes.filter(|class| class.len() > 1).min_by_key(|class| class.len())
        else {
            return self.leaf(order);
        };
        let mut tried: Vec<(usize, Colours)> = Vec::new();
        let mut orbits = UnionFind::new(colours.len());
        let mut known = 0;
        for &name in tied {
            for symmetry in &self.symmetries[known..] {
                if symmetry.iter().all(|(moved, _)| !self.fixed.contains(moved)) {
                    symmetry.iter().for_each(|&(from, to)| _ = orbits.union(from, to));
                }
            }
            known = self.symmetries.len();
            if tried.iter().any(|(earlier, _)| orbits.equiv(*earlier, name)) {
                continue;
            }
            let mut refined = colours.clone();
            refined[name] = combine(refined[name], self.fixed.len() as u64);
            self.sketch.refine(&mut refined, self.terms.budget());
            if tried.iter().any(|(_, earlier)| self.guess_symmetry(earlier, &refined)) {
                continue;
            }
            self.fixed.push(name);
            let back_to = descend(|| self.branch(&refined));
            self.fixed.pop();
            if back_to.is_some_and(|depth| depth < self.fixed.len()) {
                return back_to;
            }
            tried.push((name, refined));
        }
        None
    }

    fn leaf(&mut self, order: Vec<usize>) -> Option<usize> {
        let body = self.bind(&order);
        let digest = self.terms.bag_summary(&body).digest;
        let Some(twin) = self.leaves.iter().find(|leaf| leaf.digest == digest) else {
            self.leaves.push(Leaf { digest, body, order, fixed: self.fixed.clone() });
            return None;
        };
        if twin.body != body {
            self.terms.budget().halt(Stop::DigestTie);
        }
        let shared = twin.fixed.iter().zip(&self.fixed).take_while(|(a, b)| a == b).count();
        let moved = twin.order.iter().copied().zip(order).filter(|(from, to)| from != to).collect();
        self.symmetries.push(moved);
        Some(shared)
    }

    /// Tries the permutation that turns one colouring into the other and moves the fewest names.
    fn guess_symmetry(&mut self, from: &Colours, to: &Colours) -> bool {
        let differing = |colours: &Colours| {
            let mut names = order_by(colours);
            names.retain(|&name| from[name] != to[name]);
            names
        };
        let moved: Vec<(usize, usize)> = differing(from).into_iter().zip(differing(to)).collect();
        if moved.iter().any(|&(old, new)| from[old] != to[new]) {
            return false;
        }
        let mut order = self.names.to_vec();
        moved.iter().for_each(|&(old, new)| order[old] = self.names[new]);
        let is_moved =
            |name: &u32| self.names.binary_search(name).is_ok_and(|index| order[index] != *name);
        let touched =
            self.parts.iter().zip(&self.uses).filter(|(_, names)| names.iter().any(is_moved));
        let touched: Bag<T> = touched.map(|(part, _)| part.clone()).collect();
        let confirmed = subst::bind(self.terms, &touched, self.names)
            == subst::bind(self.terms, &touched, &order);
        if confirmed {
            self.symmetries.push(moved);
        }
        confirmed
    }
}
