//! Looks for a *pump*: a run that can be repeated for ever, and adds parts each time.
//!
//! It takes random walks, which depend on the model alone, and holds each state against earlier ones.
//! Private names stay open along a walk, and each ambient has a tag, so that both can be followed.
//! What it finds is [proved](proof). It may miss a pump, which then costs only the search's memory.

mod embedding;
mod proof;

use crate::base::budget::Budget;
use crate::base::deep::descend;
use crate::calculus::rules::dead::without_dead;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Bag, Kind, Part, Terms, build, scope, subst};
use crate::engine::closure::{Closures, Id};
use crate::engine::narration::{self, Narration};
use crate::engine::{Codec, Collect, Resources, Roots, TermStore, View};
use crate::lang::syntax::ast::Script;
use ahash::AHashSet;
use embedding::{TOP, Tree, is_ambient};
use proof::Gain;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// While its states keep growing, the search may take this much more time than it is given.
const TIME_WHILE_GROWING: Duration = Duration::from_millis(400);
/// It goes no further from a state with more parts than this.
const MOST_PARTS: u64 = 4096;
const LONGEST_WALK: u64 = 4096;
/// A state is held against this many before it, and against a few earlier ones.
const RECENT: usize = 16;
/// How many of a state's successors a walk considers.
const CANDIDATES: usize = 16;
const TERM_BYTES: usize = 4 << 20;

pub(crate) struct Pump {
    /// From the initial state.
    pub run: Narration,
    /// The position at which the part that can be repeated starts.
    pub from: usize,
    /// What that adds, in words.
    pub gain: String,
    pub adds_only_dead: bool,
}

pub(crate) struct PumpSearch<'a> {
    script: &'a Script,
    terms: Closures,
    symbols: Symbols,
    system: Bag<Closures>,
    walks: u64,
    /// The size of the largest state so far that has outgrown the first, and the walk that met it.
    record: (u64, u64),
    spent_on_growth: Duration,
}

/// A state of a walk.
struct Stage {
    parts: Bag<Closures>,
    tree: Tree,
    /// The first local name and tag that are unused.
    names: u32,
    tags: u32,
}

impl<'a> PumpSearch<'a> {
    pub fn new(script: &'a Script, budget: &Arc<Budget>) -> Self {
        let (terms, system, symbols) = Closures::load(script, Resources::modest(budget));
        Self {
            script,
            terms,
            symbols,
            system,
            walks: 0,
            record: (0, 0),
            spent_on_growth: Duration::ZERO,
        }
    }

    /// Takes walks for about this long, and longer while they find ever larger states.
    pub fn go_on(&mut self, time: Duration) -> Option<Pump> {
        let start = Instant::now();
        loop {
            let before = Instant::now();
            // A fault of the model is left for the real search to find.
            if let Some(pump) = self.terms.budget().clone().attempt(|| self.walk()).flatten() {
                return Some(pump);
            }
            if start.elapsed() > time {
                self.spent_on_growth += before.elapsed();
                if self.walks >= 3 * self.record.1 || self.spent_on_growth > TIME_WHILE_GROWING {
                    return None;
                }
            }
        }
    }

    /// The next walk.
    pub fn walk(&mut self) -> Option<Pump> {
        if self.terms.heap_bytes() > TERM_BYTES {
            let strong = &mut [self.terms.state(self.system.clone())].into_iter();
            self.terms.collect(Roots { strong, weak: &mut std::iter::empty(), most_bytes: 0 });
        }
        self.walks += 1;
        // Short walks come first, since they give the shortest runs. Now and then there is a long one.
        let length =
            (2 + self.walks / 2).min(64) << self.walks.trailing_zeros().saturating_sub(1).min(12);
        build::size(&self.terms, &self.system, 64 * MOST_PARTS)?;
        let mut run = vec![self.stage(&self.system, 0, TOP + 1)];
        // Every other walk makes for parts that it has not seen, and those steps are free. That gets it past a long start.
        let mut seen = self
            .walks
            .is_multiple_of(2)
            .then(|| self.public_features(&run[0]).collect::<AHashSet<_>>());
        let mut steps_left = length;
        for step in 0..LONGEST_WALK {
            let next = self.next(&run, combine(self.walks, step), seen.as_ref())?;
            let news = seen.as_mut().map_or(0, |seen| {
                self.public_features(&next).filter(|&feature| seen.insert(feature)).count()
            });
            steps_left = steps_left.checked_sub(u64::from(news == 0))?;
            run.push(next);
            let last = run.len() - 1;
            if run[last].tree.size > self.record.0.max(run[0].tree.size) {
                self.record = (run[last].tree.size, self.walks);
            }
            let is_worth =
                |&from: &usize| last - from <= RECENT || from == 0 || from.is_power_of_two();
            if let Some(pump) =
                (0..last).rev().filter(is_worth).find_map(|from| self.pump(&run, from))
            {
                return Some(pump);
            }
        }
        None
    }

    fn stage(&self, process: &[Part<Id>], mut names: u32, mut tags: u32) -> Stage {
        let terms = &self.terms;
        let mut open = scope::extrude(terms, process, &mut names);
        if terms.program().drops_dead {
            open = without_dead(terms, terms.program(), &open).unwrap_or(open);
        }
        let parts = self.tagged(&open, &mut tags);
        Stage { tree: Tree::of(terms, terms.nil(), &parts), parts, names, tags }
    }

