//! What a formula can see. Patterns such as `n[m[T] | T] | T` look only at the ambients that they
//! name, so states that differ elsewhere can share a verdict.

use super::formula::{Formula, Formulas, Node, Operand};
use crate::engine::Sight;
use crate::term::Terms;

/// A formula that names more ambients than this sees too much to gain from it.
const MOST_NAMES: usize = 64;

/// A sight, and the verdict on a state in which it sees nothing.
type Seen = (Sight, bool);

impl<T: Terms> Formulas<T> {
    /// For the node that is about to be added. Nothing if any part may matter to it.
    pub(super) fn sight_of(&self, node: &Node) -> Option<Seen> {
        let (mut sight, of_nothing) = match *node {
            Node::Barb(Operand::Name(name)) => {
                (Sight { names: vec![name], ..Sight::default() }, false)
            }
            Node::Has(name, inside) => self.seen_in(name, inside)?,
            Node::And(ref all) => {
                all.iter().try_fold(self.seen(Formula::TRUE)?, |so_far, &operand| {
                    both(so_far, self.seen(operand)?, |left, right| left && right)
                })?
            }
            Node::Iff(left, right) => {
                both(self.seen(left)?, self.seen(right)?, |left, right| left == right)?
            }
            // What is out of sight can always go to the right side.
            Node::Split(left, right) => {
                let left = match self.entry(left).node {
                    Node::Ambient(name, inside) if !left.is_negated() => self.seen_in(name, inside),
                    _ => self.seen(left),
                };
                both(left?, self.seen(right)?, |left, right| left && right)?
            }
            // An ambient that is out of sight still has an inside, which looks empty.
            Node::Somewhere(inner) => self.seen(inner).filter(|&(_, of_nothing)| !of_nothing)?,
            _ => return None,
        };
        sight.number = self.len() as u32;
        Some((sight, of_nothing))
    }

    fn seen(&self, formula: Formula) -> Option<Seen> {
        let (sight, of_nothing) = self.entry(formula).sight.clone()?;
        Some((sight, of_nothing != formula.is_negated()))
    }

    /// For an ambient `name` whose inside satisfies `inside`.
    fn seen_in(&self, name: Operand, inside: Formula) -> Option<Seen> {
        let Operand::Name(name) = name else { return None };
        let inside =
            self.seen(inside).unwrap_or((Sight { whole: vec![name], ..Sight::default() }, false));
        both((Sight { names: vec![name], ..Sight::default() }, false), inside, |_, _| false)
    }
}

fn both(
    (mut sight, left): Seen,
    (other, right): Seen,
    join: fn(bool, bool) -> bool,
) -> Option<Seen> {
    for (own, more) in [(&mut sight.names, other.names), (&mut sight.whole, other.whole)] {
        own.extend(more);
        own.sort_unstable();
        own.dedup();
    }
    (sight.names.len() <= MOST_NAMES).then_some((sight, join(left, right)))
}
