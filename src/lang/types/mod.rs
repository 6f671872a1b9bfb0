//! NBA's type system. What a model does not declare is inferred: equalities by unification, and
//! each `F ≤ G` by keeping `F` silent for as long as nothing forbids it.

mod unify;

use crate::base::deep::descend;
use crate::base::error::{Error, suggestion};
use crate::base::source::Position;
use crate::lang::syntax::ast::{Address, Binder, Expr, Ident, Prefix, Process, Script, Text, Type};
use ahash::AHashMap;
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
    let (types, aliases, globals, scope, signatures, at_most) = Default::default();
    let mut inference = Inference { script, types, aliases, globals, scope, signatures, at_most };
    for (alias, definition) in &script.aliases {
        let ty = inference.written(definition)?;
        inference.declare_once(alias, ty, |inference| &mut inference.aliases)?;
    }
    for (name, declared) in &script.declarations {
        let ty = inference.written(declared)?;
        inference.declare_once(name, ty, |inference| &mut inference.globals)?;
    }
    let top = inference.unknown_place();
    inference.process(&script.system, top)?;
    inference.settle()?;
    Ok(inference
        .globals
        .iter()
        .map(|(name, &ty)| (name.to_string(), inference.types.show(ty, true)))
        .collect())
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
}

impl Inference<'_> {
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
        let (form, exchange): (fn(Ty) -> Form, _) = match written {
            Type::Name(exchange) => (Form::Name, exchange),
            Type::Capability(exchange) => (Form::Capability, exchange),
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
        let exchange = match exchange {
            None => Form::Shh,
            Some(items) => Form::Tuple(descend(|| {
                items.iter().map(|item| self.written(item)).collect::<Result<_>>()
            })?),
        };
        let exchange = self.types.add(exchange);
        Ok(self.types.add(form(exchange)))
    }

    fn unknown_place(&mut self) -> ProcessType {
        ProcessType { local: self.types.unknown(), upward: self.types.unknown() }
    }

    fn unknown_name(&mut self) -> Ty {
        let exchange = self.types.unknown();
        self.types.add(Form::Name(exchange))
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

    /// The exchange inside the type of `message`, which must have the given form.
    fn exchange_of(&mut self, message: &Expr, form: fn(Ty) -> Form) -> Result<Ty> {
        let (found, exchange) = (self.message(message)?, self.types.unknown());
        let wanted = self.types.add(form(exchange));
        self.has_type(message.at(), found, wanted).map(|()| exchange)
    }

    fn message(&mut self, message: &Expr) -> Result<Ty> {
        let needs = descend(|| match message {
            Expr::Name(_) | Expr::Eps(_) => Ok(Vec::new()),
            Expr::Cap(_, arguments, _) => {
                self.exchange_of(&arguments[0], Form::Name)?;
                Ok(vec![self.exchange_of(&arguments[1], Form::Name)?])
            }
            Expr::Path(steps) => {
                steps.iter().map(|step| self.exchange_of(step, Form::Capability)).collect()
            }
        })?;
        if let Expr::Name(name) = message {
            return Ok(self.look_up(name));
        }
        let exchange = self.types.unknown();
        self.at_most.extend(needs.into_iter().map(|need| (need, exchange, message.at())));
        Ok(self.types.add(Form::Capability(exchange)))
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
                let upward = self.exchange_of(name, Form::Name)?;
                let inside = ProcessType { upward, local: self.types.unknown() };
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
            Prefix::Act(path) => {
                let need = self.exchange_of(path, Form::Capability)?;
                self.at_most.push((need, place.upward, path.at()));
            }
            Prefix::Accept(_, visitor, password) => {
                let exchange = self.exchange_of(password, Form::Name)?;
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
                self.exchange(*at, items, channel)?;
            }
            Prefix::Output(values, address, at) => {
                let channel = self.channel(address, place)?;
                let items =
                    values.iter().map(|value| self.message(value)).collect::<Result<_>>()?;
                self.exchange(*at, items, channel)?;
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
            Address::Child(child) => {
                (self.exchange_of(child, Form::Name)?, "the exchanges with that child")
            }
        };
        Ok(Channel { carried, described })
    }

    fn exchange(&mut self, at: Position, items: Vec<Ty>, channel: Channel) -> Result<()> {
        let Channel { carried, described } = channel;
        let tuple = self.types.add(Form::Tuple(items));
        self.agree(
            at,
            Demand { found: tuple, wanted: carried },
            Types::show_exchange,
            |found, wanted| format!("this exchanges {found}, but {described} are {wanted}"),
        )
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
        loop {
            let count = self.at_most.len();
            for (need, allowed, at) in std::mem::take(&mut self.at_most) {
                match self.types.form(need) {
                    Form::Tuple(_) | Form::Loud => self.agree(at, Demand { found: need, wanted: allowed }, Types::show_exchange, |need, allowed| {
                        format!("this move promises that the mover exchanges {need} with its parent, but it exchanges {allowed}")
                    })?,
                    _ => self.at_most.push((need, allowed, at)),
                }
            }
            if self.at_most.len() == count {
                return Ok(());
            }
        }
    }
}
