//! The type systems of NBA and of Boxed Ambients. What a model does not declare is inferred:
//! equalities by unification, and each `F ≤ G` by keeping `F` silent for as long as nothing forbids it.

pub(crate) mod encoding;
mod places;
mod unify;

use crate::base::deep::descend;
use crate::base::error::{Error, suggestion};
use crate::base::source::Position;
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::{
    Address, Binder, Exchange, Expr, Ident, Prefix, Process, Script, Text, Type,
};
use ahash::AHashMap;
use indexmap::IndexMap;
use std::collections::BTreeMap;
use unify::{Clash, Form, Ty, Types};

pub(crate) enum Fault {
    /// A declaration that means nothing.
    BadInput(Error),
    /// The place, and the two types that clash there.
    IllTyped(String),
}

type Result<T> = std::result::Result<T, Fault>;

/// The type of each public name, under which the system is well typed.
pub(crate) fn check(script: &Script) -> Result<BTreeMap<String, String>> {
    let Inference { mut types, globals, .. } = Inference::run(script)?;
    Ok(globals.iter().map(|(name, &ty)| (name.to_string(), types.show(ty, true))).collect())
}

/// What is exchanged locally, and with the parent.
#[derive(Clone, Copy)]
struct ProcessType {
    local: Ty,
    upward: Ty,
}

/// A type that must be another.
#[derive(Clone, Copy)]
struct Demand {
    found: Ty,
    wanted: Ty,
}

/// What is exchanged somewhere, and how a message speaks of that.
struct Channel {
    carried: Ty,
    described: &'static str,
}

struct Bound {
    ty: Ty,
    is_used: bool,
}

struct Inference<'a> {
    script: &'a Script,
    types: Types,
    aliases: AHashMap<Text, Ty>,
    globals: AHashMap<Text, Ty>,
    scope: AHashMap<Text, Vec<Bound>>,
    /// A recursive definition has one type for all of its calls. A macro is typed at each.
    signatures: AHashMap<Text, (Vec<Ty>, ProcessType)>,
    /// Exchanges of which the first is `shh` or equals the second.
    at_most: Vec<(Ty, Ty, Position)>,
    /// In `boxed`, what each input and output exchanges. Even in a macro that is one type, since
    /// the translation to `nba` picks a password by it.
    exchanges: IndexMap<*const Prefix, Ty>,
}

impl<'a> Inference<'a> {
    fn run(script: &'a Script) -> Result<Self> {
        let types = Types::new(script.calculus == Calculus::Boxed);
        let (aliases, globals, scope, signatures, at_most, exchanges) = Default::default();
        let mut this =
            Self { script, types, aliases, globals, scope, signatures, at_most, exchanges };
        for (alias, definition) in &script.aliases {
            let ty = this.written(definition)?;
            this.declare_once(alias, ty, |this| &mut this.aliases)?;
        }
        for (name, declared) in &script.declarations {
            let ty = this.written(declared)?;
            this.declare_once(name, ty, |this| &mut this.globals)?;
        }
        let top = this.unknown_place();
        this.process(&script.system, top)?;
        this.settle().map(|()| this)
    }

    fn declare_once(
        &mut self,
        name: &Ident,
        ty: Ty,
        table: fn(&mut Self) -> &mut AHashMap<Text, Ty>,
    ) -> Result<()> {
        match table(self).insert(name.text.clone(), ty) {
            None => Ok(()),
            Some(_) => Err(self.bad_input(name, "is declared twice; remove one")),
        }
    }

    fn bad_input(&self, name: &Ident, cause: &str) -> Fault {
        Fault::BadInput(self.script.source.error(name.at, format!("`{}` {cause}", name.text)))
    }

    fn written(&mut self, written: &Type) -> Result<Ty> {
        let form = match written {
            Type::Name(upward) => Form::Name(self.written_exchange(upward)?),
            Type::Ambient(local, upward) => {
                Form::Ambient([self.written_exchange(local)?, self.written_exchange(upward)?])
            }
            Type::Capability(upward) => Form::Capability(self.written_exchange(upward)?),
            Type::Alias(alias) => {
                return self.aliases.get(&alias.text).copied().ok_or_else(|| {
                    let hint = suggestion(&alias.text, self.aliases.keys().map(|known| &**known));
                    self.bad_input(
                        alias,
                        &format!(
                            "is not a type; declare it with `type` before other types use it{hint}"
                        ),
                    )
                });
            }
        };
        Ok(self.types.add(form))
    }

