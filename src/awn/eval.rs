//! The values of data expressions, and the valuations under which a formula holds.

use std::cell::Cell;
use std::ops::ControlFlow::{self, Break, Continue};

use super::program::{BuiltIn, Expr, Kind, Program};
use super::{Error, Shape, Value};

/// Of one `Interpreter`, in operations.
const MAX_WORK: u32 = 20_000_000;
/// Of expressions and calls within one another.
const MAX_DEPTH: usize = 400;

/// The report's ξ: the value of each variable, by its position.
pub(super) type Valuation = Vec<Value>;

/// Why an expression has no value.
pub(super) enum Failure {
    /// A partial function is not defined for its argument. That disables a step, and makes an atomic formula false.
    Undefined,
    Wrong(Error),
}

/// Is given each valuation under which a formula holds, until it breaks.
type Visit<'a> =
    &'a mut dyn FnMut(&mut Evaluator, &mut Valuation) -> Result<ControlFlow<()>, Failure>;

/// A program, and the work that has been done with it for one step.
pub(crate) struct Interpreter<'a> {
    pub program: &'a Program,
    work: Cell<u32>,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, work: Cell::new(0) }
    }

    pub fn work(&self) -> u32 {
        self.work.get()
    }
}

pub(super) struct Evaluator<'a> {
    pub program: &'a Program,
    work: &'a Cell<u32>,
    depth: usize,
}

fn wrong<T>(line: usize, cause: impl Into<String>) -> Result<T, Failure> {
    Err(Failure::Wrong(Error::at(line, cause)))
}

