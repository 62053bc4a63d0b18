//! The commands of mlcc and of its peers.

use crate::common::Case;
use crate::common::reference::Term;
use crate::haskell::{Inlining, Twin};
use crate::measure::Run;
use crate::scratch;
use crate::workloads::Workload;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

const PEER: &str = "@alexo/lambda@0.5.2";
const GHC_FLAGS: [&str; 4] = ["-O2", "-rtsopts", "-fforce-recomp", "-v0"];

pub fn mlcc() -> Run {
    Run::new(env!("CARGO_BIN_EXE_mlcc"))
}

/// The baseline for small terms, `plain.c`, which is compiled first.
pub fn plain() -> Run {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/bench/plain.c");
    let executable = scratch().join("plain");
    let compile = Run::new("gcc").args(["-O2", source, "-o"]);
    compile.args([&executable]).output();
    Run::new(executable)
}

pub fn save(name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    let path = scratch().join(name);
    std::fs::write(&path, contents).expect("a saved file");
    path
}

pub fn case(workload: &Workload) -> Case {
    Case {
        name: workload.name.to_owned(),
        source: workload.source(),
        expected: (workload.normal_form)().to_string(),
    }
}

/// A term of the prelude with its macros expanded, so that a peer is given the very same term.
pub fn expanded(name: &str, term: &str, expected: &str) -> Case {
    Case {
        name: name.to_owned(),
        source: mlcc().args(["--emit", "term", "-e", term]).output(),
        expected: expected.to_owned(),
    }
}

/// An executable, counting the nodes of the normal form.
pub fn counting_nodes(run: Run, normal_form: &Term) -> Run {
    let size = normal_form.0.len();
    run.args(["--format", "size"]).printing(size)
}

/// How to compile a program, and how to run the result.
pub struct Build {
    pub compile: Run,
    pub run: Run,
    pub executable: PathBuf,
}

impl Build {
    fn new(compile: Run, source: PathBuf, answer: &str) -> Build {
        let executable = source.with_extension("");
        Build {
            compile: compile.args([&source, &"-o".into(), &executable]),
            run: Run::new(&executable).printing(answer),
            executable,
        }
    }

    /// `compiler` is [`mlcc`] with some flags, and `label` tells this build of `case` from others.
    pub fn with(compiler: Run, label: &str, case: &Case) -> Build {
        Build::with_prelude(compiler.args(["--no-prelude"]), label, case)
    }

    pub fn with_prelude(compiler: Run, label: &str, case: &Case) -> Build {
        let source = save(&format!("{}-{label}.mlc", case.name), &case.source);
        Build::new(compiler, source, &case.expected)
    }

    pub fn mlcc(algorithm: &str, case: &Case) -> Build {
        Build::with(mlcc().args(["-a", algorithm]), algorithm, case)
    }

    pub fn ghc(twin: Twin, workload: &Workload) -> Build {
        let normal_form = (workload.normal_form)();
        let (text, answer) = twin.of(&workload.source(), &normal_form, Inlining::All);
        let name = format!("{}-{}", workload.name, twin.name());
        Build::haskell(&name, &text, &answer)
    }

    pub fn haskell(name: &str, text: &str, answer: &str) -> Build {
        let source = save(&format!("{name}.hs"), text);
        Build::new(Run::new("ghc").args(GHC_FLAGS), source, answer)
    }

    pub fn rustc() -> Build {
        let source = save("empty.rs", "fn main() {}\n");
        Build::new(Run::new("rustc").args(["-O"]), source, "")
    }

    /// Compiles the program, and gives the command that runs it.
    pub fn ready(self) -> Run {
        self.compile.output();
        self.run
    }
}

/// The command that runs a twin, with the most inlining on which GHC does not give up. The executable
/// is kept for later runs of the benchmark, under a hash of the twin's text and of GHC's version and
/// flags. A failure is not kept: one that was an accident would leave the twin slower for good.
pub fn cached_twin(twin: Twin, source: &str, normal_form: &Term) -> (Run, Inlining) {
    let version = Run::new("ghc").args(["--version"]).output();
    let cached = |inlining| {
        let (text, answer) = twin.of(source, normal_form, inlining);
        let mut hasher = DefaultHasher::new();
        (&text, &version, GHC_FLAGS).hash(&mut hasher);
        let executable = scratch().join(format!("twin-{:016x}", hasher.finish()));
        if !executable.exists() {
            let build = Build::haskell("twin", &text, &answer);
            match inlining {
                Inlining::All if !build.compile.succeeds() => return None,
                Inlining::All => {}
                // The last resort, so GHC's failure ends the benchmark with its message.
                Inlining::Inner => drop(build.compile.output()),
            }
            std::fs::rename(build.executable, &executable).expect("a kept executable");
        }
        Some((Run::new(executable).printing(answer), inlining))
    };
    let twin = [Inlining::All, Inlining::Inner]
        .into_iter()
        .find_map(cached);
    twin.expect("a twin, or the end of the benchmark")
}

/// A twin with GHC's default heap, and with a roomy one. The faster is the one that counts.
pub fn with_each_heap(twin: Run) -> [Run; 2] {
    [twin.clone(), twin.args(["+RTS", "-A64m"])]
}

/// npm's `@alexo/lambda` on `case`, installed first if need be. It prints βη-normal forms.
pub fn peer(algorithm: &str, case: &Case) -> Run {
    let folder = scratch().join(PEER.replace('/', "-"));
    let program = folder.join("node_modules/.bin/lambda");
    if !program.exists() {
        eprintln!("Installing {PEER} into {}", folder.display());
        let npm = Run::new("npm").args(["install", "--silent", "--ignore-scripts", PEER]);
        npm.args([&"--prefix".into(), &folder]).output();
    }
    let source = save(&format!("{}-peer.mlc", case.name), &case.source);
    let run = Run::new(program)
        .args(["-a", algorithm, "-f"])
        .args([source]);
    run.printing(case.with_eta().expected)
}
