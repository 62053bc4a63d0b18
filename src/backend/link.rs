//! Links objects and the runtime with lld, which needs no file of the target's own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::runtime::Runtime;
use super::tool;
use crate::base::target::{Arch, Os, Target};
use crate::contract::abi::STACK;

const LLVM: &str = include_str!("../../llvm-version.txt").trim_ascii();

/// The executable that the linker leaves in the scratch folder. Unlike a file that this process has
/// written, it cannot still be open in a child, and so can always be run.
pub const LINKED: &str = "program";

pub struct Linker {
    /// Under any of its names, lld links for every system.
    program: PathBuf,
    target: Target,
}

impl Linker {
    pub fn find(target: Target) -> Result<Self> {
        let versioned = [format!("ld.lld-{LLVM}"), format!("lld-{LLVM}")];
        let plain = ["ld.lld", "lld", "rust-lld"].map(String::from);
        let program = (versioned.iter().chain(&plain))
            .find_map(|name| tool::find(name))
            .or_else(rust_lld)
            .with_context(|| {
                format!(
                    "cannot find the linker lld: none of ld.lld-{LLVM}, lld-{LLVM}, ld.lld, lld and \
                     rust-lld is on the PATH\nOn Debian or Ubuntu, `apt install lld-{LLVM}` installs it."
                )
            })?;
        Ok(Self { program, target })
    }

    /// Gives the executable. All paths are relative to `scratch`, so none gets into it.
    pub fn link(&self, objects: &[Vec<u8>], scratch: &Path) -> Result<Vec<u8>> {
        let write = |name: &str, contents: &[u8]| {
            fs::write(scratch.join(name), contents).context("cannot write a file for the linker")
        };
        let mut inputs = vec!["runtime.o".to_owned()];
        write(&inputs[0], Runtime::of(self.target).object)?;
        for (index, object) in objects.iter().enumerate() {
            inputs.push(format!("part{index}.o"));
            write(&inputs[index + 1], object)?;
        }
        let flags = match self.target.os {
            Os::Linux => "gnu -static -z norelro -z noexecstack -o program".to_owned(),
            // A stack at the start of memory traps if it overflows, and damages no data.
            Os::Host => {
                format!("wasm -mwasm64 -z stack-size={STACK} --stack-first --strip-all -o program")
            }
            Os::Windows => {
                write(
                    "kernel32.def",
                    include_bytes!("../../runtime/os/kernel32.def"),
                )?;
                let flags = "link /machine:x64 /def:kernel32.def /out:kernel32.lib";
                self.run(flags, &[], scratch)?;
                // Code does not probe the stack, so all of it is committed. As much again is only
                // reserved, and is the guard of every thread's stack.
                format!(
                    "link /subsystem:console /entry:mainCRTStartup /nodefaultlib /Brepro \
                     /stack:{},{STACK} /out:program kernel32.lib",
                    2 * STACK
                )
            }
            Os::Darwin => {
                write(
                    "libSystem.tbd",
                    include_bytes!("../../runtime/os/libSystem.tbd"),
                )?;
                let arm = self.target.arch == Arch::Aarch64;
                let arch = if arm { "arm64" } else { "x86_64" };
                // The executable's UUID depends on the number of threads.
                format!(
                    "darwin -arch {arch} -platform_version macos 11.0 11.0 --threads=1 \
                     -o program libSystem.tbd"
                )
            }
        };
        self.run(&flags, &inputs, scratch)?;
        fs::read(scratch.join(LINKED)).context("the linker wrote no executable")
    }

    /// `flags` starts with the flavour of lld.
    fn run(&self, flags: &str, inputs: &[String], scratch: &Path) -> Result<()> {
        let mut command = Command::new(&self.program);
        command.arg("-flavor").args(flags.split_whitespace());
        tool::run(command.args(inputs).current_dir(scratch), "the linker")
    }
}

/// The lld that comes with Rust.
fn rust_lld() -> Option<PathBuf> {
    let output = Command::new("rustc").arg("--print=target-libdir").output();
    let libraries = String::from_utf8(output.ok()?.stdout).ok()?;
    let path = Path::new(libraries.trim_end()).with_file_name("bin/rust-lld");
    tool::find(path.to_str()?)
}
