//! What a grammar cannot see: arities, cycles among definitions, and how large macros expand.

use super::ast::{
    Check, Connective, Expr, Fairness, Formula, Ident, Naming, Prefix, Process, Script, Text, Unary,
};
use super::formula::keywords;
use crate::base::deep::descend;
use crate::base::error::{Error, Result, suggestion};
use crate::base::source::{Position, Source};
use ahash::{AHashMap, AHashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// The most syntax nodes in a process or formula once its macros and props are expanded.
pub(crate) const MAX_EXPANSION: u64 = 20_000_000;

pub(super) fn resolve(script: &mut Script) -> Result<()> {
    let calls: Vec<_> = script.definitions.iter().map(|def| calls_in(script, &def.body)).collect();
    if let Some(index) = on_cycles(&calls, |guarded| !guarded).into_iter().flatten().min() {
        let name = &script.definitions[index].name;
        let cause = format!(
            "`{}` calls itself with no guard; put the call under an action, input or output",
            name.text
        );
        return Err(script.source.error(name.at, cause));
    }
    script.recursive_groups = on_cycles(&calls, |_| true);
    for &index in script.recursive_groups.iter().flatten() {
        script.definitions[index].recursive = true;
    }
    for (definition, calls) in script.definitions.iter_mut().zip(calls) {
        definition.callees = calls.into_iter().map(|(callee, _)| callee).collect();
    }
    let mut sizer = Sizer::new(script, &script.source);
    for definition in &script.definitions {
        sizer.definition(&definition.name)?;
    }
    sizer.process(&script.system)?;
    let mut props: Vec<_> = script.props.values().map(|prop| &prop.name).collect();
    props.sort_by_key(|name| name.at);
    for name in props {
        sizer.prop(name)?;
    }
    for Fairness { often, trigger, at } in &script.fairness {
        sizer.formula(often).and(sizer.formula(trigger))?;
        if [often, trigger].into_iter().any(|formula| sees_fairness(script, formula, true)) {
            return Err(script.source.error(
                *at,
                "a `fair` item cannot use `inevitably` or `until`, whose meaning it gives",
            ));
        }
    }
    script.checks.iter().try_for_each(|check| sizer.check(check))
}

pub(super) fn resolve_check(script: &Script, source: &Source, check: &Check) -> Result<()> {
    Sizer::new(script, source).check(check)
}

/// Whether an `inevitably` or `until` stands below a spatial operator, or anywhere if `is_below`.
fn sees_fairness(script: &Script, formula: &Formula, is_below: bool) -> bool {
    use {Connective::*, Naming::*, Unary::*};
    let (mut pending, mut read) = (vec![(formula, is_below)], AHashSet::new());
    while let Some((formula, is_below)) = pending.pop() {
        let is_spatial = match formula {
            Formula::Unary(Inevitably, _) | Formula::Joined(Until, _) if is_below => return true,
            Formula::Prop(name, _) if read.insert((&name.text, is_below)) => {
                pending.push((&script.props[&name.text].body, is_below));
                continue;
            }
            Formula::Unary(operator, _) => matches!(operator, Somewhere | Everywhere | Anywhere),
            Formula::Joined(connective, _) => matches!(connective, SomeSplit | EverySplit),
            Formula::Named(operator, ..) => !matches!(operator, Exists | Forall | Fresh),
            other => matches!(other, Formula::Counted(..)),
        };
        pending.extend(formula.children().iter().map(|inner| (inner, is_below || is_spatial)));
    }
    false
}

/// Each definition that `body` calls, and whether that call is under a guard.
fn calls_in(script: &Script, body: &Process) -> Vec<(usize, bool)> {
    let mut calls = Vec::new();
    let mut pending = vec![(body, false)];
    while let Some((process, mut guarded)) = pending.pop() {
        match process {
            Process::Call(name, _) => calls.push((script.definition_index[&name.text], guarded)),
            Process::Packet(..) => guarded = true,
            Process::Prefixed(prefixes, _) => {
                guarded |=
                    prefixes.iter().any(|p| !matches!(p, Prefix::Act(path) if is_empty(path)));
            }
            _ => {}
        }
        pending.extend(process.children().iter().map(|child| (child, guarded)));
    }
    calls
}

fn is_empty(path: &Expr) -> bool {
    match path {
        Expr::Eps(_) => true,
        Expr::Path(steps) => descend(|| steps.iter().all(is_empty)),
        Expr::Name(_) | Expr::Cap(..) => false,
    }
}

/// The definitions that reach themselves through calls whose guardedness passes `follow`, in groups that
/// reach each other. A group comes after those that it calls.
fn on_cycles(calls: &[Vec<(usize, bool)>], follow: impl Fn(bool) -> bool) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = calls.iter().map(|_| graph.add_node(())).collect();
    for (&caller, calls) in nodes.iter().zip(calls) {
        for &(callee, _) in calls.iter().filter(|call| follow(call.1)) {
            graph.add_edge(caller, nodes[callee], ());
        }
    }
    let cyclic = |group: &Vec<_>| group.len() > 1 || graph.contains_edge(group[0], group[0]);
    let groups = kosaraju_scc(&graph).into_iter().filter(cyclic);
    groups.map(|group| group.into_iter().map(|node| node.index()).collect()).collect()
}

/// Works out expanded sizes without expanding, and checks each call on the way.
struct Sizer<'a> {
    script: &'a Script,
    source: &'a Source,
    definitions: AHashMap<Text, u64>,
    /// Nothing while the prop is being sized.
    props: AHashMap<Text, Option<u64>>,
    guards: AHashMap<Text, bool>,
    /// The definitions and props that are being sized.
    within: Vec<Text>,
}

