//! A flat state's successors.
//!
//! Each leaf is tried as an actor: by itself, and as part of each branch within reach around it. A
//! thread remembers the trials of a leaf in its surroundings, with their outcomes as templates.

use super::super::bits::pair_key;
use super::super::store::Id;
use super::super::store::Port;
use super::super::trial::{BESIDE, REACH, Trial};
use super::super::{Closures, State};
use super::builder::{Builder, Item, Token, Words};
use super::bytes::{Code, MOST_BYTES};
use super::code::hash_words;
use super::tree::Tree;
use crate::base::cache::Cache;
use crate::calculus::term::{Kind, Part, Terms};
use smallvec::SmallVec;
use std::ops::Range;

/// The holes from 0 are those of the branches around the actor's leaf, and this is the partner's.
const PARTNER: u32 = REACH as u32;
/// The hole for what follows the first capability of an actor on a track.
const ONWARD: u32 = PARTNER + 1;

/// A trial with what it found.
#[derive(Clone)]
struct Attempt {
    setting: Setting,
    templates: Range<u32>,
    asked: Range<u32>,
    /// False if an outcome is too long, or ties a branch into a leaf with a private name.
    is_flat: bool,
}

/// A trial, and how much of a tree it takes in.
#[derive(Clone, Copy)]
struct Setting {
    trial: Trial,
    /// How many branches around the leaf are part of the actor.
    depth: u8,
    holes: u8,
}

/// What a leaf does inside two given branches.
#[derive(Clone, Copy, Default)]
struct Agenda {
    attempts: [u32; 2],
    /// The port that it offers, or [`MANY`].
    offer: Port,
    replicates: bool,
}

const MANY: Port = Port::MAX;

/// A thread forgets what it has learnt beyond this. Old leaves that still recur are soon learnt again.
const MOST_LESSONS: usize = 1 << 15;

/// What the rules have said so far.
struct Lessons {
    agendas: Cache<u64, Agenda>,
    /// A bare guard and the branches around it, to whether it does anything that involves them.
    reaches_out: Cache<u64, bool>,
    attempts: Vec<Attempt>,
    /// A question, by its index in `asked`, and the code of a node that answers it, to an attempt.
    answers: Cache<u64, u32>,
    asked: Vec<(u32, Port)>,
    templates: Vec<Range<u32>>,
    tokens: Vec<Token>,
}

/// A node of the state at hand.
#[derive(Clone, Copy, Default)]
struct Seat {
    agenda: Agenda,
    item: Item,
    /// Whether it takes part in the step at hand, and so is not among what a hole stands for.
    is_taken: bool,
}

/// Where a step happens: the actor's leaf, the branch around the actor, and the branch of each hole.
#[derive(Clone, Copy)]
struct Scene {
    leaf: usize,
    level: usize,
    holes: [usize; REACH + 1],
}

pub(super) struct Stepper {
    lessons: Lessons,
    tree: Tree,
    seats: Vec<Seat>,
    pub builder: Builder,
    /// The successors so far, and where each ends, with its hash.
    pub words: Words,
    pub found: Vec<(usize, u64)>,
}

impl Closures {
    /// Appends the states that one step gives, perhaps more than once. False if some step cannot be
    /// done on the string.
    pub(in super::super) fn step_flat(&self, string: u32, out: &mut Vec<State>) -> bool {
        let stepper = &mut *self.own.trees.stepper.borrow_mut();
        let guard = &crossbeam::epoch::pin();
        if stepper.step(self, string).is_none() {
            return false;
        }
        let mut start = 0;
        for &(end, hash) in &stepper.found {
            out.push(self.intern_string(&stepper.words[start..end], hash, guard));
            start = end;
        }
        true
    }
}

impl Stepper {
    pub fn new() -> Self {
        let (tree, seats, builder, words, found) = Default::default();
        Self { lessons: Lessons::new(), tree, seats, builder, words, found }
    }

    pub fn step(&mut self, engine: &Closures, string: u32) -> Option<()> {
        if self.lessons.attempts.len() + self.lessons.tokens.len() > MOST_LESSONS {
            self.lessons = Lessons::new();
        }
        self.words.clear();
        self.found.clear();
        self.tree.read(engine, string);
        self.builder.load(&self.tree.bytes);
        self.seat_nodes(engine);
        for leaf in 1..self.seats.len() {
            let [first, end] = self.seats[leaf].agenda.attempts;
            for attempt in first..end {
                let depth = self.lessons.attempts[attempt as usize].setting.depth;
                let (mut scene, mut actor) =
                    (Scene { leaf, level: self.parent(leaf), holes: [0; _] }, leaf);
                for hole in 0..usize::from(depth) {
                    self.seats[actor].is_taken = true;
                    (actor, scene.holes[hole]) = (scene.level, scene.level);
                    scene.level = self.parent(actor);
                }
                self.seats[actor].is_taken = true;
                self.pursue(engine, attempt, scene)?;
                for node in [leaf, scene.holes[0], scene.holes[1]] {
                    self.seats[node].is_taken = false;
                }
            }
        }
        Some(())
    }

