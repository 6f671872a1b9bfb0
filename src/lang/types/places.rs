//! The rules in which the two type systems differ: those of ambients and capabilities.
//!
//! In NBA a name's type gives its ambient's exchanges with the parent, and a password promises those
//! of the mover. In Boxed Ambients it gives the local exchanges too, and those are what a child or a
//! parent meets. So an ambient that talks upward may only go where that is expected.

use super::unify::{Form, Ty};
use super::{Inference, ProcessType, Result};
use crate::base::deep::descend;
use crate::lang::syntax::ast::{Expr, Op};

impl Inference<'_> {
    pub(super) fn unknown_name(&mut self) -> Ty {
        let place = self.unknown_place();
        self.name_of(place)
    }

    fn name_of(&mut self, ProcessType { local, upward }: ProcessType) -> Ty {
        let is_boxed = self.types.is_boxed;
        self.types.add(if is_boxed { Form::Ambient([local, upward]) } else { Form::Name(upward) })
    }

    /// The type of what runs in an ambient called `name`.
    fn inside(&mut self, name: &Expr) -> Result<ProcessType> {
        let (found, place) = (self.message(name)?, self.unknown_place());
        let wanted = self.name_of(place);
        self.has_type(name.at(), found, wanted).map(|()| place)
    }

    /// The same, for an ambient that stands in `place`.
    pub(super) fn ambient(&mut self, name: &Expr, place: ProcessType) -> Result<ProcessType> {
        let inside = self.inside(name)?;
        if self.types.is_boxed {
            self.at_most.push((inside.upward, place.local, name.at()));
        }
        Ok(inside)
    }

    /// What a parent exchanges with this child.
    pub(super) fn with_child(&mut self, child: &Expr) -> Result<Ty> {
        let inside = self.inside(child)?;
        Ok(if self.types.is_boxed { inside.local } else { inside.upward })
    }

    /// The exchange that a password promises.
    pub(super) fn promise(&mut self, password: &Expr) -> Result<Ty> {
        Ok(self.inside(password)?.upward)
    }

    /// Demands that an ambient with these `upward` exchanges may exercise `path`.
    pub(super) fn exercise(&mut self, path: &Expr, upward: Ty) -> Result<()> {
        let is_boxed = self.types.is_boxed;
        let (found, need) =
            (self.message(path)?, if is_boxed { upward } else { self.types.unknown() });
        let wanted = self.types.add(Form::Capability(need));
        if !is_boxed {
            self.at_most.push((need, upward, path.at()));
        }
        self.has_type(path.at(), found, wanted)
    }

    pub(super) fn message(&mut self, message: &Expr) -> Result<Ty> {
        let mover = match message {
            Expr::Name(name) => return Ok(self.look_up(name)),
            _ => self.types.unknown(),
        };
        descend(|| match message {
            Expr::Name(_) | Expr::Eps(_) => Ok(()),
            Expr::Path(steps) => steps.iter().try_for_each(|step| self.exercise(step, mover)),
            Expr::Cap(op, arguments, at) => {
                let target = self.inside(&arguments[0])?;
                let (lesser, greater) = match (arguments.get(1), op) {
                    (Some(password), _) => (self.promise(password)?, mover),
                    (None, Op::In) => (mover, target.local),
                    (None, _) => (mover, target.upward),
                };
                self.at_most.push((lesser, greater, *at));
                Ok(())
            }
        })?;
        Ok(self.types.add(Form::Capability(mover)))
    }
}
