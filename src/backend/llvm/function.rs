//! Lowers each function of the IR to one LLVM function.
//!
//! A step's LLVM parameters are the engine's registers (the IR's variables that last from step to step) and
//! then the step's own parameters. Every register and local gets an `alloca`, and LLVM's `mem2reg` builds SSA
//! form from those. With only the registers `fuel` and `sp`, and after `mem2reg`:
//!
//! ```text
//! step f3 "pop"(p0) {      define preserve_nonecc i64 @e0_pop_3(i64 %fuel, i64 %sp, i64 %p0) {
//!     v0 = [sp]              %top = inttoptr i64 %sp to ptr
//!                            %v0 = load i64, ptr %top
//!     sp = sp - 8            %sp1 = sub i64 %sp, 8
//!     jump f4(v0)            %exit = musttail call preserve_nonecc i64
//!                                        @e0_next_4(i64 %fuel, i64 %sp1, i64 %v0)
//!                            ret i64 %exit
//! }                        }
//! ```
//!
//! On the left, `[sp]` is the word at the address `sp`, `p0` is a parameter and `v0` a local.

use std::ops::Range;

use anyhow::{Context, Result};
use index_vec::IndexVec;
use inkwell::basic_block::BasicBlock;
use inkwell::builder::Builder;
use inkwell::intrinsics::Intrinsic;
use inkwell::types::{BasicTypeEnum, IntType};
use inkwell::values::{
    BasicMetadataValueEnum, BasicValue, FunctionValue, GlobalValue, InstructionValue, IntValue,
    LLVMTailCallKind, PointerValue,
};
use inkwell::{AtomicOrdering, IntPredicate};

use super::module::ModuleWriter;
use crate::contract::abi::State;
use crate::ir::{Callee, Expr, FunctionId, Hint, LocalId, Op, RegisterId, Stmt, Variable};

/// How many times as often a likely branch is taken as the other. It is a round figure, mild enough for LLVM
/// to optimise both sides. `prelude.h` gives the C back end the same weights.
const LIKELY_WEIGHT: u64 = 16;
/// How many times as often a cold branch is skipped as taken. It only has to be large enough for LLVM to
/// move the branch out of line.
const COLD_WEIGHT: u64 = 4096;

/// Defines some functions of the engine with the index `engine`, and also the engine's jump tables if
/// `functions` includes its first function.
pub fn define_functions(
    writer: &ModuleWriter,
    engine: usize,
    functions: Range<FunctionId>,
) -> Result<()> {
    let mut ids = (functions.start.index()..functions.end.index()).map(FunctionId::new);
    // Functions lie in the executable in the order of their declarations, so declare them all first.
    for id in ids.clone() {
        writer.function(engine, id);
    }
    if functions.start == 0 {
        for (table, steps) in writer.input.program.engines[engine]
            .tables
            .iter_enumerated()
        {
            let address = |&id| writer.function(engine, id).as_global_value();
            let steps = steps.iter().map(address).map(GlobalValue::as_pointer_value);
            let contents = writer.pointer.const_array(&steps.collect::<Vec<_>>());
            writer.table(engine, table).set_initializer(&contents);
        }
    }
    ids.try_for_each(|id| FunctionLowering::lower(writer, engine, id))
}

