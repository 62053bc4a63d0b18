//! Instantiates the built-in rules that are generic in one agent: those of `Eraser`, `Dup` and `%f`.
//!
//! `Eraser` discards any agent, `Dup` copies any, and `%f` is the agent `f` as a value. Each function's
//! comment shows the rule that it emits. In `\a[x] {} \b[y], t = u;`, the agents `a` and `b` meet, `x` and
//! `y` name what was on their ports, and each equation joins two trees. `\A` stands for any agent.

use super::emitter::{AgentPattern, Conjunct, RuleEmitter, RuleKind};
use crate::inpla::agents::{DUP, InplaAgent, rule_name};
use crate::net::span::Checked;

/// `\Eraser {} \A[b0, b1], \Eraser = b0, \Eraser = b1;`
pub fn erase(
    emitter: &mut RuleEmitter,
    agents: [InplaAgent; 2],
    guard: &[Conjunct],
) -> Checked<()> {
    let sides @ [eraser, erased] = &emitter.lettered_sides(agents);
    emitter.rule(
        sides,
        RuleKind::Named(&rule_name(agents)),
        guard,
        |emitter| {
            erased
                .ports
                .iter()
                .try_for_each(|port| emitter.join(eraser, port))
        },
    )
}

/// `\Dup[a0, a1] {} \A[b0], a0 = \A(c0), a1 = \A(d0), \Dup(c0, d0) = b0;`, but two `Dup`s annihilate.
pub fn duplicate(
    emitter: &mut RuleEmitter,
    agents: [InplaAgent; 2],
    guard: &[Conjunct],
) -> Checked<()> {
    let sides @ [dup, original] = &emitter.lettered_sides(agents);
    emitter.rule(
        sides,
        RuleKind::Named(&rule_name(agents)),
        guard,
        |emitter| {
            if agents[1] == DUP {
                for (left, right) in dup.ports.iter().zip(&original.ports) {
                    let (left, right) = (emitter.wire(left)?, emitter.wire(right)?);
                    emitter.builder.equation(left, right);
                }
                return Ok(());
            }
            let copies = ['c', 'd'].map(|letter| AgentPattern {
                data: original.data.clone(),
                ..emitter.lettered(agents[1], letter)
            });
            for (output, copy) in dup.ports.iter().zip(&copies) {
                let (output, copy) = (emitter.wire(output)?, emitter.node(copy)?);
                emitter.builder.equation(output, copy);
            }
            for (index, port) in original.ports.iter().enumerate() {
                let inner_dup = emitter.pattern(DUP, |copy| copies[copy].ports[index].clone());
                emitter.join(&inner_dup, port)?;
            }
            Ok(())
        },
    )
}

/// `%f` meets a pair, and becomes its `callee`, `f`. The pair's first part is what goes on the auxiliary
/// ports of `f`, in a tuple if there are several. Its second part goes on the principal port of `f`.
///
/// `\@f {} \Tuple2[a0, a1], \Tuple3(b0, b1, b2) = a0, \f(b0, b1, b2) = a1;`
pub fn call(
    emitter: &mut RuleEmitter,
    agents: [InplaAgent; 2],
    callee: InplaAgent,
    guard: &[Conjunct],
) -> Checked<()> {
    let sides = agents.map(|agent| emitter.lettered(agent, 'a'));
    emitter.rule(
        &sides,
        RuleKind::Named(&rule_name(agents)),
        guard,
        |emitter| {
            let ports = match callee.arity() {
                1 => emitter.wire("b0")?,
                arity => emitter.node(&emitter.lettered(InplaAgent::tuple(arity), 'b'))?,
            };
            let first_part = emitter.wire("a0")?;
            emitter.builder.equation(ports, first_part);
            emitter.join(&emitter.lettered(callee, 'b'), "a1")
        },
    )
}
