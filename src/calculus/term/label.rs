//! The canonical order of a molecule's names, by individualisation and refinement.
//!
//! Refinement usually tells all names apart. Where it ties, the search singles out each tied name
//! in turn and keeps the labelling with the least digest. Symmetries prune it, and each is
//! confirmed by an exact comparison of terms. Where the tied names fall into groups that only
//! settled names link, each group is ordered alone.

use super::names::local_names;
use super::refine::{Colours, Sketch};
use super::summary::combine;
use super::{Bag, Parts, Terms, subst};
use crate::base::budget::Stop;
use crate::base::deep::descend;
use petgraph::unionfind::UnionFind;
use std::collections::BTreeMap;

/// A molecule with its names in some order.
pub(super) struct Labelling<T: Terms> {
    /// Indices into the sorted names.
    order: Vec<usize>,
    pub body: Bag<T>,
    /// Whether the order does not depend on the private names outside.
    pub is_rigid: bool,
}

/// `parts` with the sorted local `names` bound in canonical order.
pub(super) fn canonical<T: Terms>(terms: &T, parts: &Parts<T>, names: &[u32]) -> Labelling<T> {
    if names.len() == 1 {
        return Labelling {
            order: vec![0],
            body: subst::bind(terms, parts, names),
            is_rigid: true,
        };
    }
    let sketch = Sketch::new(terms, parts, names, false);
    let mut colours = vec![0; names.len()];
    let classes = sketch.refine(&mut colours, terms);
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
        let order = order_by(&colours);
        return Labelling { body: search.bind(&order), order, is_rigid: true };
    }
    if search.sketch.has_outer_names {
        search.sketch = Sketch::new(terms, parts, names, true);
        search.sketch.refine(&mut colours, terms);
    }
    search.uses = parts.iter().map(|part| local_names(terms, &part.prime, names[0])).collect();
    search.branch(&colours);
    let least = search.leaves.into_iter().min_by_key(|leaf| leaf.digest);
    let Leaf { body, order, .. } = least.expect("every branch ends in a leaf");
    Labelling { order, body, is_rigid: false }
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
        if let Some(order) = self.order_in_groups(colours, &order) {
            return self.leaf(order);
        }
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
            self.sketch.refine(&mut refined, self.terms);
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

    /// The settled names by colour, and then each group of the others in its own canonical order.
    /// Nothing if there is only one group.
    fn order_in_groups(&self, colours: &Colours, by_colour: &[usize]) -> Option<Vec<usize>> {
        let classes = by_colour.chunk_by(|&a, &b| colours[a] == colours[b]);
        let mut order =
            Vec::from_iter(classes.filter(|class| class.len() == 1).map(|class| class[0]));
        let settled = Vec::from_iter(order.iter().map(|&index| self.names[index]));
        let mut is_tied = vec![true; self.names.len()];
        order.iter().for_each(|&index| is_tied[index] = false);
        let tied_in = |part: usize| {
            self.uses[part]
                .iter()
                .filter_map(|name| self.names.binary_search(name).ok())
                .filter(|&index| is_tied[index])
        };
        let mut links = UnionFind::new(self.names.len());
        for part in 0..self.parts.len() {
            tied_in(part)
                .zip(tied_in(part).skip(1))
                .for_each(|(name, next)| _ = links.union(name, next));
        }
        let mut groups = BTreeMap::<usize, (Vec<usize>, Bag<T>)>::new();
        for index in (0..self.names.len()).filter(|&index| is_tied[index]) {
            groups.entry(links.find_mut(index)).or_default().0.push(index);
        }
        if groups.len() == 1 {
            return None;
        }
        for (index, part) in self.parts.iter().enumerate() {
            let group =
                tied_in(index).next().and_then(|name| groups.get_mut(&links.find_mut(name)));
            group.into_iter().for_each(|(_, parts)| parts.push(part.clone()));
        }
        // Bound, the settled names are spelt by their colours alone.
        let settled = subst::Binder::new(&settled);
        let mut labelled = Vec::from_iter(groups.into_values().map(|(indices, parts)| {
            let names = Vec::from_iter(indices.iter().map(|&index| self.names[index]));
            let Labelling { order, body, .. } =
                descend(|| canonical(self.terms, &settled.bind(self.terms, &parts), &names));
            let rank = (names.len(), self.terms.bag_summary(&body).digest);
            (rank, body, Vec::from_iter(order.into_iter().map(|own| indices[own])))
        }));
        labelled.sort_by_key(|group| group.0);
        if labelled.windows(2).any(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1) {
            self.terms.budget().halt(Stop::DigestTie);
        }
        order.extend(labelled.into_iter().flat_map(|group| group.2));
        Some(order)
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
        let moved: Vec<_> =
            twin.order.iter().copied().zip(order).filter(|(from, to)| from != to).collect();
        // Two leaves may agree by chance. The subtree repeats only if one way down maps to the other.
        let image =
            |name: usize| moved.iter().find(|pair| pair.0 == name).map_or(name, |pair| pair.1);
        let repeats = twin
            .fixed
            .iter()
            .zip(&self.fixed)
            .take(shared + 1)
            .all(|(&from, &to)| image(from) == to);
        self.symmetries.push(moved);
        repeats.then_some(shared)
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