/// An LLVM function under construction. A method that gives a `bool` says whether control falls through to
/// the next statement.
struct FunctionLowering<'c, 'a> {
    writer: &'a ModuleWriter<'c, 'a>,
    /// The engine's index in the program.
    engine: usize,
    function: FunctionValue<'c>,
    builder: Builder<'c>,
    params: Vec<IntValue<'c>>,
    /// The `alloca` of each register. A helper has none.
    registers: IndexVec<RegisterId, PointerValue<'c>>,
    /// The `alloca` of each local.
    locals: IndexVec<LocalId, PointerValue<'c>>,
    /// The block after each open loop, the innermost last.
    loop_exits: Vec<BasicBlock<'c>>,
    /// Each distinct jump to a cold step so far, and the block that makes it. Equal jumps share that block,
    /// because LLVM's compile time grows with the number of blocks and calls.
    cold_jumps: Vec<(Stmt, BasicBlock<'c>)>,
}

impl<'c, 'a> FunctionLowering<'c, 'a> {
    fn lower(writer: &'a ModuleWriter<'c, 'a>, engine: usize, id: FunctionId) -> Result<()> {
        let ir_engine = &writer.input.program.engines[engine];
        let (source, function) = (&ir_engine.functions[id], writer.function(engine, id));
        let builder = writer.context.create_builder();
        builder.position_at_end(writer.context.append_basic_block(function, ""));
        let slots = |count| -> Result<Vec<_>, _> {
            let slot = |_| builder.build_alloca(writer.word, "");
            (0..count).map(slot).collect()
        };
        let registers = slots(if source.helper {
            0
        } else {
            ir_engine.registers
        })?;
        let locals = slots(source.locals)?;
        let mut params = (function.get_param_iter()).map(|param| param.into_int_value());
        for (&slot, value) in registers.iter().zip(&mut params) {
            builder.build_store(slot, value)?;
        }
        let mut this = Self {
            writer,
            engine,
            function,
            builder,
            params: params.collect(),
            registers: registers.into(),
            locals: locals.into(),
            loop_exits: Vec::new(),
            cold_jumps: Vec::new(),
        };
        if this.block(&source.body)? {
            match source.helper {
                true => this.builder.build_return(None)?,
                false => this.builder.build_unreachable()?,
            };
        }
        Ok(())
    }

    fn new_block(&self) -> BasicBlock<'c> {
        self.writer.context.append_basic_block(self.function, "")
    }

