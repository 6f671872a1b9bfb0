//! The discipline of unique sibling names. Reduction preserves it, so the initial state decides.

use crate::base::deep::descend;
use crate::lang::syntax::ast::{Expr, Process, Text};
use std::collections::BTreeSet;

/// How a process in normal form breaks the discipline, if it does.
pub(crate) fn sibling_clash(process: &Process) -> Option<String> {
    locations(process).err()
}

/// The free names of the top-level locations.
fn locations(process: &Process) -> Result<BTreeSet<Text>, String> {
    let none_in = |body: &Process, place: &str| match locations(body)?.first() {
        Some(name) => {
            Err(format!("{place} holds the location `{name}`, and could release it beside another"))
        }
        None => Ok(BTreeSet::new()),
    };
    descend(|| match process {
        Process::Ambient(name, body) => {
            locations(body)?;
            Ok(if let Expr::Name(name) = name {
                [name.text.clone()].into()
            } else {
                BTreeSet::new()
            })
        }
        Process::New(binders, body) => {
            let mut names = locations(body)?;
            binders.iter().for_each(|binder| _ = names.remove(&binder.name.text));
            Ok(names)
        }
        Process::Packet(_, payload) => none_in(payload, "a payload"),
        Process::Replicate(body) => none_in(body, "a replication"),
        Process::Call(name, _) => {
            Err(format!("the discipline has no rule for recursion (`{}`)", name.text))
        }
        _ => {
            let mut all = BTreeSet::new();
            for part in process.children() {
                if let Some(name) =
                    locations(part)?.into_iter().find(|name| !all.insert(name.clone()))
                {
                    return Err(format!("two sibling locations are called `{name}`"));
                }
            }
            Ok(all)
        }
    })
}
