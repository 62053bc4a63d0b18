//! Compiles what does not depend on the user's program, for mlcc to embed as `backend::prebuilt`. Compiling a
//! program then spends no time on any of it, and needs no Rust. For each target, that is:
//!
//! - **The runtime.** rustc compiles `runtime/` once, for the host, to LLVM bitcode. [`retarget`] joins that
//!   to the target's entry point, and writes it as bitcode and as an object. So no target's standard library
//!   has to be installed. This is why the version of Rust is pinned: LLVM cannot read the bitcode of a
//!   newer LLVM.
//! - **`auto`'s rivals.** Their code is the same for nearly every term. This script
//!   includes the compiler's own modules to generate it.
//! - **The names of the processors** that `--cpu` accepts.
//!
//! It also makes the [stubs](llvm_stubs) that let mlcc start without loading LLVM, and the
//! [engines](resident) that run in its own process.

#![allow(
    dead_code,
    unused_imports,
    unused_macros,
    reason = "the compiler uses the rest of its modules"
)]

#[path = "src/backend"]
mod backend {
    pub mod llvm {
        mod function;
        pub mod generator;
        pub mod input;
        mod module;
        pub mod pipeline;
    }
    mod symbol;
}
#[path = "src/base/mod.rs"]
mod base;
#[path = "runtime/contract/mod.rs"]
mod contract;
#[path = "src/ir/mod.rs"]
mod ir;
#[path = "src/krivine/mod.rs"]
mod krivine;
#[path = "build/llvm_stubs.rs"]
mod llvm_stubs;
#[path = "src/machine/mod.rs"]
mod machine;
#[path = "src/need"]
mod need {
    pub mod emit;
    mod limits;
    pub mod sites;
    mod specialise;
    mod term;
}
#[path = "src/net/mod.rs"]
mod net;
#[path = "build/resident.rs"]
mod resident;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

use anyhow::{Context as _, Result, anyhow, ensure};
use inkwell::attributes::AttributeLoc;
use inkwell::context::Context;
use inkwell::module::{Linkage, Module};
use inkwell::targets::FileType;

use backend::llvm::generator::limit_frame;
use backend::llvm::input::CodegenInput;
use backend::llvm::pipeline::{self, CodegenUnit};
use base::target::{Arch, Os, Target};

/// The major version of the LLVM that mlcc is linked with.
const LLVM: &str = include_str!("llvm-version.txt").trim_ascii();
/// The runtime's functions that LLVM may insert calls to at any stage. They are kept even if nothing calls
/// them yet.
const BUILTINS: [&str; 5] = ["memcpy", "memmove", "memset", "memcmp", "bcmp"];
/// The level of `-O` for the rivals and for the runtime's machine code. It is mlcc's default.
const LEVEL: u8 = 2;

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=runtime");
    // `runtime/contract` is compiled twice. It may use other crates only as part of the compiler.
    println!("cargo::rustc-cfg=compiler");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    llvm_stubs::link(&out)?;
    resident::link(&out)?;
    let rustc = find_rustc()?;
    let bitcode = compile_runtime(&rustc, &out)?;
    thread::scope(|scope| {
        let (rustc, bitcode, out) = (&rustc, &bitcode, &out);
        let threads = Target::ALL.map(|target| {
            scope.spawn(move || {
                fs::write(out.join(format!("{target}.cpus")), cpus(rustc, target)?)?;
                compile_rivals(target, out).with_context(|| format!("the rivals for {target}"))?;
                retarget(bitcode, target, out).with_context(|| format!("the runtime for {target}"))
            })
        });
        let finish = |thread: thread::ScopedJoinHandle<_>| thread.join().expect("no thread panics");
        threads.into_iter().try_for_each(finish)
    })?;
    let entries = Target::ALL.map(|target| prebuilt_expression(target, &out));
    Ok(fs::write(
        out.join("prebuilt.rs"),
        format!("[{}]", entries.concat()),
    )?)
}

