//! Colour refinement: tells a molecule's names apart by how they are used.
//!
//! Colours are hashes. They only steer the search in [`super::label`], so a collision costs time
//! and never merges two states.

use super::summary::{combine, kind_code, mix, name_code};
use super::{Kind, Message, Name, Parts, Terms};
use crate::base::deep::descend;
use itertools::Itertools;

/// A colour for each name of the molecule.
pub(super) type Colours = Vec<u64>;

#[derive(Clone, Copy)]
struct Node {
    parent: u32,
    /// What the node is, and which place it has in its parent.
    label: u64,
    name: Option<u32>,
}

/// A molecule's syntax tree without the names' spelling. Parents come before their children.
pub(super) struct Sketch {
    nodes: Vec<Node>,
    /// Whether private names from outside the molecule occur in it.
    pub has_outer_names: bool,
}

impl Sketch {
    /// With `spell_outer` false, all private names from outside look alike.
    pub fn new<T: Terms>(terms: &T, parts: &Parts<T>, names: &[u32], spell_outer: bool) -> Self {
        let root = Node { parent: 0, label: 0, name: None };
        let mut sketch = Self { nodes: Vec::with_capacity(128), has_outer_names: false };
        sketch.nodes.push(root);
        let reach = 256 + 4 * names.len();
        let mut drawer = Drawer { terms, names, spell_outer, reach, binders: Vec::new(), sketch };
        drawer.bag(parts, 0, reach);
        drawer.sketch
    }

    /// Splits classes of equal colour until none splits. Returns how many there are.
    pub fn refine(&self, colours: &mut Colours, terms: &impl Terms) -> usize {
        let (mut classes, mut hashes) = (count_classes(colours), Vec::new());
        while classes < colours.len() {
            terms.budget().poll();
            terms.note_work(self.nodes.len());
            self.recolour(colours, &mut hashes);
            let before = std::mem::replace(&mut classes, count_classes(colours));
            if classes <= before {
                break;
            }
        }
        classes
    }

    /// Mixes into each name's colour the places where it is used. Returns a hash of the whole.
    pub fn recolour(&self, colours: &mut Colours, hashes: &mut Vec<u64>) -> u64 {
        hashes.clear();
        hashes.resize(self.nodes.len(), 0);
        for (index, node) in self.nodes.iter().enumerate().skip(1).rev() {
            let own = node.name.map_or(hashes[index], |name| colours[name as usize]);
            hashes[index] = combine(node.label, own);
            hashes[node.parent as usize] = hashes[node.parent as usize].wrapping_add(hashes[index]);
        }
        // The root is left out, so that a change far away recolours nothing for no reason.
        let whole = std::mem::take(&mut hashes[0]);
        colours.iter_mut().for_each(|colour| *colour = mix(*colour));
        for (index, node) in self.nodes.iter().enumerate().skip(1) {
            hashes[index] = combine(hashes[node.parent as usize], hashes[index]);
            if let Some(name) = node.name {
                colours[name as usize] = colours[name as usize].wrapping_add(hashes[index]);
            }
        }
        whole
    }
}

/// How many different colours there are.
pub(crate) fn count_classes(colours: &[u64]) -> usize {
    const FEW: usize = 64;
    if colours.len() > FEW {
        return colours.iter().sorted_unstable().dedup().count();
    }
    let (mut seen, mut classes) = ([0u64; 16], 0);
    for (index, &colour) in colours.iter().enumerate() {
        // Only a colour that shares its first bits with an earlier one needs to be looked for.
        let (word, bit) = (&mut seen[(colour >> 60) as usize], 1 << (colour >> 54 & 63));
        classes += usize::from(*word & bit == 0 || !colours[..index].contains(&colour));
        *word |= bit;
    }
    classes
}

struct Drawer<'a, T: Terms> {
    terms: &'a T,
    names: &'a [u32],
    spell_outer: bool,
    /// How much of one chain or message is drawn: a shared path can be exponentially long.
    reach: usize,
    /// For each binder passed, whether it is a restriction, whose order is not settled yet.
    binders: Vec<bool>,
    sketch: Sketch,
}

impl<T: Terms> Drawer<'_, T> {
    fn add(&mut self, parent: u32, place: u64, label: u64, name: Option<u32>) -> u32 {
        self.sketch.nodes.push(Node { parent, label: combine(place, label), name });
        self.sketch.nodes.len() as u32 - 1
    }

    fn bag(&mut self, parts: &Parts<T>, parent: u32, chain_left: usize) {
        let terms = self.terms;
        terms.budget().poll();
        for part in parts {
            let (prime, place) = (&part.prime, 2 + u64::from(part.count));
            let (kind, summary) = (terms.kind(prime), terms.summary(prime));
            if summary.is_ground() {
                self.add(parent, place, summary.digest, None);
                continue;
            }
            let node = self.add(parent, place, kind_code(kind), None);
            self.message(terms.head(prime), node, 0, &mut { self.reach });
            let outer = self.binders.len();
            self.binders.resize(outer + kind.binders() as usize, matches!(kind, Kind::New { .. }));
            descend(|| match kind {
                Kind::Action if chain_left == 0 => {}
                Kind::Action => self.bag(&terms.fire(prime), node, chain_left - 1),
                _ => self.bag(terms.body(prime), node, self.reach),
            });
            self.binders.truncate(outer);
        }
    }

    fn message(&mut self, message: &T::Msg, parent: u32, place: u64, left: &mut usize) {
        let summary = self.terms.message_summary(message);
        if summary.is_ground() || *left == 0 {
            self.add(parent, place, if *left == 0 { 0 } else { summary.digest }, None);
            return;
        }
        *left -= 1;
        let shape = self.terms.shape(message);
        let (label, name) = match shape {
            Message::Name(name) => self.name(name),
            Message::Cap(op, _) => (8 + op as u64, None),
            Message::Path(..) => (4, None),
            _ => (5, None),
        };
        let node = self.add(parent, place, label, name);
        let mut places = 0..;
        descend(|| shape.map(|inner| self.message(inner, node, places.next().unwrap_or(0), left)));
    }

    fn name(&mut self, name: Name) -> (u64, Option<u32>) {
        let passed = self.binders.len();
        let spelt = combine(6, name_code(name));
        match name {
            Name::Local(local) if let Ok(index) = self.names.binary_search(&local) => {
                (1, Some(index as u32))
            }
            Name::Bound(index) if (index as usize) < passed => {
                (if self.binders[passed - 1 - index as usize] { 2 } else { spelt }, None)
            }
            _ => {
                self.sketch.has_outer_names = true;
                (if self.spell_outer { spelt } else { 3 }, None)
            }
        }
    }
}
