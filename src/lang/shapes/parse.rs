//! The grammar of `.shape` files.

use super::{HopShape, Shape, Specification, Union};
use crate::base::error::{Result, suggestion};
use crate::base::source::Source;
use crate::lang::syntax::ast::{Ident, Op, Text};
use crate::lang::syntax::cursor::{Cursor, Grammar};
use ahash::{AHashMap, AHashSet};
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

pub(crate) fn parse(source: &Source) -> Result<Specification> {
    let mut parser = Parser {
        tokens: Cursor::new(source)?,
        defined: AHashSet::new(),
        calls: Vec::new(),
        packets: 0,
    };
    for ahead in 0.. {
        match parser.tokens.peek_at(ahead) {
            "" => break,
            "def" => drop(parser.defined.insert(parser.tokens.spelling(ahead + 1))),
            _ => {}
        }
    }
    let (mut definitions, mut invariant, mut callers) = (AHashMap::new(), None, Vec::new());
    while !parser.tokens.at_end() {
        let mut caller = None;
        if parser.tokens.eat("def") {
            let name = parser.tokens.ident()?;
            let parameters = parser.arguments(Parser::word)?;
            parser.tokens.expect("=")?;
            if definitions.insert(name.text.clone(), (parameters, parser.shape()?)).is_some() {
                return Err(source.error(
                    name.at,
                    format!("`{}` is defined twice; rename or remove one", name.text),
                ));
            }
            caller = Some(name.text);
        } else if invariant.is_none() && parser.tokens.eat("invariant") {
            invariant = Some(parser.shape()?);
        } else {
            return Err(parser.tokens.expected("`def`, or the file's one `invariant`"));
        }
        callers.resize(parser.calls.len(), caller);
        if !parser.tokens.at_end() {
            parser.tokens.expect(";")?;
        }
    }
    let invariant = invariant
        .ok_or_else(|| parser.tokens.error("the file has no invariant; add `invariant SHAPE;`"))?;
    let specification = Specification { definitions, invariant };
    check_calls(source, &specification, &parser.calls, &callers).map(|()| specification)
}

struct Call {
    name: Ident,
    arguments: usize,
    is_in_payload: bool,
}

/// Every call must fit its definition, and recursion must pass through a payload, so matching ends.
fn check_calls(
    source: &Source,
    file: &Specification,
    calls: &[Call],
    callers: &[Option<Text>],
) -> Result<()> {
    let (mut graph, mut nodes) = (DiGraph::<&Ident, ()>::new(), AHashMap::new());
    for Call { name, arguments, .. } in calls {
        let Some((parameters, _)) = file.definitions.get(&name.text) else {
            let hint = suggestion(&name.text, file.definitions.keys().map(|known| &**known));
            return Err(source.error(name.at, format!("there is no `def {}`{hint}", name.text)));
        };
        if parameters.len() != *arguments {
            let cause = format!(
                "`{}` takes {} sets, but is given {arguments}",
                name.text,
                parameters.len()
            );
            return Err(source.error(name.at, cause));
        }
        nodes.entry(&name.text).or_insert_with(|| graph.add_node(name));
    }
    for (call, caller) in calls.iter().zip(callers).filter(|(call, _)| !call.is_in_payload) {
        if let Some(&caller) = caller.as_ref().and_then(|caller| nodes.get(caller)) {
            graph.add_edge(caller, nodes[&call.name.text], ());
        }
    }
    toposort(&graph, None).map(drop).map_err(|cycle| {
        let name = graph[cycle.node_id()];
        source.error(
            name.at,
            format!("`{}` calls itself outside every payload; use `*` to repeat", name.text),
        )
    })
}

struct Parser<'a> {
    tokens: Cursor<'a>,
    defined: AHashSet<&'a str>,
    calls: Vec<Call>,
    /// How many payloads are open.
    packets: usize,
}

impl<'a> Grammar<'a> for Parser<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.tokens
    }
}

