//! `A | B`: the search for a split. It tries only sizes that both sides allow, the smallest first,
//! so `n[A] | B` costs one try for each distinct part.

use super::Verdict;
use super::checker::Checker;
use super::formula::MANY;
use super::node::{Formula, Node};
use crate::base::deep::descend;
use crate::calculus::term::Part;
use crate::engine::State;

/// Primes, by their handles, with their numbers of copies.
type Bag = Vec<Part<State>>;

/// How many copies of a replicated part are tried on a side that could count any number of them.
const COPIES_TRIED: u64 = 3;

/// One `A | B` at one state.
struct Splitter {
    sides: [Formula; 2],
    plain: Bag,
    /// How many parts there are in `plain` from each index on.
    remaining: Vec<u64>,
    replicated: Vec<State>,
    /// What each side has been dealt of the replicated parts.
    dealt: [Bag; 2],
    /// The plain parts on the left, as indices and counts.
    taken: Vec<(usize, u32)>,
}

impl Checker<'_> {
    pub(super) fn split(&mut self, state: State, left: Formula, right: Formula) -> Verdict {
        let mut parts = self.engine.parts(state);
        parts.sort_unstable();
        // A state does not keep its parts valid through a collection.
        let roots =
            Vec::from_iter(parts.iter().filter(|_| self.stack.is_some()).map(|part| part.prime));
        let (replicated, plain): (Bag, Bag) =
            parts.into_iter().partition(|part| self.engine.replicated(part.prime).is_some());
        let mut remaining = vec![0; plain.len() + 1];
        (0..plain.len()).rev().for_each(|index| {
            remaining[index] = remaining[index + 1] + u64::from(plain[index].count)
        });
        let replicated = replicated.into_iter().map(|part| part.prime).collect();
        let mut splitter = Splitter {
            sides: [left, right],
            plain,
            remaining,
            replicated,
            dealt: Default::default(),
            taken: Vec::new(),
        };
        self.with_pinned(&roots, |checker| match checker.context.formulas.entry(left).node {
            Node::Is(pattern) if !left.is_negated() => {
                checker.subtract(&mut splitter, checker.pattern(pattern))
            }
            _ => checker.deal_replicated(&mut splitter, 0),
        })
    }

    /// `(atleast wanted) each`
    pub(super) fn has_parts(&mut self, state: State, wanted: u64, each: Formula) -> Verdict {
        let parts = self.engine.parts(state);
        let roots =
            Vec::from_iter(parts.iter().filter(|_| self.stack.is_some()).map(|part| part.prime));
        self.with_pinned(&roots, |checker| {
            let (mut surely, mut perhaps) = (0u64, 0u64);
            for Part { prime, count } in parts {
                let (one, copies) = checker
                    .engine
                    .replicated(prime)
                    .map_or((prime, count.into()), |copy| (copy, MANY));
                match checker.eval_parts(vec![Part::one(one)], each) {
                    Verdict::Holds => surely = surely.saturating_add(copies),
                    Verdict::Unknown => perhaps = perhaps.saturating_add(copies),
                    Verdict::Fails => {}
                }
                if surely >= wanted {
                    return Verdict::Holds;
                }
            }
            if surely.saturating_add(perhaps) >= wanted { Verdict::Unknown } else { Verdict::Fails }
        })
    }

    /// `{Q} | B`: the left side is known, and the right one is what remains.
    fn subtract(&mut self, splitter: &mut Splitter, pattern: Bag) -> Verdict {
        let mut shared = Vec::new();
        for Part { prime, count } in pattern {
            let is_copy_of = |&server: &State| self.engine.replicated(server) == Some(prime);
            match splitter.plain.binary_search_by(|part| part.prime.cmp(&prime)) {
                Ok(index) if splitter.plain[index].count >= count => {
                    splitter.plain[index].count -= count
                }
                _ if splitter.replicated.contains(&prime) => shared.push(prime),
                _ if splitter.replicated.iter().any(is_copy_of) => {}
                _ => return Verdict::Fails,
            }
        }
        let own = splitter.replicated.iter().filter(|server| !shared.contains(server));
        let mut rest: Bag = own.copied().map(Part::one).chain(splitter.plain.drain(..)).collect();
        rest.retain(|part| part.count > 0);
        self.share_out(&mut rest, &shared, splitter.sides[1])
    }

    /// Gives `rest` any share of each replicated part that the other side has whole.
    fn share_out(&mut self, rest: &mut Bag, shared: &[State], formula: Formula) -> Verdict {
        let Some((&server, others)) = shared.split_first() else {
            return self.eval_parts(rest.clone(), formula);
        };
        let (shares, at_least) = self.shares(server, formula);
        at_least.max(self.any(shares, |checker, share| {
            let length = rest.len();
            rest.extend(share);
            let verdict = descend(|| checker.share_out(rest, others, formula));
            rest.truncate(length);
            verdict
        }))
    }

    /// What `formula` can get of `!P`: some copies of `P`, or last, `!P` itself. The verdict is
    /// `Unknown` if more copies than these could make a difference.
    fn shares(&self, server: State, formula: Formula) -> (Vec<Option<Part<State>>>, Verdict) {
        let formulas = self.context.formulas;
        let most_parts = formulas.conditions(formula).most_parts;
        let (copies, at_least) = match most_parts.min(formulas.entry(formula).counts_to) {
            MANY => (COPIES_TRIED, Verdict::Unknown),
            enough => (enough, Verdict::Fails),
        };
        let copy = self.engine.replicated(server).expect("it is replicated");
        let some = (1..=copies as u32).map(|count| Some(Part { prime: copy, count }));
        let whole = (most_parts == MANY).then(|| Some(Part::one(server)));
        ([None].into_iter().chain(some).chain(whole).collect(), at_least)
    }

    /// `!P` splits into `!P` on one side and any share of it on the other.
    fn deal_replicated(&mut self, splitter: &mut Splitter, index: usize) -> Verdict {
        let Some(server) = splitter.replicated.get(index).copied() else {
            return self.deal_plain(splitter);
        };
        self.any([1, 0], |checker, keeper| {
            let other = 1 - keeper;
            let room =
                |side: usize| checker.context.formulas.conditions(splitter.sides[side]).most_parts;
            if room(keeper) < MANY || checker.size(&splitter.dealt[other]) > room(other) {
                return Verdict::Fails;
            }
            let (mut shares, at_least) = checker.shares(server, splitter.sides[other]);
            // Both sides having `!P` was tried when the right one kept it.
            shares.pop_if(|share| {
                keeper == 0 && share.as_ref().is_some_and(|part| part.prime == server)
            });
            at_least.max(checker.any(shares, |checker, share| {
                let lengths = splitter.dealt.each_ref().map(Vec::len);
                splitter.dealt[keeper].push(Part::one(server));
                splitter.dealt[other].extend(share);
                let verdict = descend(|| checker.deal_replicated(splitter, index + 1));
                splitter
                    .dealt
                    .iter_mut()
                    .zip(lengths)
                    .for_each(|(side, length)| side.truncate(length));
                verdict
            }))
        })
    }

    fn deal_plain(&mut self, splitter: &mut Splitter) -> Verdict {
        let total = splitter.remaining[0];
        // How many plain parts each side needs and allows, beside its share of the replicated ones.
        let [left, right] = [0, 1].map(|side| {
            let conditions = self.context.formulas.conditions(splitter.sides[side]);
            let dealt = self.size(&splitter.dealt[side]);
            let most = if conditions.most_parts == MANY {
                Some(MANY)
            } else {
                conditions.most_parts.checked_sub(dealt)
            };
            most.map(|most| (conditions.fewest_parts.saturating_sub(dealt), most.min(total)))
        });
        let (Some(left), Some(right)) = (left, right) else { return Verdict::Fails };
        let Some(most) = total.checked_sub(right.0) else { return Verdict::Fails };
        self.any(left.0.max(total - right.1)..=left.1.min(most), |checker, count| {
            checker.choose(splitter, 0, count)
        })
    }

    /// Takes `count` more plain parts for the left side, from the index `first` on.
    fn choose(&mut self, splitter: &mut Splitter, first: usize, count: u64) -> Verdict {
        if count == 0 {
            return self.try_split(splitter);
        }
        let end = splitter.remaining.partition_point(|&remaining| remaining >= count);
        self.any(first..end, |checker, index| {
            let fewest = count.saturating_sub(splitter.remaining[index + 1]).max(1);
            checker.any(
                fewest..=count.min(splitter.plain[index].count.into()),
                |checker, copies| {
                    splitter.taken.push((index, copies as u32));
                    let verdict = descend(|| checker.choose(splitter, index + 1, count - copies));
                    splitter.taken.pop();
                    verdict
                },
            )
        })
    }

    fn try_split(&mut self, splitter: &Splitter) -> Verdict {
        let taken = splitter
            .taken
            .iter()
            .map(|&(index, count)| Part { prime: splitter.plain[index].prime, count });
        let left = self.eval_parts(
            taken.chain(splitter.dealt[0].iter().copied()).collect(),
            splitter.sides[0],
        );
        if left == Verdict::Fails || splitter.sides[1] == Formula::TRUE {
            return left;
        }
        let mut rest = [&splitter.plain[..], &splitter.dealt[1]].concat();
        splitter.taken.iter().for_each(|&(index, count)| rest[index].count -= count);
        rest.retain(|part| part.count > 0);
        left.min(self.eval_parts(rest, splitter.sides[1]))
    }

    fn eval_parts(&mut self, parts: Bag, formula: Formula) -> Verdict {
        self.any_of(&[self.engine.compose(&parts)], formula)
    }

    /// The number of parts, which is `MANY` if one is replicated.
    fn size(&self, parts: &Bag) -> u64 {
        let count = |part: &Part<State>| {
            self.engine.replicated(part.prime).map_or(part.count.into(), |_| MANY)
        };
        parts.iter().map(count).fold(0, u64::saturating_add)
    }
}
