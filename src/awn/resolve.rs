//! Finds what each name stands for, and refuses a program that uses one which stands for nothing.
//!
//! The variables that have a value form a stack, and each is known by its position in that.

use rustc_hash::FxHashMap;

use super::program::{Action, BuiltIn, Definition, Expr, Kind, Name, Place, Program, Statement};
use super::{Error, Shape, Value};

const BUILT_IN: [(&str, BuiltIn, usize); 5] = [
    ("head", BuiltIn::Head, 1),
    ("tail", BuiltIn::Tail, 1),
    ("append", BuiltIn::Append, 2),
    ("max", BuiltIn::Max, 2),
    ("maximum", BuiltIn::Maximum, 1),
];
const MAX_VARIABLES: usize = 200;

type Checked = Result<(), Error>;

#[derive(Default)]
struct Resolver {
    /// Each constructor and function, and how many arguments it takes.
    operators: FxHashMap<String, (Kind, usize)>,
    processes: FxHashMap<String, (usize, usize)>,
    variables: Vec<String>,
}

pub(super) fn resolve(program: &mut Program) -> Checked {
    let mut it = Resolver::default();
    it.operators.extend(
        BUILT_IN.map(|(name, which, count)| (name.to_owned(), (Kind::BuiltIn(which), count))),
    );
    declare(&mut it.operators, &program.constructors, |index| Kind::Compound(Shape::Term(index)))?;
    declare(&mut it.operators, &program.functions, Kind::Function)?;
    declare(&mut it.processes, &program.processes, |index| index)?;
    for function in &mut program.functions {
        it.enter(function)?;
        it.value(&mut function.body)?;
    }
    for process in &program.processes {
        it.enter(process)?;
        it.process(process.body, &mut program.code)?;
    }
    let Some(node) = &program.node else { return Ok(()) };
    if node.parameters.len() != 1 {
        return Err(Error::at(node.line, "`node` has one parameter, its address"));
    }
    it.enter(node)?;
    node.body.iter().try_for_each(|&place| it.process(place, &mut program.code))
}

fn declare<Body, T>(
    known: &mut FxHashMap<String, (T, usize)>,
    all: &[Definition<Body>],
    meaning: impl Fn(usize) -> T,
) -> Checked {
    for (index, Definition { name, line, parameters, .. }) in all.iter().enumerate() {
        if known.insert(name.clone(), (meaning(index), parameters.len())).is_some() {
            return Err(Error::at(*line, format!("`{name}` is already defined")));
        }
    }
    Ok(())
}

fn check_count(name: &str, wanted: usize, given: usize, line: usize) -> Checked {
    if wanted == given {
        Ok(())
    } else {
        Err(Error::at(line, format!("`{name}` takes {wanted} arguments, not {given}")))
    }
}

impl Resolver {
    fn enter<Body>(&mut self, definition: &Definition<Body>) -> Checked {
        self.variables.clear();
        definition.parameters.iter().try_for_each(|name| self.bind(name, definition.line))
    }

    fn bind(&mut self, name: &str, line: usize) -> Checked {
        if self.is_known(name) {
            return Err(Error::at(line, format!("`{name}` is already defined")));
        } else if self.variables.len() == MAX_VARIABLES {
            return Err(Error::at(
                line,
                format!("there are more than the limit of {MAX_VARIABLES} variables"),
            ));
        }
        self.variables.push(name.to_owned());
        Ok(())
    }

    fn is_known(&self, name: &str) -> bool {
        self.position(name).is_some() || self.operators.contains_key(name)
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.variables.iter().position(|it| it == name)
    }

    /// The variables that `resolve` binds have no value after it.
    fn within(&mut self, resolve: impl FnOnce(&mut Self) -> Checked) -> Checked {
        let outer = self.variables.len();
        resolve(self).map(|()| self.variables.truncate(outer))
    }

    fn process(&mut self, place: Place, code: &mut [Statement]) -> Checked {
        self.within(|it| {
            let Statement { line, action, arguments, next } = &mut code[place];
            match action {
                Action::Guard => it.formula(&mut arguments[0])?,
                _ => arguments.iter_mut().try_for_each(|argument| it.value(argument))?,
            }
            match action {
                Action::Assign(Name { text, index }) | Action::Receive(Name { text, index }) => {
                    *index = it.position(text).unwrap_or(it.variables.len());
                    if *index == it.variables.len() {
                        it.bind(text, *line)?;
                    }
                }
                Action::Call(Name { text, index }) => {
                    let found = it
                        .processes
                        .get(text)
                        .ok_or_else(|| Error::at(*line, format!("there is no process `{text}`")))?;
                    check_count(text, found.1, arguments.len(), *line)?;
                    *index = found.0;
                }
                _ => {}
            }
            next.clone().into_iter().try_for_each(|place| it.process(place, code))
        })
    }

