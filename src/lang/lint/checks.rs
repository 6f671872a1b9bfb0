//! Checks that would hold, or fail, for the wrong reason.

use super::survey::Survey;
use crate::base::deep::descend;
use crate::lang::syntax::ast::{
    Connective, Expr, Formula, Ident, Naming, Op, Prefix, Process, Script, Text, Unary,
};
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;

pub(super) fn traps(script: &Script, survey: &Survey) -> Vec<String> {
    let labels = script.checks.iter().map(|check| &check.name).duplicates();
    let mut traps = Vec::from_iter(
        labels.map(|label| format!("two checks have the label `{label}`; rename one")),
    );
    let mut fixtures = Vec::new();
    find_fixtures(script, survey, &script.system, &mut AHashSet::new(), &mut fixtures);
    for check in &script.checks {
        let mut reader = Reader {
            script,
            survey,
            fixtures: &fixtures,
            read: AHashSet::new(),
            traps: Vec::new(),
        };
        reader.formula(
            &check.formula,
            Place { is_whole_state: true, sees_private: false, is_searching: false },
        );
        if let Some(value) = constant(script, &check.formula, &mut AHashMap::new()) {
            let verb = if value { "holds" } else { "fails" };
            reader.traps.push(format!("it {verb} of any model at all; look for an empty range, or a `T` or `F` that decides it"));
        }
        let label = String::from_iter(check.name.chars().take(60));
        traps.extend(
            reader.traps.into_iter().unique().map(|trap| format!("in the check `{label}`: {trap}")),
        );
    }
    traps
}

/// The value of a formula that says nothing of the process. It finds only some.
fn constant<'a>(
    script: &'a Script,
    formula: &'a Formula,
    props: &mut AHashMap<&'a Text, Option<bool>>,
) -> Option<bool> {
    if let Formula::Prop(name, _) = formula {
        let known = props.get(&name.text).copied();
        let value = known
            .unwrap_or_else(|| descend(|| constant(script, &script.props[&name.text].body, props)));
        props.insert(&name.text, value);
        return value;
    }
    let mut inner = Vec::from_iter(
        formula.children().iter().map(|inner| descend(|| constant(script, inner, props))),
    );
    let decided_by = |decisive: bool, all: &[Option<bool>]| match all.contains(&Some(decisive)) {
        true => Some(decisive),
        false => all.iter().all(Option::is_some).then_some(!decisive),
    };
    match formula {
        Formula::Constant(value) => Some(*value),
        Formula::Counted(0, None, _) => Some(true),
        Formula::Counted(least, too_many, _) if inner[0] == Some(false) => {
            Some(*least == 0 && *too_many != Some(0))
        }
        Formula::Unary(Unary::Not, _) => inner[0].map(|value| !value),
        Formula::Unary(Unary::Next, _) | Formula::Named(Naming::Ambient | Naming::Reveal, ..) => {
            inner[0].filter(|value| !value)
        }
        Formula::Unary(Unary::Inevitably, _) => inner[0].filter(|value| *value),
        Formula::Unary(..) | Formula::Named(..) | Formula::Quoted(..) => inner[0],
        Formula::Joined(Connective::And | Connective::SomeSplit, _) => decided_by(false, &inner),
        Formula::Joined(Connective::Or | Connective::EverySplit, _) => decided_by(true, &inner),
        Formula::Joined(Connective::Implies, _) => {
            inner.iter_mut().rev().skip(1).flatten().for_each(|premise| *premise = !*premise);
            decided_by(true, &inner)
        }
        Formula::Joined(Connective::Until, _) => inner[1].filter(|value| *value),
        Formula::Joined(Connective::Unless, _) => inner.contains(&Some(true)).then_some(true),
        _ => None,
    }
}

/// The parts that stay at the top for ever, each with its name if it is an ambient. It finds only some.
fn find_fixtures<'a>(
    script: &'a Script,
    survey: &Survey,
    process: &'a Process,
    called: &mut AHashSet<&'a Text>,
    fixtures: &mut Vec<Option<&'a Text>>,
) {
    match process {
        Process::Replicate(copy) if !copy.is_nil() => fixtures.push(None),
        Process::Ambient(Expr::Name(name), inside)
            if !survey.may_be_opened(&name.text)
                && !may_enter(script, inside, &mut AHashSet::new()) =>
        {
            fixtures.push(Some(&name.text));
        }
        // The name of a parameter says nothing of the ambient.
        Process::Call(name, arguments) if arguments.is_empty() && called.insert(&name.text) => {
            descend(|| {
                find_fixtures(script, survey, &script.definition(name).body, called, fixtures)
            });
        }
        Process::Par(_) | Process::New(..) => {
            process
                .children()
                .iter()
                .for_each(|part| descend(|| find_fixtures(script, survey, part, called, fixtures)));
        }
        _ => {}
    }
}