    #[inline]
    fn parent(&self, node: usize) -> usize {
        self.tree.nodes[node].parent.into()
    }

    fn seat_nodes(&mut self, engine: &Closures) {
        let (nodes, branches) = (self.tree.nodes.as_slice(), engine.branches());
        self.seats.clear();
        self.seats.push(Seat::default());
        for node in &nodes[1..] {
            let agenda = match branches.get(node.code as usize - 1) {
                Some(&name) => Agenda { offer: name, ..Agenda::default() },
                None => {
                    let parent = nodes[usize::from(node.parent)];
                    self.lessons.agenda(
                        engine,
                        node.code,
                        [parent.code, nodes[usize::from(parent.parent)].code],
                    )
                }
            };
            let item = self.builder.item(node.start.into(), node.end.into(), agenda.replicates);
            self.seats.push(Seat { agenda, item, is_taken: false });
        }
    }

    /// Builds the attempt's outcomes, and goes on with each node that answers one of its questions.
    fn pursue(&mut self, engine: &Closures, attempt: u32, scene: Scene) -> Option<()> {
        let Attempt { templates, asked, is_flat, .. } =
            self.lessons.attempts[attempt as usize].clone();
        is_flat.then_some(())?;
        for template in templates {
            self.build(engine, template, scene)?;
        }
        for question in asked {
            let (hole, port) = self.lessons.asked[question as usize];
            let room = if hole == BESIDE { scene.level } else { scene.holes[hole as usize] };
            let (mut next, end) = (room + 1, usize::from(self.tree.nodes[room].after));
            let mut last_leaf = 0;
            while next < end {
                let node = next;
                let (Seat { agenda, is_taken, .. }, code) =
                    (self.seats[node], self.tree.nodes[node].code);
                next = self.tree.nodes[node].after.into();
                let offers = agenda.offer == port
                    || agenda.offer == MANY
                        && engine.behaviour(engine.leaf(code).prime).offers().contains(&port);
                if !offers || is_taken || code == last_leaf {
                    continue;
                }
                let mut scene = scene;
                if code as usize > engine.branches().len() {
                    last_leaf = code;
                } else {
                    scene.holes[PARTNER as usize] = node;
                }
                let answered = self.lessons.answer(engine, attempt, question, code);
                self.seats[node].is_taken = true;
                self.pursue(engine, answered, scene)?;
                self.seats[node].is_taken = false;
            }
        }
        Some(())
    }

    fn build(&mut self, engine: &Closures, template: u32, scene: Scene) -> Option<()> {
        let Self { lessons, tree, seats, builder, words, found, .. } = self;
        let push_rest = |builder: &mut Builder, room: usize, except: usize| {
            for child in
                tree.children(room).filter(|&child| !seats[child].is_taken && child != except)
            {
                builder.push(seats[child].item);
            }
        };
        let Range { start, end } = lessons.templates[template as usize];
        builder.restart();
        push_rest(builder, scene.level, 0);
        builder.run(engine, &lessons.tokens[start as usize..end as usize], |builder, hole| {
            match scene.holes.get(usize::from(hole)) {
                Some(&room) => push_rest(builder, room, 0),
                None => builder.push_leaf(tree.nodes[scene.leaf].code + 1, false),
            }
        })?;
        let mut level = scene.level;
        while level != 0 {
            let node = tree.nodes[level];
            builder.close(engine, node.code as u8)?;
            push_rest(builder, node.parent.into(), level);
            level = node.parent.into();
        }
        let start = words.len();
        builder.finish(engine, words)?;
        let hash = hash_words(&words[start..]);
        engine.layout.trees.strings.prefetch(hash);
        found.push((words.len(), hash));
        Some(())
    }
}

impl Lessons {
    fn new() -> Self {
        const CACHE_BYTES: usize = 1 << 19;
        let (attempts, asked, templates, tokens) = Default::default();
        Self {
            agendas: Cache::new(CACHE_BYTES),
            reaches_out: Cache::new(CACHE_BYTES),
            answers: Cache::new(CACHE_BYTES),
            attempts,
            asked,
            templates,
            tokens,
        }
    }

    /// `around` has the codes of the nearest branches, with 0 for the root.
    #[inline]
    fn agenda(&mut self, engine: &Closures, leaf: Code, around: [Code; REACH]) -> Agenda {
        // All along a track, the same capability has the same agenda.
        let capability = engine.capability_on_track(leaf);
        let key = pair_key(
            capability.unwrap_or(leaf),
            u32::from(capability.is_some()) << 16 | around[0] << 8 | around[1],
        );
        self.agendas.get(key, key).copied().unwrap_or_else(|| {
            let prime = capability.map_or_else(
                || engine.leaf(leaf).prime,
                |capability| engine.action(capability, vec![Part::one(engine.hole(ONWARD))]),
            );
            let agenda = self.learn(engine, prime, around, capability.is_some().into());
            self.agendas.put(key, key, agenda);
            agenda
        })
    }

