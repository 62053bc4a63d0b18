//! Nets in INC's notation, and rules in the paper's.

use std::fmt::Write;

use super::action::{Expr, Operation, Syntax};
use super::id::{AgentId, NodeId};
use super::system::{Form, Net, Rule, Side, System, Tree};
use crate::contract::picture::symbol;

/// The rules as they were written, and the first nets with their commands.
pub fn print(system: &System) -> String {
    let mut text = format!("{}\n\n$$\n\n", system.text.trim());
    for (index, net) in system.nets.iter().enumerate() {
        let mut writer = Writer::new(system, net, None);
        for &equation in &net.equations {
            writer.equation(equation);
            writer.text.push_str(";\n");
        }
        text.push_str(&writer.text);
        for command in system.commands.get(index).into_iter().flatten() {
            let words = command.ports.iter().map(String::as_str);
            let words = Vec::from_iter([command.verb.word()].into_iter().chain(words));
            text.extend([&words.join(" "), ";\n"]);
        }
    }
    text
}

/// A rule in the paper's notation.
pub fn notation(system: &System, rule: &Rule) -> String {
    let mut writer = Writer::new(system, &rule.body, Some(rule));
    let [left, right] = &rule.sides;
    if rule.form == Form::Pair {
        let (first, second) = rule
            .body
            .interface
            .split_at(system.agents[left.agent].arity);
        writer.side(left, first);
        writer.text.push_str(" ⋈ ");
        writer.side(right, second);
    } else {
        writer.tree(rule.body.interface[0]);
        writer.text.push_str(" → ");
        writer.tree(rule.body.interface[1]);
    }
    for &equation in &rule.body.equations {
        writer.text.push_str(", ");
        writer.equation(equation);
    }
    if let Some(guard) = &rule.action.guard {
        let guard = writer.expression(guard, 0);
        write!(writer.text, " when {guard}").expect("a string takes any text");
    }
    writer.text
}

/// The data of a node of a first net, with commas between.
pub fn data(system: &System, net: &Net, node: NodeId) -> String {
    Writer::new(system, net, None).expressions(net.data(node))
}

struct Writer<'a> {
    system: &'a System,
    net: &'a Net,
    /// The rule whose body the net is, if it is to be in the paper's notation.
    rule: Option<&'a Rule>,
    text: String,
}

impl<'a> Writer<'a> {
    fn new(system: &'a System, net: &'a Net, rule: Option<&'a Rule>) -> Self {
        Self {
            system,
            net,
            rule,
            text: String::new(),
        }
    }

    fn equation(&mut self, [left, right]: [Tree; 2]) {
        self.tree(left);
        self.text.push_str(" = ");
        self.tree(right);
    }

    fn side(&mut self, side: &Side, trees: &[Tree]) {
        let data: Vec<Expr> = side.data.iter().copied().map(Expr::Variable).collect();
        self.head(side.agent, &data);
        for (index, &tree) in trees.iter().enumerate() {
            self.text.push_str(if index == 0 { "[" } else { ", " });
            self.tree(tree);
        }
        if !trees.is_empty() {
            self.text.push(']');
        }
    }

    fn head(&mut self, agent: AgentId, data: &[Expr]) {
        let name = &self.system.agents[agent].name;
        match self.rule {
            Some(_) => self.text.push_str(symbol(name)),
            None => self.text.extend(["\\", name]),
        }
        let data = self.expressions(data);
        match data.len() {
            0 => {}
            1 if self.rule.is_some() => self.text.extend(["_", &data]),
            _ => self.text.extend(["_{", &data, "}"]),
        }
    }

    fn tree(&mut self, tree: Tree) {
        let mut pending = vec![("", Some(tree))];
        while let Some((punctuation, tree)) = pending.pop() {
            self.text.push_str(punctuation);
            match tree {
                None => {}
                Some(Tree::Wire(wire)) => match self.net.wire_names.get(wire.index()) {
                    Some(name) => self.text.push_str(name),
                    None => write!(self.text, "w{wire}").expect("a string takes any text"),
                },
                Some(Tree::Node(node)) => {
                    self.head(self.net.agent(node), self.net.data(node));
                    if let [first, others @ ..] = self.net.ports(node) {
                        pending.push((")", None));
                        pending.extend(others.iter().rev().map(|&tree| (", ", Some(tree))));
                        pending.push(("(", Some(*first)));
                    }
                }
            }
        }
    }

    fn expressions(&self, exprs: &[Expr]) -> String {
        let texts: Vec<String> = exprs.iter().map(|expr| self.expression(expr, 0)).collect();
        texts.join(", ")
    }

    /// In parentheses if it binds less tightly than the `level`.
    fn expression(&self, expr: &Expr, level: u8) -> String {
        let (operation, operands) = match expr {
            Expr::Integer(value) => return value.to_string(),
            Expr::Name(name) => return string(&self.system.names[*name as usize]),
            Expr::Variable(variable) => {
                let rule = self.rule.expect("only a rule has variables");
                return rule.variables[*variable].clone();
            }
            Expr::Call(operation, operands) => (*operation, &operands[..]),
        };
        let operand = |index: usize, level| self.expression(&operands[index], level);
        let in_context = |inside: String| match operands[0] {
            Expr::Call(Operation::Hole, _) => inside,
            _ => format!("{}[{inside}]", operand(0, 0)),
        };
        match (operation, operation.spelling()) {
            (Operation::Hole, _) if self.rule.is_some() => "[ ]".to_owned(),
            (Operation::Abstraction, _) => in_context(format!("λ{}.[ ]", operand(1, 0))),
            (Operation::Application, _) => in_context(format!("{} [ ]", operand(1, 0))),
            (Operation::Plug, _) => in_context(operand(1, 0)),
            (_, (text, Syntax::Infix(own))) => {
                let inner = format!("{} {text} {}", operand(0, own), operand(1, own + 1));
                if own < level {
                    format!("({inner})")
                } else {
                    inner
                }
            }
            (_, (text, Syntax::Prefix)) => format!("{text}{}", operand(0, u8::MAX)),
            (_, (text, _)) if operands.is_empty() && !operation.needs_parentheses() => {
                text.to_owned()
            }
            (_, (text, _)) => format!("{text}({})", self.expressions(operands)),
        }
    }
}

/// A name as a string of the rule language.
pub fn string(name: &str) -> String {
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}