/// Whether these threads might ever take their ambient into another.
fn may_enter<'a>(script: &'a Script, inside: &'a Process, called: &mut AHashSet<&'a Text>) -> bool {
    let moves = |prefix: &Prefix| match prefix {
        Prefix::Act(Expr::Cap(op, ..)) => matches!(op, Op::In | Op::Open),
        Prefix::Act(_) => true,
        _ => false,
    };
    descend(|| match inside {
        Process::Ambient(..) => false,
        Process::Prefixed(prefixes, _) if prefixes.iter().any(moves) => true,
        Process::Call(name, _) => {
            called.insert(&name.text) && may_enter(script, &script.definition(name).body, called)
        }
        _ => inside.children().iter().any(|child| may_enter(script, child, called)),
    })
}

/// What a subformula is asked of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    is_whole_state: bool,
    sees_private: bool,
    /// Whether it is under a `somewhere` that stops at private ambients.
    is_searching: bool,
}

struct Reader<'a> {
    script: &'a Script,
    survey: &'a Survey,
    fixtures: &'a [Option<&'a Text>],
    read: AHashSet<(&'a Text, Place)>,
    traps: Vec<String>,
}

impl<'a> Reader<'a> {
    fn formula(&mut self, formula: &'a Formula, place: Place) {
        let inside = Place { is_whole_state: false, ..place };
        descend(|| match formula {
            Formula::Barb(name) => self.sought(name, place),
            Formula::Named(Naming::Ambient, name, inner) => {
                self.alone(name, place);
                self.sought(name, place);
                self.formula(inner, inside);
            }
            Formula::Named(Naming::Exists | Naming::Forall | Naming::Fresh, _, inner) => {
                self.formula(inner, place)
            }
            Formula::Named(Naming::Reveal | Naming::Hidden, _, inner)
            | Formula::Unary(Unary::Anywhere, inner) => {
                self.formula(
                    inner,
                    Place { is_whole_state: false, sees_private: true, is_searching: false },
                );
            }
            Formula::Named(Naming::At | Naming::Hide, _, inner) => self.formula(inner, inside),
            Formula::Unary(Unary::Somewhere | Unary::Everywhere, inner) => {
                self.formula(inner, Place { is_searching: !place.sees_private, ..inside });
            }
            Formula::Unary(_, inner) | Formula::Quoted(_, inner) => self.formula(inner, place),
            Formula::Counted(_, _, inner) => self.formula(inner, inside),
            Formula::Joined(connective, operands) => {
                if *connective == Connective::EverySplit && is_meant_as_or(operands) {
                    self.traps.push("`||` is not `or`: it says that however the state is cut in two, one side holds".into());
                }
                let is_cut = matches!(connective, Connective::SomeSplit | Connective::EverySplit);
                operands
                    .iter()
                    .for_each(|operand| self.formula(operand, if is_cut { inside } else { place }));
            }
            Formula::Prop(name, arguments) => {
                arguments.iter().for_each(|argument| self.sought(argument, place));
                if self.read.insert((&name.text, place)) {
                    self.formula(&self.script.props[&name.text].body, place);
                }
            }
            Formula::Constant(_)
            | Formula::Void
            | Formula::Stuck
            | Formula::Equal(..)
            | Formula::Is(_) => {}
        });
    }

    fn alone(&mut self, Ident { text: name, .. }: &Ident, place: Place) {
        let is_never_alone = match self.fixtures {
            [] => false,
            [Some(only)] => *only != name && self.script.names.contains(name),
            _ => true,
        };
        if place.is_whole_state && is_never_alone {
            self.traps.push(format!("`{name}[…]` says that the whole state is that one ambient, and no state is; did you mean `({name}[…] | T)`?"));
        }
    }

    fn sought(&mut self, Ident { text: name, .. }: &Ident, place: Place) {
        if place.is_searching && self.survey.may_be_hidden(name) {
            self.traps.push(format!("`somewhere` and `everywhere` do not look inside a private ambient, where `{name}` may be; `anywhere` does"));
        }
    }
}

/// The usual `||` has `F` for a side, or negates the shape of each.
fn is_meant_as_or(operands: &[Formula]) -> bool {
    let is_of_a_shape = |operand: &Formula| match operand {
        Formula::Unary(Unary::Not, inner) => {
            matches!(**inner, Formula::Named(..) | Formula::Void | Formula::Is(_))
        }
        _ => false,
    };
    !operands.iter().any(|operand| {
        matches!(operand, Formula::Constant(false) | Formula::Void) || is_of_a_shape(operand)
    })
}
