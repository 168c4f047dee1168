//! Tokens to a program whose names are not yet resolved. docs/awn.md has the grammar.

use super::lexer::Token;
use super::program::{Action, Definition, Expr, Kind, Name, Place, Program, Statement};
use super::{Error, Shape, Value};

/// Of brackets, operators and steps within one another. It keeps every walk of the program within the stack.
const MAX_NESTING: usize = 100;
const KEYWORDS: [&str; 8] = ["if", "then", "else", "and", "or", "not", "in", "notin"];

type Parsed<T> = Result<T, Error>;

struct Parser<'a> {
    /// The last is the end of the text, and stays.
    tokens: &'a [Token<'a>],
    program: Program,
    depth: usize,
}

pub(super) fn parse(tokens: &[Token]) -> Parsed<Program> {
    let mut parser = Parser { tokens, program: Program::default(), depth: 0 };
    while !parser.peek().is_empty() {
        parser.declaration()?;
    }
    match parser.program.node {
        Some(_) => Ok(parser.program),
        None => {
            Err(Error::at(parser.line(), "nothing says what a node runs; add `node(ip) = ...`"))
        }
    }
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.tokens[0].text
    }

    fn line(&self) -> usize {
        self.tokens[0].line
    }

    fn takes(&mut self, text: &str) -> bool {
        let is_next = self.tokens.len() > 1 && self.peek() == text;
        self.tokens = &self.tokens[usize::from(is_next)..];
        is_next
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.takes(text) { Ok(()) } else { self.fail(&format!("`{text}`")) }
    }

    fn fail<T>(&self, expected: &str) -> Parsed<T> {
        let found = if self.peek().is_empty() {
            "the end".to_owned()
        } else {
            format!("`{}`", self.peek())
        };
        Err(Error::at(self.line(), format!("expected {expected}, and found {found}")))
    }

    fn word(&mut self) -> Parsed<String> {
        let word = self.peek();
        if !word.starts_with(|it: char| it.is_ascii_alphabetic()) || KEYWORDS.contains(&word) {
            return self.fail("a name");
        }
        self.expect(word).map(|()| word.to_owned())
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        match self.depth <= MAX_NESTING {
            true => Ok(()),
            false => Err(Error::at(
                self.line(),
                format!("this is nested deeper than the limit of {MAX_NESTING}"),
            )),
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        let parsed = self.descend().and_then(|()| parse(self));
        self.depth = depth;
        parsed
    }

    /// One or more, with `separator` between them.
    fn several<T>(
        &mut self,
        separator: &str,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.takes(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number with commas between them, and then `close`.
    fn until<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let items = if self.peek() == close { Vec::new() } else { self.several(",", item)? };
        self.expect(close).map(|()| items)
    }

    fn definition<Body>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Parsed<Body>,
    ) -> Parsed<Definition<Body>> {
        let (line, name) = (self.line(), self.word()?);
        let parameters = if self.takes("(") { self.until(")", Self::word)? } else { Vec::new() };
        Ok(Definition { name, line, parameters, body: body(self)? })
    }

    fn declaration(&mut self) -> Parsed<()> {
        if self.takes("data") {
            let constructors = self.several(",", |it| it.definition(|_| Ok(())))?;
            self.program.constructors.extend(constructors);
        } else if self.takes("fun") {
            let function = self.definition(|it| it.expect("=").and_then(|()| it.expr()))?;
            self.program.functions.push(function);
        } else if self.takes("proc") {
            let process = self.definition(|it| it.expect("=").and_then(|()| it.choice()))?;
            self.program.processes.push(process);
        } else if self.takes("nonblocking") {
            self.program.is_nonblocking = true;
        } else if self.peek() == "node" && self.program.node.is_none() {
            self.program.node =
                Some(self.definition(|it| {
                    it.expect("=").and_then(|()| it.several("<<", Self::choice))
                })?);
        } else {
            return self.fail("`data`, `fun`, `proc`, `nonblocking` or the one `node`");
        }
        Ok(())
    }

    fn statement(
        &mut self,
        line: usize,
        action: Action,
        arguments: Vec<Expr>,
        next: Vec<Place>,
    ) -> Place {
        self.program.code.push(Statement { line, action, arguments, next });
        self.program.code.len() - 1
    }

    fn choice(&mut self) -> Parsed<Place> {
        let line = self.line();
        Ok(match self.several("+", Self::step)?[..] {
            [only] => only,
            ref summands => self.statement(line, Action::Choice, Vec::new(), summands.to_vec()),
        })
    }

    fn step(&mut self) -> Parsed<Place> {
        self.nested(|it| {
            let line = it.line();
            if it.takes("(") {
                return it.choice().and_then(|place| it.expect(")").map(|()| place));
            }
            let (action, arguments) = it.action()?;
            let mut next = Vec::new();
            if !matches!(action, Action::Call(_)) {
                next.push(it.step()?);
            }
            if action == Action::Unicast {
                next.push(it.expect("|>").and_then(|()| it.step())?);
            }
            Ok(it.statement(line, action, arguments, next))
        })
    }

    fn action(&mut self) -> Parsed<(Action, Vec<Expr>)> {
        if self.takes("[") {
            return Ok((
                Action::Guard,
                vec![self.expr().and_then(|it| self.expect("]").map(|()| it))?],
            ));
        }
        let (line, name) = (
            self.line(),
            Name { text: self.word().or_else(|_| self.fail("a process"))?, index: 0 },
        );
        if self.takes(":=") {
            return Ok((
                Action::Assign(name),
                vec![self.expr().and_then(|it| self.expect(";").map(|()| it))?],
            ));
        }
        self.expect("(")?;
        let (action, count) = match &*name.text {
            "receive" => (Action::Receive(Name { text: self.word()?, index: 0 }), 0),
            "broadcast" => (Action::Broadcast, 1),
            "groupcast" => (Action::Groupcast, 2),
            "unicast" => (Action::Unicast, 2),
            "send" => (Action::Send, 1),
            "deliver" => (Action::Deliver, 1),
            _ => return Ok((Action::Call(name), self.until(")", Self::expr)?)),
        };
        let arguments = self.until(")", Self::expr)?;
        if arguments.len() != count {
            return Err(Error::at(
                line,
                format!("`{}` has the wrong number of arguments", name.text),
            ));
        }
        self.expect(".").map(|()| (action, arguments))
    }

    fn expr(&mut self) -> Parsed<Expr> {
        self.chain(&[("or", Kind::Or)], |it| it.chain(&[("and", Kind::And)], Self::comparison))
    }

    /// Operators of one strength, which group to the left.
    fn chain(
        &mut self,
        operators: &[(&str, Kind)],
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let (depth, mut left) = (self.depth, operand(self)?);
        while let (line, Some((_, kind))) =
            (self.line(), operators.iter().find(|it| self.takes(it.0)))
        {
            self.descend()?;
            left = Expr { line, kind: kind.clone(), operands: vec![left, operand(self)?] };
        }
        self.depth = depth;
        Ok(left)
    }

    fn comparison(&mut self) -> Parsed<Expr> {
        let line = self.line();
        if self.takes("not") {
            return Ok(Expr {
                line,
                kind: Kind::Not,
                operands: vec![self.nested(Self::comparison)?],
            });
        }
        let sum = |it: &mut Self| {
            it.chain(&[("+", Kind::Plus), ("-", Kind::Minus)], |it| it.nested(Self::atom))
        };
        let (left, symbol) = (sum(self)?, self.peek());
        let kind = match symbol {
            "=" => Kind::Equal,
            "!=" => Kind::Unequal,
            "<" | ">" => Kind::Less,
            "<=" | ">=" => Kind::AtMost,
            "in" => Kind::In,
            "notin" => Kind::NotIn,
            _ => return Ok(left),
        };
        let right = self.expect(symbol).and_then(|()| sum(self))?;
        Ok(Expr {
            line,
            kind,
            operands: if symbol.starts_with('>') { vec![right, left] } else { vec![left, right] },
        })
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let (line, text) = (self.line(), self.peek());
        let (kind, operands) = if self.takes("_") {
            (Kind::Wildcard, Vec::new())
        } else if self.takes("(") {
            match <[Expr; 1]>::try_from(self.until(")", Self::expr)?) {
                Ok([only]) => return Ok(only),
                Err(items) => (Kind::Compound(Shape::Tuple), items),
            }
        } else if self.takes("[") {
            (Kind::Compound(Shape::Queue), self.until("]", Self::expr)?)
        } else if self.takes("{") {
            self.set()?
        } else if self.takes("if") {
            let mut operands = vec![self.expr()?, self.expect("then").and_then(|()| self.expr())?];
            if self.takes("else") {
                operands.push(self.expr()?);
            }
            (Kind::If, operands)
        } else if let Ok(number) = text.parse() {
            (self.expect(text).map(|()| Kind::Constant(Value::Number(number)))?, Vec::new())
        } else {
            let word = self.word().or_else(|_| self.fail("an expression"))?;
            (
                Kind::Word(word),
                if self.takes("(") { self.until(")", Self::expr)? } else { Vec::new() },
            )
        };
        Ok(Expr { line, kind, operands })
    }

    fn set(&mut self) -> Parsed<(Kind, Vec<Expr>)> {
        let mut items =
            if self.peek() == "}" { Vec::new() } else { self.several(",", Self::expr)? };
        let mut kind = Kind::Compound(Shape::Set);
        if items.len() == 1 && self.takes("|") {
            items.push(self.expr()?);
            kind = Kind::Comprehension;
        }
        self.expect("}").map(|()| (kind, items))
    }
}
