//! Wraps a WebAssembly executable in one self-contained web page. `page/worker.js` runs the executable in a
//! web worker and provides its imports. `page/page.js` is the user interface.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

/// What a page says about its program.
pub struct About {
    pub heading: String,
    /// The texts of the source, each with its caption.
    pub texts: Vec<(&'static str, String)>,
}

/// The page's HTML. The user's text is embedded as base64, like the executable, so it cannot inject markup.
/// `has_input` says whether to show a box for standard input.
pub fn page(executable: &[u8], about: &About, has_input: bool) -> String {
    let section = |(caption, text): &(&str, String)| {
        let text = STANDARD.encode(text);
        format!(
            r#"<details open><summary>{caption}</summary><pre data-text="{text}"></pre></details>"#
        )
    };
    include_str!("page/page.html")
        .replace("{worker}", include_str!("page/worker.js"))
        .replace("{script}", include_str!("page/page.js"))
        .replace("{hidden}", if has_input { "" } else { " hidden" })
        .replace("{name}", &STANDARD.encode(&about.heading))
        .replace(
            "{texts}",
            &String::from_iter(about.texts.iter().map(section)),
        )
        .replace("{program}", &STANDARD.encode(executable))
}