/// The Rust source of a target's `Prebuilt`, which includes the files that have been written to `out`.
fn prebuilt_expression(target: Target, out: &Path) -> String {
    let path = |extension| out.join(format!("{target}.{extension}"));
    let (object, bitcode, cpus) = (path("o"), path("bc"), path("cpus"));
    let rivals = [abstract_rival(), fuse_rival()].map(|program| {
        let number = program.engines.len() - 1;
        let engine = &program.engines[number];
        let (name, object) = (&engine.algorithm, rival_path(target, engine, out));
        let sizes = Vec::from_iter(engine.shapes.iter().map(|shape| shape.size));
        format!(
            "PrebuiltRival {{ name: {name:?}, number: {number}, sizes: &{sizes:?}, \
             object: include_bytes!({object:?}) }},"
        )
    });
    let rivals = rivals.concat();
    format!(
        "Prebuilt {{ runtime_object: include_bytes!({object:?}), \
         runtime_bitcode: include_bytes!({bitcode:?}), \
         rivals: &[{rivals}], cpus: include_str!({cpus:?}) }},"
    )
}

/// The standard output of a command that must succeed.
fn run(command: &[String], arguments: &[&str]) -> Result<String> {
    let mut process = Command::new(&command[0]);
    let output = process.args(&command[1..]).args(arguments).output()?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{} failed:\n{errors}", command[0]);
    Ok(String::from_utf8(output.stdout)?)
}

/// The command for a rustc whose bitcode mlcc's LLVM can read: Cargo's own, or else the pinned one of
/// rustup's.
fn find_rustc() -> Result<Vec<String>> {
    let wanted: u32 = LLVM.parse()?;
    let fits = |command: &Vec<String>| {
        let version = run(command, &["-vV"]).unwrap_or_default();
        let llvm = version.split("LLVM version: ").nth(1).unwrap_or_default();
        (llvm.split('.').next()).is_some_and(|major| major.parse().is_ok_and(|n: u32| n <= wanted))
    };
    let pinned = format!("{}.0", env::var("CARGO_PKG_RUST_VERSION")?);
    let rustup = ["rustup", "run", &pinned, "rustc"].map(String::from);
    let commands = [vec![env::var("RUSTC")?], rustup.to_vec()];
    commands.into_iter().find(fits).with_context(|| {
        format!("this rustc is newer than LLVM {LLVM}: run `rustup toolchain install {pinned}`")
    })
}

/// Compiles the runtime for the host, and gives the path of its bitcode.
fn compile_runtime(rustc: &[String], out: &Path) -> Result<PathBuf> {
    let arguments = [
        "runtime/lib.rs",
        "--crate-name=runtime",
        "--crate-type=staticlib",
        "--edition=2024",
        "--cap-lints=allow",
        "-Copt-level=2",
        "-Cpanic=abort",
        "-Clto=fat",
        "-Ccodegen-units=1",
        // Vectorising would suit only the host, and this bitcode is for every target.
        "-Cno-vectorize-loops",
        "-Cno-vectorize-slp",
        // Without `link`, `core` is left out of the bitcode.
        "--emit=llvm-bc,link",
        &format!("--out-dir={}", out.display()),
    ];
    run(rustc, &arguments)?;
    Ok(out.join("runtime.bc"))
}

/// The names that `--cpu` takes, one a line. LLVM's C interface cannot list them.
fn cpus(rustc: &[String], target: Target) -> Result<String> {
    let triple = target.to_string().replace("riscv64", "riscv64gc");
    let listing = run(rustc, &["--print=target-cpus", "--target", &triple])?;
    let names = (listing.lines().skip(1)).filter_map(|line| line.split_whitespace().next());
    let names: Vec<&str> = names.filter(|&name| name != "native").collect();
    Ok(names.join("\n"))
}

fn rival_path(target: Target, engine: &ir::Engine, out: &Path) -> PathBuf {
    out.join(format!("{target}.{}.o", engine.algorithm))
}

/// A program that ends with `abstract`, at the index that `auto` gives it. Its code depends on that index, so
/// the engines before it are padding.
fn abstract_rival() -> ir::Module {
    let system = net::System::built_in(include_str!("src/algorithm/rules/abstract.in"));
    let engine = |_| machine::program(&system, "abstract").engines.remove(0);
    ir::Module {
        engines: (0..=contract::abi::PART_ENGINE).map(engine).collect(),
        ..ir::Module::default()
    }
}

