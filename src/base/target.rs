//! The machines that mlcc compiles for. `build.rs` includes this file too.

use std::fmt;
use std::str::FromStr;

use anyhow::{Error, Result, anyhow};
use target_lexicon::{Aarch64Architecture, Architecture, Environment, OperatingSystem, Triple};

/// A processor architecture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arch {
    X86_64,
    Aarch64,
    Riscv64,
    Wasm64,
}

/// An operating system, which decides the format of the executable and the runtime's OS layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Os {
    Linux,
    Windows,
    Darwin,
    /// No operating system: the program that embeds a WebAssembly module supplies its few imports.
    Host,
}

/// An architecture with an operating system. Only the pairs in [`Target::ALL`] are supported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub arch: Arch,
    pub os: Os,
}

impl Target {
    pub const ALL: [Self; 7] = [
        Self::new(Arch::X86_64, Os::Linux),
        Self::new(Arch::Aarch64, Os::Linux),
        Self::new(Arch::Riscv64, Os::Linux),
        Self::new(Arch::X86_64, Os::Windows),
        Self::new(Arch::X86_64, Os::Darwin),
        Self::new(Arch::Aarch64, Os::Darwin),
        Self::WASM,
    ];
    pub const WASM: Self = Self::new(Arch::Wasm64, Os::Host);

    const fn new(arch: Arch, os: Os) -> Self {
        Self { arch, os }
    }

    /// The machine that mlcc runs on.
    pub fn host() -> Result<Self> {
        Self::from_triple(&Triple::host()).ok_or_else(|| unsupported(&Triple::host().to_string()))
    }

    pub fn executable_suffix(self) -> &'static str {
        match self.os {
            Os::Windows => ".exe",
            Os::Host => ".wasm",
            Os::Linux | Os::Darwin => "",
        }
    }

    /// The supported target that a triple names. Executables use no C library, so `gnu`, `musl` and `msvc`
    /// name the same target.
    fn from_triple(triple: &Triple) -> Option<Self> {
        use Environment::{Gnu, GnuLlvm, Msvc, Musl, Unknown};
        let arch = match triple.architecture {
            Architecture::X86_64 => Arch::X86_64,
            Architecture::Aarch64(Aarch64Architecture::Aarch64) => Arch::Aarch64,
            Architecture::Riscv64(_) => Arch::Riscv64,
            Architecture::Wasm64 => Arch::Wasm64,
            _ => return None,
        };
        let os = match (triple.operating_system, triple.environment) {
            (OperatingSystem::Linux, Unknown | Gnu | Musl) => Os::Linux,
            (OperatingSystem::Windows, Unknown | Gnu | GnuLlvm | Msvc) => Os::Windows,
            (OperatingSystem::Darwin(_) | OperatingSystem::MacOSX(_), Unknown) => Os::Darwin,
            (OperatingSystem::Unknown, Unknown) => Os::Host,
            _ => return None,
        };
        Some(Self::new(arch, os)).filter(|target| Self::ALL.contains(target))
    }
}

fn unsupported(triple: &str) -> Error {
    let list = Target::ALL.map(|target| format!("\n  {target}")).concat();
    anyhow!("the target `{triple}` is not supported; these are:{list}")
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // target-lexicon knows neither these aliases nor a triple with no vendor, such as `x86_64-linux`.
        let lower = text.to_ascii_lowercase();
        let mut parts: Vec<&str> = (lower.split('-'))
            .map(|part| match part {
                "amd64" | "x64" => "x86_64",
                "arm64" => "aarch64",
                "w64" => "pc",
                "mingw32" => "windows",
                "macos" => "darwin",
                _ => part,
            })
            .collect();
        if (parts.get(1)).is_some_and(|part| OperatingSystem::from_str(part).is_ok())
            && parts[1] != "unknown"
        {
            parts.insert(1, "unknown");
        }
        let triple = Triple::from_str(&parts.join("-")).ok();
        (triple.as_ref().and_then(Self::from_triple)).ok_or_else(|| unsupported(text))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let arch = match self.arch {
            Arch::X86_64 => "x86_64",
            Arch::Aarch64 => "aarch64",
            Arch::Riscv64 => "riscv64",
            Arch::Wasm64 => "wasm64",
        };
        let rest = match self.os {
            Os::Linux => "unknown-linux-gnu",
            Os::Windows => "pc-windows-gnu",
            Os::Darwin => "apple-darwin",
            Os::Host => "unknown-unknown",
        };
        write!(f, "{arch}-{rest}")
    }
}

#[cfg(test)]
mod tests {
    use super::Target;

    #[test]
    fn the_usual_spellings_name_each_target() {
        let spellings = [
            "x86_64-linux x86_64-linux-gnu x86_64-unknown-linux-musl amd64-pc-linux-gnu",
            "aarch64-linux arm64-linux-musl aarch64-unknown-linux",
            "riscv64-linux-gnu riscv64gc-unknown-linux-gnu",
            "x86_64-windows x86_64-pc-windows-msvc x86_64-w64-mingw32 x86_64-windows-gnu",
            "x86_64-macos x86_64-darwin x86_64-apple-macosx11.0.0 x86_64-apple-macos",
            "arm64-apple-darwin aarch64-macos arm64-apple-macosx arm64-apple-darwin23.1.0",
            "wasm64 wasm64-unknown",
        ];
        for (target, spellings) in Target::ALL.into_iter().zip(spellings) {
            for spelling in spellings.split(' ').chain([&*target.to_string()]) {
                assert_eq!(spelling.parse().ok(), Some(target), "{spelling}");
            }
        }
    }

    #[test]
    fn other_triples_are_refused_with_the_list() {
        for triple in [
            "",
            "x86_64",
            "i686-linux",
            "wasm32-wasi",
            "riscv64-windows",
            "aarch64-linux-android",
            "aarch64-apple-ios",
            "x86_64-unknown-linux-gnux32",
        ] {
            let message = triple.parse::<Target>().unwrap_err().to_string();
            assert!(message.contains("riscv64-unknown-linux-gnu"), "{triple}");
        }
    }
}