    /// `holes` is the number that `prime` has of its own.
    #[inline(never)]
    fn learn(&mut self, engine: &Closures, prime: Id, around: [Code; REACH], holes: u8) -> Agenda {
        let beside = engine.hole(BESIDE);
        let (behaviour, first) = (engine.behaviour(prime), self.attempts.len() as u32);
        let steps = behaviour.steps().iter().map(|&step| engine.members(step, &mut None).to_vec());
        let asked = behaviour.seeks().iter().map(|&port| (BESIDE, port));
        self.add(
            engine,
            Setting { trial: Trial::with(prime, beside), depth: 0, holes },
            steps,
            asked,
        );
        if self.may_reach_out(engine, prime, around) {
            for (depth, trial) in trials_around(engine, prime, around) {
                let found = engine.run(trial);
                let setting = Setting { trial, depth, holes: holes + depth };
                self.add(engine, setting, found.outcomes, found.asked);
            }
        }
        let idle = |attempt: &Attempt| {
            attempt.is_flat && attempt.templates.is_empty() && attempt.asked.is_empty()
        };
        let busy = SmallVec::<[_; 4]>::from_iter(
            self.attempts.drain(first as usize..).filter(|attempt| !idle(attempt)),
        );
        self.attempts.extend(busy);
        let offer = match *behaviour.offers() {
            [] => 0,
            [only] => only,
            _ => MANY,
        };
        Agenda {
            attempts: [first, self.attempts.len() as u32],
            offer,
            replicates: engine.kind(&prime) == Kind::Replicate,
        }
    }

    /// False only if `prime` starts no step as part of a branch.
    fn may_reach_out(&mut self, engine: &Closures, prime: Id, around: [Code; REACH]) -> bool {
        let Some(bare) = engine.bare_guard(prime) else {
            return engine.summary(&prime).has_guard();
        };
        let key = pair_key(bare, around[0] << 8 | around[1]);
        self.reaches_out.get(key, key).copied().unwrap_or_else(|| {
            let mut findings =
                trials_around(engine, bare, around).map(|(_, trial)| engine.run(trial));
            let reaches_out =
                findings.any(|found| !(found.outcomes.is_empty() && found.asked.is_empty()));
            self.reaches_out.put(key, key, reaches_out);
            reaches_out
        })
    }

    #[inline]
    fn answer(&mut self, engine: &Closures, attempt: u32, question: u32, code: Code) -> u32 {
        let key = pair_key(question, code);
        self.answers.get(key, key).copied().unwrap_or_else(|| {
            self.learn_answer(engine, attempt, question, code);
            let answered = self.attempts.len() as u32 - 1;
            self.answers.put(key, key, answered);
            answered
        })
    }

    #[inline(never)]
    fn learn_answer(&mut self, engine: &Closures, attempt: u32, question: u32, code: Code) {
        let Setting { trial, depth, holes } = self.attempts[attempt as usize].setting;
        let branch = engine.branches().get(code as usize - 1);
        let partner = branch.map_or_else(
            || engine.leaf(code).prime,
            |&name| engine.around(name, None, engine.hole(PARTNER)),
        );
        let trial = engine.answered(trial, self.asked[question as usize].0, partner);
        let found = engine.run(trial);
        // A step has no room for a third leaf.
        let asked = found.asked.into_iter().filter(|_| branch.is_some());
        let holes = holes + u8::from(branch.is_some());
        self.add(engine, Setting { trial, depth, holes }, found.outcomes, asked);
    }

    fn add(
        &mut self,
        engine: &Closures,
        setting: Setting,
        outcomes: impl IntoIterator<Item = Vec<Part<Id>>>,
        asked: impl IntoIterator<Item = (u32, Port)>,
    ) {
        let (first_template, first_asked, mut is_flat) =
            (self.templates.len() as u32, self.asked.len() as u32, true);
        for outcome in outcomes {
            engine.budget().poll();
            let start = self.tokens.len();
            let fits = engine.tokenise(&outcome, &mut self.tokens, &mut { MOST_BYTES }).is_some();
            let rests = self.tokens[start..].iter().filter(|token| matches!(token, Token::Rest(_)));
            is_flat &= fits && rests.count() == usize::from(setting.holes);
            self.templates.push(start as u32..self.tokens.len() as u32);
        }
        self.asked.extend(asked);
        let (templates, asked) =
            (first_template..self.templates.len() as u32, first_asked..self.asked.len() as u32);
        self.attempts.push(Attempt { setting, templates, asked, is_flat });
    }
}

/// The trials of `prime` as part of each branch around it, with how many branches each takes in.
fn trials_around(
    engine: &Closures,
    prime: Id,
    around: [Code; REACH],
) -> impl Iterator<Item = (u8, Trial)> {
    let mut actor = prime;
    (1..).zip(around).take_while(|&(_, code)| code != 0).flat_map(move |(depth, code)| {
        let name = engine.branches()[code as usize - 1];
        actor = engine.around(name, Some(actor), engine.hole(u32::from(depth) - 1));
        [Trial::alone(actor), Trial::with(actor, engine.hole(BESIDE))].map(|trial| (depth, trial))
    })
}
