//! Wraps a WebAssembly executable in one self-contained web page. `page/worker.js` runs the executable in a
//! web worker and provides its imports. `page/page.js` is the user interface.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

/// The page's HTML. `name` is the source's name, for the title. It is embedded as base64, like the
/// executable, so it cannot inject markup. `has_input` says whether to show a box for standard input.
pub fn page(executable: &[u8], name: &str, has_input: bool) -> String {
    include_str!("page/page.html")
        .replace("{worker}", include_str!("page/worker.js"))
        .replace("{script}", include_str!("page/page.js"))
        .replace("{hidden}", if has_input { "" } else { " hidden" })
        .replace("{name}", &STANDARD.encode(name))
        .replace("{program}", &STANDARD.encode(executable))
}
