//! What a model's text shows of its names, with no run. Each definition is read once, and a value may
//! reach any input, so it errs towards thinking that something can happen.

use crate::base::deep::descend;
use crate::base::source::Position;
use crate::lang::syntax::ast::{
    Address, Binder, Expr, Hop, Ident, Op, Prefix, Process, Script, Text,
};
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;
use std::collections::BTreeMap;

/// Where each number of values is first used.
pub(super) type Arities = BTreeMap<usize, Position>;

/// Something that holds a name.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Holder {
    Public(Text),
    Private(Text, Position),
    /// A parameter, or a name in a `let`.
    Alias(Text, Position),
    /// Whatever is sent.
    Received,
}

impl Holder {
    fn name(&self) -> Option<&Text> {
        if let Self::Public(name) | Self::Private(name, _) = self { Some(name) } else { None }
    }
}

#[derive(Default)]
pub(super) struct Survey {
    pub inputs: Arities,
    pub outputs: Arities,
    /// Each call whose definition means a global name that is bound around the call.
    pub captures: Vec<(Ident, Text)>,
    scope: AHashMap<Text, Vec<Holder>>,
    /// For each holder, those whose names it is given, and where.
    sources: AHashMap<Holder, Vec<(Holder, Ident)>>,
    ambients: AHashSet<Holder>,
    opened: AHashSet<Holder>,
    opened_names: AHashSet<Text>,
    targets: Vec<(Holder, Ident)>,
    /// The ambients and calls that stand in the scope of a private name.
    enclosed: AHashSet<Holder>,
    enclosed_calls: Vec<usize>,
    /// For each definition, the global names in it and in all that it calls.
    globals: AHashMap<usize, Vec<Text>>,
    is_enclosed: bool,
}

impl Survey {
    pub fn of(script: &Script) -> Self {
        let mut survey = Self::default();
        survey.process(script, &script.system);
        (0..script.definitions.len()).for_each(|index| survey.definition(script, index));
        // What is called inside a restriction stands inside it too.
        let mut read_again = AHashSet::new();
        survey.is_enclosed = true;
        while let Some(index) = survey.enclosed_calls.pop() {
            if read_again.insert(index) {
                survey.definition(script, index);
            }
        }
        let [ambients, opened, enclosed] = [&survey.ambients, &survey.opened, &survey.enclosed]
            .map(|set| survey.with_sources(set));
        let opened_names = opened.iter().filter_map(Holder::name).cloned().collect();
        Self { ambients, opened, opened_names, enclosed, ..survey }
    }

    pub fn ambient_names(&self) -> impl Iterator<Item = &str> {
        self.ambients.iter().filter_map(Holder::name).map(|name| &**name)
    }

    pub fn may_be_opened(&self, name: &str) -> bool {
        self.opened_names.contains(name)
    }

    /// Whether an ambient of this name starts in the scope of a private name, and a private ambient exists.
    pub fn may_be_hidden(&self, name: &Text) -> bool {
        self.enclosed.contains(&Holder::Public(name.clone()))
            && self.ambients.iter().any(|holder| matches!(holder, Holder::Private(..)))
    }

    /// The names that a capability aims at, directly or as an argument, and that no ambient can have.
    pub fn absent_targets(&self) -> Vec<Ident> {
        let (mut pending, mut seen, mut absent) =
            (self.targets.clone(), AHashSet::new(), Vec::new());
        pending.reverse();
        while let Some((holder, name)) = pending.pop() {
            match &holder {
                _ if !seen.insert(holder.clone()) => {}
                Holder::Alias(..) => {
                    pending.extend(self.sources.get(&holder).into_iter().flatten().cloned())
                }
                Holder::Public(_) | Holder::Private(..) if !self.ambients.contains(&holder) => {
                    absent.push(name)
                }
                _ => {}
            }
        }
        absent.into_iter().sorted_by_key(|name| name.at).collect()
    }

    fn with_sources(&self, holders: &AHashSet<Holder>) -> AHashSet<Holder> {
        let (mut all, mut pending) = (holders.clone(), Vec::from_iter(holders));
        while let Some(holder) = pending.pop() {
            let sources = self.sources.get(holder).into_iter().flatten().map(|(source, _)| source);
            pending.extend(sources.filter(|&source| all.insert(source.clone())));
        }
        all
    }

    fn definition(&mut self, script: &Script, index: usize) {
        let definition = &script.definitions[index];
        self.bind(&definition.parameters, alias);
        self.process(script, &definition.body);
        self.unbind(&definition.parameters);
    }

    fn bind(&mut self, binders: &[Binder], holder: fn(&Ident) -> Holder) {
        binders.iter().for_each(|Binder { name, .. }| {
            self.scope.entry(name.text.clone()).or_default().push(holder(name))
        });
    }

    fn unbind(&mut self, binders: &[Binder]) {
        binders
            .iter()
            .for_each(|binder| drop(self.scope.get_mut(&binder.name.text).and_then(Vec::pop)));
    }