/// `None` for what is undefined.
pub(super) fn defined<T>(result: Result<T, Failure>) -> Result<Option<T>, Error> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Failure::Undefined) => Ok(None),
        Err(Failure::Wrong(error)) => Err(error),
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(awn: &'a Interpreter) -> Self {
        Self { program: awn.program, work: &awn.work, depth: 0 }
    }

    fn spend(&mut self, work: u32, line: usize) -> Result<(), Failure> {
        self.work.set(self.work.get().saturating_add(work));
        if self.work.get() > MAX_WORK {
            wrong(line, format!("one step takes more than the limit of {MAX_WORK} operations"))
        } else {
            Ok(())
        }
    }

    /// Runs `inner` one level down, within the limits.
    pub fn nested<T>(
        &mut self,
        line: usize,
        inner: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        self.spend(1, line)?;
        if self.depth == MAX_DEPTH {
            return wrong(line, format!("this recurses deeper than the limit of {MAX_DEPTH}"));
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    pub fn values(&mut self, all: &[Expr], xi: &mut Valuation) -> Result<Vec<Value>, Failure> {
        all.iter().map(|it| self.value(it, xi)).collect()
    }

    fn value(&mut self, expr: &Expr, xi: &mut Valuation) -> Result<Value, Failure> {
        match &expr.kind {
            &Kind::Variable(position) => Ok(xi[position].clone()),
            Kind::Constant(value) => Ok(value.clone()),
            _ => self.nested(expr.line, |it| it.compute(expr, xi)),
        }
    }

    fn compute(&mut self, expr: &Expr, xi: &mut Valuation) -> Result<Value, Failure> {
        let mut found = Vec::new();
        match (&expr.kind, &expr.operands[..]) {
            (Kind::Comprehension, [element, condition]) => {
                let _ = self.solve(condition, xi, &mut |it, xi| {
                    found.push(it.value(element, xi)?);
                    Ok(Continue(()))
                })?;
                self.compound(Shape::Set, found, expr.line)
            }
            (Kind::If, [condition, then, otherwise @ ..]) => {
                let _ = self.solve(condition, xi, &mut |it, xi| {
                    found.push(it.value(then, xi)?);
                    Ok(Break(()))
                })?;
                found.pop().map_or_else(
                    || self.value(otherwise.first().ok_or(Failure::Undefined)?, xi),
                    Ok,
                )
            }
            (&Kind::Function(index), operands) => {
                let (program, mut arguments) = (self.program, self.values(operands, xi)?);
                self.value(&program.functions[index].body, &mut arguments)
            }
            (&Kind::Compound(shape), operands) => {
                self.values(operands, xi).and_then(|items| self.compound(shape, items, expr.line))
            }
            (kind, operands) => {
                self.values(operands, xi).and_then(|values| self.operate(kind, &values, expr.line))
            }
        }
    }

    fn compound(&mut self, shape: Shape, items: Vec<Value>, line: usize) -> Result<Value, Failure> {
        let value = Value::of(shape, items).or_else(|cause| wrong(line, cause))?;
        self.spend(value.weight(), line).map(|()| value)
    }

    fn operate(&mut self, kind: &Kind, values: &[Value], line: usize) -> Result<Value, Failure> {
        use {BuiltIn::*, Value::Number};
        self.spend(values[0].weight(), line)?;
        let (set, queue) =
            (|at: usize| values[at].items(Shape::Set), |at: usize| values[at].items(Shape::Queue));
        let misuse = |takes: &str| Failure::Wrong(Error::at(line, takes));
        match (kind, values) {
            (Kind::Plus, &[Number(a), Number(b)]) => {
                a.checked_add(b).map(Number).ok_or_else(|| misuse("a number passes 32 bits"))
            }
            (Kind::Minus, &[Number(a), Number(b)]) => Ok(Number(a.saturating_sub(b))),
            (Kind::Plus | Kind::Minus, _) => {
                let (a, b) = set(0)
                    .zip(set(1))
                    .ok_or_else(|| misuse("`+` and `-` take two numbers or two sets"))?;
                let rest = a.iter().filter(|it| b.binary_search(it).is_err());
                self.compound(
                    Shape::Set,
                    rest.chain(b.iter().filter(|_| *kind == Kind::Plus)).cloned().collect(),
                    line,
                )
            }
            (Kind::BuiltIn(Max), &[Number(a), Number(b)]) => Ok(Number(a.max(b))),
            (Kind::BuiltIn(Max), _) => Err(misuse("`max` takes two numbers")),
            (Kind::BuiltIn(Maximum), _) => Ok(set(0)
                .ok_or_else(|| misuse("`maximum` takes a set"))?
                .last()
                .cloned()
                .unwrap_or(Number(0))),
            (Kind::BuiltIn(Append), [item, _]) => {
                let items = queue(1).ok_or_else(|| misuse("`append` takes a value and a queue"))?;
                self.compound(Shape::Queue, items.iter().chain([item]).cloned().collect(), line)
            }
            _ => {
                let items = queue(0).ok_or_else(|| misuse("`head` and `tail` take a queue"))?;
                let (head, tail) = items.split_first().ok_or(Failure::Undefined)?;
                if *kind == Kind::BuiltIn(Head) {
                    Ok(head.clone())
                } else {
                    self.compound(Shape::Queue, tail.to_vec(), line)
                }
            }
        }
    }

    /// Visits each extension of `xi` under which the formula holds, and leaves `xi` as it was.
    pub fn solve(
        &mut self,
        formula: &Expr,
        xi: &mut Valuation,
        visit: Visit,
    ) -> Result<ControlFlow<()>, Failure> {
        self.nested(formula.line, |it| match (&formula.kind, &formula.operands[..]) {
            (Kind::And, [left, right]) => {
                it.solve(left, xi, &mut |it, xi| it.solve(right, xi, visit))
            }
            (Kind::Equal | Kind::In, [pattern, right]) => {
                let Some(right) = defined(it.value(right, xi)).map_err(Failure::Wrong)? else {
                    return Ok(Continue(()));
                };
                for candidate in it.candidates(formula, &right)? {
                    let outer = xi.len();
                    let visited = match defined(it.matches(pattern, candidate, xi))
                        .map_err(Failure::Wrong)?
                    {
                        Some(true) => visit(it, xi),
                        _ => Ok(Continue(())),
                    };
                    xi.truncate(outer);
                    if visited?.is_break() {
                        return Ok(Break(()));
                    }
                }
                Ok(Continue(()))
            }
            _ => match defined(it.test(formula, xi)).map_err(Failure::Wrong)? {
                Some(true) => visit(it, xi),
                _ => Ok(Continue(())),
            },
        })
    }

    /// What the pattern of `=`, `in` or `notin` is held against.
    fn candidates<'v>(&mut self, formula: &Expr, right: &'v Value) -> Result<&'v [Value], Failure> {
        self.spend(right.weight(), formula.line)?;
        match formula.kind {
            Kind::Equal => Ok(std::slice::from_ref(right)),
            _ => right
                .items(Shape::Set)
                .map_or_else(|| wrong(formula.line, "`in` and `notin` take a set"), Ok),
        }
    }

    fn holds(&mut self, formula: &Expr, xi: &mut Valuation) -> Result<bool, Failure> {
        self.solve(formula, xi, &mut |_, _| Ok(Break(()))).map(|it| it.is_break())
    }

    /// A formula that binds nothing.
    fn test(&mut self, formula: &Expr, xi: &mut Valuation) -> Result<bool, Failure> {
        match (&formula.kind, &formula.operands[..]) {
            (Kind::Or, [left, right]) => Ok(self.holds(left, xi)? || self.holds(right, xi)?),
            (Kind::Not, [operand]) => self.holds(operand, xi).map(|it| !it),
            (Kind::NotIn, [pattern, set]) => {
                let (set, outer) = (self.value(set, xi)?, xi.len());
                self.candidates(formula, &set)?.iter().try_fold(true, |is_absent, item| {
                    let matched = self.matches(pattern, item, xi);
                    xi.truncate(outer);
                    Ok(is_absent && !matched?)
                })
            }
            (kind, operands) => match (kind, &self.values(operands, xi)?[..]) {
                (Kind::Unequal, [a, b]) => self.spend(a.weight(), formula.line).map(|()| a != b),
                (Kind::Less, [Value::Number(a), Value::Number(b)]) => Ok(a < b),
                (Kind::AtMost, [Value::Number(a), Value::Number(b)]) => Ok(a <= b),
                _ => wrong(formula.line, "only numbers have an order"),
            },
        }
    }

    /// Pushes the value of each variable that the pattern binds. If it fails, some may have been.
    fn matches(
        &mut self,
        pattern: &Expr,
        value: &Value,
        xi: &mut Valuation,
    ) -> Result<bool, Failure> {
        match pattern.kind {
            Kind::Wildcard => Ok(true),
            Kind::Binding => {
                xi.push(value.clone());
                Ok(true)
            }
            Kind::Compound(shape @ (Shape::Tuple | Shape::Term(_))) => {
                let Some(items) =
                    value.items(shape).filter(|it| it.len() == pattern.operands.len())
                else {
                    return Ok(false);
                };
                for (part, item) in pattern.operands.iter().zip(items) {
                    if !self.matches(part, item, xi)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            _ => Ok(self.value(pattern, xi)? == *value),
        }
    }
}