    fn written_exchange(&mut self, exchange: &Exchange) -> Result<Ty> {
        let form = match exchange {
            None => Form::Shh,
            Some(items) => Form::Tuple(descend(|| {
                items.iter().map(|item| self.written(item)).collect::<Result<_>>()
            })?),
        };
        Ok(self.types.add(form))
    }

    fn unknown_place(&mut self) -> ProcessType {
        ProcessType { local: self.types.unknown(), upward: self.types.unknown() }
    }

    /// Unifies two types. `say` puts them, as written by `show`, into a sentence.
    fn agree(
        &mut self,
        at: Position,
        Demand { found, wanted }: Demand,
        show: fn(&mut Types, Ty) -> String,
        say: impl FnOnce(String, String) -> String,
    ) -> Result<()> {
        self.types.unify(found, wanted).map_err(|clash| {
            let mut cause = say(show(&mut self.types, found), show(&mut self.types, wanted));
            if matches!(clash, Clash::Circular) {
                cause += ", and a type cannot contain itself";
            }
            Fault::IllTyped(self.script.source.point(at, &cause))
        })
    }

    fn has_type(&mut self, at: Position, found: Ty, wanted: Ty) -> Result<()> {
        self.agree(
            at,
            Demand { found, wanted },
            |types, ty| types.show(ty, false),
            |found, wanted| format!("this has the type {found}, but {wanted} is needed"),
        )
    }

    fn look_up(&mut self, name: &Ident) -> Ty {
        if let Some(bound) = self.scope.get_mut(&name.text).and_then(|bound| bound.last_mut()) {
            bound.is_used = true;
            return bound.ty;
        }
        let inferred = self.unknown_name();
        *self.globals.entry(name.text.clone()).or_insert(inferred)
    }

    fn bind(&mut self, binder: &Binder, ty: Ty) -> Result<Ty> {
        if let Some(annotation) = &binder.annotation {
            let declared = self.written(annotation)?;
            self.has_type(binder.name.at, declared, ty)?;
        }
        self.scope.entry(binder.name.text.clone()).or_default().push(Bound { ty, is_used: false });
        Ok(ty)
    }

    fn unbind(&mut self, binder: &Binder) -> Bound {
        self.scope.get_mut(&binder.name.text).and_then(Vec::pop).expect("it was bound")
    }

    fn process(&mut self, process: &Process, place: ProcessType) -> Result<()> {
        descend(|| match process {
            Process::Ambient(name, body) => {
                let inside = self.ambient(name, place)?;
                self.process(body, inside)
            }
            Process::New(binders, body) => {
                for binder in binders {
                    let ty = self.unknown_name();
                    self.bind(binder, ty)?;
                }
                self.process(body, place)?;
                binders.iter().for_each(|binder| _ = self.unbind(binder));
                Ok(())
            }
            Process::Let(abbreviations, body) => {
                for (binder, message) in abbreviations {
                    let ty = self.message(message)?;
                    self.bind(binder, ty)?;
                }
                self.process(body, place)?;
                abbreviations.iter().for_each(|(binder, _)| _ = self.unbind(binder));
                Ok(())
            }
            Process::Prefixed(prefixes, then) => {
                prefixes.iter().try_for_each(|prefix| self.prefix(prefix, place))?;
                self.process(then, place)?;
                prefixes.iter().rev().try_for_each(|prefix| self.leave(prefix))
            }
            Process::Call(name, arguments) => self.call(name, arguments, place),
            _ => process.children().iter().try_for_each(|child| self.process(child, place)),
        })
    }

    fn prefix(&mut self, prefix: &Prefix, place: ProcessType) -> Result<()> {
        match prefix {
            Prefix::Act(path) => self.exercise(path, place.upward)?,
            Prefix::Accept(_, visitor, password) => {
                let exchange = self.promise(password)?;
                let ty = self.types.add(Form::Name(exchange));
                self.bind(visitor, ty)?;
            }
            Prefix::Input(binders, address, at) => {
                let channel = self.channel(address, place)?;
                let receive = |binder| {
                    let ty = self.types.unknown();
                    self.bind(binder, ty)
                };
                let items = binders.iter().map(receive).collect::<Result<_>>()?;
                self.exchange(prefix, *at, items, channel)?;
            }
            Prefix::Output(values, address, at) => {
                let channel = self.channel(address, place)?;
                let items =
                    values.iter().map(|value| self.message(value)).collect::<Result<_>>()?;
                self.exchange(prefix, *at, items, channel)?;
            }
        }
        Ok(())
    }

