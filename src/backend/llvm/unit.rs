//! One LLVM module: its functions' prototypes, its tables and its data.

use anyhow::Result;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::context::Context;
use inkwell::module::{FlagBehavior, Module};
use inkwell::types::{BasicType, FunctionType, IntType, PointerType};
use inkwell::values::{BasicMetadataValueEnum, FunctionValue, GlobalValue};
use inkwell::{AddressSpace, GlobalVisibility};

use super::generator::limit_frame;
use super::task::Task;
use crate::backend::symbol;
use crate::base::target::{Arch, Os};
use crate::contract::abi::{ALL_ENGINES, State};
use crate::ir::FunctionId;

/// LLVM's numbers for calling conventions.
const C: u32 = 0;
const FAST: u32 = 8;
const PRESERVE_MOST: u32 = 14;
const PRESERVE_NONE: u32 = 21;

/// Steps are short and are jumped to, so each starts a line of the cache.
const CODE_ALIGNMENT: u32 = 64;

pub struct Unit<'c, 'a> {
    pub context: &'c Context,
    pub module: Module<'c>,
    pub task: &'a Task<'a>,
    pub word: IntType<'c>,
    pub pointer: PointerType<'c>,
    /// For each engine, the one type of all its steps, without which no tail call is certain.
    pub steps: Vec<FunctionType<'c>>,
}

impl<'c, 'a> Unit<'c, 'a> {
    pub fn new(context: &'c Context, task: &'a Task<'a>) -> Self {
        let word = context.i64_type();
        let steps = (task.program.engines.iter())
            .map(|engine| vec![word.into(); engine.registers + engine.step_params()])
            .map(|params| word.fn_type(&params, false))
            .collect();
        let (module, target) = (context.create_module("program"), task.target);
        if (target.arch, target.os) == (Arch::X86_64, Os::Linux) {
            // Otherwise a step that may call a helper pushes and pops a word to align the stack.
            let bytes = context.i32_type().const_int(8, false);
            module.add_basic_value_flag("override-stack-alignment", FlagBehavior::Error, bytes);
        }
        Self {
            context,
            module,
            task,
            word,
            pointer: context.ptr_type(AddressSpace::default()),
            steps,
        }
    }

    /// A step saves no register and takes all its arguments in registers. A helper saves them all.
    pub fn convention(&self, helper: bool) -> u32 {
        match (self.task.target.arch, helper) {
            (Arch::Riscv64, false) => FAST,
            (Arch::Riscv64, true) | (Arch::Wasm64, _) => C,
            (_, false) => PRESERVE_NONE,
            (_, true) => PRESERVE_MOST,
        }
    }

    fn add_function(&self, name: &str, prototype: FunctionType<'c>) -> FunctionValue<'c> {
        let function = self.module.add_function(name, prototype, None);
        (function.as_global_value()).set_visibility(GlobalVisibility::Hidden);
        let nounwind = Attribute::get_named_enum_kind_id("nounwind");
        let nounwind = self.context.create_enum_attribute(nounwind, 0);
        function.add_attribute(AttributeLoc::Function, nounwind);
        limit_frame(self.context, function);
        function
    }

    /// A function of an engine, declared on first use.
    pub fn function(&self, number: usize, id: FunctionId) -> FunctionValue<'c> {
        let engine = &self.task.program.engines[number];
        let (name, source) = (
            symbol::function(number, engine, id),
            &engine.functions[id.0],
        );
        self.module.get_function(&name).unwrap_or_else(|| {
            let mut prototype = self.steps[number];
            if source.helper {
                let params = vec![self.word.into(); source.params];
                prototype = self.context.void_type().fn_type(&params, false);
            }
            let function = self.add_function(&name, prototype);
            function.as_global_value().set_alignment(CODE_ALIGNMENT);
            if source.cold {
                let kind = Attribute::get_named_enum_kind_id("noinline");
                let noinline = self.context.create_enum_attribute(kind, 0);
                function.add_attribute(AttributeLoc::Function, noinline);
            }
            function.set_call_conventions(self.convention(source.helper));
            function
        })
    }

    /// An array, declared on first use.
    fn global(&self, name: &str, element: impl BasicType<'c>, length: usize) -> GlobalValue<'c> {
        self.module.get_global(name).unwrap_or_else(|| {
            let array = element.array_type(length as u32);
            let global = self.module.add_global(array, None, name);
            global.set_visibility(GlobalVisibility::Hidden);
            global.set_alignment(symbol::ALIGNMENT as u32);
            global
        })
    }

    pub fn data(&self) -> GlobalValue<'c> {
        let length = self.task.data.len();
        self.global(symbol::DATA, self.context.i8_type(), length)
    }

    pub fn states(&self) -> GlobalValue<'c> {
        self.global(
            symbol::STATES,
            self.word,
            ALL_ENGINES * size_of::<State>() / 8,
        )
    }

    pub fn table(&self, engine: usize, table: usize) -> GlobalValue<'c> {
        let length = self.task.program.engines[engine].tables[table].len();
        let global = self.global(&symbol::table(engine, table), self.pointer, length);
        global.set_constant(true);
        global
    }

    pub fn define_exports(&self) -> Result<()> {
        let bytes = self.context.const_string(self.task.data, false);
        self.data().set_initializer(&bytes);
        let states = self.states();
        states.set_initializer(&states.get_value_type().into_array_type().const_zero());

        let run = self.add_function(
            symbol::RUN,
            self.word.fn_type(&[self.word.into(); 2], false),
        );
        let builder = self.context.create_builder();
        let head = self.context.append_basic_block(run, "");
        let mut cases = Vec::new();
        for (number, engine) in self.task.program.engines.iter().enumerate() {
            let block = self.context.append_basic_block(run, "");
            builder.position_at_end(block);
            let unset = BasicMetadataValueEnum::from(self.word.get_undef());
            let mut arguments = vec![unset; self.steps[number].count_param_types() as usize];
            if let Some(register) = engine.state_register() {
                arguments[register] = run.get_params()[1].into();
            }
            let call = builder.build_call(self.function(number, engine.entry), &arguments, "")?;
            call.set_call_convention(self.convention(false));
            builder.build_return(Some(&call.try_as_basic_value().unwrap_basic()))?;
            cases.push((self.word.const_int(number as u64, false), block));
        }
        builder.position_at_end(head);
        let number = run.get_params()[0].into_int_value();
        builder.build_switch(number, cases[0].1, &cases[1..])?;
        Ok(())
    }
}