impl<'a> Sizer<'a> {
    fn new(script: &'a Script, source: &'a Source) -> Self {
        let (definitions, props, guards, within) = Default::default();
        Self { script, source, definitions, props, guards, within }
    }

    fn check(&mut self, check: &Check) -> Result<()> {
        self.formula(&check.formula)?;
        if !self.script.fairness.is_empty() && sees_fairness(self.script, &check.formula, false) {
            let cause = "`fair` is about the runs of the whole system, so `inevitably` and `until` cannot stand below a spatial operator here";
            return Err(self.source.error(check.at, cause));
        }
        Ok(())
    }

    /// An error that names the instance of a template that it is in.
    fn error(&self, at: Position, cause: impl AsRef<str>) -> Error {
        let instance = self.within.last().filter(|name| name.ends_with('}'));
        self.source.error(
            at,
            cause.as_ref().to_owned()
                + &instance.map(|name| format!(" (in `{name}`)")).unwrap_or_default(),
        )
    }

    fn process(&mut self, process: &Process) -> Result<u64> {
        let mut size = 1;
        match process {
            Process::Call(name, arguments) => {
                let definition = self.script.definition(name);
                self.check_arity(name, definition.parameters.len(), arguments.len())?;
                size += arguments.iter().map(message_size).sum::<u64>();
                size += if definition.recursive { 0 } else { self.definition(name)? };
            }
            Process::Prefixed(prefixes, _) => {
                let messages = prefixes.iter().flat_map(Prefix::messages);
                size += prefixes.len() as u64 + messages.map(message_size).sum::<u64>();
            }
            Process::Let(abbreviations, _) => {
                size += abbreviations.iter().map(|(_, message)| message_size(message)).sum::<u64>();
            }
            Process::Packet(header, _) => size += header.len() as u64,
            Process::Choice(branches, at)
                if !branches.iter().all(|branch| self.is_guard(branch)) =>
            {
                let cause = "each side of `+` must start with an action, an input or an output";
                return Err(self.error(*at, cause));
            }
            _ => {}
        }
        for child in process.children() {
            size += descend(|| self.process(child))?;
            if let Process::Call(name, _) = child {
                self.check_size(name.at, size)?;
            }
        }
        Ok(size)
    }

    fn is_guard(&mut self, branch: &Process) -> bool {
        let Process::Call(name, _) = branch else {
            return matches!(branch, Process::Prefixed(..) | Process::Choice(..));
        };
        if let Some(&known) = self.guards.get(&name.text) {
            return known;
        }
        let guard = descend(|| self.is_guard(&self.script.definition(name).body));
        self.guards.insert(name.text.clone(), guard);
        guard
    }

    fn definition(&mut self, name: &Ident) -> Result<u64> {
        if let Some(&size) = self.definitions.get(&name.text) {
            return Ok(size);
        }
        self.within.push(name.text.clone());
        let size = descend(|| self.process(&self.script.definition(name).body))?;
        self.within.pop();
        self.definitions.insert(name.text.clone(), size);
        self.check_size(name.at, size)
    }

    fn formula(&mut self, formula: &Formula) -> Result<u64> {
        descend(|| match formula {
            Formula::Is(process) => self.process(process),
            Formula::Unary(_, inner)
            | Formula::Named(_, _, inner)
            | Formula::Counted(_, _, inner) => Ok(1 + self.formula(inner)?),
            Formula::Quoted(_, inner) => self.formula(inner),
            Formula::Joined(_, operands) => {
                let mut size = 0;
                for operand in operands.iter() {
                    size += 1 + self.formula(operand)?;
                    if let Formula::Prop(name, _) = operand.unquoted() {
                        self.check_size(name.at, size)?;
                    }
                }
                Ok(size)
            }
            Formula::Prop(name, arguments) => {
                let Some(prop) = self.script.props.get(&name.text) else {
                    let known = self.script.props.keys().map(|known| &**known);
                    let hint = suggestion(&name.text, known.chain(keywords()));
                    let cause =
                        format!("there is no `prop {0}` (an ambient is `{0}[…]`){hint}", name.text);
                    return Err(self.error(name.at, cause));
                };
                self.check_arity(name, prop.parameters.len(), arguments.len())?;
                self.prop(name)
            }
            _ => Ok(1),
        })
    }

    fn prop(&mut self, name: &Ident) -> Result<u64> {
        match self.props.get(&name.text) {
            Some(&Some(size)) => return Ok(size),
            Some(None) => {
                let cause = format!("`{}` refers to itself, which a prop cannot", name.text);
                return Err(self.error(name.at, cause));
            }
            None => self.props.insert(name.text.clone(), None),
        };
        self.within.push(name.text.clone());
        let size = self.formula(&self.script.props[&name.text].body)?;
        self.within.pop();
        self.props.insert(name.text.clone(), Some(size));
        self.check_size(name.at, size)
    }

    fn check_arity(&self, name: &Ident, wanted: usize, given: usize) -> Result<()> {
        if wanted == given {
            return Ok(());
        }
        let plural = if wanted == 1 { "" } else { "s" };
        let cause =
            format!("`{}` takes {wanted} argument{plural}, but is given {given}", name.text);
        Err(self.error(name.at, cause))
    }

    fn check_size(&self, at: Position, size: u64) -> Result<u64> {
        if size <= MAX_EXPANSION {
            return Ok(size);
        }
        let cause = format!("this expands to more than the limit of {MAX_EXPANSION} syntax nodes");
        Err(self.source.error(at, cause).over_limit())
    }
}

fn message_size(message: &Expr) -> u64 {
    match message {
        Expr::Name(_) | Expr::Eps(_) => 1,
        Expr::Cap(_, inner, _) | Expr::Path(inner) => {
            descend(|| 1 + inner.iter().map(message_size).sum::<u64>())
        }
    }
}
