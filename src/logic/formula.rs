//! Formulas compiled to a few shared connectives, each with what the checker can know of it in
//! advance.

use super::Verdict;
use super::sight::Seen;
use crate::base::deep::descend;
use crate::syntax::ast::{self, Connective, Ident, Naming, Script, Text, Unary};
use crate::term::compile::Compiler;
use crate::term::names::public_names;
use crate::term::{Bag, Name, Terms};
use ahash::AHashMap;
use std::ops::Not;

/// A node or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Formula(u32);

impl Formula {
    pub(super) const TRUE: Self = Self(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize / 2
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Name(u32),
    /// The variable of the quantifier at this depth.
    Variable(u32),
}

impl Operand {
    /// `variables` has the name that each stands for, by depth.
    #[inline]
    pub fn value(self, variables: &[u32]) -> u32 {
        match self {
            Self::Name(name) => name,
            Self::Variable(depth) => variables[depth as usize],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    True,
    Void,
    Stuck,
    Barb(Operand),
    Equal(Operand, Operand),
    /// `{Q}`, by the index of its pattern.
    Is(usize),
    And(Vec<Formula>),
    Iff(Formula, Formula),
    Ambient(Operand, Formula),
    /// `n[A] | T`.
    Has(Operand, Formula),
    /// The first side is the one that allows fewer parts.
    Split(Formula, Formula),
    At(Operand, Formula),
    Hide(Operand, Formula),
    Reveal(Operand, Formula),
    /// With the depth of its variable.
    Exists(u32, Formula),
    Fresh(u32, Formula),
    Next(Formula),
    Sometime(Formula),
    Somewhere(Formula),
}

/// More parts than any process has, and so the size of a replicated one.
pub(super) const MANY: u64 = u64::MAX;

/// What any process that satisfies a formula is like.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub fewest_parts: u64,
    pub most_parts: u64,
    /// A name that it has as a barb.
    pub barb: Option<Operand>,
}

const ANY: Shape = Shape { fewest_parts: 0, most_parts: MANY, barb: None };

pub(super) struct Entry {
    pub node: Node,
    /// For the node and for its negation.
    shapes: [Shape; 2],
    /// The depths of its free variables, sorted.
    pub variables: Vec<u32>,
    /// It cannot tell this many copies of a part from more. With a step in time, it is `MANY`.
    pub counts_to: u64,
    /// Nothing if any part of a state may matter to it.
    pub seen: Option<Seen>,
}

/// All the formulas of one run.
pub(crate) struct Formulas<T: Terms> {
    entries: Vec<Entry>,
    known: AHashMap<Node, Formula>,
    /// The processes of `{Q}`. The variable at depth `d` is the dangling index `d`.
    pub(super) patterns: Vec<Bag<T>>,
    /// The public names that the formulas mention.
    pub(super) names: Vec<u32>,
}

impl<T: Terms> Formulas<T> {
    pub fn new() -> Self {
        let truth = Entry {
            node: Node::True,
            shapes: [ANY, Shape { fewest_parts: MANY, most_parts: 0, barb: None }],
            variables: Vec::new(),
            counts_to: 0,
            seen: Some(Seen::nothing(Verdict::Holds)),
        };
        Self {
            entries: vec![truth],
            known: AHashMap::new(),
            patterns: Vec::new(),
            names: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        terms: &T,
        compiler: &mut Compiler<T>,
        script: &Script,
        formula: &ast::Formula,
    ) -> Formula {
        let compiled =
            Builder { formulas: self, terms, compiler, script, scope: Vec::new(), depth: 0 }
                .formula(formula);
        self.names.sort_unstable();
        self.names.dedup();
        compiled
    }

    /// Whether some step in time is taken from a part of a state, or from an ambient's inside.
    pub fn search_inside(&self) -> bool {
        self.entries.iter().any(|entry| {
            use Node::*;
            matches!(entry.node, Ambient(..) | Has(..) | Split(..) | Somewhere(_))
                && entry.counts_to == MANY
        })
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn entry(&self, formula: Formula) -> &Entry {
        &self.entries[formula.index()]
    }

    pub(super) fn shape(&self, formula: Formula) -> Shape {
        self.entry(formula).shapes[usize::from(formula.is_negated())]
    }

    fn shapes_of(&self, node: &Node, terms: &T) -> [Shape; 2] {
        let sized = |fewest_parts, most_parts, barb| Shape { fewest_parts, most_parts, barb };
        match *node {
            Node::Void => [sized(0, 0, None), sized(1, MANY, None)],
            Node::Ambient(name, _) => [sized(1, 1, Some(name)), ANY],
            Node::Has(name, _) | Node::Barb(name) => [sized(1, MANY, Some(name)), ANY],
            Node::Is(index) if terms.bag_summary(&self.patterns[index]).bound == 0 => {
                let size = super::split::size(terms, &self.patterns[index]);
                let is_plain = !terms.bag_summary(&self.patterns[index]).has_unguarded_call();
                [if is_plain { sized(size, size, None) } else { ANY }, ANY]
            }
            Node::Split(left, right) => {
                let (a, b) = (self.shape(left), self.shape(right));
                let (fewest, most) = (
                    a.fewest_parts.saturating_add(b.fewest_parts),
                    a.most_parts.saturating_add(b.most_parts),
                );
                [sized(fewest, most, a.barb.or(b.barb)), ANY]
            }
            Node::And(ref all) => {
                all.iter().fold([ANY, sized(MANY, 0, None)], |[both, either], &operand| {
                    let (is, is_not) = (self.shape(operand), self.shape(!operand));
                    [
                        sized(
                            both.fewest_parts.max(is.fewest_parts),
                            both.most_parts.min(is.most_parts),
                            both.barb.or(is.barb),
                        ),
                        sized(
                            either.fewest_parts.min(is_not.fewest_parts),
                            either.most_parts.max(is_not.most_parts),
                            None,
                        ),
                    ]
                })
            }
            Node::Exists(_, body) | Node::Fresh(_, body) => {
                [body, !body].map(|body| Shape { barb: None, ..self.shape(body) })
            }
            _ => [ANY; 2],
        }
    }
}

struct Builder<'a, 'c, T: Terms> {
    formulas: &'a mut Formulas<T>,
    terms: &'a T,
    compiler: &'a mut Compiler<'c, T>,
    script: &'a Script,
    scope: Vec<(Text, Operand)>,
    depth: u32,
}

impl<T: Terms> Builder<'_, '_, T> {
    fn formula(&mut self, formula: &ast::Formula) -> Formula {
        self.terms.budget().poll();
        let node = match formula {
            ast::Formula::Constant(true) => return Formula::TRUE,
            ast::Formula::Constant(false) => return !Formula::TRUE,
            ast::Formula::Void => Node::Void,
            ast::Formula::Stuck => Node::Stuck,
            ast::Formula::Barb(name) => Node::Barb(self.operand(name)),
            ast::Formula::Equal(left, right) => {
                Node::Equal(self.operand(left), self.operand(right))
            }
            ast::Formula::Is(process) => self.pattern(process),
            ast::Formula::Prop(name, arguments) => return descend(|| self.prop(name, arguments)),
            ast::Formula::Unary(operator, inner) => {
                return descend(|| self.unary(*operator, inner));
            }
            ast::Formula::Joined(connective, operands) => {
                return descend(|| self.joined(*connective, operands));
            }
            ast::Formula::Named(operator, name, inner) => {
                return descend(|| self.named(*operator, name, inner));
            }
        };
        self.node(node)
    }

    fn operand(&mut self, name: &Ident) -> Operand {
        if let Some((_, bound)) = self.scope.iter().rfind(|(text, _)| *text == name.text) {
            return *bound;
        }
        let public = self.compiler.symbols().intern(&name.text);
        self.formulas.names.push(public);
        Operand::Name(public)
    }

    fn pattern(&mut self, process: &ast::Process) -> Node {
        let as_name = |(text, operand): &(Text, Operand)| match *operand {
            Operand::Name(name) => (text.clone(), Name::Public(name)),
            Operand::Variable(depth) => (text.clone(), Name::Bound(depth)),
        };
        let pattern =
            self.compiler.compile(process, &Vec::from_iter(self.scope.iter().map(as_name)));
        self.formulas.names.extend(public_names(self.terms, &pattern));
        self.formulas.patterns.push(pattern);
        Node::Is(self.formulas.patterns.len() - 1)
    }

    fn prop(&mut self, name: &Ident, arguments: &[Ident]) -> Formula {
        let prop = &self.script.props[&name.text];
        let parameters = prop.parameters.iter().map(|binder| binder.name.text.clone());
        let scope =
            parameters.zip(arguments.iter().map(|argument| self.operand(argument))).collect();
        let caller = std::mem::replace(&mut self.scope, scope);
        let body = self.formula(&prop.body);
        self.scope = caller;
        body
    }

    fn unary(&mut self, operator: Unary, inner: &ast::Formula) -> Formula {
        let inner = self.formula(inner);
        match operator {
            Unary::Not => !inner,
            Unary::Next => self.node(Node::Next(inner)),
            Unary::Sometime => self.node(Node::Sometime(inner)),
            Unary::Everytime => !self.node(Node::Sometime(!inner)),
            Unary::Somewhere => self.node(Node::Somewhere(inner)),
            Unary::Everywhere => !self.node(Node::Somewhere(!inner)),
        }
    }

    fn joined(&mut self, connective: Connective, operands: &[ast::Formula]) -> Formula {
        let mut operands: Vec<Formula> =
            operands.iter().map(|operand| self.formula(operand)).collect();
        let negated = |operands: Vec<Formula>| operands.into_iter().map(Not::not).collect();
        match connective {
            Connective::And => self.all(operands),
            Connective::Or => !self.all(negated(operands)),
            Connective::Implies => {
                operands.last_mut().into_iter().for_each(|conclusion| *conclusion = !*conclusion);
                !self.all(operands)
            }
            Connective::Iff => self.grouped(operands, Node::Iff),
            Connective::SomeSplit => self.split(operands),
            Connective::EverySplit => !self.split(negated(operands)),
        }
    }

    /// A long conjunction becomes a tree, whose parts each see little and so can be remembered.
    fn all(&mut self, mut operands: Vec<Formula>) -> Formula {
        const WIDTH: usize = 4;
        while operands.len() > WIDTH && operands.iter().any(|&one| self.formulas.looks(one)) {
            let group = |some: &[Formula]| match *some {
                [only] => only,
                _ => self.node(Node::And(some.to_vec())),
            };
            operands = operands.chunks(WIDTH).map(group).collect();
        }
        self.node(Node::And(operands))
    }

    fn grouped(
        &mut self,
        operands: Vec<Formula>,
        join: impl Fn(Formula, Formula) -> Node,
    ) -> Formula {
        let joined = operands.into_iter().rev().reduce(|rest, first| self.node(join(first, rest)));
        joined.expect("a connective has operands")
    }

    /// `|` is associative and commutative, so the factors that allow few parts are matched first.
    fn split(&mut self, mut pending: Vec<Formula>) -> Formula {
        let mut factors = Vec::new();
        while let Some(factor) = pending.pop() {
            match self.formulas.entry(factor).node {
                Node::Split(left, right) if !factor.is_negated() => pending.extend([left, right]),
                Node::Has(name, inside) if !factor.is_negated() => {
                    factors.extend([self.node(Node::Ambient(name, inside)), Formula::TRUE]);
                }
                _ => factors.push(factor),
            }
        }
        factors.sort_by_key(|&factor| {
            let is_pattern =
                matches!(self.formulas.entry(factor).node, Node::Is(_)) && !factor.is_negated();
            (self.formulas.shape(factor).most_parts, !is_pattern, factor == Formula::TRUE)
        });
        factors.dedup_by(|a, b| *a == Formula::TRUE && *b == Formula::TRUE);
        if let [.., last, Formula::TRUE] = factors[..]
            && let Node::Ambient(name, inside) = self.formulas.entry(last).node
            && !last.is_negated()
        {
            factors.truncate(factors.len() - 2);
            factors.push(self.node(Node::Has(name, inside)));
        }
        self.grouped(factors, Node::Split)
    }

    fn named(&mut self, operator: Naming, name: &Ident, inner: &ast::Formula) -> Formula {
        let operand =
            if operator.binds() { Operand::Variable(self.depth) } else { self.operand(name) };
        let binders = u32::from(operator.binds());
        self.scope.push((name.text.clone(), operand));
        self.depth += binders;
        let mut inner = self.formula(inner);
        if operator == Naming::Hidden {
            inner = self.node(Node::Reveal(operand, inner));
        }
        self.depth -= binders;
        self.scope.pop();
        let node = match operator {
            Naming::Ambient => Node::Ambient(operand, inner),
            Naming::At => Node::At(operand, inner),
            Naming::Hide => Node::Hide(operand, inner),
            Naming::Reveal => Node::Reveal(operand, inner),
            Naming::Exists => Node::Exists(self.depth, inner),
            Naming::Forall => return !self.node(Node::Exists(self.depth, !inner)),
            Naming::Fresh | Naming::Hidden => Node::Fresh(self.depth, inner),
        };
        self.node(node)
    }

    fn node(&mut self, node: Node) -> Formula {
        let formulas = &mut *self.formulas;
        if let Some(&known) = formulas.known.get(&node) {
            return known;
        }
        let (names, inner) = node.operands();
        let named = names.into_iter().filter_map(|name| {
            if let Operand::Variable(depth) = name { Some(depth) } else { None }
        });
        let mut variables: Vec<u32> = inner
            .iter()
            .flat_map(|&f| &formulas.entry(f).variables)
            .copied()
            .chain(named)
            .collect();
        let counts = inner.iter().map(|&operand| formulas.entry(operand).counts_to);
        let counts_to = match node {
            Node::Next(_) | Node::Sometime(_) => MANY,
            Node::Split(..) => counts.fold(0, u64::saturating_add),
            Node::Is(index) => {
                let summary = self.terms.bag_summary(&formulas.patterns[index]);
                variables.extend(0..summary.bound);
                if summary.has_unguarded_call() {
                    MANY
                } else {
                    super::split::copies_in(self.terms, &formulas.patterns[index]) + 2
                }
            }
            Node::And(_) | Node::Iff(..) | Node::Exists(..) | Node::Fresh(..) => {
                counts.max().unwrap_or(0)
            }
            Node::Reveal(..) => counts.max().unwrap_or(0).saturating_add(1),
            _ => counts.fold(2, u64::max),
        };
        if let Node::Exists(own, _) | Node::Fresh(own, _) = node {
            variables.retain(|&depth| depth < own);
        }
        variables.sort_unstable();
        variables.dedup();
        let formula = Formula(2 * formulas.entries.len() as u32);
        let shapes = formulas.shapes_of(&node, self.terms);
        let seen = formulas.seen_by(&node);
        formulas.known.insert(node.clone(), formula);
        formulas.entries.push(Entry { node, shapes, variables, counts_to, seen });
        formula
    }
}

impl Node {
    fn operands(&self) -> (Vec<Operand>, Vec<Formula>) {
        use Node::*;
        match *self {
            True | Void | Stuck | Is(_) => (vec![], vec![]),
            Barb(name) => (vec![name], vec![]),
            Equal(left, right) => (vec![left, right], vec![]),
            And(ref all) => (vec![], all.clone()),
            Iff(left, right) | Split(left, right) => (vec![], vec![left, right]),
            Ambient(name, inner)
            | Has(name, inner)
            | At(name, inner)
            | Hide(name, inner)
            | Reveal(name, inner) => (vec![name], vec![inner]),
            Exists(_, inner)
            | Fresh(_, inner)
            | Next(inner)
            | Sometime(inner)
            | Somewhere(inner) => (vec![], vec![inner]),
        }
    }
}
