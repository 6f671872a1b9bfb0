//! Writes a state graph as Graphviz DOT, Aldebaran or JSON.

use super::graph::{Graph, Step, steps_from};
use crate::base::error::{Error, Result};
use crate::base::output::escape_to_ascii;
use crate::engine::Engine;
use crate::syntax::print::wrap;
use crate::term::compile::Symbols;
use crate::term::readback::show;
use serde_json::json;
use std::io::{self, Write};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Dot,
    Aldebaran,
    Json,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "dot" || extension == "gv" => Ok(Self::Dot),
            Some(extension) if extension == "aut" => Ok(Self::Aldebaran),
            Some(extension) if extension == "json" => Ok(Self::Json),
            _ => Err(Error::new(format!(
                "{}: a graph's name must end in .dot, .aut or .json",
                path.display()
            ))),
        }
    }
}

pub(crate) fn write<E: Engine>(
    engine: &E,
    symbols: &Symbols,
    graph: &Graph<E::State>,
    format: Format,
    out: &mut dyn Write,
) -> io::Result<()> {
    let states =
        || graph.states.iter().map(|state| show(engine, symbols, &engine.parts(state))).enumerate();
    let edges = (0..).zip(&graph.states).flat_map(|(source, state)| {
        let steps = steps_from(engine, symbols, state);
        let labelled =
            move |&target: &u32| (source, steps[&graph.states[target as usize]].clone(), target);
        graph.edges.from(source).iter().map(labelled)
    });
    let comma = |index: usize| if index == 0 { "" } else { "," };
    match format {
        Format::Dot => {
            writeln!(
                out,
                "digraph states {{\n  node [shape=box, style=rounded, fontname=monospace];"
            )?;
            for (number, text) in states() {
                let initial = if number == 0 { ", penwidth=2.5" } else { "" };
                let stuck =
                    if graph.edges.from(number as u32).is_empty() { ", peripheries=2" } else { "" };
                writeln!(out, "  {number} [label=\"{}\"{initial}{stuck}];", dot_label(&text))?;
            }
            for (source, step, target) in edges {
                writeln!(out, "  {source} -> {target} [label=\" {step}\"];")?;
            }
            writeln!(out, "}}")
        }
        Format::Aldebaran => {
            writeln!(out, "des (0,{},{})", graph.edges.count(), graph.states.len())?;
            edges.into_iter().try_for_each(|(source, step, target)| {
                writeln!(out, "({source},\"{}\",{target})", aut_label(&step))
            })
        }
        Format::Json => {
            write!(out, "{{\"initial\": 0, \"states\": [")?;
            states()
                .try_for_each(|(number, text)| write!(out, "{}\n{}", comma(number), json!(text)))?;
            write!(out, "\n], \"transitions\": [")?;
            for (index, (source, Step { rule, place }, target)) in edges.enumerate() {
                write!(
                    out,
                    "{}\n{}",
                    comma(index),
                    json!({"from": source, "to": target, "rule": rule, "place": place})
                )?;
            }
            writeln!(out, "\n]}}")
        }
    }
}

/// Breaks a state into left-aligned lines. The language has no quotes or backslashes to escape.
fn dot_label(text: &str) -> String {
    const WIDTH: usize = 44;
    const MOST_LINES: usize = 60;
    let mut lines = wrap(text, WIDTH);
    if lines.len() > MOST_LINES {
        lines.truncate(MOST_LINES);
        lines.push("…".into());
    }
    lines.join("\\l") + "\\l"
}

/// An action with the place as its arguments, in the letters that mCRL2 and CADP accept.
fn aut_label(step: &Step) -> String {
    let names =
        Vec::from_iter(step.place.iter().map(|name| format!("n_{}", escape_to_ascii(name))));
    let action = format!("do_{}", step.rule.replace('-', "_"));
    if names.is_empty() { action } else { format!("{action}({})", names.join(", ")) }
}
