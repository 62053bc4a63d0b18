//! The machine in Rust, on native words, which gives the answer without reducing any term.

use super::library::{Body, Expression, Operation};
use super::program::Instruction;

/// The one word that the program leaves on the stack.
pub fn run(library: &[Operation], program: &[Vec<Instruction>]) -> u16 {
    let mut memory = vec![0; 1 << 16];
    let mut stack: Vec<u16> = Vec::new();
    let mut code = program[0].iter();
    while let Some(&instruction) = code.next() {
        let mut pop = || stack.pop().expect("an operand");
        match instruction {
            Instruction::Push(word) => stack.push(word),
            Instruction::Load => {
                let address = usize::from(pop());
                stack.push(memory[address]);
            }
            Instruction::Store => {
                let address = usize::from(pop());
                memory[address] = pop();
            }
            Instruction::Call(number) => {
                let arguments = stack.split_off(stack.len() - library[number].arity);
                stack.push(call(library, number, &arguments));
            }
            Instruction::When(_) if pop() == 0 => {}
            Instruction::Goto(block) | Instruction::When(block) => code = program[block].iter(),
        }
    }
    assert_eq!(stack.len(), 1, "a program that leaves only its result");
    stack[0]
}

pub fn call(library: &[Operation], number: usize, arguments: &[u16]) -> u16 {
    match &library[number].body {
        Body::Primitive(function) => function(arguments),
        Body::Routine(body) => evaluate(library, body, arguments),
    }
}

fn evaluate(library: &[Operation], expression: &Expression, variables: &[u16]) -> u16 {
    let value = |part| evaluate(library, part, variables);
    let with = |part, more: &[u16]| evaluate(library, part, &[variables, more].concat());
    match expression {
        Expression::Variable(level) => variables[*level],
        Expression::Constant(word) => *word,
        Expression::Call(number, arguments) => {
            let arguments: Vec<u16> = arguments.iter().map(value).collect();
            call(library, *number, &arguments)
        }
        Expression::Let(parts) => with(&parts[1], &[value(&parts[0])]),
        Expression::IfOdd(parts) => {
            let [word, yes, no] = &**parts;
            value(if value(word) % 2 == 1 { yes } else { no })
        }
        Expression::IfBelow(parts) => {
            let [left, right, yes, no] = &**parts;
            value(if value(left) < value(right) { yes } else { no })
        }
        Expression::Loop(parts) => {
            let [counter, first, next] = &**parts;
            let counters = std::iter::successors(Some(value(counter)), |counter| Some(counter / 2));
            let counters = counters.take_while(|&counter| counter != 0);
            counters.fold(value(first), |total, counter| with(next, &[counter, total]))
        }
    }
}
