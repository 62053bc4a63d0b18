//! The native tier: each site's rule as code of its own.

use rustc_hash::FxHashMap;

use super::cells::{Cells, Form, OWNER, has_one_owner, kind_of};
use super::machine::{Entries, Machine, event, fill, follow, give, share};
use super::partial::Partials;
use super::plan::{Call, Callee, Facts, Point, inputs};
use super::sites::{Build, Constructor, Operand, Site, SiteId};
use crate::ir::{Assembler, Builder, Event, Expr, FunctionId, Hint};

/// A body that builds no more than this is repeated in each of its entries.
const SHORT_BODY: usize = 2;

/// One step of a site's rule. A list of slots gives those that the step starts with.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Part {
    /// Takes an agent that already has so many arguments, and the rest of them.
    Entry(usize),
    /// Takes the site's [`inputs`].
    Body,
    /// Tests the head for constructors.
    Select(Vec<usize>),
    /// The consumer of one slot's value. The others wait on the stack.
    Resume(usize, Vec<usize>),
    /// The same, for the head on its way to a step that tests it.
    Retry(FunctionId, Vec<usize>),
}

/// An agent that a rule consumes. Its ports are held slots, whose references are still the cell's.
struct Consumed {
    cell: Expr,
    header: Expr,
    size: usize,
    ports: std::ops::Range<usize>,
    /// The slot that holds the cell, which the rule may go on using.
    slot: Option<usize>,
    delayed: bool,
}

/// A rule that is being written.
struct Rule<'a> {
    id: SiteId,
    point: Point<'a>,
    /// The value of each held slot.
    values: Vec<Expr>,
    consumed: Option<Consumed>,
}

impl Rule<'_> {
    fn slots(&self, slots: &[usize]) -> Vec<Expr> {
        slots
            .iter()
            .map(|&slot| self.values[slot].clone())
            .collect()
    }
}

pub struct Native<'a, 'b> {
    machine: Machine,
    facts: &'a Facts<'a>,
    pub cells: &'a mut Cells<'b>,
    pub partials: Partials,
    steps: FxHashMap<(SiteId, Part), FunctionId>,
    unwritten: Vec<(SiteId, Part)>,
}

fn agent_name(id: SiteId, site: &Site) -> String {
    format!("{}{id}", if site.arity == 0 { "delay" } else { "lambda" })
}

fn rule_name(id: SiteId, site: &Site) -> String {
    format!(
        "{}-{}",
        if site.arity == 0 { "force" } else { "@" },
        agent_name(id, site)
    )
}

fn rule_event(id: SiteId, site: &Site, betas: usize) -> Event {
    let name = rule_name(id, site);
    let notation = name.replace('-', " ⋈ ").replace("lambda", "λ");
    event(&name, &notation, betas as i64)
}

fn operands(slots: &[usize]) -> Vec<Operand> {
    slots.iter().copied().map(Operand::Slot).collect()
}

impl<'a, 'b> Native<'a, 'b> {
    pub fn new(machine: Machine, facts: &'a Facts<'a>, cells: &'a mut Cells<'b>) -> Self {
        Self {
            machine,
            facts,
            cells,
            partials: Partials::default(),
            steps: FxHashMap::default(),
            unwritten: Vec::new(),
        }
    }