    fn holder(&self, name: &Ident) -> Holder {
        let bound = self.scope.get(&name.text).and_then(|holders| holders.last());
        bound.cloned().unwrap_or_else(|| Holder::Public(name.text.clone()))
    }

    fn process(&mut self, script: &Script, process: &Process) {
        let mut bound: Vec<&[Binder]> = Vec::new();
        let was_enclosed = self.is_enclosed;
        match process {
            Process::Ambient(Expr::Name(name), _) => {
                let holder = self.holder(name);
                self.enclosed.extend(self.is_enclosed.then(|| holder.clone()));
                self.ambients.insert(holder);
            }
            Process::New(names, _) => {
                self.bind(names, |name| Holder::Private(name.text.clone(), name.at));
                bound.push(names);
                self.is_enclosed = true;
            }
            Process::Let(abbreviations, _) => {
                for (binder, message) in abbreviations {
                    self.give(alias(&binder.name), message);
                    self.bind(std::slice::from_ref(binder), alias);
                    bound.push(std::slice::from_ref(binder));
                }
            }
            Process::Prefixed(prefixes, _) => {
                for prefix in prefixes {
                    self.prefix(prefix);
                    self.bind(prefix.binders(), |_| Holder::Received);
                    bound.push(prefix.binders());
                }
            }
            Process::Call(name, arguments) => self.call(script, name, arguments),
            Process::Packet(header, _) => {
                for hop in header {
                    if let Hop::Enter(location) = hop {
                        self.aim_at(location);
                    }
                }
            }
            Process::Par(_)
            | Process::Choice(..)
            | Process::Replicate(_)
            | Process::Ambient(..) => {}
        }
        process.children().iter().for_each(|child| descend(|| self.process(script, child)));
        bound.into_iter().for_each(|binders| self.unbind(binders));
        self.is_enclosed = was_enclosed;
    }

    fn prefix(&mut self, prefix: &Prefix) {
        match prefix {
            Prefix::Act(message) => self.capabilities(message),
            Prefix::Input(binders, _, at) => _ = self.inputs.entry(binders.len()).or_insert(*at),
            Prefix::Output(values, _, at) => {
                self.outputs.entry(values.len()).or_insert(*at);
                values.iter().for_each(|value| self.give(Holder::Received, value));
            }
            Prefix::Accept(..) => {}
        }
        if let Prefix::Input(_, Address::Child(child), _)
        | Prefix::Output(_, Address::Child(child), _) = prefix
        {
            self.aim_at(child);
        }
    }

    fn call(&mut self, script: &Script, name: &Ident, arguments: &[Expr]) {
        let index = script.definition_index[&name.text];
        for (parameter, argument) in script.definitions[index].parameters.iter().zip(arguments) {
            self.give(alias(&parameter.name), argument);
        }
        self.enclosed_calls.extend(self.is_enclosed.then_some(index));
        // A chain of definitions is followed only so far, or a long one would take quadratic time.
        const MOST_DEFINITIONS: usize = 64;
        let globals = self.globals.entry(index).or_insert_with(|| {
            let mut reached = vec![index];
            for next in 0..MOST_DEFINITIONS {
                let Some(&caller) = reached.get(next) else { break };
                let callees = script.definitions[caller].callees.iter().copied();
                for callee in callees {
                    if reached.len() < MOST_DEFINITIONS && !reached.contains(&callee) {
                        reached.push(callee);
                    }
                }
            }
            let globals = reached.into_iter().flat_map(|index| &script.definitions[index].globals);
            globals.unique().take(MOST_DEFINITIONS).cloned().sorted().collect()
        });
        let is_bound =
            |global: &&Text| self.scope.get(*global).is_some_and(|holders| !holders.is_empty());
        self.captures
            .extend(globals.iter().filter(is_bound).map(|global| (name.clone(), global.clone())));
    }

    fn give(&mut self, holder: Holder, value: &Expr) {
        match value {
            Expr::Name(name) => {
                let source = (self.holder(name), name.clone());
                self.sources.entry(holder).or_default().push(source);
            }
            _ => self.capabilities(value),
        }
    }

    fn capabilities(&mut self, message: &Expr) {
        match message {
            Expr::Cap(op, arguments, _) => {
                if let (Op::Open, Some(Expr::Name(name))) = (op, arguments.first()) {
                    let holder = self.holder(name);
                    self.opened.insert(holder);
                }
                arguments.iter().take(1).for_each(|target| self.aim_at(target));
            }
            Expr::Path(steps) => descend(|| steps.iter().for_each(|step| self.capabilities(step))),
            Expr::Name(_) | Expr::Eps(_) => {}
        }
    }

    fn aim_at(&mut self, target: &Expr) {
        if let Expr::Name(name) = target {
            self.targets.push((self.holder(name), name.clone()));
        }
    }
}

fn alias(name: &Ident) -> Holder {
    Holder::Alias(name.text.clone(), name.at)
}
