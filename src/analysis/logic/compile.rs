//! From a formula as it is written to its nodes.

use super::formula::Formulas;
use super::node::{Formula, Node, Operand};
use super::vacuity::Doubt;
use crate::base::deep::descend;
use crate::calculus::term::Name;
use crate::engine::PatternCompiler;
use crate::lang::syntax::ast::{
    self, Connective, Fairness, Ident, Naming, Quotation, Script, Text, Unary,
};
use indexmap::IndexMap;
use std::ops::Not;

impl Formulas {
    /// Compiles the script's checks, and its `fair` items.
    pub fn of(compiler: &mut dyn PatternCompiler, script: &Script) -> (Self, Vec<Formula>) {
        let mut formulas = Self::new();
        let (scope, conjuncts, premises) = Default::default();
        let mut translation = Translation {
            formulas: &mut formulas,
            compiler,
            script,
            scope,
            depth: 0,
            stance: Stance::Other,
            may_restrict: script.has_restriction(),
            conjuncts,
            premises,
        };
        let checks =
            Vec::from_iter(script.checks.iter().map(|check| translation.check(&check.formula)));
        if translation.may_restrict {
            for inner in translation.formulas.implying_their_opening(&checks) {
                let opened = translation.node(Node::Opened { inner, is_blind: true });
                translation.formulas.set_opened(inner, opened);
            }
        }
        for Fairness { often, trigger, .. } in &script.fairness {
            let item = [often, trigger].map(|formula| translation.taking(Stance::Other, formula));
            translation.formulas.fairness.push(item);
        }
        formulas.names.sort_unstable();
        formulas.names.dedup();
        (formulas, checks)
    }
}

/// What a check says of a part of its formula.
#[derive(Clone, Copy, PartialEq)]
enum Stance {
    HoldsAtFirst,
    HoldsAlways,
    Other,
}

struct Translation<'a> {
    formulas: &'a mut Formulas,
    compiler: &'a mut dyn PatternCompiler,
    script: &'a Script,
    scope: Vec<(Text, Operand)>,
    depth: u32,
    stance: Stance,
    /// Whether the state in hand may have a private name.
    may_restrict: bool,
    /// Those of the check in hand.
    conjuncts: Vec<(Formula, Quotation)>,
    /// By their text, the left sides of the implications that it says always hold.
    premises: IndexMap<Text, Vec<Formula>>,
}