    fn value(&mut self, expr: &mut Expr) -> Checked {
        let (line, operands) = (expr.line, &mut expr.operands[..]);
        match (&expr.kind, operands) {
            (Kind::Word(name), operands) => {
                expr.kind = match (self.position(name), self.operators.get(name)) {
                    (Some(position), _) if operands.is_empty() => Kind::Variable(position),
                    (_, Some((kind, count))) => {
                        check_count(name, *count, operands.len(), line).map(|()| kind.clone())?
                    }
                    _ if operands.is_empty() => {
                        return Err(Error::at(line, format!("`{name}` has no value here")));
                    }
                    _ => {
                        return Err(Error::at(
                            line,
                            format!("there is no function or constructor `{name}`"),
                        ));
                    }
                };
                self.value(expr)
            }
            (&Kind::Compound(shape), []) => {
                expr.kind = Kind::Constant(
                    Value::of(shape, Vec::new()).map_err(|cause| Error::at(line, cause))?,
                );
                Ok(())
            }
            (Kind::Comprehension, [element, condition]) => {
                self.within(|it| it.formula(condition).and_then(|()| it.value(element)))
            }
            (Kind::If, [condition, then, otherwise @ ..]) => {
                self.within(|it| it.formula(condition).and_then(|()| it.value(then)))?;
                otherwise.iter_mut().try_for_each(|it| self.value(it))
            }
            (
                Kind::Variable(_)
                | Kind::Constant(_)
                | Kind::Function(_)
                | Kind::BuiltIn(_)
                | Kind::Compound(_)
                | Kind::Plus
                | Kind::Minus,
                operands,
            ) => operands.iter_mut().try_for_each(|it| self.value(it)),
            (Kind::Wildcard, _) => Err(Error::at(line, "`_` can stand only in a pattern")),
            _ => Err(Error::at(line, "a value belongs here, and this is a formula")),
        }
    }

    /// The variables that it binds stay bound. Only `=`, `in` and `and` bind any.
    fn formula(&mut self, expr: &mut Expr) -> Checked {
        match (&expr.kind, &mut expr.operands[..]) {
            (Kind::And, operands) => operands.iter_mut().try_for_each(|it| self.formula(it)),
            (Kind::Or | Kind::Not, operands) => {
                operands.iter_mut().try_for_each(|operand| self.within(|it| it.formula(operand)))
            }
            (Kind::Equal, [left, right]) => {
                if self.is_open(right) {
                    std::mem::swap(left, right);
                }
                self.value(right).and_then(|()| self.pattern(left))
            }
            (Kind::In, [pattern, set]) => self.value(set).and_then(|()| self.pattern(pattern)),
            (Kind::NotIn, [pattern, set]) => {
                self.value(set).and_then(|()| self.within(|it| it.pattern(pattern)))
            }
            (Kind::Unequal | Kind::Less | Kind::AtMost, operands) => {
                operands.iter_mut().try_for_each(|it| self.value(it))
            }
            _ => Err(Error::at(expr.line, "a formula belongs here, and this is a value")),
        }
    }

    /// Whether it is `_` or a variable without a value, or a tuple or term with such a part.
    fn is_open(&self, expr: &Expr) -> bool {
        let has_open_part = || expr.operands.iter().any(|it| self.is_open(it));
        match &expr.kind {
            Kind::Wildcard => true,
            Kind::Compound(Shape::Tuple) => has_open_part(),
            Kind::Word(name) if expr.operands.is_empty() => !self.is_known(name),
            Kind::Word(name) => {
                matches!(self.operators.get(name), Some((Kind::Compound(_), _))) && has_open_part()
            }
            _ => false,
        }
    }

    fn pattern(&mut self, expr: &mut Expr) -> Checked {
        if !self.is_open(expr) {
            return self.value(expr);
        }
        if let Kind::Word(name) = &expr.kind {
            expr.kind = match self.operators.get(name) {
                Some((kind, count)) => check_count(name, *count, expr.operands.len(), expr.line)
                    .map(|()| kind.clone())?,
                None => self.bind(name, expr.line).map(|()| Kind::Binding)?,
            };
        }
        expr.operands.iter_mut().try_for_each(|it| self.pattern(it))
    }
}