    fn site(&self, id: SiteId) -> &'b Site {
        &self.cells.sites.sites[id]
    }

    /// The entries of a site's kinds, in order.
    pub fn entries(&mut self, assembler: &mut Assembler, id: SiteId) -> Vec<Entries> {
        let (arity, size) = (self.site(id).arity, self.cells.shape(id).size);
        let entries = |taken| {
            let step = self.step(assembler, id, Part::Entry(taken));
            match arity {
                0 => self.machine.thunk(step),
                _ => self.machine.function(arity - taken, step, |count| {
                    self.partials.step(assembler, count, Some(size + taken))
                }),
            }
        };
        (0..arity.max(1)).map(entries).collect()
    }

    fn step(&mut self, assembler: &mut Assembler, id: SiteId, part: Part) -> FunctionId {
        let site = self.site(id);
        *self.steps.entry((id, part)).or_insert_with_key(|key| {
            let (suffix, params) = match &key.1 {
                Part::Entry(0) => (String::new(), 1 + site.arity),
                Part::Entry(taken) => (format!("-after{taken}"), 1 + site.arity - taken),
                Part::Body => ("-body".to_owned(), inputs(site).len()),
                Part::Select(slots) => ("-select".to_owned(), slots.len()),
                Part::Resume(slot, _) => (format!("-resume{slot}"), 1),
                Part::Retry(..) => ("-retry".to_owned(), 1),
            };
            self.unwritten.push(key.clone());
            assembler.step(rule_name(id, site) + &suffix, params)
        })
    }

    /// Writes every step that has been asked for.
    pub fn write(&mut self, assembler: &mut Assembler) {
        while let Some(key) = self.unwritten.pop() {
            assembler.define(self.steps[&key], |b, params| {
                self.part(b, key.0, &key.1, params)
            });
        }
    }

    fn rule(&self, id: SiteId, slots: &[usize], values: &[Expr]) -> Rule<'a> {
        let point = self.facts.point(id, slots);
        let mut rule = Rule {
            id,
            values: vec![Expr::Const(0); point.held.len()],
            point,
            consumed: None,
        };
        for (&slot, value) in slots.iter().zip(values) {
            rule.values[slot] = value.clone();
        }
        rule
    }

    /// Whether a site's body begins with the test of its head.
    fn selects_at_once(&self, id: SiteId) -> bool {
        let point = self.facts.point(id, &inputs(self.site(id)));
        let held = matches!(point.site.head, Operand::Slot(slot) if point.held[slot]);
        held && point.strict(id).is_none() && !point.arms().is_empty()
    }

    fn part(&mut self, b: &mut Builder, id: SiteId, part: &Part, params: &[Expr]) {
        let site = self.site(id);
        match part {
            Part::Entry(taken) => self.entry(b, id, *taken, params),
            Part::Body if self.selects_at_once(id) => {
                self.select(b, id, part, &inputs(site), params)
            }
            Part::Body => {
                b.tick(rule_event(id, site, site.arity));
                self.go_on(b, self.rule(id, &inputs(site), params));
            }
            Part::Select(slots) => self.select(b, id, part, slots, params),
            Part::Resume(slot, saved) => {
                b.tick(Event::default());
                let mut values = b.pop(saved.len() + 1);
                values[saved.len()] = params[0].clone();
                self.go_on(b, self.rule(id, &[&saved[..], &[*slot]].concat(), &values));
            }
            Part::Retry(step, slots) => {
                let mut values = b.pop(slots.len());
                values.pop();
                values.insert(head_among(site, slots), params[0].clone());
                b.jump(*step, &values);
            }
        }
    }

    fn entry(&mut self, b: &mut Builder, id: SiteId, taken: usize, params: &[Expr]) {
        let site = self.site(id);
        let is_only_way = taken == 0 && !self.steps.contains_key(&(id, Part::Body));
        let inline = !self.selects_at_once(id) && (is_only_way || site.builds.len() <= SHORT_BODY);
        if inline {
            b.tick(rule_event(id, site, site.arity - taken));
        } else if taken > 0 {
            // The body counts a β step for every argument, and these have been counted.
            b.tick(Event {
                betas: -(taken as i64),
                ..Event::default()
            });
        }
        let ports = site.captures + taken;
        let mut values: Vec<Expr> = (1..=ports).map(|at| b.load(params[0].word(at))).collect();
        values.extend_from_slice(&params[1..]);
        let mut rule = self.rule(id, &Vec::from_iter(0..values.len()), &values);
        rule.consumed = Some(Consumed {
            cell: params[0].clone(),
            header: b.load(&params[0]),
            size: self.cells.shape(id).size + taken,
            ports: 0..ports,
            slot: None,
            delayed: site.arity == 0,
        });
        if inline {
            return self.go_on(b, rule);
        }
        let args = self.hand_on(b, &mut rule, &operands(&inputs(site)));
        let body = self.step(b.assembler, id, Part::Body);
        b.jump(body, &args);
    }

    /// Writes the rule up to its next jump.
    fn go_on(&mut self, b: &mut Builder, mut rule: Rule) {
        let (id, site) = (rule.id, rule.point.site);
        if let Some((slot, call)) = rule.point.strict(id) {
            let mut saved = rule.point.survivors(&call.passed, Some(slot));
            saved.retain(|&other| other != slot);
            let mut args = self.hand_on(b, &mut rule, &[operands(&saved), call.passed].concat());
            let mut frame: Vec<Expr> = args.drain(..saved.len()).collect();
            frame.push(Expr::Code(self.step(
                b.assembler,
                id,
                Part::Resume(slot, saved),
            )));
            b.push(&frame);
            self.jump(b, call.callee, &args);
        } else if !rule.point.arms().is_empty() {
            let slots = rule.point.survivors(&[site.head], None);
            let args = self.hand_on(b, &mut rule, &operands(&slots));
            let select = self.step(b.assembler, id, Part::Select(slots));
            b.jump(select, &args);
        } else {
            let call = rule.point.call(site.head, &site.args);
            self.call(b, rule, call);
        }
    }

    fn call(&mut self, b: &mut Builder, mut rule: Rule, call: Call) {
        let values = self.hand_on(b, &mut rule, &[&call.passed[..], &call.waiting].concat());
        let (args, waiting) = values.split_at(call.passed.len());
        self.machine.push_arguments(b, waiting);
        self.jump(b, call.callee, args);
    }

    fn jump(&mut self, b: &mut Builder, callee: Callee, args: &[Expr]) {
        let step = match callee {
            Callee::Body(id) => self.step(b.assembler, id, Part::Body),
            Callee::Agent(id) => self.step(b.assembler, id, Part::Entry(0)),
            Callee::Unknown => return self.machine.enter(b, &args[0], &args[1..]),
            Callee::Value => return give(b, &args[0]),
        };
        b.jump(step, args);
    }

    /// Evaluates the head, and goes on by its kind. As the site's body, it passes the site's event
    /// together with the constructor's.
    fn select(
        &mut self,
        b: &mut Builder,
        id: SiteId,
        part: &Part,
        slots: &[usize],
        params: &[Expr],
    ) {
        let site = self.site(id);
        let this = self.steps[&(id, part.clone())];
        let betas = if *part == Part::Body { site.arity } else { 0 };
        let at = head_among(site, slots);
        let (head, header) = (&params[at], b.load(&params[at]));
        let arms = self.facts.point(id, slots).arms();
        for (constructor, shape) in arms {
            let Form::Native(kind) = self.cells.forms[constructor] else {
                unreachable!("only native constructors are tested for");
            };
            b.when(kind_of(&header).equals(kind), Hint::Even, |b| {
                b.tick(rule_event(id, site, betas + shape.arity));
                self.arm(b, self.rule(id, slots, params), slots[at], &header, shape);
            });
        }
        let indirection = self.cells.indirection;
        b.when(kind_of(&header).below(indirection), Hint::Unlikely, |b| {
            b.tick(rule_event(id, site, betas));
            let rule = self.rule(id, slots, params);
            let call = rule.point.call(site.head, &site.args);
            self.call(b, rule, call);
        });
        b.when(kind_of(&header).equals(indirection), Hint::Even, |b| {
            let mut args = params.to_vec();
            args[at] = follow(b, head, &header);
            b.jump(this, &args);
        });
        b.tick(Event::default());
        let mut frame = params.to_vec();
        frame.remove(at);
        frame.push(Expr::Code(self.step(
            b.assembler,
            id,
            Part::Retry(this, slots.to_vec()),
        )));
        b.push(&frame);
        self.machine.enter(b, head, &[]);
    }

    fn arm(
        &mut self,
        b: &mut Builder,
        mut rule: Rule,
        head: usize,
        header: &Expr,
        shape: Constructor,
    ) {
        let (site, cell) = (rule.point.site, rule.values[head].clone());
        let ports = site.slots()..site.slots() + shape.fields;
        rule.values
            .extend((1..=shape.fields).map(|at| b.load(cell.word(at))));
        rule.point.held.resize(ports.end, true);
        let spare = site.args[shape.arity..].iter().copied();
        let args: Vec<Operand> = ports.clone().map(Operand::Slot).chain(spare).collect();
        rule.consumed = Some(Consumed {
            cell,
            header: header.clone(),
            size: 1 + shape.fields,
            ports,
            slot: Some(head),
            delayed: false,
        });
        let call = rule.point.call(site.args[shape.chosen], &args);
        self.call(b, rule, call);
    }

    /// Gives an owned reference for each operand, building what is pending, and lets go of
    /// everything else. Each count changes at most once.
    fn hand_on(&mut self, b: &mut Builder, rule: &mut Rule, operands: &[Operand]) -> Vec<Expr> {
        let needs = rule.point.needs(operands.iter().copied());
        let mut held = rule.point.held.clone();
        let site = rule.point.site;
        let pending = (0..site.slots()).filter(|&slot| needs[slot] > 0 && !held[slot]);
        let builds: Vec<(usize, &Build)> = pending
            .filter_map(|slot| Some((slot, site.build(slot)?)))
            .collect();

        let mut spare = None;
        if let Some(consumed) = rule.consumed.take() {
            let reused = builds
                .iter()
                .any(|(_, build)| self.size(build) == consumed.size);
            let kept = consumed.slot.is_some_and(|slot| needs[slot] > 0);
            let slots = Vec::from_iter(consumed.ports.clone());
            let ports: Vec<(Expr, usize)> = rule
                .slots(&slots)
                .into_iter()
                .zip(needs[consumed.ports.clone()].iter().copied())
                .collect();
            if kept {
                ports
                    .iter()
                    .for_each(|(port, owners)| share(b, port, *owners));
            } else {
                spare = self.consume(b, &consumed, &ports, reused);
            }
            for slot in consumed.ports.chain(consumed.slot.filter(|_| !kept)) {
                held[slot] = false;
            }
        }
        for slot in (0..held.len()).filter(|&slot| held[slot]) {
            self.machine.own(b, &rule.values[slot], needs[slot]);
        }
        for (slot, build) in builds {
            let size = self.size(build);
            let (header, table) = match build {
                Build::Closure(id, _) => {
                    let shape = self.cells.build(*id);
                    (shape.header, shape.table)
                }
                _ => (self.cells.input_header(), None),
            };
            let mut ports = Vec::from_iter(table.map(Expr::Image));
            ports.extend(self.references(b, rule, &build.operands()));
            let cell = match spare.take_if(|(_, words)| *words == size) {
                Some((cell, _)) => cell,
                None => b.allocate(size as u64),
            };
            fill(b, &cell, header + (needs[slot] as u64 - 1) * OWNER, &ports);
            rule.values[slot] = cell;
        }
        self.references(b, rule, operands)
    }

    fn size(&self, build: &Build) -> usize {
        match build {
            Build::Closure(id, _) => self.cells.shape(*id).size,
            Build::Input => 2,
            Build::Extend(..) | Build::Lookup(..) => {
                unreachable!("environments are in the table tier")
            }
        }
    }

    fn references(&mut self, b: &mut Builder, rule: &Rule, operands: &[Operand]) -> Vec<Expr> {
        let reference = |&operand| {
            if let Operand::Slot(slot) = operand {
                return rule.values[slot].clone();
            }
            let cell = Expr::Image(self.cells.place(operand, &mut b.assembler.image));
            share(b, &cell, self.cells.is_counted(operand).into());
            cell
        };
        operands.iter().map(reference).collect()
    }

    /// Lets go of a consumed agent, and takes so many references to each of its ports. With one
    /// owner, it gives up its ports and its memory. If a cell of its size is `wanted`, gives one.
    fn consume(
        &self,
        b: &mut Builder,
        agent: &Consumed,
        ports: &[(Expr, usize)],
        wanted: bool,
    ) -> Option<(Expr, usize)> {
        if agent.size == 1 {
            return None;
        }
        let (machine, size) = (self.machine, agent.size as u64);
        let take = |b: &mut Builder| {
            ports
                .iter()
                .for_each(|(port, owners)| machine.own(b, port, *owners))
        };
        let spare = wanted.then(|| b.copy(&agent.cell));
        b.branch(
            has_one_owner(&agent.header),
            Hint::Even,
            |b| {
                if !wanted {
                    b.free(&agent.cell, size);
                }
                if !agent.delayed {
                    take(b);
                }
            },
            |b| {
                if agent.delayed {
                    machine.await_update(b, &agent.cell);
                } else {
                    b.store(&agent.cell, &agent.header - OWNER);
                    ports
                        .iter()
                        .for_each(|(port, owners)| share(b, port, *owners));
                }
                if let Some(spare) = &spare {
                    let cell = b.allocate(size);
                    b.set(spare, cell);
                }
            },
        );
        // Nothing can enter a delayed application while it is evaluated, so its ports are always
        // moved out.
        if agent.delayed {
            take(b);
        }
        spare.map(|cell| (cell, agent.size))
    }
}

fn head_among(site: &Site, slots: &[usize]) -> usize {
    let is_head = |&slot: &usize| site.head == Operand::Slot(slot);
    slots
        .iter()
        .position(is_head)
        .expect("a tested head is held")
}
