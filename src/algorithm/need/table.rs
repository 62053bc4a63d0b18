//! The table tier: a site's rule as data, which a few shared steps carry out. It costs the back end
//! nothing, so compile time is linear in the term. Its cells are those of the native tier, and the
//! two call each other freely.
//!
//! A table is a sequence of orders, each an opcode and its words. An operand is the address of a
//! word of the image, a slot or a constant, so that reading one takes no test.

use std::array::from_fn;

use rustc_hash::FxHashMap;

use super::blocks::MAX_ARITY;
use super::cells::{Cells, DATA, IMMORTAL, OWNER, header, size_of};
use super::machine::{Entries, Machine, event, fill, for_words, move_ports, share};
use super::partial::Partials;
use super::sites::{Build, Operand, SiteId};
use crate::ir::{Appetite, Assembler, Builder, Expr, FunctionId, Hint, Image, Word};

/// More than any site has.
const SLOTS: usize = 128;
/// Cells of up to so many words after the header each have an order of their own.
const SHORT_CELL: usize = 6;

/// An environment's words after its header: an entry, the environment without it, a shorter one to
/// skip to, and its length. The skips are Myers's, so a look-up takes logarithmic time.
const ENTRY: usize = 1;
const SHORTER: usize = 2;
const SKIP: usize = 3;
const LENGTH: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Order {
    /// An operand, and what to add to its header.
    Share,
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
    machine: Machine,
    /// The IR's table of the orders' steps.
    steps: usize,
    /// The orders in use, by opcode.
    orders: Vec<Order>,
    /// The offset of the first slot.
    slots: u64,
    /// The offset of the empty environment.
    empty: u64,
    /// For an offset, the offset of a word that points there.
    literals: FxHashMap<u64, u64>,
    appetite: Appetite,
}

impl Tables {
    pub fn new(assembler: &mut Assembler, machine: Machine) -> Self {
        let image = &mut assembler.image;
        // A cell's ports are moved by their index in it, which is two more than their slot's.
        let slots = image.append([Word::Plain(0); 2 + SLOTS]) + 16;
        let empty = image.append([Word::Plain(header(DATA, 1, 0) | IMMORTAL)]);
        image.append([
            Word::Plain(0),
            Word::Plain(0),
            Word::Pointer(empty),
            Word::Plain(0),
        ]);
        Self {
            machine,
            steps: assembler.table(),
            orders: Vec::new(),
            slots,
            empty,
            literals: FxHashMap::default(),
            appetite: Appetite::default(),
        }
    }

    /// Writes a site's table, for the cell at `offset` to lead to.
    pub fn write(&mut self, id: SiteId, offset: u64, cells: &mut Cells, image: &mut Image) {
        let site = &cells.sites.sites[id];
        let mut table = Table {
            tables: self,
            cells,
            image,
            words: Vec::new(),
            heap: 0,
        };
        let uses = site.uses();
        for (slot, &owners) in uses.iter().enumerate() {
            match site.build(slot) {
                None => table.own(Operand::Slot(slot), owners),
                Some(build) => table.build(slot, build, owners),
            }
        }
        let (first, others) = site.args.split_at(site.args.len().min(MAX_ARITY));
        if !others.is_empty() {
            let operands = table.operands(others);
            table.order(Order::Push(others.len()), &operands);
        }
        let operands = table.operands(&[&[site.head], first].concat());
        table.order(Order::Enter(first.len()), &operands);

        let (words, heap) = (table.words, table.heap);
        self.appetite.heap = self.appetite.heap.max(heap as u64);
        let start = image.append(words);
        image.set(offset + 8, Word::Pointer(start));
    }

    /// Writes the steps, once all tables are written. Gives the entries of an abstraction by the
    /// arguments that it still takes, from the most, and those of a delayed application.
    pub fn finish(
        &self,
        assembler: &mut Assembler,
        partials: &mut Partials,
    ) -> ([Entries; MAX_ARITY], Entries) {
        let steps = self
            .orders
            .iter()
            .map(|&order| self.define_order(assembler, order))
            .collect();
        assembler.fill(self.steps, steps);
        assembler.reserve(Appetite {
            stack: MAX_ARITY as u64 + 3,
            ..self.appetite
        });
        let by_index = Expr::Image(self.slots - 16);
        let functions = from_fn(|taken| {
            let wanted = MAX_ARITY - taken;
            let step = assembler.step(format!("@-lambda-table{wanted}"), 1 + wanted);
            assembler.define(step, |b, params| {
                b.tick(event("@-lambda", "@ ⋈ λ", wanted as i64));
                let (header, table) = open(b, &params[0]);
                for (index, arg) in params[1..].iter().enumerate() {
                    b.store(by_index.index(size_of(&header)).word(index), arg);
                }
                move_ports(b, &params[0], &header, 2, &by_index);
                self.go_on(b, table);
            });
            self.machine
                .function(wanted, step, |count| partials.step(assembler, count, None))
        });
        let thunk = assembler.step("force-delay-table", 1);
        assembler.define(thunk, |b, params| {
            b.tick(event("force-delay", "force ⋈ delay", 0));
            let (header, table) = open(b, &params[0]);
            for_words(b, 2, &size_of(&header), |b, index| {
                let port = b.load(params[0].index(index));
                b.store(by_index.index(index), port);
            });
            self.machine
                .start_thunk(b, &params[0], &header, size_of(&header));
            self.go_on(b, table);
        });
        (functions, self.machine.thunk(thunk))
    }

