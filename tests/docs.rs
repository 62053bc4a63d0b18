//! The `console` blocks of the manual print what they show, and end with status 0.

use crate::common::folder::{Folder, names, project};
use std::fs;
use std::path::Path;

/// The commands of a page's `console` blocks, each with the output that follows it.
fn sessions(page: &str) -> Vec<(String, String)> {
    let mut commands: Vec<(String, String)> = Vec::new();
    let mut lines = page.lines();
    while lines.any(|line| line == "```console") {
        for line in lines.by_ref().take_while(|line| *line != "```") {
            match (line.strip_prefix("$ "), commands.last_mut()) {
                (Some(command), _) => commands.push((command.to_owned(), String::new())),
                (None, Some((_, output))) => output.extend([line, "\n"]),
                (None, None) => panic!("output before any command: {line}"),
            }
        }
    }
    commands
}

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::copy(from, to).expect("a copied file");
        return;
    }
    fs::create_dir_all(to).expect("a new folder");
    for name in names(from) {
        if !matches!(name.as_str(), "target" | ".git" | "node_modules") {
            copy(&from.join(&name), &to.join(&name));
        }
    }
}

/// The pages that the quick tests check. The excerpts of the second change with the generated code.
const FIRST_PAGES: [&str; 2] = ["README.md", "architecture.md"];

#[test]
fn the_first_pages_print_what_they_show() {
    check_pages(|name| FIRST_PAGES.contains(&name));
}

#[test]
#[ignore = "slow"]
fn the_other_pages_print_what_they_show() {
    check_pages(|name| !FIRST_PAGES.contains(&name));
}

fn check_pages(is_chosen: fn(&str) -> bool) {
    let root = project("");
    let root = Path::new(&root);
    let mut pages = Vec::new();
    for folder in [root.to_owned(), root.join("docs")] {
        let markdown = names(&folder)
            .into_iter()
            .filter(|name| name.ends_with(".md") && is_chosen(name));
        pages.extend(markdown.map(|name| folder.join(name)));
    }
    let mut count = 0;
    for page in pages {
        let folder = Folder::default();
        copy(root, &folder.path(""));
        for (command, shown) in sessions(&fs::read_to_string(&page).expect("a page")) {
            let outcome = folder.shell(&command);
            let context = format!("{}: {command}\n{}", page.display(), outcome.stderr);
            // Output that ends without a newline cannot be shown so.
            assert_eq!(outcome.stdout.trim_end(), shown.trim_end(), "{context}");
            assert_eq!(outcome.status, Some(0), "{context}");
            count += 1;
        }
    }
    assert!(count > 0, "the manual has no examples");
}