    fn block(&mut self, statements: &[Stmt]) -> Result<bool> {
        for statement in statements {
            if !self.statement(statement)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Lowers each arm of a branch into its block. Those that fall through meet in a new block.
    fn arms(&mut self, arms: &[(BasicBlock<'c>, &[Stmt])]) -> Result<bool> {
        let mut join = None;
        for &(block, statements) in arms {
            self.builder.position_at_end(block);
            if self.block(statements)? {
                let join = *join.get_or_insert_with(|| self.new_block());
                self.builder.build_unconditional_branch(join)?;
            }
        }
        Ok(join
            .map(|join| self.builder.position_at_end(join))
            .is_some())
    }

    fn statement(&mut self, statement: &Stmt) -> Result<bool> {
        let (b, word) = (&self.builder, self.writer.word);
        match statement {
            Stmt::Set(variable, value) => self.assign(variable, self.value(value)?)?,
            Stmt::Load(variable, address) => self.assign(variable, self.load(word, address)?)?,
            Stmt::LoadByte(variable, address) => {
                let byte = self.load(self.writer.context.i8_type(), address)?;
                self.assign(variable, b.build_int_z_extend(byte, word, "")?)?;
            }
            Stmt::Acquire(variable, address) => {
                let value = self.load(word, address)?;
                let load = value.as_instruction_value().context("a load is folded")?;
                make_atomic(load, AtomicOrdering::Acquire)?;
                self.assign(variable, value)?;
            }
            Stmt::Release(address, value) => {
                let store = b.build_store(self.address(address)?, self.value(value)?)?;
                make_atomic(store, AtomicOrdering::Release)?;
            }
            Stmt::Prefetch(address) => {
                let prefetch = self.intrinsic("llvm.prefetch", self.writer.pointer.into())?;
                // For reading, into every level of the data cache.
                let [read, near, data] =
                    [0, 3, 1].map(|n| self.writer.context.i32_type().const_int(n, false).into());
                b.build_call(
                    prefetch,
                    &[self.address(address)?.into(), read, near, data],
                    "",
                )?;
            }
            Stmt::Store(address, value) => {
                let store = b.build_store(self.address(address)?, self.value(value)?)?;
                self.add_alias_info(store, address)?;
            }
            Stmt::If(condition, hint, yes, no) => {
                let (condition, zero) = (self.value(condition)?, word.const_zero());
                let condition = b.build_int_compare(IntPredicate::NE, condition, zero, "")?;
                let arms = [(self.new_block(), &yes[..]), (self.new_block(), &no[..])];
                let branch = b.build_conditional_branch(condition, arms[0].0, arms[1].0)?;
                self.add_branch_weights(branch, *hint)?;
                return self.arms(&arms);
            }
            Stmt::Switch(value, listed, other) => {
                let (mut arms, mut cases) = (Vec::new(), Vec::new());
                for (values, statements) in listed {
                    let block = self.new_block();
                    cases.extend(values.iter().map(|&n| (word.const_int(n, false), block)));
                    arms.push((block, &statements[..]));
                }
                let default = self.new_block();
                arms.push((default, other));
                b.build_switch(self.value(value)?, default, &cases)?;
                return self.arms(&arms);
            }
            Stmt::Loop(body) => self.repeat(body)?,
            Stmt::Break => {
                b.build_unconditional_branch(
                    *self.loop_exits.last().context("a break in no loop")?,
                )?;
                return Ok(false);
            }
            Stmt::Call(helper, arguments) => {
                let helper = self.writer.function(self.engine, *helper);
                let call = b.build_call(helper, &self.values(arguments)?, "")?;
                call.set_call_convention(self.writer.convention(true));
            }
            Stmt::Jump(target @ Callee::Direct(step), arguments)
                if self.writer.input.program.engines[self.engine].functions[*step].cold =>
            {
                let written = self.cold_jumps.iter().find(|jump| jump.0 == *statement);
                let block = written.map_or_else(|| self.new_block(), |jump| jump.1);
                b.build_unconditional_branch(block)?;
                if written.is_none() {
                    b.position_at_end(block);
                    self.jump(target, arguments)?;
                    self.cold_jumps.push((statement.clone(), block));
                }
                return Ok(false);
            }
            Stmt::Jump(target, arguments) => {
                self.jump(target, arguments)?;
                return Ok(false);
            }
            Stmt::Return(value) => {
                match value {
                    Some(value) => b.build_return(Some(&self.value(value)?))?,
                    None => b.build_return(None)?,
                };
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn repeat(&mut self, body: &[Stmt]) -> Result<()> {
        let (head, exit) = (self.new_block(), self.new_block());
        self.builder.build_unconditional_branch(head)?;
        self.builder.position_at_end(head);
        self.loop_exits.push(exit);
        if self.block(body)? {
            self.builder.build_unconditional_branch(head)?;
        }
        self.loop_exits.pop();
        self.builder.position_at_end(exit);
        Ok(())
    }

    /// A `musttail` call that passes on the registers and the arguments, with `undef` for any left out.
    fn jump(&self, target: &Callee, arguments: &[Expr]) -> Result<()> {
        let (b, prototype) = (&self.builder, self.writer.step_types[self.engine]);
        let registers: Vec<Expr> = self.registers.indices().map(Expr::register).collect();
        let mut values = [self.values(&registers)?, self.values(arguments)?].concat();
        let unset = self.writer.word.get_undef().into();
        values.resize(prototype.count_param_types() as usize, unset);
        let step = match target {
            Callee::Direct(step) => self.address(&Expr::Code(*step))?,
            Callee::Computed(address) => self.address(address)?,
        };
        let call = b.build_indirect_call(prototype, step, &values, "")?;
        call.set_call_convention(self.writer.convention(false));
        call.set_tail_call_kind(LLVMTailCallKind::LLVMTailCallKindMustTail);
        b.build_return(Some(&call.try_as_basic_value().unwrap_basic()))?;
        Ok(())
    }

    /// Attaches a node of metadata to an instruction.
    fn annotate(
        &self,
        instruction: InstructionValue<'c>,
        kind: &str,
        node: &[BasicMetadataValueEnum<'c>],
    ) -> Result<()> {
        let context = self.writer.context;
        Ok(instruction.set_metadata(context.metadata_node(node), context.get_kind_id(kind))?)
    }

    fn add_branch_weights(&self, branch: InstructionValue<'c>, hint: Hint) -> Result<()> {
        let (yes, no) = match hint {
            Hint::Even => return Ok(()),
            Hint::Likely => (LIKELY_WEIGHT, 1),
            Hint::Unlikely => (1, LIKELY_WEIGHT),
            Hint::Cold => (1, COLD_WEIGHT),
        };
        let context = self.writer.context;
        let weight = |n| context.i32_type().const_int(n, false).into();
        let title = context.metadata_string("branch_weights").into();
        self.annotate(branch, "prof", &[title, weight(yes), weight(no)])
    }

    /// Tells LLVM, by type-based alias analysis, that the engine's state (the record that it shares with the
    /// runtime) and the rest of memory do not overlap.
    fn add_alias_info(&self, access: InstructionValue<'c>, address: &Expr) -> Result<()> {
        if !self.writer.input.private_states[self.engine] {
            return Ok(());
        }
        let context = self.writer.context;
        let region = match address.base() {
            Expr::State(_) => "state",
            _ => "heap",
        };
        let name = |text| context.metadata_string(text).into();
        let zero = self.writer.word.const_zero().into();
        let root = context.metadata_node(&[name("memory")]).into();
        let region = context.metadata_node(&[name(region), root, zero]).into();
        self.annotate(access, "tbaa", &[region, region, zero])
    }

    fn load(&self, width: IntType<'c>, address: &Expr) -> Result<IntValue<'c>> {
        let value = self.builder.build_load(width, self.address(address)?, "")?;
        let load = value.as_instruction_value().context("a load is folded")?;
        self.add_alias_info(load, address)?;
        Ok(value.into_int_value())
    }

    /// An intrinsic that is overloaded on one type.
    fn intrinsic(&self, name: &str, on: BasicTypeEnum<'c>) -> Result<FunctionValue<'c>> {
        Intrinsic::find(name)
            .and_then(|found| found.get_declaration(&self.writer.module, &[on]))
            .with_context(|| format!("LLVM has no {name}"))
    }

    fn slot(&self, variable: Variable) -> PointerValue<'c> {
        match variable {
            Variable::Local(local) => self.locals[local],
            Variable::Register(register) => self.registers[register],
        }
    }

    fn assign(&self, variable: &Variable, value: IntValue<'c>) -> Result<()> {
        self.builder.build_store(self.slot(*variable), value)?;
        Ok(())
    }

    fn offset(&self, base: PointerValue<'c>, bytes: IntValue<'c>) -> Result<PointerValue<'c>> {
        let byte = self.writer.context.i8_type();
        // SAFETY: `build_gep` needs indices that suit the type, and a single index suits `i8`.
        Ok(unsafe { self.builder.build_gep(byte, base, &[bytes], "") }?)
    }

    /// Lowers an expression as a pointer. An offset from a base becomes a `getelementptr` where it can, and
    /// not integer arithmetic, so that LLVM can tell that two offsets from one base do not alias.
    fn address(&self, expr: &Expr) -> Result<PointerValue<'c>> {
        let (writer, engine) = (self.writer, self.engine);
        let within = |global: GlobalValue<'c>, bytes| {
            self.offset(
                global.as_pointer_value(),
                writer.word.const_int(bytes, false),
            )
        };
        match expr {
            Expr::State(at) => match writer.input.program.engines[engine].state_register() {
                Some(register) => self.address(&(Expr::register(register) + *at)),
                None => within(writer.states(), (engine * size_of::<State>()) as u64 + at),
            },
            Expr::Image(at) => within(writer.data(), writer.input.images[engine].wrapping_add(*at)),
            Expr::Table(table) => within(writer.table(engine, *table), 0),
            Expr::Code(step) => within(writer.function(engine, *step).as_global_value(), 0),
            Expr::Binary(op @ (Op::Add | Op::Sub), base, bytes)
                if matches!(**bytes, Expr::Const(_))
                    || *op == Op::Add && matches!(base.base(), Expr::State(_) | Expr::Table(_)) =>
            {
                let bytes = self.value(bytes)?;
                let bytes = if *op == Op::Sub {
                    bytes.const_neg()
                } else {
                    bytes
                };
                self.offset(self.address(base)?, bytes)
            }
            _ => Ok((self.builder).build_int_to_ptr(self.value(expr)?, writer.pointer, "")?),
        }
    }

    fn values(&self, exprs: &[Expr]) -> Result<Vec<BasicMetadataValueEnum<'c>>> {
        (exprs.iter().map(|expr| Ok(self.value(expr)?.into()))).collect()
    }

    fn value(&self, expr: &Expr) -> Result<IntValue<'c>> {
        let (b, word) = (&self.builder, self.writer.word);
        Ok(match expr {
            Expr::Const(value) => word.const_int(*value, false),
            Expr::Param(index) => self.params[*index],
            Expr::Variable(variable) => b
                .build_load(word, self.slot(*variable), "")?
                .into_int_value(),
            Expr::State(_) | Expr::Image(_) | Expr::Table(_) | Expr::Code(_) => {
                b.build_ptr_to_int(self.address(expr)?, word, "")?
            }
            Expr::Binary(op, left, right) => {
                let result = self.binary(*op, self.value(left)?, self.value(right)?)?;
                b.build_int_z_extend_or_bit_cast(result, word, "")?
            }
        })
    }

    /// Gives an `i64`, or an `i1` for a comparison or a test for overflow.
    fn binary(&self, op: Op, left: IntValue<'c>, right: IntValue<'c>) -> Result<IntValue<'c>> {
        let b = &self.builder;
        let overflows = |name| {
            let intrinsic = self.intrinsic(name, self.writer.word.into())?;
            let pair = b.build_call(intrinsic, &[left.into(), right.into()], "")?;
            let pair = pair.try_as_basic_value().unwrap_basic().into_struct_value();
            anyhow::Ok(b.build_extract_value(pair, 1, "")?.into_int_value())
        };
        Ok(match op {
            Op::Add => b.build_int_add(left, right, "")?,
            Op::Sub => b.build_int_sub(left, right, "")?,
            Op::Mul => b.build_int_mul(left, right, "")?,
            Op::Div => b.build_int_signed_div(left, right, "")?,
            Op::Rem => b.build_int_signed_rem(left, right, "")?,
            Op::And => b.build_and(left, right, "")?,
            Op::Or => b.build_or(left, right, "")?,
            Op::Shl => b.build_left_shift(left, right, "")?,
            Op::Shr => b.build_right_shift(left, right, false, "")?,
            Op::Sar => b.build_right_shift(left, right, true, "")?,
            Op::Eq => b.build_int_compare(IntPredicate::EQ, left, right, "")?,
            Op::Ne => b.build_int_compare(IntPredicate::NE, left, right, "")?,
            Op::Below => b.build_int_compare(IntPredicate::ULT, left, right, "")?,
            Op::Less => b.build_int_compare(IntPredicate::SLT, left, right, "")?,
            Op::AddOverflows => overflows("llvm.sadd.with.overflow")?,
            Op::SubOverflows => overflows("llvm.ssub.with.overflow")?,
            Op::MulOverflows => overflows("llvm.smul.with.overflow")?,
        })
    }
}

fn make_atomic(access: InstructionValue, ordering: AtomicOrdering) -> Result<()> {
    access.set_alignment(size_of::<u64>() as u32)?;
    Ok(access.set_atomic_ordering(ordering)?)
}
