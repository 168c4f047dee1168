//! A specification: its constructors, functions and processes.

use super::{Error, Shape, Value, lexer, parser, resolve};

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Program {
    pub(super) constructors: Vec<Definition<()>>,
    pub(super) functions: Vec<Definition<Expr>>,
    pub(super) processes: Vec<Definition<Place>>,
    /// What each node runs, from the left of `<<` to the right. Its one parameter is the node's address.
    pub(super) node: Option<Definition<Vec<Place>>>,
    /// Every process expression. A process that runs is at one of them.
    pub(super) code: Vec<Statement>,
    /// A message is lost to a node that cannot receive it (section 4.5). Otherwise its sender has to wait.
    pub(super) is_nonblocking: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Definition<Body> {
    pub name: String,
    pub line: usize,
    pub parameters: Vec<String>,
    pub body: Body,
}

/// A position in `Program::code`.
pub(super) type Place = usize;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Statement {
    pub line: usize,
    pub action: Action,
    pub arguments: Vec<Expr>,
    /// What follows: the summands of a choice, the two outcomes of a unicast, or else the one continuation.
    pub next: Vec<Place>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Call(Name),
    Choice,
    Guard,
    Assign(Name),
    Broadcast,
    Groupcast,
    Unicast,
    Send,
    Deliver,
    Receive(Name),
}

/// A name as it is written, and once it is resolved the position of what it names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Name {
    pub text: String,
    pub index: usize,
}

/// A data expression, a formula or a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Expr {
    pub line: usize,
    pub kind: Kind,
    pub operands: Vec<Self>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A word with or without arguments. Resolving turns it into one of the next five.
    Word(String),
    Variable(usize),
    /// In a pattern, a variable that has no value yet.
    Binding,
    Function(usize),
    BuiltIn(BuiltIn),
    Compound(Shape),
    Constant(Value),
    Wildcard,
    /// `{ 0 | 1 }`
    Comprehension,
    /// Without a third operand it is undefined where the first does not hold.
    If,
    Plus,
    Minus,
    And,
    Or,
    Not,
    /// The first operand is a pattern once it is resolved, as for the next two.
    Equal,
    In,
    NotIn,
    Unequal,
    Less,
    AtMost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BuiltIn {
    Head,
    Tail,
    Append,
    Max,
    Maximum,
}

impl Program {
    pub fn parse(text: &str) -> Result<Self, Error> {
        let mut program = parser::parse(&lexer::tokens(text)?)?;
        resolve::resolve(&mut program)?;
        Ok(program)
    }

    /// Where it says what a node runs.
    pub fn node_line(&self) -> usize {
        self.node.as_ref().map_or(1, |node| node.line)
    }

    /// The term of this constructor whose arguments `field` gives, each by the name that it was declared under.
    pub fn make(&self, name: &str, field: impl Fn(&str) -> Option<Value>) -> Option<Value> {
        let index = self.constructors.iter().position(|it| it.name == name)?;
        let items = self.constructors[index].parameters.iter().map(|it| field(it));
        Value::of(Shape::Term(index), items.collect::<Option<_>>()?).ok()
    }

    /// The constructor of a term, and each argument with the name that it was declared under.
    pub fn term<'a>(
        &'a self,
        value: &'a Value,
    ) -> Option<(&'a str, impl Iterator<Item = (&'a str, &'a Value)> + Clone)> {
        let (Shape::Term(index), items) = value.parts()? else { return None };
        let constructor = &self.constructors[index];
        Some((&*constructor.name, constructor.parameters.iter().map(String::as_str).zip(items)))
    }
}
