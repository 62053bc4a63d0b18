//! A web page that runs a WebAssembly executable.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

/// The source's name goes in as base64 like the executable, so it can only ever be text.
pub fn page(executable: &[u8], name: &str, has_input: bool) -> String {
    include_str!("page/page.html")
        .replace("{worker}", include_str!("page/worker.js"))
        .replace("{script}", include_str!("page/page.js"))
        .replace("{hidden}", if has_input { "" } else { " hidden" })
        .replace("{name}", &STANDARD.encode(name))
        .replace("{program}", &STANDARD.encode(executable))
}
