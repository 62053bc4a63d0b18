//! Validates `--cpu` before LLVM sees it. Given a processor that it does not know or cannot use, LLVM
//! prints a warning or ends the process.

use anyhow::{Result, bail, ensure};

use crate::backend::prebuilt::Prebuilt;
use crate::base::target::{Arch, Target};

/// If LLVM lists a processor but cannot generate mlcc's code for it, the reason. LLVM's C interface cannot
/// tell, so this list is kept by hand, and `tests/targets.rs` tries every processor.
fn obstacle(cpu: &str, arch: Arch) -> Option<&'static str> {
    match (arch, cpu) {
        (Arch::X86_64, "c3" | "i386" | "i486" | "winchip-c6" | "winchip2") => {
            Some("it has no atomic operations on 64 bits")
        }
        (Arch::Riscv64, "rp2350-hazard3") => Some("its extension Zcmp conflicts with RV64GC"),
        _ => None,
    }
}

/// Fails unless LLVM can generate code for the target with this processor.
pub fn check(cpu: &str, target: Target) -> Result<()> {
    if cpu == "native" {
        ensure!(
            Target::host().is_ok_and(|host| host.arch == target.arch),
            "`--cpu native` means this machine's processor, which cannot run {target}"
        );
        return Ok(());
    }
    if let Some(obstacle) = obstacle(cpu, target.arch) {
        bail!("the CPU `{cpu}` cannot run {target}: {obstacle}");
    }
    let listed = Prebuilt::of(target).cpus.lines();
    let usable = listed.filter(|name| obstacle(name, target.arch).is_none());
    ensure!(
        usable.clone().any(|name| name == cpu),
        "the CPU `{cpu}` is unknown for {target}; these are known: {}",
        Vec::from_iter(usable).join(", ")
    );
    Ok(())
}
