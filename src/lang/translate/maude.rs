//! A finite mobile process as a Maude program that counts its states.

use crate::base::deep::descend;
use crate::base::output::escape_to_ascii;
use crate::lang::syntax::ast::{Expr, Op, Prefix, Process, Text};

/// The program for a process with no macros, or else the construct that the theory lacks.
pub(crate) fn program(process: &Process) -> Result<String, &'static str> {
    let mut writer = Writer { text: String::new(), scope: Vec::new() };
    writer.process(process)?;
    Ok(format!(
        "{}\n*** No state matches, so the search visits them all and prints their number.\n\
         search in AMBIENTS :\n{}\n=>* never .\nquit .\n",
        include_str!("ambients.maude"),
        writer.text
    ))
}

struct Writer {
    text: String,
    /// The variables in scope, with index 0 last.
    scope: Vec<Text>,
}

impl Writer {
    fn process(&mut self, process: &Process) -> Result<(), &'static str> {
        match process {
            Process::Par(parts) if parts.is_empty() => self.text += "nil",
            Process::Par(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    self.text += if index == 0 { "_&_(" } else { ",\n" };
                    descend(|| self.process(part))?;
                }
                self.text += ")";
            }
            Process::Ambient(name, body) => {
                self.apply("box(", name, ", ");
                descend(|| self.process(body))?;
                self.text += ")";
            }
            Process::Prefixed(prefixes, then) => {
                let outer = self.scope.len();
                prefixes.iter().for_each(|prefix| self.open(prefix));
                descend(|| self.process(then))?;
                self.text += &")".repeat(prefixes.len());
                self.scope.truncate(outer);
            }
            Process::Choice(..) => return Err("choice"),
            Process::New(..) => return Err("restriction"),
            Process::Replicate(_) => return Err("replication"),
            Process::Call(..) => return Err("recursion"),
            Process::Packet(..) => return Err("packets"),
            Process::Let(..) => unreachable!("the process is written out"),
        }
        Ok(())
    }

    /// All of a prefix's term but its continuation and the last parenthesis.
    fn open(&mut self, prefix: &Prefix) {
        match prefix {
            Prefix::Act(path) => self.apply("path(", path, ", "),
            Prefix::Output(values, ..) => {
                self.text += &format!("put({}, ", values.len());
                values.iter().for_each(|value| self.apply("item(", value, ", "));
                self.text += &format!("end{}, ", ")".repeat(values.len()));
            }
            _ => self.text += &format!("get({}, ", prefix.binders().len()),
        }
        self.scope.extend(prefix.binders().iter().rev().map(|binder| binder.name.text.clone()));
    }

    fn apply(&mut self, before: &str, message: &Expr, after: &str) {
        self.text += before;
        descend(|| self.message(message));
        self.text += after;
    }

    fn message(&mut self, message: &Expr) {
        match message {
            Expr::Name(name) => match self.scope.iter().rev().position(|bound| *bound == name.text)
            {
                Some(index) => self.text += &format!("var({index})"),
                None => self.text += &format!("'{}", escape_to_ascii(&name.text)),
            },
            Expr::Eps(_) => self.text += "eps",
            Expr::Cap(Op::In, target, _) => self.apply("cin(", &target[0], ")"),
            Expr::Cap(Op::Out, target, _) => self.apply("cout(", &target[0], ")"),
            Expr::Cap(_, target, _) => self.apply("copen(", &target[0], ")"),
            Expr::Path(steps) => {
                let (last, first) = steps.split_last().expect("a path has steps");
                first.iter().for_each(|step| self.apply("seq(", step, ", "));
                self.apply("", last, &")".repeat(first.len()));
            }
        }
    }
}