    fn go_on(&self, b: &mut Builder, order: Expr) {
        let opcode = b.load(&order);
        b.dispatch(self.steps, opcode, &[order]);
    }

    fn define_order(&self, assembler: &mut Assembler, order: Order) -> FunctionId {
        let (name, length) = match order {
            Order::Share => ("share".to_owned(), 2),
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
            let words: Vec<Expr> = (1..=length).map(|at| b.load(params[0].word(at))).collect();
            let read = |b: &mut Builder, operands: &[Expr]| -> Vec<Expr> {
                operands.iter().map(|operand| b.load(operand)).collect()
            };
            let mut next = params[0].word(1 + length);
            match order {
                Order::Share => {
                    let cell = b.load(&words[0]);
                    let header = b.load(&cell);
                    b.store(&cell, header + &words[1]);
                }
                Order::Release => {
                    let cell = b.load(&words[0]);
                    self.machine.release(b, &cell);
                }
                Order::Build(count) => {
                    let (ports, cell) = (read(b, &words[2..]), b.allocate(1 + count as u64));
                    fill(b, &cell, &words[1], &ports);
                    b.store(&words[0], cell);
                }
                Order::BuildLong => {
                    let size = b.copy(size_of(&words[1]));
                    let (cell, before) = (b.allocate(&size), params[0].word(length));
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
                    b.store(&words[0], entry);
                    self.machine.release(b, &environment);
                }
                Order::Push(_) => {
                    let args = read(b, &words);
                    self.machine.push_arguments(b, &args);
                }
                Order::Enter(_) => {
                    let call = read(b, &words);
                    return self.machine.enter(b, &call[0], &call[1..]);
                }
            }
            self.go_on(b, next);
        });
        step
    }
}

/// An agent's header, and the address of its table.
fn open(b: &mut Builder, cell: &Expr) -> (Expr, Expr) {
    let holder = b.load(cell.word(1));
    (b.load(cell), b.load(holder.word(1)))
}

fn extend(b: &mut Builder, header: &Expr, shorter: &Expr, entry: &Expr) -> Expr {
    let first = b.load(shorter.word(SKIP));
    let second = b.load(first.word(SKIP));
    let [near, middle, far] = [shorter, &first, &second].map(|cell| b.load(cell.word(LENGTH)));
    let skip = b.copy(shorter);
    b.when((&near - &middle).equals(middle - far), Hint::Even, |b| {
        b.set(&skip, second)
    });
    share(b, &skip, 1);
    let cell = b.allocate(1 + LENGTH as u64);
    fill(
        b,
        &cell,
        header,
        &[entry.clone(), shorter.clone(), skip, near + 1],
    );
    cell
}

/// Gives an owned reference to an environment's entry.
fn look_up(b: &mut Builder, environment: &Expr, number: &Expr) -> Expr {
    let at = b.copy(environment);
    b.repeat(|b| {
        let length = b.load(at.word(LENGTH));
        b.break_if(length.equals(number));
        let (skip, shorter) = (b.load(at.word(SKIP)), b.load(at.word(SHORTER)));
        let too_far = b.load(skip.word(LENGTH)).below(number);
        b.branch(
            too_far,
            Hint::Even,
            |b| b.set(&at, shorter),
            |b| b.set(&at, skip),
        );
    });
    let entry = b.load(at.word(ENTRY));
    share(b, &entry, 1);
    entry
}

/// A table that is being written.
struct Table<'a, 'b> {
    tables: &'a mut Tables,
    cells: &'a mut Cells<'b>,
    image: &'a mut Image,
    words: Vec<Word>,
    /// The words that it allocates.
    heap: usize,
}

impl Table<'_, '_> {
    fn order(&mut self, order: Order, words: &[Word]) {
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
            assert!(slot < SLOTS, "a block is bounded");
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
            owners => self.order(Order::Share, &[address, Word::Plain((owners - 1) * OWNER)]),
        }
    }

    fn build(&mut self, slot: usize, build: &Build, owners: usize) {
        let target = self.address(Operand::Slot(slot));
        let mut operands = self.operands(&build.operands());
        let (order, header, size) = match *build {
            Build::Lookup(_, number) => {
                self.order(
                    Order::Lookup,
                    &[target, operands[0], Word::Plain(number.into())],
                );
                return self.own(Operand::Slot(slot), owners);
            }
            Build::Extend(shorter, _) => {
                if shorter.is_none() {
                    operands.insert(0, self.literal(self.tables.empty));
                }
                (Order::Extend, header(DATA, 1 + LENGTH, SKIP), 1 + LENGTH)
            }
            Build::Input => (Order::Build(1), self.cells.input_header(), 2),
            Build::Closure(site, _) => {
                let shape = self.cells.build(site);
                if let Some(table) = shape.table {
                    operands.insert(0, self.literal(table));
                }
                let short = shape.size <= 1 + SHORT_CELL;
                let order = if short {
                    Order::Build(shape.size - 1)
                } else {
                    Order::BuildLong
                };
                (order, shape.header, shape.size)
            }
        };
        if operands.is_empty() {
            // The cell has one word that is no port, and any value does for it.
            operands.push(target);
        }
        self.heap += size;
        let header = Word::Plain(header + owners.saturating_sub(1) as u64 * OWNER);
        self.order(order, &[&[target, header], &operands[..]].concat());
        self.own(Operand::Slot(slot), owners.min(1));
    }
}
