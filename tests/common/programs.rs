//! Seeded random programs of the kind that people write and optimisers look for: macros, numerals,
//! Scott data, recursion through fixed-point combinators, and functions of many arguments. They are
//! mostly well typed, so that they compute, but hold stuck and divergent parts too.

use super::generate::{Random, term};

#[derive(Clone, Debug, PartialEq)]
enum Type {
    Boolean,
    Church,
    Scott,
    /// A Scott list of Scott numerals.
    List,
    Function(Box<Type>, Box<Type>),
}

const DATA: [Type; 5] = [
    Type::Boolean,
    Type::Church,
    Type::Scott,
    Type::Scott,
    Type::List,
];

const FIXED_POINTS: [&str; 5] = [
    "f: (x: f (x x)) (x: f (x x))",
    "f: (x: x x) (x: f (x x))",
    "(a: a a) (a, f: f (a a f))",
    "(a, f: f (a a f)) (a, f: f (a a f))",
    "f: (x: f (v: x x v)) (x: f (v: x x v))",
];

/// Terms that only look like fixed-point combinators.
const IMPOSTORS: [&str; 4] = [
    "f: (x: f (x x)) (x: f x)",
    "f: (x: f (x x)) (x: g (x g))",
    "(a, f: f (a a f)) (a, f: f (a a g))",
    "f: (x: f (f (x x))) (x: f (x x))",
];

const CONSTRUCTORS: &str = "T = t, f: t; F = t, f: f; Z = s, z: z; S = n, s, z: s n; \
    Nil = c, n: n; Cons = h, t, c, n: c h t;";

fn function(parameters: &[Type], result: &Type) -> Type {
    let arrow =
        |result, parameter: &Type| Type::Function(parameter.clone().into(), Box::new(result));
    parameters.iter().rev().fold(result.clone(), arrow)
}

struct Writer<'a> {
    random: &'a mut Random,
    /// The expressions that may be used here: macros, variables and recursive calls that end.
    scope: Vec<(String, Type)>,
    names: usize,
}