impl Translation<'_> {
    fn check(&mut self, formula: &ast::Formula) -> Formula {
        let check = self.taking(Stance::HoldsAtFirst, formula);
        for (conjunct, quotation) in self.conjuncts.drain(..) {
            self.formulas.conjuncts.entry((check, conjunct)).or_insert(quotation);
        }
        let mut doubts = Vec::new();
        for (text, premises) in std::mem::take(&mut self.premises) {
            let any = !self.all(premises.into_iter().map(Not::not).collect());
            doubts.push(Doubt::Premise(self.node(Node::Sometime(any)), text));
        }
        let mut forbidden = self.formulas.forbidden_by(check);
        forbidden.retain(|&goal| self.formulas.may_miss_tied_parts(goal));
        if !forbidden.is_empty() && self.may_restrict {
            let inner = !self.all(forbidden.into_iter().map(Not::not).collect());
            doubts.push(Doubt::Ties(self.node(Node::Opened { inner, is_blind: true })));
        }
        if !self.script.fairness.is_empty()
            && self.formulas.has(check, |node| matches!(node, Node::WeakUntil { .. }))
        {
            doubts.push(Doubt::Fairness(!self.until(Formula::TRUE, !Formula::TRUE)));
        }
        self.formulas.doubts.insert(check, doubts);
        check
    }

    fn taking(&mut self, stance: Stance, formula: &ast::Formula) -> Formula {
        let outer = std::mem::replace(&mut self.stance, stance);
        let compiled = self.translate(formula);
        self.stance = outer;
        compiled
    }

    /// An operand of which the check says nothing by itself.
    fn formula(&mut self, formula: &ast::Formula) -> Formula {
        self.taking(Stance::Other, formula)
    }

    fn translate(&mut self, formula: &ast::Formula) -> Formula {
        self.compiler.budget().poll();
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
            ast::Formula::Quoted(_, inner) => return descend(|| self.translate(inner)),
            ast::Formula::Counted(least, too_many, each) => {
                let each = descend(|| self.formula(each));
                let mut at_least = |parts| {
                    if parts == 0 { Formula::TRUE } else { self.node(Node::AtLeast(parts, each)) }
                };
                match (at_least(*least), too_many.map(at_least)) {
                    (enough, None) => return enough,
                    (Formula::TRUE, Some(too_many)) => return !too_many,
                    (enough, Some(too_many)) => Node::And(vec![enough, !too_many]),
                }
            }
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
        let public = self.compiler.name(&name.text);
        self.formulas.names.push(public);
        Operand::Name(public)
    }

    fn pattern(&mut self, process: &ast::Process) -> Node {
        let as_name = |(text, operand): &(Text, Operand)| match *operand {
            Operand::Name(name) => (text.clone(), Name::Public(name)),
            Operand::Variable(depth) => (text.clone(), Name::Bound(depth)),
        };
        let pattern =
            self.compiler.pattern(process, &Vec::from_iter(self.scope.iter().map(as_name)));
        self.formulas.names.extend(&pattern.names);
        self.formulas.patterns.push(pattern);
        Node::Is(self.formulas.patterns.len() - 1)
    }

    fn prop(&mut self, name: &Ident, arguments: &[Ident]) -> Formula {
        let prop = &self.script.props[&name.text];
        let parameters = prop.parameters.iter().map(|binder| binder.name.text.clone());
        let scope =
            parameters.zip(arguments.iter().map(|argument| self.operand(argument))).collect();
        let caller = std::mem::replace(&mut self.scope, scope);
        let body = self.translate(&prop.body);
        self.scope = caller;
        body
    }

    fn unary(&mut self, operator: Unary, inner: &ast::Formula) -> Formula {
        let is_always = operator == Unary::Everytime && self.stance != Stance::Other;
        let inner = self.taking(if is_always { Stance::HoldsAlways } else { Stance::Other }, inner);
        match operator {
            Unary::Not => !inner,
            Unary::Next => self.node(Node::Next(inner)),
            Unary::Sometime => self.node(Node::Sometime(inner)),
            Unary::Everytime => !self.node(Node::Sometime(!inner)),
            Unary::Inevitably => self.until(Formula::TRUE, inner),
            Unary::Anywhere => {
                let (is_blind, inner) =
                    (self.formulas.is_blind(inner), self.node(Node::Somewhere(inner)));
                self.formulas.opens_names = true;
                self.node(Node::Opened { inner, is_blind })
            }
            Unary::Somewhere => self.node(Node::Somewhere(inner)),
            Unary::Everywhere => !self.node(Node::Somewhere(!inner)),
        }
    }

    fn until(&mut self, meanwhile: Formula, awaited: Formula) -> Formula {
        let stuck = self.node(Node::Stuck);
        let ends = if meanwhile == Formula::TRUE {
            stuck
        } else {
            !self.node(Node::And(vec![meanwhile, !stuck]))
        };
        let goal = self.node(Node::And(vec![!awaited, ends]));
        !self.node(Node::WeakUntil { goal, avoid: awaited })
    }

    fn joined(&mut self, connective: Connective, operands: &[ast::Formula]) -> Formula {
        let stance = self.stance;
        let mut operand = |operand: &ast::Formula| {
            let compiled = self.taking(
                if connective == Connective::And { stance } else { Stance::Other },
                operand,
            );
            match (operand, connective) {
                (ast::Formula::Quoted(quotation, _), Connective::And) => {
                    self.conjuncts.push((compiled, quotation.clone()))
                }
                (ast::Formula::Quoted(quotation, _), Connective::Implies)
                    if stance == Stance::HoldsAlways =>
                {
                    self.premises.entry(quotation.text.clone()).or_default().push(compiled);
                }
                _ => {}
            }
            compiled
        };
        let mut operands = Vec::from_iter(operands.iter().map(&mut operand));
        let negated = |operands: Vec<Formula>| operands.into_iter().map(Not::not).collect();
        match connective {
            Connective::And => self.all(operands),
            Connective::Or => !self.all(negated(operands)),
            Connective::Implies => {
                operands.last_mut().into_iter().for_each(|conclusion| *conclusion = !*conclusion);
                !self.all(operands)
            }
            Connective::Iff => {
                self.grouped(operands, |this, left, right| this.node(Node::Iff(left, right)))
            }
            Connective::Until => self.grouped(operands, Self::until),
            Connective::Unless => self.grouped(operands, |this, meanwhile, awaited| {
                let goal = this.node(Node::And(vec![!awaited, !meanwhile]));
                !this.node(Node::Until { goal, avoid: awaited })
            }),
            Connective::SomeSplit => self.split(operands),
            Connective::EverySplit => !self.split(negated(operands)),
        }
    }

    /// A long conjunction becomes a tree, whose parts each see little and so can be remembered.
    fn all(&mut self, mut operands: Vec<Formula>) -> Formula {
        const WIDTH: usize = 4;
        while operands.len() > WIDTH && operands.iter().any(|&one| self.formulas.has_cone(one)) {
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
        join: fn(&mut Self, Formula, Formula) -> Formula,
    ) -> Formula {
        let joined = operands.into_iter().rev().reduce(|rest, first| join(self, first, rest));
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
                Node::Barb(name) if !factor.is_negated() && !self.may_restrict => {
                    factors.extend([self.node(Node::Ambient(name, Formula::TRUE)), Formula::TRUE]);
                }
                _ => factors.push(factor),
            }
        }
        factors.sort_by_key(|&factor| {
            let is_pattern =
                matches!(self.formulas.entry(factor).node, Node::Is(_)) && !factor.is_negated();
            (self.formulas.conditions(factor).most_parts, !is_pattern, factor == Formula::TRUE)
        });
        factors.dedup_by(|a, b| *a == Formula::TRUE && *b == Formula::TRUE);
        if let [.., last, Formula::TRUE] = factors[..]
            && let Node::Ambient(name, inside) = self.formulas.entry(last).node
            && !last.is_negated()
        {
            factors.truncate(factors.len() - 2);
            // Only a restriction can hide a barb from `n[T] | T`.
            let is_barb = inside == Formula::TRUE && !self.may_restrict;
            factors.push(self.node(if is_barb {
                Node::Barb(name)
            } else {
                Node::Has(name, inside)
            }));
        }
        self.grouped(factors, |this, left, right| this.node(Node::Split(left, right)))
    }

    fn named(&mut self, operator: Naming, name: &Ident, inner: &ast::Formula) -> Formula {
        let operand =
            if operator.binds() { Operand::Variable(self.depth) } else { self.operand(name) };
        let binders = u32::from(operator.binds());
        self.scope.push((name.text.clone(), operand));
        self.depth += binders;
        let could_restrict = self.may_restrict;
        self.may_restrict |= operator == Naming::Hide;
        let mut inner = self.formula(inner);
        self.may_restrict = could_restrict;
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
        self.formulas.find(&node).unwrap_or_else(|| {
            let entry = self.formulas.analyse(node);
            self.formulas.push(entry)
        })
    }
}
