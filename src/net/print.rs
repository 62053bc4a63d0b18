//! Prints a system in the rule language, for `--emit inet`, and a rule for traces, in the notation of
//! Salikhmetov's *Macro Lambda Calculus*, which is "the paper" below.
//!
//! ```text
//! the rule language:      \a_{M} {} \r_{C}[\a_{plug(C, M)}];
//! the paper's notation:   a_M ⋈ r_C[a_{C[M]}]
//! ```
//!
//! Parsing a printed system gives the same system again. Rules that someone wrote are printed as written.
//! Only generated ones are rendered, and those never need declarations of inputs and outputs.
//!
//! In the example, `_{M}` is a datum of the agent `a`, and square brackets after an agent hold its ports.
//! `C[M]` is the context `C` with the term `M` in its hole.

use std::fmt::Write;

use super::action::{Action, ActionExpr, ActionOutput, Fixity, Operation};
use super::id::{AgentId, NodeId};
use super::system::{Net, Rule, RuleForm, Side, System, Tree};
use crate::contract::picture::symbol;

/// A whole system as a file of the rule language.
pub fn print(system: &System) -> String {
    let mut text = system.written.text.trim().to_owned();
    if !text.is_empty() {
        text.push_str("\n\n");
    }
    for rule in &system.rules[system.written.count..] {
        let mut printer = NetPrinter::for_rule(system, rule, NetStyle::RuleLanguage);
        printer.rule(rule);
        text.push_str(&printer.text);
    }
    text.truncate(text.trim_end().len());
    text.push_str("\n\n$$\n\n");
    for (index, net) in system.nets.iter().enumerate() {
        let mut printer = NetPrinter::for_first_net(system, net);
        for &equation in &net.equations {
            printer.equation(equation);
            printer.text.push_str(";\n");
        }
        text.push_str(&printer.text);
        for command in system.commands.get(index).into_iter().flatten() {
            let words = command.ports.iter().map(String::as_str);
            let words = Vec::from_iter([command.verb.word()].into_iter().chain(words));
            text.extend([&words.join(" "), ";\n"]);
        }
    }
    text
}

/// A rule in the paper's notation. Of its action, only the guard is shown.
pub fn notation(system: &System, rule: &Rule) -> String {
    let mut printer = NetPrinter::for_rule(system, rule, NetStyle::Paper);
    printer.sides(
        rule,
        if rule.form == RuleForm::Pair {
            " ⋈ "
        } else {
            " → "
        },
    );
    for &equation in &rule.body.equations {
        printer.text.push_str(", ");
        printer.equation(equation);
    }
    if let Some(guard) = &rule.action.guard {
        let guard = printer.expression(guard);
        printer.text.extend([" when ", &guard]);
    }
    printer.text
}

/// The data of a node of a first net, with commas between.
pub fn data(system: &System, net: &Net, node: NodeId) -> String {
    NetPrinter::for_first_net(system, net).expressions(net.data(node))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NetStyle {
    RuleLanguage,
    Paper,
}

/// Prints the pieces of one net, which is a first net or the body of a rule.
struct NetPrinter<'a> {
    system: &'a System,
    net: &'a Net,
    /// The names of the rule's variables, by their ids. A first net has none.
    variables: &'a [String],
    style: NetStyle,
    text: String,
}

impl<'a> NetPrinter<'a> {
    fn for_first_net(system: &'a System, net: &'a Net) -> Self {
        Self {
            system,
            net,
            variables: &[],
            style: NetStyle::RuleLanguage,
            text: String::new(),
        }
    }

    fn for_rule(system: &'a System, rule: &'a Rule, style: NetStyle) -> Self {
        Self {
            variables: &rule.variables.raw,
            style,
            ..Self::for_first_net(system, &rule.body)
        }
    }

    /// Prints a generated rule in the rule language, with a line for each equation.
    fn rule(&mut self, rule: &Rule) {
        let action = match &self.statements(&rule.action)[..] {
            [] => " {} ".to_owned(),
            statements => format!(" {{ {}; }} ", statements.join("; ")),
        };
        self.sides(rule, &action);
        for &equation in &rule.body.equations {
            self.text.push_str(",\n    ");
            self.equation(equation);
        }
        self.text.push_str(";\n");
    }

    /// The statements of an action, without their semicolons.
    fn statements(&self, action: &Action) -> Vec<String> {
        let mut statements = Vec::new();
        statements.extend(
            action
                .name
                .iter()
                .map(|name| format!("name {}", string(name))),
        );
        statements.extend(action.silent.then(|| "silent".to_owned()));
        statements.extend(action.beta.then(|| "beta".to_owned()));
        statements.extend(
            action
                .guard
                .iter()
                .map(|guard| format!("when {}", self.expression(guard))),
        );
        statements.extend(action.left.then(|| "left".to_owned()));
        for (variable, value) in &action.lets {
            let name = &self.variables[variable.index()];
            statements.push(format!("let {name} = {}", self.expression(value)));
        }
        statements.extend(action.output.iter().map(|output| match output {
            ActionOutput::Print(term) => format!("print({})", self.expression(term)),
            ActionOutput::Abstraction => "write(abstraction)".to_owned(),
            ActionOutput::Application => "write(application)".to_owned(),
            ActionOutput::Variable(term) => format!("write({})", self.expression(term)),
        }));
        statements
    }