impl Parser<'_> {
    fn word(&mut self) -> Result<Text> {
        Ok(self.tokens.ident()?.text)
    }

    fn shape(&mut self) -> Result<Shape> {
        Ok(Shape::Par(self.nested(|parser| parser.separated("|", Self::tight))?.into()))
    }

    fn tight(&mut self) -> Result<Shape> {
        if self.tokens.peek() == "each" && self.tokens.peek_at(2) == "in" {
            self.tokens.advance();
            let name = self.word()?;
            self.tokens.advance();
            let set = self.union()?;
            self.tokens.expect(".")?;
            return Ok(Shape::Each(name, set, self.nested(Self::tight)?.into()));
        }
        let atom = self.atom()?;
        self.postfix(atom)
    }

    fn postfix(&mut self, shape: Shape) -> Result<Shape> {
        let wider = if self.tokens.eat("*") {
            Shape::Star(shape.into())
        } else if self.tokens.eat("@") {
            Shape::At(shape.into(), self.set()?)
        } else {
            return Ok(shape);
        };
        self.nested(|parser| parser.postfix(wider))
    }

    fn atom(&mut self) -> Result<Shape> {
        let (word, next) = (self.tokens.peek(), self.tokens.peek_at(1));
        if word == "(" && ["new", "fresh"].contains(&next) {
            self.tokens.index += 2;
            let binder = if next == "new" { Shape::New } else { Shape::FreshSet };
            let names = self.list(")", Self::word)?;
            let body = self.nested(Self::atom)?;
            return Ok(names.into_iter().rfold(body, |body, name| binder(name, body.into())));
        }
        let after = if word == "(" || word == "{" {
            self.tokens.peek_at(self.tokens.past_bracket())
        } else {
            next
        };
        if word == "(" && ![".", "<", "["].contains(&after) {
            self.tokens.advance();
            let group = self.shape()?;
            return self.tokens.expect(")").map(|()| group);
        }
        if after == "[" {
            let set = self.set()?;
            self.tokens.expect("[")?;
            return Ok(Shape::Location(set, self.enclosed("]")?.into()));
        }
        if self.tokens.eat("0") {
            return Ok(Shape::Par(Vec::new().into()));
        }
        if self.tokens.is_word(0) && (next == "(" || self.defined.contains(word)) {
            let (name, arguments) = (self.tokens.ident()?, self.arguments(Self::union)?);
            self.calls.push(Call {
                name: name.clone(),
                arguments: arguments.len(),
                is_in_payload: self.packets > 0,
            });
            return Ok(Shape::Call(name, arguments));
        }
        self.packet()
    }

    fn packet(&mut self) -> Result<Shape> {
        let replicated = self.tokens.eat("!");
        let mut header = Vec::new();
        loop {
            let op = match self.tokens.peek() {
                "up" | "^" => Some(Op::Up),
                "get" => Some(Op::Get),
                "put" => Some(Op::Put),
                "dis" if !header.is_empty() => break self.tokens.advance(),
                _ => None,
            };
            op.inspect(|_| self.tokens.advance());
            header.push(
                op.map_or_else(|| self.set().map(HopShape::Enter), |op| Ok(HopShape::Do(op)))?,
            );
            if op == Some(Op::Put) || !self.tokens.eat(".") {
                break;
            }
        }
        self.tokens.expect("<")?;
        self.packets += 1;
        let payload = self.enclosed(">")?.into();
        self.packets -= 1;
        Ok(Shape::Packet { header, payload, replicated })
    }

    fn enclosed(&mut self, closer: &str) -> Result<Shape> {
        let inside = if self.tokens.peek() == closer {
            Shape::Par(Vec::new().into())
        } else {
            self.shape()?
        };
        self.tokens.expect(closer).map(|()| inside)
    }

    fn union(&mut self) -> Result<Union> {
        Ok(self.separated("+", Self::set)?.concat())
    }

    fn set(&mut self) -> Result<Union> {
        if self.tokens.eat("{") {
            self.list("}", Self::word)
        } else if self.tokens.eat("(") {
            let union = self.nested(Self::union)?;
            self.tokens.expect(")").map(|()| union)
        } else {
            self.word()
                .map(|word| vec![word])
                .map_err(|_| self.tokens.expected("a shape or a set of names"))
        }
    }
}
