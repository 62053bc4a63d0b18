//! The table tier: a site's rule as data, which a few shared steps carry out. It costs the back end
//! nothing, so compile time is linear in the term. Its cells are those of the native tier, and the
//! two call each other freely.
//!
//! A table is a sequence of orders, each an opcode and its words. An operand is the address of a
//! word of the image, a slot or a constant, so that reading one takes no test.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::cells::{Cells, Form, OWNER, SIZE_MASK, kind_of, size_of};
use super::counters::Counters;
use super::environment::{self, extend, look_up};
use super::shared::{Shared, fill, for_words, move_ports, safepoint, share};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Image, Safepoint, TableId, Word};
use crate::need::limits::{MAX_ARITY, MAX_SLOTS};
use crate::need::sites::{Action, Build, Operand, Site, SiteId};

/// The most counts that one order changes.
const MAX_SHARES: usize = 4;
/// Cells of up to so many words after the header each have an order of their own.
const SHORT_CELL: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Order {
    /// So many operands, each with what to add to its header.
    Share(usize),
    /// An operand.
    Release,
    /// A slot, a header, and so many operands.
    Build(usize),
    /// A slot, a header, and as many operands as that says.
    BuildLong,
    /// A slot, a header, an environment and an entry.
    Extend,
    /// A slot, an environment and the number of an entry.
    Lookup,
    /// So many operands.
    Push(usize),
    /// An agent and so many operands.
    Enter(usize),
}

pub struct Tables {
    shared: Shared,
    /// The IR's table of the orders' steps.
    steps: TableId,
    /// The orders in use, by opcode.
    orders: Vec<Order>,
    /// The offset of the first slot.
    slots: u64,
    /// The offset of the address of each named kind's table.
    by_kind: u64,
    /// The steps that start on a table, by whether the agent is named and the arguments it takes.
    entries: FxHashMap<(bool, usize), FunctionId>,
    /// The steps that start on a table from native code, by the number of inputs.
    loaders: FxHashMap<usize, FunctionId>,
    /// For an offset, the offset of a word that points there.
    literals: FxHashMap<u64, u64>,
    counters: Option<Counters>,
}

/// Adds the slots, and gives the offset of the first.
pub fn slots(image: &mut Image) -> u64 {
    // A cell's ports are moved by their index in it, which is up to two more than their slot's.
    image.append([Word::Plain(0); 2 + MAX_SLOTS]) + 16
}

impl Tables {
    pub fn new(
        assembler: &mut Assembler,
        shared: Shared,
        cells: &Cells,
        slots: u64,
        counters: Option<Counters>,
    ) -> Self {
        let image = &mut assembler.image;
        let by_kind = image.append((0..cells.kinds).map(|_| Word::Plain(0)));
        Self {
            shared,
            steps: assembler.table(),
            orders: Vec::new(),
            slots,
            by_kind,
            entries: FxHashMap::default(),
            loaders: FxHashMap::default(),
            literals: FxHashMap::default(),
            counters,
        }
    }

    /// Gives each order an opcode and a step, whether or not a table is to have it.
    pub fn know_every_order(&mut self) {
        let orders = &mut self.orders;
        orders.extend([
            Order::Release,
            Order::BuildLong,
            Order::Extend,
            Order::Lookup,
        ]);
        orders.extend((1..=MAX_SHARES).map(Order::Share));
        orders.extend((1..=SHORT_CELL).map(Order::Build));
        orders.extend((1..=MAX_ARITY).map(Order::Push));
        orders.extend((0..=MAX_ARITY).map(Order::Enter));
    }

    /// Writes a site's table, where its agents will find it.
    pub fn write(&mut self, id: SiteId, cells: &mut Cells, image: &mut Image) {
        let site = &cells.sites.sites[id];
        let start = self.append(site, cells, image);
        for agent in site.agents(id) {
            let place = match cells.forms[id] {
                Form::Named(_) => self.by_kind + 8 * cells.kind(agent),
                Form::Anonymous(holder) => holder + 8,
            };
            image.set(place, Word::Pointer(start));
        }
    }

    /// Ends a step by having a table carry out a rule on these inputs.
    pub fn run(&mut self, b: &mut Builder, cells: &mut Cells, site: &Site, inputs: &[Expr]) {
        let table = Expr::Image(self.append(site, cells, &mut b.assembler.image));
        let count = inputs.len();
        if !self.loaders.contains_key(&count) {
            let step = b.assembler.step(format!("table-load{count}"), count + 1);
            b.assembler.set_cold(step);
            b.assembler.define(step, |b, params| {
                for (slot, input) in params[..count].iter().enumerate() {
                    b.store(Expr::Image(self.slots).word(slot), input);
                }
                self.next_order(b, params[count].clone());
            });
            self.loaders.insert(count, step);
        }
        b.jump(self.loaders[&count], &[inputs, &[table]].concat());
    }