impl Writer<'_> {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("x{}", self.names)
    }

    fn any_type(&mut self) -> Type {
        let data = self.random.pick(&DATA).clone();
        match self.random.percent(25) {
            true => function(&[self.any_type()], &data),
            false => data,
        }
    }

    /// An expression in which `known` may be used too.
    fn with(&mut self, known: &[(String, Type)], wanted: &Type, size: usize) -> String {
        self.scope.extend_from_slice(known);
        let text = self.expression(wanted, size);
        self.scope.truncate(self.scope.len() - known.len());
        text
    }

    fn expression(&mut self, wanted: &Type, size: usize) -> String {
        if self.random.percent(4) {
            return self.noise();
        }
        let half = size / 2;
        match self.random.within(0..if size == 0 { 5 } else { 11 }) {
            0..4 => (self.call(wanted, size)).unwrap_or_else(|| self.construct(wanted, size)),
            4 | 5 => self.construct(wanted, size),
            6 => {
                let (name, kind) = (self.name(), self.any_type());
                let value = self.expression(&kind, half);
                let body = self.with(&[(name.clone(), kind)], wanted, half);
                format!("(({name}: {body}) {value})")
            }
            7 => {
                let [test, yes, no] =
                    [&Type::Boolean, wanted, wanted].map(|kind| self.expression(kind, size / 3));
                format!("({test} {yes} {no})")
            }
            8 => {
                let step = function(std::slice::from_ref(wanted), wanted);
                let [count, step, start] =
                    [&Type::Church, &step, wanted].map(|kind| self.expression(kind, size / 3));
                format!("({count} {step} {start})")
            }
            choice => {
                let data = self.random.pick(&[Type::Scott, Type::List]);
                let subject = self.expression(data, size / 3);
                match choice {
                    9 => format!("({subject} {})", self.branches(data, None, wanted, half)),
                    _ => format!("({} {subject})", self.recursion(data, wanted, half)),
                }
            }
        }
    }

    fn noise(&mut self) -> String {
        match self.random.within(0..5) {
            0 => "((w: w w) (w: w w))".to_owned(),
            1 => format!("({})", term(self.random, 4, 0, 10)),
            2 if !self.scope.is_empty() => self.random.pick(&self.scope).0.clone(),
            _ => self.random.pick(&["a", "b"]).to_string(),
        }
    }

    /// Something in scope, given as many arguments as make it `wanted`. Recent names are favoured.
    fn call(&mut self, wanted: &Type, size: usize) -> Option<String> {
        let mut candidates = Vec::new();
        for (head, kind) in &self.scope {
            let (mut rest, mut parameters) = (kind, Vec::new());
            while let Type::Function(parameter, result) = rest
                && rest != wanted
                && size > 0
            {
                parameters.push((**parameter).clone());
                rest = result;
            }
            if rest == wanted {
                candidates.push((head.clone(), parameters));
            }
        }
        let older = self.random.within(0..candidates.len().max(1));
        let recent = Some(&candidates[older..]).filter(|recent| !recent.is_empty())?;
        let (head, parameters) = self.random.pick(recent);
        let mut text = head.clone();
        for parameter in parameters {
            let argument = self.expression(parameter, (size - 1) / parameters.len());
            text = format!("{text} {argument}");
        }
        Some(format!("({text})"))
    }

    fn construct(&mut self, wanted: &Type, size: usize) -> String {
        let (count, half) = (self.random.within(0..4), size / 2);
        match wanted {
            Type::Boolean => self.random.pick(&["T", "F"]).to_string(),
            Type::Church if size == 0 => {
                format!("(f, x: {}x{})", "f (".repeat(count), ")".repeat(count))
            }
            Type::Church => {
                let [m, n] = [half; 2].map(|size| self.expression(wanted, size));
                match count {
                    0 => format!("(f: {m} ({n} f))"),
                    1 => format!("(f, x: {m} f ({n} f x))"),
                    _ => format!("(f, x: f ({m} f x))"),
                }
            }
            Type::Scott if size == 0 => format!("{}Z{}", "(S ".repeat(count), ")".repeat(count)),
            Type::Scott if count == 0 => format!("(s, z: s {})", self.expression(wanted, size - 1)),
            Type::Scott => format!("(S {})", self.expression(wanted, size - 1)),
            Type::List if size == 0 && count < 2 => "Nil".to_owned(),
            Type::List => {
                let [head, tail] = [&Type::Scott, wanted].map(|kind| self.expression(kind, half));
                format!("(Cons {head} {tail})")
            }
            Type::Function(parameter, result) => match **parameter {
                Type::Scott | Type::List if size > 1 && count < 2 => {
                    self.recursion(parameter, result, size - 1)
                }
                _ => {
                    let name = self.name();
                    let body = self.with(&[(name.clone(), (**parameter).clone())], result, size);
                    format!("({name}: {body})")
                }
            },
        }
    }

    /// The two branches for a numeral or a list, in which `recur` may be applied to the rest of it.
    fn branches(
        &mut self,
        data: &Type,
        recur: Option<(&str, &Type)>,
        wanted: &Type,
        size: usize,
    ) -> String {
        let (head, rest) = (self.name(), self.name());
        let mut known = vec![(rest.clone(), data.clone())];
        let mut binders = rest.clone();
        if *data == Type::List {
            binders = format!("{head}, {rest}");
            known.push((head, Type::Scott));
        }
        known.extend(recur.map(|(name, kind)| (format!("({name} {rest})"), kind.clone())));
        let more = self.with(&known, wanted, size);
        format!("({binders}: {more}) {}", self.expression(wanted, size / 3))
    }

    /// A structurally recursive function from `data`, which takes some of its other arguments
    /// before it looks at that one.
    fn recursion(&mut self, data: &Type, wanted: &Type, size: usize) -> String {
        let (recur, subject) = (self.name(), self.name());
        let outer = self.scope.len();
        let mut binders = format!("{recur}, {subject}");
        let mut result = wanted;
        self.scope.push((subject.clone(), data.clone()));
        while let Type::Function(parameter, rest) = result
            && self.random.percent(80)
        {
            let name = self.name();
            binders = format!("{binders}, {name}");
            self.scope.push((name, (**parameter).clone()));
            result = rest;
        }
        let branches = self.branches(data, Some((&recur, wanted)), result, size);
        self.scope.truncate(outer);
        format!("(Y ({binders}: {subject} {branches}))")
    }
}

/// A few macros of up to ten arguments, and an expression that uses them.
pub fn program(random: &mut Random) -> String {
    let fixed_point = match random.percent(8) {
        true => random.pick(&IMPOSTORS),
        false => random.pick(&FIXED_POINTS),
    };
    let mut source = format!("Y = {fixed_point}; {CONSTRUCTORS}");
    let mut writer = Writer {
        random,
        scope: Vec::new(),
        names: 0,
    };
    let mut wanted = writer.any_type();
    for number in 0..writer.random.within(1..4) {
        let arity = *writer.random.pick(&[0, 1, 1, 2, 2, 2, 3, 3, 4, 6, 10]);
        let parameters: Vec<Type> = (0..arity).map(|_| writer.any_type()).collect();
        let result = writer.random.pick(&DATA);
        let kind = function(&parameters, result);
        let size = writer.random.within(1..9);
        source += &format!(" M{number} = {};", writer.construct(&kind, size));
        writer.scope.push((format!("M{number}"), kind));
        let given = match writer.random.percent(20) {
            true => writer.random.within(0..arity + 1),
            false => arity,
        };
        wanted = function(&parameters[given..], result);
    }
    let size = writer.random.within(2..12);
    let main = writer.call(&wanted, size).expect("the last macro fits");
    format!("{source} {main}")
}