/// A program with `fuse`, whose code is the same at any index.
fn fuse_rival() -> ir::Module {
    ir::Module {
        engines: vec![krivine::engine(krivine::Variant::Fusing)],
        ..ir::Module::default()
    }
}

/// Writes an object to `out` for each rival.
fn compile_rivals(target: Target, out: &Path) -> Result<()> {
    let generator = pipeline::generator(target, None, LEVEL)?;
    for program in [abstract_rival(), fuse_rival()] {
        let number = program.engines.len() - 1;
        let all = CodegenUnit::Code {
            engine: number,
            functions: ir::FunctionId::new(0)..program.engines[number].functions.next_idx(),
        };
        let context = Context::create();
        let module = CodegenInput::new(&program, &[], &[], target).module(
            &context,
            &generator,
            &[all],
            LEVEL,
        )?;
        fs::write(
            rival_path(target, &program.engines[number], out),
            generator.emit(&module, FileType::Object)?,
        )?;
    }
    Ok(())
}

/// Joins the runtime's bitcode to a target's entry point, and writes the result to `out` as bitcode and as
/// an object.
fn retarget(bitcode: &Path, target: Target, out: &Path) -> Result<()> {
    let llvm = |error| anyhow!("{error}");
    let context = Context::create();
    let generator = pipeline::generator(target, None, LEVEL)?;
    let module = Module::parse_bitcode_from_path(bitcode, &context).map_err(llvm)?;
    let layer = match (target.os, target.arch) {
        (Os::Linux, Arch::X86_64) => "linux-x86_64",
        (Os::Linux, Arch::Aarch64) => "linux-aarch64",
        (Os::Linux, Arch::Riscv64) => "linux-riscv64",
        (Os::Windows, _) => "windows",
        (Os::Darwin, _) => "macos",
        (Os::Host, _) | (_, Arch::Wasm64) => "wasm",
    };
    let path = PathBuf::from(format!("runtime/os/{layer}.ll"));
    let text = inkwell::memory_buffer::MemoryBuffer::create_from_file(&path).map_err(llvm)?;
    let entry = context.create_module_from_ir(text).map_err(llvm)?;
    // What the entry point defines or declares stays visible. All else in the runtime is internalised.
    let mut exported: Vec<_> = (entry.get_functions())
        .map(|function| function.get_name().to_string_lossy().into_owned())
        .collect();
    exported.extend(BUILTINS.map(String::from));
    module.strip_debug_info();
    generator.adopt(&module);
    generator.adopt(&entry);
    entry.link_in_module(module).map_err(llvm)?;
    let module = entry;
    module.set_source_file_name("runtime");
    for function in module.get_functions() {
        // These attributes describe the host.
        for key in ["target-cpu", "target-features", "probe-stack"] {
            function.remove_string_attribute(AttributeLoc::Function, key);
        }
        for name in ["uwtable", "nonlazybind"] {
            let kind = inkwell::attributes::Attribute::get_named_enum_kind_id(name);
            function.remove_enum_attribute(AttributeLoc::Function, kind);
        }
        limit_frame(&context, function);
        let name = function.get_name().to_string_lossy();
        if function.count_basic_blocks() != 0 && !exported.iter().any(|kept| *kept == name) {
            function.set_linkage(Linkage::Internal);
        }
    }
    for global in module.get_globals() {
        if global.get_initializer().is_some() && global.get_linkage() == Linkage::External {
            global.set_linkage(Linkage::Internal);
        }
    }
    // The bitcode holds the code for every operating system. These passes drop what this target's entry
    // point does not reach.
    let passes = "ipsccp,function(instcombine<no-verify-fixpoint>,simplifycfg),globaldce,\
                  deadargelim,globaldce";
    generator.optimise(&module, passes)?;
    let bitcode = module.write_bitcode_to_memory();
    fs::write(out.join(format!("{target}.bc")), bitcode.as_slice())?;
    let object = generator.emit(&module, FileType::Object)?;
    Ok(fs::write(out.join(format!("{target}.o")), object)?)
}