    /// Gives the table's offset.
    fn append(&mut self, site: &Site, cells: &mut Cells, image: &mut Image) -> u64 {
        let passed = if self.counters.is_some() {
            0
        } else {
            MAX_ARITY
        };
        let mut table = Table {
            tables: self,
            cells,
            image,
            words: Vec::new(),
            shares: Vec::new(),
        };
        for action in site.rule() {
            match action {
                Action::Own { slot, owners } => table.own(Operand::Slot(slot), owners),
                Action::Build {
                    slot,
                    build,
                    owners,
                } => table.build(slot, build, owners),
                Action::Call(head, args) => table.call(head, args.split_at(args.len().min(passed))),
            }
        }
        let words = table.words;
        image.append(words)
    }

    /// The step that carries out the table of an agent, which takes `wanted` arguments.
    pub fn entry(&mut self, assembler: &mut Assembler, form: Form, wanted: usize) -> FunctionId {
        let named = matches!(form, Form::Named(_));
        if let Some(&step) = self.entries.get(&(named, wanted)) {
            return step;
        }
        let (rule, notation) = match wanted {
            0 => ("force-delay", "force ⋈ delay"),
            _ => ("@-lambda", "@ ⋈ λ"),
        };
        let step = assembler.step(format!("{rule}-table{wanted}"), 1 + wanted);
        assembler.define(step, |b, params| {
            b.tick(safepoint(rule, notation, wanted as i64));
            let (agent, header) = (&params[0], b.load(&params[0]));
            let (first, place) = match named {
                true => (1, Expr::Image(self.by_kind).index(kind_of(&header))),
                false => (2, b.load(agent.word(1)).word(1)),
            };
            let (table, size) = (b.load(place), size_of(&header));
            if let Some(counters) = &self.counters {
                counters.ran(b, agent, &header);
            }
            let by_index = Expr::Image(self.slots - 8 * first);
            for (index, arg) in params[1..].iter().enumerate() {
                b.store(by_index.index(&size).word(index), arg);
            }
            if wanted > 0 {
                move_ports(b, agent, &header, first, &by_index);
                return self.next_order(b, table);
            }
            for_words(b, first, &size, |b, index| {
                let port = b.load(agent.index(index));
                b.store(by_index.index(index), port);
            });
            self.shared.start_thunk(b, agent, &header, size);
            self.next_order(b, table);
        });
        self.entries.insert((named, wanted), step);
        step
    }

    /// Writes the orders' steps, once all tables are written. Gives the place of the counters.
    pub fn finish(self, assembler: &mut Assembler) -> Range<u64> {
        let steps = self.orders.iter();
        let steps = steps.map(|&order| self.define_order(assembler, order));
        let steps = steps.collect();
        assembler.fill(self.steps, steps);
        self.counters.map_or(0..0, |counters| counters.place)
    }

    fn next_order(&self, b: &mut Builder, order: Expr) {
        let opcode = b.load(&order);
        b.dispatch(self.steps, opcode, &[order]);
    }

    fn define_order(&self, assembler: &mut Assembler, order: Order) -> FunctionId {
        let (name, length) = match order {
            Order::Share(count) => (format!("share{count}"), 2 * count),
            Order::Release => ("release".to_owned(), 1),
            Order::Build(count) => (format!("build{count}"), 2 + count),
            Order::BuildLong => ("build".to_owned(), 2),
            Order::Extend => ("extend".to_owned(), 4),
            Order::Lookup => ("lookup".to_owned(), 3),
            Order::Push(count) => (format!("push{count}"), count),
            Order::Enter(count) => (format!("enter{count}"), 1 + count),
        };
        let step = assembler.step(format!("table-{name}"), 1);
        assembler.define(step, |b, params| {
            if matches!(
                order,
                Order::Build(_) | Order::BuildLong | Order::Extend | Order::Push(_)
            ) {
                b.tick(Safepoint::default());
            }
            let words: Vec<Expr> = (1..=length).map(|at| b.load(params[0].word(at))).collect();
            let read = |b: &mut Builder, operands: &[Expr]| -> Vec<Expr> {
                operands.iter().map(|operand| b.load(operand)).collect()
            };
            let mut next = params[0].word(1 + length);
            match order {
                Order::Share(_) => {
                    for [operand, more] in words.as_chunks().0 {
                        let cell = b.load(operand);
                        let header = b.load(&cell);
                        b.store(&cell, header + more);
                    }
                }
                Order::Release => {
                    let cell = b.load(&words[0]);
                    self.shared.release(b, &cell);
                }
                Order::Build(count) => {
                    let (ports, cell) = (read(b, &words[2..]), b.allocate(1 + count as u64));
                    fill(b, &cell, &words[1], &ports);
                    b.store(&words[0], cell);
                }
                Order::BuildLong => {
                    let size = b.copy(size_of(&words[1]));
                    let (cell, before) = (
                        b.allocate_at_most(size.clone(), SIZE_MASK),
                        params[0].word(length),
                    );
                    b.store(&cell, &words[1]);
                    for_words(b, 1, &size, |b, index| {
                        let operand = b.load(before.index(index));
                        let port = b.load(operand);
                        b.store(cell.index(index), port);
                    });
                    b.store(&words[0], cell);
                    next = before.index(size);
                }
                Order::Extend => {
                    let operands = read(b, &words[2..]);
                    let cell = extend(b, &words[1], &operands[0], &operands[1]);
                    b.store(&words[0], cell);
                }
                Order::Lookup => {
                    let environment = b.load(&words[1]);
                    let entry = look_up(b, &environment, &words[2]);
                    share(b, &entry, 1);
                    b.store(&words[0], entry);
                    self.shared.release(b, &environment);
                }
                Order::Push(_) => {
                    let args = read(b, &words);
                    self.shared.push_arguments(b, &args);
                }
                Order::Enter(_) => {
                    let call = read(b, &words);
                    return match &self.counters {
                        Some(counters) => b.jump(counters.observe, &call),
                        None => self.shared.enter(b, &call[0], &call[1..]),
                    };
                }
            }
            self.next_order(b, next);
        });
        step
    }
}