    /// Ends the scope of a prefix. A silent password says nothing of who came, so that name must
    /// go unused.
    fn leave(&mut self, prefix: &Prefix) -> Result<()> {
        for binder in prefix.binders() {
            let Bound { ty, is_used } = self.unbind(binder);
            if let (Prefix::Accept(_, _, password), true) = (prefix, is_used) {
                let loud = self.types.add(Form::Loud);
                let wanted = self.types.add(Form::Name(loud));
                self.agree(password.at(), Demand { found: ty, wanted }, |types, ty| types.show(ty, false), |found, wanted| {
                    format!("this password has the type {found}, but {wanted} is needed because `{}` is used", binder.name.text)
                })?;
            }
        }
        Ok(())
    }

    fn channel(&mut self, address: &Address, place: ProcessType) -> Result<Channel> {
        let (carried, described) = match address {
            Address::Local => (place.local, "the local exchanges here"),
            Address::Parent => (place.upward, "this ambient's exchanges with its parent"),
            Address::Child(child) => (self.with_child(child)?, "the exchanges with that child"),
        };
        Ok(Channel { carried, described })
    }

    fn exchange(
        &mut self,
        prefix: &Prefix,
        at: Position,
        items: Vec<Ty>,
        channel: Channel,
    ) -> Result<()> {
        let tuple = self.types.add(Form::Tuple(items));
        let earlier = self.types.is_boxed.then(|| self.exchanges.insert(prefix, tuple)).flatten();
        let elsewhere =
            earlier.map(|carried| Channel { carried, described: "its exchanges at another call" });
        [channel].into_iter().chain(elsewhere).try_for_each(|Channel { carried, described }| {
            self.agree(
                at,
                Demand { found: tuple, wanted: carried },
                Types::show_exchange,
                |found, wanted| format!("this exchanges {found}, but {described} are {wanted}"),
            )
        })
    }

    fn call(&mut self, name: &Ident, arguments: &[Expr], place: ProcessType) -> Result<()> {
        let definition = self.script.definition(name);
        let given: Vec<Ty> =
            arguments.iter().map(|argument| self.message(argument)).collect::<Result<_>>()?;
        if let Some((parameters, own)) = self.signatures.get(&name.text).cloned() {
            for ((argument, found), wanted) in arguments.iter().zip(given).zip(parameters) {
                self.has_type(argument.at(), found, wanted)?;
            }
            return [(own.local, place.local), (own.upward, place.upward)]
                .into_iter()
                .try_for_each(|(found, wanted)| {
                    self.agree(
                        name.at,
                        Demand { found, wanted },
                        Types::show_exchange,
                        |found, wanted| {
                            format!(
                                "`{}` exchanges {found}, but here that would be {wanted}",
                                name.text
                            )
                        },
                    )
                });
        }
        if definition.recursive {
            self.signatures.insert(name.text.clone(), (given.clone(), place));
        }
        let caller = std::mem::take(&mut self.scope);
        for (parameter, ty) in definition.parameters.iter().zip(given) {
            self.bind(parameter, ty)?;
        }
        self.process(&definition.body, place)?;
        self.scope = caller;
        Ok(())
    }

    /// Turns `F ≤ G` into `F = G` wherever `F` is known not to be `shh`, until none is left.
    fn settle(&mut self) -> Result<()> {
        let is_boxed = self.types.is_boxed;
        let say = |lesser, greater| match is_boxed {
            true => format!(
                "this puts an ambient that exchanges {lesser} with its parent where that must be {greater}"
            ),
            false => format!(
                "this move promises that the mover exchanges {lesser} with its parent, but it exchanges {greater}"
            ),
        };
        loop {
            let count = self.at_most.len();
            for (found, wanted, at) in std::mem::take(&mut self.at_most) {
                match self.types.form(found) {
                    Form::Tuple(_) | Form::Loud => {
                        self.agree(at, Demand { found, wanted }, Types::show_exchange, say)?
                    }
                    _ => self.at_most.push((found, wanted, at)),
                }
            }
            if self.at_most.len() == count {
                return Ok(());
            }
        }
    }
}