    /// Prints a rule's two agents, with a text `between` them. For a [merge](RuleForm::Merge), it prints the
    /// tree that is matched and the tree that results.
    fn sides(&mut self, rule: &Rule, between: &str) {
        let ([left, right], interface) = (&rule.sides, &rule.body.interface);
        if rule.form == RuleForm::Pair {
            let (left_ports, right_ports) =
                interface.split_at(self.system.agents[left.agent].arity);
            self.side(left, left_ports);
            self.text.push_str(between);
            self.side(right, right_ports);
        } else {
            self.tree(interface[0]);
            self.text.push_str(between);
            self.tree(interface[1]);
        }
    }

    fn side(&mut self, side: &Side, ports: &[Tree]) {
        let data: Vec<ActionExpr> = side
            .data
            .iter()
            .copied()
            .map(ActionExpr::Variable)
            .collect();
        self.agent(side.agent, &data);
        for (index, &tree) in ports.iter().enumerate() {
            self.text.push_str(if index == 0 { "[" } else { ", " });
            self.tree(tree);
        }
        if !ports.is_empty() {
            self.text.push(']');
        }
    }

    fn equation(&mut self, [left, right]: [Tree; 2]) {
        self.tree(left);
        self.text.push_str(" = ");
        self.tree(right);
    }

    /// Prints an agent's name and its data.
    fn agent(&mut self, agent: AgentId, data: &[ActionExpr]) {
        let name = &self.system.agents[agent].name;
        match self.style {
            NetStyle::Paper => self.text.push_str(symbol(name)),
            NetStyle::RuleLanguage => self.text.extend(["\\", name]),
        }
        let data = self.expressions(data);
        match (data.len(), self.style) {
            (0, _) => {}
            // As in TeX, a subscript of one letter needs no braces.
            (1, NetStyle::Paper) => self.text.extend(["_", &data]),
            _ => self.text.extend(["_{", &data, "}"]),
        }
    }

    fn tree(&mut self, tree: Tree) {
        // What is left to print, last first: some punctuation, and then perhaps a tree.
        let mut stack = vec![("", Some(tree))];
        while let Some((punctuation, tree)) = stack.pop() {
            self.text.push_str(punctuation);
            match tree {
                None => {}
                Some(Tree::Wire(wire)) => match self.net.wire_names.get(wire) {
                    Some(name) => self.text.push_str(name),
                    None => write!(self.text, "w{wire}").expect("a string takes any text"),
                },
                Some(Tree::Node(node)) => {
                    self.agent(self.net.agent(node), self.net.data(node));
                    if let [first, others @ ..] = self.net.ports(node) {
                        stack.push((")", None));
                        stack.extend(others.iter().rev().map(|&tree| (", ", Some(tree))));
                        stack.push(("(", Some(*first)));
                    }
                }
            }
        }
    }

    fn expressions(&self, exprs: &[ActionExpr]) -> String {
        Vec::from_iter(exprs.iter().map(|expr| self.expression(expr))).join(", ")
    }

    fn expression(&self, expr: &ActionExpr) -> String {
        let (operation, operands) = match expr {
            ActionExpr::Integer(value) => return value.to_string(),
            ActionExpr::Name(name) => return string(&self.system.names[*name as usize]),
            ActionExpr::Variable(variable) => return self.variables[variable.index()].clone(),
            ActionExpr::Call(operation, operands) => (*operation, &operands[..]),
        };
        if self.style == NetStyle::Paper
            && let Some(text) = self.paper_operation(operation, operands)
        {
            return text;
        }
        let operand = |index: usize| match operation.parenthesises(index, &operands[index]) {
            true => format!("({})", self.expression(&operands[index])),
            false => self.expression(&operands[index]),
        };
        match operation.spelling() {
            (text, Fixity::Infix(_)) => format!("{} {text} {}", operand(0), operand(1)),
            (text, Fixity::Prefix) => format!("{text}{}", operand(0)),
            (text, _) if operands.is_empty() && !operation.is_soft_keyword() => text.to_owned(),
            (text, _) => format!("{text}({})", self.expressions(operands)),
        }
    }

    /// An operation in the paper's notation, if that differs from the rule language.
    fn paper_operation(&self, operation: Operation, operands: &[ActionExpr]) -> Option<String> {
        let in_context = |context: &ActionExpr, inside: String| match context {
            ActionExpr::Call(Operation::Hole, _) => inside,
            _ => format!("{}[{inside}]", self.expression(context)),
        };
        Some(match (operation, operands) {
            (Operation::Hole, _) => "[ ]".to_owned(),
            (Operation::Abstraction, [context, variable]) => {
                in_context(context, format!("λ{}.[ ]", self.expression(variable)))
            }
            (Operation::Application, [context, function]) => {
                in_context(context, format!("{} [ ]", self.expression(function)))
            }
            (Operation::Plug, [context, term]) => in_context(context, self.expression(term)),
            (Operation::Negate, [ActionExpr::Integer(value)]) => format!("-{value}"),
            _ => return None,
        })
    }
}

/// A name as a string literal of the rule language.
fn string(name: &str) -> String {
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}