/// A table that is being written.
struct Table<'a, 'b> {
    tables: &'a mut Tables,
    cells: &'a mut Cells<'b>,
    image: &'a mut Image,
    words: Vec<Word>,
    /// The words of the [`Order::Share`]s that are yet to be added.
    shares: Vec<Word>,
}

impl Table<'_, '_> {
    /// Adds an order, after those for the references that it may need.
    fn order(&mut self, order: Order, words: &[Word]) {
        for shares in std::mem::take(&mut self.shares).chunks(2 * MAX_SHARES) {
            self.order(Order::Share(shares.len() / 2), shares);
        }
        let orders = &mut self.tables.orders;
        let opcode = orders
            .iter()
            .position(|&known| known == order)
            .unwrap_or_else(|| {
                orders.push(order);
                orders.len() - 1
            });
        self.words.push(Word::Plain(opcode as u64));
        self.words.extend(words);
    }

    fn literal(&mut self, offset: u64) -> Word {
        let literal = self.tables.literals.entry(offset);
        Word::Pointer(*literal.or_insert_with(|| self.image.append([Word::Pointer(offset)])))
    }

    fn address(&mut self, operand: Operand) -> Word {
        if let Operand::Slot(slot) = operand {
            assert!(slot < MAX_SLOTS, "a block is bounded");
            return Word::Pointer(self.tables.slots + 8 * slot as u64);
        }
        let offset = self.cells.place(operand, self.image);
        self.literal(offset)
    }

    /// The operands for an order that takes a reference to each.
    fn operands(&mut self, operands: &[Operand]) -> Vec<Word> {
        let take = |&operand| {
            if self.cells.is_counted(operand) {
                self.own(operand, 2);
            }
            self.address(operand)
        };
        operands.iter().map(take).collect()
    }

    /// Turns one reference into `owners` of them.
    fn own(&mut self, operand: Operand, owners: usize) {
        let address = self.address(operand);
        match owners as u64 {
            0 => self.order(Order::Release, &[address]),
            1 => {}
            owners => self
                .shares
                .extend([address, Word::Plain((owners - 1) * OWNER)]),
        }
    }

    fn call(&mut self, head: Operand, (passed, waiting): (&[Operand], &[Operand])) {
        for frame in waiting.chunks(MAX_ARITY).rev() {
            let operands = self.operands(frame);
            self.order(Order::Push(frame.len()), &operands);
        }
        let operands = self.operands(&[&[head], passed].concat());
        self.order(Order::Enter(passed.len()), &operands);
    }

    fn build(&mut self, slot: usize, build: &Build, owners: usize) {
        let target = self.address(Operand::Slot(slot));
        let mut operands = self.operands(&build.operands());
        let (order, header) = match *build {
            Build::Lookup(_, number) => {
                self.order(
                    Order::Lookup,
                    &[target, operands[0], Word::Plain(number.into())],
                );
                return self.own(Operand::Slot(slot), owners);
            }
            Build::Extend(shorter, ..) => {
                if shorter.is_none() {
                    operands.insert(0, self.literal(self.cells.empty));
                }
                (Order::Extend, environment::HEADER)
            }
            Build::Input => (Order::Build(1), self.cells.input_header()),
            Build::Closure(..) => {
                let agent = build.agent(self.cells.sites).expect("a closure's agent");
                let shape = self.cells.build(agent);
                if let Some(table) = shape.table {
                    operands.insert(0, self.literal(table));
                }
                let short = shape.size <= 1 + SHORT_CELL;
                let order = if short {
                    Order::Build(shape.size - 1)
                } else {
                    Order::BuildLong
                };
                (order, shape.header)
            }
        };
        if operands.is_empty() {
            // The cell has one word that is no port, and any value does for it.
            operands.push(target);
        }
        let header = Word::Plain(header + owners.saturating_sub(1) as u64 * OWNER);
        self.order(order, &[&[target, header], &operands[..]].concat());
        self.own(Operand::Slot(slot), owners.min(1));
    }
}