    /// Gives a tag to each ambient that needs one, and takes away those that lie at the top.
    fn tagged(&self, parts: &[Part<Id>], next: &mut u32) -> Bag<Closures> {
        let (terms, mut all) = (&self.terms, Vec::new());
        let is_tag = |part: &&Part<Id>| matches!(terms.kind(&part.prime), Kind::Hole(_));
        for part @ Part { prime, count } in parts.iter().filter(|part| !is_tag(part)) {
            if !is_ambient(terms, prime) {
                all.push(*part);
                continue;
            }
            for _ in 0..*count {
                let mut inside = descend(|| self.tagged(terms.body(prime), next));
                // One that has opened another has both tags. Either is right, since it has all that lay beside either.
                let tags = terms.body(prime).iter().filter(is_tag);
                let oldest = tags.min_by_key(|tag| terms.kind(&tag.prime)).copied();
                let new = || {
                    terms.prime(
                        Kind::Hole(std::mem::replace(next, *next + 1)),
                        terms.nil(),
                        Vec::new(),
                    )
                };
                inside.push(oldest.unwrap_or_else(|| Part::one({ new }())));
                all.push(build::ambient(terms, *terms.head(prime), inside));
            }
        }
        build::compose(terms, all)
    }

    /// The leaves and the names of ambients. Private names are left out, since those are always new.
    fn public_features(&self, stage: &Stage) -> impl Iterator<Item = Id> {
        let (terms, trees) = (&self.terms, stage.tree.all());
        let names = trees[1..].iter().map(|tree| tree.name);
        let names = Vec::from_iter(names.filter(|name| terms.message_summary(name).is_ground()));
        let leaves = trees.into_iter().flat_map(|tree| &tree.leaves).map(|leaf| leaf.prime);
        leaves.filter(|prime| terms.summary(prime).is_ground()).chain(names)
    }

    /// It mostly takes a step that uses what the last one made, so that other agents stay as they are.
    fn next(&self, run: &[Stage], seed: u64, seen: Option<&AHashSet<Id>>) -> Option<Stage> {
        let (terms, now) = (&self.terms, run.last().filter(|now| now.tree.size <= MOST_PARTS)?);
        let mut candidates = Vec::new();
        terms.each_step(&now.parts, |next| {
            candidates.push((combine(seed, terms.bag_summary(&next).digest), next));
            candidates.sort_unstable_by_key(|candidate| candidate.0);
            candidates.truncate(CANDIDATES);
        });
        let contents = |stage: &Stage| {
            let own = |tree: &Tree| {
                let leaves = tree.leaves.iter().map(|leaf| (tree.tag, leaf.prime, leaf.count));
                Vec::from_iter(
                    leaves.chain(tree.children.iter().map(|child| (tree.tag, child.tag, 0))),
                )
            };
            AHashSet::from_iter(stage.tree.all().into_iter().flat_map(own))
        };
        let made = if let [.., before, _] = run
            && !seed.is_multiple_of(8)
        {
            &contents(now) - &contents(before)
        } else {
            AHashSet::new()
        };
        let mut best: Option<([bool; 2], Stage)> = None;
        for stage in
            candidates.iter().map(|candidate| self.stage(&candidate.1, now.names, now.tags))
        {
            let is_new = seen.is_none_or(|seen| {
                self.public_features(&stage).any(|feature| !seen.contains(&feature))
            });
            let merit = [is_new, made.is_empty() || !made.is_subset(&contents(&stage))];
            if merit == [true; 2] {
                return Some(stage);
            }
            best = best.filter(|best| best.0 >= merit).or(Some((merit, stage)));
        }
        best.map(|best| best.1)
    }

    fn pump(&self, run: &[Stage], from: usize) -> Option<Pump> {
        let (terms, earlier, later) = (&self.terms, &run[from], run.last()?);
        if earlier.tree.size >= later.tree.size {
            return None;
        }
        // The names that the run has made may have taken over from the latest ones before them.
        let fresh = later.names - earlier.names;
        let renamed = |rounds: u32| {
            let kept = earlier
                .names
                .saturating_sub(rounds * fresh)
                .max(run[0].names.min(earlier.names.saturating_sub(fresh)));
            let numbers = Vec::from_iter(
                (0..earlier.names).map(|name| if name < kept { name } else { name + fresh }),
            );
            proof::gain(
                terms,
                &Tree::of(terms, terms.nil(), &subst::rename(terms, &earlier.parts, &numbers)),
                &later.tree,
                None,
            )
        };
        let gain = proof::gain(terms, &earlier.tree, &later.tree, Some(earlier.names))
            .or_else(|| (1..=2).filter(|_| fresh > 0 && earlier.names > 0).find_map(renamed))?;
        let text = |parts| show(terms, &self.symbols, &scope::close(terms, parts, 0));
        let host = |name| match terms.message_summary(&name).is_ground() {
            true => format!(
                "`{}`",
                text(vec![build::ambient(terms, name, Vec::new())]).trim_end_matches("[]")
            ),
            false => "a private ambient".into(),
        };
        let states = Vec::from_iter(
            run.iter().map(|stage| scope::close(terms, stage.tree.process(terms, None), 0)),
        );
        Some(Pump {
            run: narration::tell(terms, terms.program(), self.script, &self.symbols, &states),
            from,
            gain: match gain {
                Gain::Parts(parts, None) => format!("`{}` at the top", text(parts)),
                Gain::Parts(parts, Some(name)) => format!("`{}` in {}", text(parts), host(name)),
                Gain::Depth(name) => format!("{} around everything", host(name)),
            },
            adds_only_dead: proof::adds_only_dead(terms, [&earlier.tree, &later.tree]),
        })
    }
}
